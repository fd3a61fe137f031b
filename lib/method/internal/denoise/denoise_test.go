package denoise

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/task"
)

func whiteNoise(samples, traces int) *gather.Gather {
	g, random := gather.New(samples, traces), rand.New(rand.NewPCG(1, 2))
	for i := range g.Data {
		g.Data[i] = float32(random.NormFloat64())
	}
	return g
}

func TestWindowsWithoutNoiseAddUpToTheData(t *testing.T) {
	for _, grid := range []gather.Grid{{1}, {5}, {70}, {21, 3}, {4, 7, 2, 9}} {
		data := whiteNoise(37, grid.Traces())
		for _, f := range newFouriers(data.Samples, grid, 8, 2) {
			if snr := score.SNR(f.filter(data, data, gather.New(f.time.cells(), data.Traces)), data); !(snr > 110) {
				t.Errorf("%v in windows of %d: %.0f dB", grid, f.side, snr)
			}
		}
	}
}

// The noise's power rises a hundredfold along time, and is sixteen times as high on every seventh trace.
func TestNoiseIsMeasuredOnEachTrace(t *testing.T) {
	data, layout := whiteNoise(400, 70), spatial.Line(70)
	want := make([]float64, data.Traces)
	for i := range data.Data {
		it, ix := i%data.Samples, i/data.Samples
		data.Data[i] *= float32(math.Pow(10, float64(it)/400-1) * float64(1+3*(ix%7/6)))
		want[ix] += float64(data.Data[i] * data.Data[i])
		data.Data[i] += float32(math.Sin(0.7 * (float64(it) - 0.4*float64(ix))))
	}
	recorded := gather.FullMask(data.Samples, data.Traces).Weights()
	got := Run(Problem{Data: data, Recorded: recorded, Slopes: moveout.Flat(layout, data.Samples), Period: 9, Strength: 1}, task.Env{})
	for ix, noise := range got.Noise {
		if miss := 10 * math.Log10(noise/want[ix]); !(math.Abs(miss) < 3) {
			t.Errorf("trace %d: off by %.1f dB", ix, miss)
		}
	}
}

func TestWeightsAreTheBestOfAFineSearch(t *testing.T) {
	errors := whiteNoise(6, 15)
	for first := 0; first < errors.Traces; first += 3 {
		product := func(j, k int) (sum float64) {
			for it := range errors.Samples {
				sum += float64(errors.At(it, first+j) * errors.At(it, first+k))
			}
			return sum
		}
		risk := func(w [3]float64) (sum float64) {
			for i := range 9 {
				sum += w[i/3] * w[i%3] * product(i/3, i%3)
			}
			return sum
		}
		var triangle []float32
		for j := range 3 {
			for k := range j + 1 {
				triangle = append(triangle, float32(product(j, k)+1000)) // what all have in common moves no weight
			}
		}
		w, least := []float32{1, 0, 0}, math.Inf(1)
		leastOnSimplex(w, triangle)
		for a := 0.0; a <= 1; a += 0.01 {
			for b := 0.0; a+b <= 1; b += 0.01 {
				least = min(least, risk([3]float64{a, b, 1 - a - b}))
			}
		}
		if got := risk([3]float64{float64(w[0]), float64(w[1]), float64(w[2])}); !(got < 1.01*least) || slices.Min(w) < 0 {
			t.Errorf("the weights %v have the risk %g, against %g", w, got, least)
		}
	}
}

func TestLogarithm(t *testing.T) {
	var values []float32
	for v := float32(1e-18); v < 1e9; v *= 1.37 {
		values = append(values, v)
	}
	logs := slices.Clone(values)
	logarithm(logs)
	for i, v := range values {
		logs[i] -= float32(math.Log(float64(v)))
	}
	simdtest.Near(t, "error", logs, 1e-3, func(int) float64 { return 0 })
}

func TestShuffledAndJitteredTracesFindTheirLattice(t *testing.T) {
	random, grid := rand.New(rand.NewPCG(1, 2)), gather.Grid{7, 5}
	order, positions := random.Perm(grid.Traces()), gather.Positions{Axes: 2}
	for _, trace := range order {
		node := grid.Node(trace)
		positions.At = append(positions.At, gather.Position{float64(node[0]) + 0.2 + 0.5*random.Float64(), float64(node[1]) - 3})
	}
	l := findLattice(positions)
	if l == nil || !slices.Equal(l.grid, grid) || IsGrid(positions) {
		t.Fatalf("found %v", l)
	}
	for node, trace := range l.traces {
		if order[trace] != node {
			t.Errorf("node %d has the trace of node %d", node, order[trace])
		}
	}
	if positions.At = positions.At[1:]; findLattice(positions) != nil {
		t.Error("a node has no trace")
	}
}
