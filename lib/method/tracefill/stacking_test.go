package tracefill

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/tiles"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

func whiteNoise(samples, traces int, random *rand.Rand) *gather.Gather {
	g := gather.New(samples, traces)
	for i := range g.Data {
		g.Data[i] = float32(random.NormFloat64())
	}
	return g
}

func TestWeightsAreTheBestOfAFineSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		errors, g := whiteNoise(6, 3, random), products{gather.New(1, simd.Triangle(3))}
		for j := range 3 {
			for k := range j + 1 {
				g.of(j, k)[0] = simd.Dot(errors.Trace(j), errors.Trace(k))
			}
		}
		g.normalise(0, make([]float32, 1))
		cost := func(w ...float32) (sum float32) {
			for j, a := range w {
				own := g.of(j, j)[0]
				sum += ridge * a * a * own * own * own
				for k, b := range w {
					sum += a * b * g.of(j, k)[0]
				}
			}
			return sum
		}
		least := float32(math.Inf(1))
		for a := range 101 {
			for b := range 101 - a {
				least = min(least, cost(float32(a)/100, float32(b)/100, float32(100-a-b)/100))
			}
		}
		weights := gather.New(1, 3)
		products{g.Clone()}.solve(weights, coldSweeps)
		if w := weights.Data; !(cost(w...) <= 1.0001*least && slices.Min(w) >= 0 && math.Abs(float64(simd.Sum(w))-1) < 1e-5) {
			t.Errorf("the weights %g cost %g, and the search's %g", w, cost(w...), least)
		}
	}
}

func TestBandsAddUpToTheTrace(t *testing.T) {
	bank, trace := tiles.New(90, 17, 7).NewFilterBank(), whiteNoise(90, 1, rand.New(rand.NewPCG(1, 2))).Data
	bands := gather.New(len(trace), bank.Bands())
	bank.Split(bands, trace)
	simdtest.Near(t, "sum of bands", trace, 1e-5, func(it int) float64 { return float64(bands.At(it, 0) + bands.At(it, 1) + bands.At(it, 2)) })
}

// Two members of the test's own know the truth, but for errors that lie apart. No single pair of
// weights takes more than 3 dB off those.
func TestWeightsFollowPlaceTimeAndBand(t *testing.T) {
	const samples, traces = 400, 121
	random := rand.New(rand.NewPCG(1, 2))
	truth, _, err := synth.Make(synth.Options{Kind: synth.Planes, Samples: samples, Traces: traces}, random)
	if err != nil {
		t.Fatal(err)
	}
	mask, recorded := gather.TraceMask(samples, gather.KeepRegular(traces, 2, 0)), truth.Clone()
	mask.Apply(recorded)
	inHalves := func(first func(it, ix int) bool) func(errors [2]*gather.Gather) {
		return func(errors [2]*gather.Gather) {
			for i := range truth.Data {
				if first(i%samples, i/samples) {
					errors[0].Data[i] = 0
				} else {
					errors[1].Data[i] = 0
				}
			}
		}
	}
	for name, part := range map[string]func(errors [2]*gather.Gather){
		"place": inHalves(func(_, ix int) bool { return ix < traces/2 }),
		"time":  inHalves(func(it, _ int) bool { return it < samples/2 }),
		"band": func(errors [2]*gather.Gather) {
			signal.Gaussian(errors[0], 6, 0)
			signal.Gaussian(errors[1], 6, 0)
			for i := 0; i < len(truth.Data); i += 2 {
				errors[1].Data[i] *= -1 // moves it to the Nyquist frequency
			}
		},
	} {
		p, err := prepare(request{recorded: recorded, mask: mask, layout: spatial.New(gather.Grid{traces}.Positions()), wanted: func(int) bool { return true }}, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		want, errors, table := truth.Clone(), [2]*gather.Gather{whiteNoise(samples, traces, random), whiteNoise(samples, traces, random)}, []member{}
		for ix, gain := range p.gains.of {
			simd.Scale(want.Trace(ix), 1/(gain*float32(p.unit)), want.Trace(ix))
		}
		part(errors)
		for _, own := range errors {
			simd.Add(own.Data, own.Data, want.Data)
			table = append(table, member{name: name, applies: always, predict: func(_ *problem, data krige.Data, _ task.Env) (krige.Estimate, error) {
				out, empty := withLeftOutErrors(data, own), data.NewEstimate()
				out.Variance, out.LeftOutVariance = empty.Variance, empty.LeftOutVariance
				return out, nil
			}})
		}
		if err := p.runMembers(table, task.Env{}); err != nil {
			t.Fatal(err)
		}
		gain := score.SNRMissing(p.blend(task.Env{}).Mean, want, mask) - score.SNRMissing(errors[0], want, mask)
		if t.Logf("%s: %.1f dB", name, gain); !(gain > 12) {
			t.Errorf("by %s, the blend should gain 12 dB on a member", name)
		}
	}
}
