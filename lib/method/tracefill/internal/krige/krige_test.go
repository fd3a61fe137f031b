package krige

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
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

var testModel = Model{Window: 8, Neighbours: 8, Iterations: 12, Reach: 0.6, Sharp: true}

// planeWaves returns waves of unit power plus white noise, and one trace in three of them.
func planeWaves(t *testing.T, traces int, noise float64, slopes ...float64) (*gather.Gather, Data) {
	t.Helper()
	truth, _, err := synth.Make(synth.Options{Kind: synth.Planes, Samples: 300, Traces: traces, Slopes: slopes, Noise: noise}, rand.New(rand.NewPCG(1, 2)))
	if err != nil {
		t.Fatal(err)
	}
	truth.Scale(math.Sqrt((1 + noise*noise) * float64(len(truth.Data)) / gather.Energy(truth.Data)))
	return truth, dataOf(truth, gather.Grid{traces}, gather.KeepRegular(traces, 3, 0))
}

// dataOf asks for every missing trace, and for the left-out error of every other.
func dataOf(truth *gather.Gather, grid gather.Grid, recorded []bool) Data {
	data := Data{Traces: truth.Clone(), Mask: gather.TraceMask(truth.Samples, recorded), Period: 9, Highest: 0.5}
	data.Mask.Apply(data.Traces)
	data.Recorded = spatial.New(grid.Positions()).Index(data.Mask.RecordedTraces())
	data.Targets, data.Validation = slices.DeleteFunc(spatial.Ranks(truth.Traces), data.Mask.Recorded), data.Recorded.Traces
	return data
}

func constantSlope(like *gather.Gather, p float32) moveout.Field {
	slope := gather.New(like.Samples, like.Traces)
	simd.Offset(slope.Data, p, slope.Data)
	return moveout.OnLine(slope)
}

func TestWindowsGiveATraceBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, length := range []int{4, 21, 64} {
		w := newWindows(150, length, 5, 0.5, 2)
		trace, back, spectrum := simdtest.Guarded(t, random, w.span), make([]float32, w.span), make([]float32, w.spectrumSize())
		w.analyse(spectrum, trace)
		w.synthesise(back, spectrum, make([]float32, w.count*w.length))
		simdtest.Near(t, "round trip", back[-w.start:][:150], 1e-4, func(i int) float64 { return float64(trace[i-w.start]) })
	}
}

func TestReadingBetweenSamplesKeepsFrequenciesNearNyquist(t *testing.T) {
	const samples, shift, omega = 400, 0.37, 0.92 * math.Pi
	trace, times, got := make([]float32, samples), make([]float32, samples), make([]float32, samples)
	for it := range trace {
		trace[it], times[it] = float32(math.Cos(omega*float64(it))), float32(it)+shift
	}
	new(scratch).read(got, trace, times, 0)
	simdtest.Near(t, "shifted wave", got[100:300], 0.01, func(i int) float64 { return math.Cos(omega * (float64(100+i) + shift)) })
}

func TestAWaveRingsOnBeyondBothEnds(t *testing.T) {
	const samples, period, more = 100, 11, 6
	wave := func(it int) float64 { return math.Cos(2*math.Pi*float64(it)/period + 1) }
	trace := make([]float32, samples)
	for it := range trace {
		trace[it] = float32(wave(it))
	}
	simdtest.Near(t, "continued wave", continued(trace, more, period), 0.06, func(i int) float64 {
		beyond := max(more-1-i, i-more-samples, 0)
		return wave(i-more) * (1 + math.Cos(math.Pi*float64(beyond)/more)) / 2
	})
}

func TestFillFindsAnAliasedWaveThatTheSlopeMisses(t *testing.T) {
	truth, data := planeWaves(t, 31, 0, 2)
	simdtest.EachLevel(t, func(t *testing.T) {
		for p, least := range map[float32]float64{2: 20, 0: 12} {
			if snr := score.SNRMissing(Fill(data, constantSlope(truth, p), testModel, task.Env{}).Mean, truth, data.Mask); !(snr >= least) {
				t.Errorf("aligned along %g: %.1f dB", p, snr)
			}
		}
	})
}

func TestFillSeparatesTwoWavesInEveryBatch(t *testing.T) {
	truth, data := planeWaves(t, 220, 0, 0.8, -0.3)
	est := Fill(data, constantSlope(truth, 0), testModel, task.Env{})
	for ix := 4; ix < truth.Traces-3; ix += 3 {
		miss := slices.Clone(est.Mean.Trace(ix))
		simd.Sub(miss, miss, truth.Trace(ix))
		if share := gather.Energy(miss) / gather.Energy(truth.Trace(ix)); !(share <= 0.05) {
			t.Errorf("trace %d misses %.2f of its energy", ix, share)
		}
	}
}

// No trace predicts another's noise, so the errors are about that. The left-out
// ones fall below it, as the model was fitted to those traces too.
func TestVariancesAndLeftOutErrorsAreThoseOfTheNoise(t *testing.T) {
	const noise = 0.3
	truth, data := planeWaves(t, 31, noise, 1)
	est := Fill(data, constantSlope(truth, 1), testModel, task.Env{})
	for name, power := range map[string]float64{
		"variance":          float64(simd.Sum(est.Variance.Trace(16))),
		"left-out variance": float64(simd.Sum(est.LeftOutVariance.Trace(5))),
		"left-out error":    gather.Energy(est.LeftOut.Trace(5)),
	} {
		if ratio := power / float64(truth.Samples) / (noise * noise); !(ratio >= 0.6 && ratio <= 1.7) {
			t.Errorf("the %s is %.2f times the noise", name, ratio)
		}
	}
}

func TestOnlyTheTargetsAreFilled(t *testing.T) {
	truth, data := planeWaves(t, 31, 0, 1)
	data.Targets = []int{7, 20}
	mean := Fill(data, constantSlope(truth, 1), testModel, task.Env{}).Mean
	for ix := range mean.Traces {
		if filled := gather.Energy(mean.Trace(ix)) > 0; filled != slices.Contains(data.Targets, ix) {
			t.Errorf("trace %d: filled is %v", ix, filled)
		}
	}
}

// Without its line, a trace of a volume whose lines share nothing cannot be predicted.
func TestTracesLeftOutTogetherSayNothingOfEachOther(t *testing.T) {
	const width, lines = 12, 6
	truth, random := gather.New(150, width*lines), rand.New(rand.NewPCG(3, 4))
	for ix := range truth.Traces {
		for it := range truth.Trace(ix) {
			if truth.Trace(ix)[it] = float32(random.NormFloat64()); ix%width > 0 {
				truth.Trace(ix)[it] = truth.At(it, ix-1)
			}
		}
	}
	data := dataOf(truth, gather.Grid{width, lines}, gather.KeepRegular(truth.Traces, 2, 0))
	missed := func() float64 {
		errors := Fill(data, moveout.Flat(data.Recorded.Layout, 150), Model{Window: 5, Neighbours: 24, Iterations: 12, Reach: 0.6}, task.Env{}).LeftOut
		return gather.Energy(errors.Data) / float64(len(errors.Data))
	}
	alone := missed()
	data.Together = func(a, b int) bool { return a/width == b/width }
	if together := missed(); !(alone <= 0.05 && together >= 0.7 && together <= 1.3) {
		t.Errorf("the errors have %.3f of the power alone, and %.3f with the line", alone, together)
	}
}
