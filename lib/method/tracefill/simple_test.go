package tracefill_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

// These tests hold the fill to data on which a simple method is the best there is, or nearly.

// randomWalks returns traces that each differ by new noise from the one so many before it. Linear
// interpolation in that direction is then the posterior mean.
func randomWalks(count, lag, smoothing int) *gather.Gather {
	g, random := gather.New(samples, count), newRandom()
	for i := range g.Data {
		if g.Data[i] = float32(random.NormFloat64()); i >= lag*samples {
			g.Data[i] = g.Data[i-lag*samples] + 0.2*g.Data[i]
		}
	}
	signal.Triangle(g, smoothing, 0)
	return g
}

// between returns the mean of the traces so many before and after each, or the one that there is.
func between(g *gather.Gather, lag int) *gather.Gather {
	out := gather.New(g.Samples, g.Traces)
	for ix := range g.Traces {
		before, after := ix-lag, ix+lag
		if before < 0 {
			before = after
		} else if after >= g.Traces {
			after = before
		}
		simd.Axpy(out.Trace(ix), 0.5, g.Trace(before))
		simd.Axpy(out.Trace(ix), 0.5, g.Trace(after))
	}
	return out
}

func TestRandomWalksAreFilledAsWellAsByLinearInterpolation(t *testing.T) {
	for _, smoothing := range []int{1, 4} {
		truth := randomWalks(traces, 1, smoothing)
		p := problem{truth, truth, gather.TraceMask(samples, gather.KeepRegular(traces, 2, 0))}
		got, linear := p.fill(t).snr, score.SNRMissing(between(truth, 1), truth, p.mask)
		if t.Logf("gather, smoothing %d: %.2f dB, and %.2f by linear", smoothing, got, linear); !(math.Abs(got-linear) < 0.3) {
			t.Error("they should be within 0.3 dB")
		}
	}
	// Equal offsets run along a diagonal of shots and fixed receivers.
	const width, lines = 24, 21
	for name, lag := range map[string]int{"across lines": width, "diagonal": width + 2} {
		truth := randomWalks(width*lines, lag, 2)
		p := volumeProblem{truth: truth, data: truth, grid: gather.Grid{width, lines}}
		p.keep(func(x, y int) bool { return y%2 == 0 || x < 2 || x >= width-2 })
		got, linear := p.fill(t, 0).snr, score.SNRMissing(between(truth, lag), truth, p.mask)
		if t.Logf("%s: %.2f dB, and %.2f by linear", name, got, linear); !(math.Abs(got-linear) < 0.3) {
			t.Error("they should be within 0.3 dB")
		}
	}
}

// Shots lie four receivers apart, so slow waves move by periods from one to the next at a receiver. At one offset they
// move only with the dip, which is still too much for linear interpolation.
func TestSparseShotsOfAFixedSpreadAreFilledAlongEqualOffsets(t *testing.T) {
	const receivers, shots, gap, period = 44, 11, 4, 10.0
	truth := gather.New(samples, receivers*shots)
	for ix := range truth.Traces {
		shot := ix / receivers
		offset := float64(ix%receivers - gap*shot)
		for event, slowness := range []float64{3.5, 3, 2.5, 2} {
			arrival := math.Hypot(float64(30+35*event+2*shot), slowness*offset)
			for it := range samples {
				phase := math.Pow(math.Pi*(float64(it)-arrival)/period, 2)
				truth.Trace(ix)[it] += float32((1 - 2*phase) * math.Exp(-phase))
			}
		}
	}
	p := volumeProblem{truth: truth, data: truth, grid: gather.Grid{receivers, shots}}
	p.keep(func(_, shot int) bool { return shot%2 == 0 })
	got, linear := p.fill(t, 0).snr, score.SNRMissing(between(truth, receivers+gap), truth, p.mask)
	if t.Logf("%.1f dB, and %.1f by linear at equal offsets", got, linear); !(got > linear+12) {
		t.Error("the fill should gain 12 dB")
	}
}

func TestRandomWalksOffTheGrid(t *testing.T) {
	const nodes, fine = 40, 8
	walk, random := randomWalks(nodes*fine+1, 1, 2), newRandom()
	from, to := gather.Positions{Axes: 1}, gather.Positions{Axes: 1}
	data, truth, linear := gather.New(samples, nodes), gather.New(samples, nodes-1), gather.New(samples, nodes-1)
	for i := range nodes {
		at := i*fine + 1 + random.IntN(fine-1)
		from.At = append(from.At, gather.Position{float64(at)})
		copy(data.Trace(i), walk.Trace(at))
	}
	for i := range nodes - 1 {
		at := (i + 1) * fine
		to.At = append(to.At, gather.Position{float64(at)})
		share := float32((float64(at) - from.At[i][0]) / (from.At[i+1][0] - from.At[i][0]))
		copy(truth.Trace(i), walk.Trace(at))
		simd.Axpy(linear.Trace(i), 1-share, data.Trace(i))
		simd.Axpy(linear.Trace(i), share, data.Trace(i+1))
	}
	result, err := tracefill.FillAt(data, gather.FullMask(samples, nodes), from, to, tracefill.PlaceOptions{}, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	got, want := score.SNR(result.Data, truth), score.SNR(linear, truth)
	if t.Logf("%.2f dB, and %.2f by linear", got, want); !(math.Abs(got-want) < 0.3) {
		t.Error("they should be within 0.3 dB")
	}
}

// The level of a smooth wavefield is part of it, and no gain of single traces.
func TestLevelsThatSwingSmoothlyAreInterpolated(t *testing.T) {
	p := newProblem(t, synth.Options{Kind: synth.Planes, Slopes: []float64{0}})
	p.change(func(_, ix int, v float32) float32 { return v * float32(1+0.6*math.Sin(float64(ix)/3)) })
	p.keep(gather.KeepRegular(traces, 2, 0))
	got, linear := p.fill(t).snr, score.SNRMissing(between(p.truth, 1), p.truth, p.mask)
	if t.Logf("%.1f dB, and %.1f by linear", got, linear); !(got > linear+3) {
		t.Error("the fill should gain 3 dB")
	}
}

// Rank reduction restores such waves to about 70 dB, on a grid.
func TestCrossingPlaneWavesAreRestoredOnAGridAndOffIt(t *testing.T) {
	for _, grid := range []gather.Grid{{20, 20}, {9, 8, 7}, {6, 6, 5, 5}} {
		model, err := synth.NewModel(synth.Options{Kind: synth.Crossing, Samples: 80, Grid: grid}, newRandom())
		if err != nil {
			t.Fatal(err)
		}
		nodes, random := grid.Positions(), newRandom()
		truth := model.Traces(nodes.At, 0, 1)
		p := volumeProblem{truth: truth, data: truth, grid: grid, mask: gather.TraceMask(80, gather.KeepRandom(truth.Traces, truth.Traces/2, random))}
		scattered := gather.Positions{Axes: nodes.Axes}
		for _, ix := range p.mask.RecordedTraces() {
			place := nodes.At[ix]
			for axis := range grid {
				place[axis] += random.Float64() - 0.5
			}
			scattered.At = append(scattered.At, place)
		}
		offGrid, err := tracefill.FillAt(model.Traces(scattered.At, 0, 1), gather.FullMask(80, len(scattered.At)), scattered, nodes, tracefill.PlaceOptions{}, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		on, off := p.fill(t, 0).snr, score.SNR(offGrid.Data, truth)
		if t.Logf("%d: %.1f dB on the grid, and %.1f off it", grid, on, off); !(on > 70 && off > 50) {
			t.Error("they should pass 70 and 50 dB")
		}
	}
}

func TestABiasMovesTheFillByAsMuch(t *testing.T) {
	const level = 50
	p := newProblem(t, synth.Options{Kind: synth.Section, Noise: 0.1})
	want := p.fill(t)
	p.change(func(_, _ int, v float32) float32 { return v + level })
	got := p.fill(t)
	for _, ix := range p.mask.RecordedTraces() {
		if !slices.Equal(got.Data.Trace(ix), p.data.Trace(ix)) {
			t.Fatalf("recorded trace %d changed", ix)
		}
	}
	simd.Offset(got.Data.Data, -level, got.Data.Data)
	if likeness := score.SNRMissing(got.Data, want.Data, p.mask); !(likeness > 30) {
		t.Errorf("the two fills are alike to %.1f dB", likeness)
	}
}
