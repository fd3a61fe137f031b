package tracefill_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

// newNoisy returns a complete gather with white noise, whose amplitude is a multiple of the signal's.
func newNoisy(t *testing.T, kind synth.Kind, noise func(it, ix int) float64) problem {
	t.Helper()
	p, random := newProblem(t, synth.Options{Kind: kind}), newRandom()
	p.mask = gather.FullMask(samples, traces)
	amplitude := p.amplitude()
	for i := range p.data.Data {
		p.data.Data[i] += float32(amplitude * noise(i%samples, i/samples) * random.NormFloat64())
	}
	return p
}

func (p problem) amplitude() float64 {
	return math.Sqrt(gather.Energy(p.truth.Data) / float64(len(p.truth.Data)))
}

func even(level float64) func(it, ix int) float64 { return func(int, int) float64 { return level } }

func (p problem) denoise(t *testing.T, strength float64, threads int) tracefill.Denoised {
	t.Helper()
	v := gather.Volume{Gather: p.data, Grid: gather.Grid{p.data.Traces}}
	got, err := tracefill.Denoise(v, p.mask, tracefill.DenoiseOptions{Strength: strength}, task.Env{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestNoiseOfAnyLevelIsRemovedAndMeasured(t *testing.T) {
	for name, noise := range map[string]func(it, ix int) float64{
		"even":           even(1),
		"faint":          even(0.1),
		"rising in time": func(it, _ int) float64 { return math.Exp(float64(it)/70 - 2) },
		"by trace":       func(_, ix int) float64 { return 0.2 + float64(ix*ix%7)/4 },
	} {
		p := newNoisy(t, synth.Hyperbolas, noise)
		got := p.denoise(t, 0, 1)
		before, after := score.SNR(p.data, p.truth), score.SNR(got.Data, p.truth)
		if !(after > before+9 && math.Abs(got.InputSNR-before) < 1 && math.Abs(got.OutputSNR-after) < 3) {
			t.Errorf("%s: from %.1f to %.1f dB, estimated as %.1f and %.1f", name, before, after, got.InputSNR, got.OutputSNR)
		}
	}
}

func TestDenoisingDoesNoHarm(t *testing.T) {
	for _, kind := range []synth.Kind{synth.Hyperbolas, synth.Lines, synth.Section} {
		p := newNoisy(t, kind, even(0))
		if got := p.denoise(t, 0, 1); !(score.SNR(got.Data, p.truth) > 35) || !got.Kept.Complete() {
			t.Errorf("clean %s come back at %.1f dB, with %d samples", kind, score.SNR(got.Data, p.truth), got.Kept.Count())
		}
	}

	// The traces at a fault lose noise too, and a mute has none before or after.
	p, random := newNoisy(t, synth.Planes, even(0)), newRandom()
	const fault, throw = 30, 5
	for ix := fault; ix < traces; ix++ {
		copy(p.truth.Trace(ix), p.truth.Trace(ix)[throw:])
	}
	p.data = p.truth.Clone()
	for ix := range traces {
		p.addNoise(ix, 0, samples, 0.2*p.amplitude(), random)
		clear(p.truth.Trace(ix)[:20+ix])
		clear(p.data.Trace(ix)[:20+ix])
	}
	got, beside := p.denoise(t, 0, 1).Data, gather.Tile{Samples: gather.Span{End: samples}, Traces: gather.Span{Start: fault - 1, End: fault + 1}}
	if before, after := score.SNR(p.data.Window(beside), p.truth.Window(beside)), score.SNR(got.Window(beside), p.truth.Window(beside)); !(after > before) {
		t.Errorf("the traces at the fault go from %.1f to %.1f dB", before, after)
	}
	for ix := range traces {
		if gather.Energy(got.Trace(ix)[:20+ix]) != 0 {
			t.Fatalf("the mute of trace %d is not zero", ix)
		}
	}
}

func TestOutliersAreFoundAmongNoisyTraces(t *testing.T) {
	p, random := newNoisy(t, synth.Planes, even(0.7)), newRandom()
	sound := score.SNR(p.denoise(t, 0, 1).Data, p.truth)
	for _, ix := range []int{0, 17, 18, 44} {
		p.addNoise(ix, 0, samples, 4*p.amplitude(), random)
	}
	p.addNoise(30, 80, 120, 8*p.amplitude(), random)
	p.data.Trace(52)[60] += float32(15 * p.amplitude())
	got := p.denoise(t, 0, 1)
	for ix := range traces {
		if got.Kept.Recorded(ix) == slices.Contains([]int{0, 17, 18, 44}, ix) || got.Kept.Recorded(ix) && got.Kept.Whole(ix) == (ix == 30 || ix == 52) {
			t.Errorf("trace %d is kept in part: %v, and whole: %v", ix, got.Kept.Recorded(ix), got.Kept.Whole(ix))
		}
	}
	if snr := score.SNR(got.Data, p.truth); got.Kept.Known(100, 30) || got.Kept.Known(60, 52) || !(snr > sound-1) {
		t.Errorf("%.1f dB, against %.1f without the outliers", snr, sound)
	}
}

func TestStrengthAndThreads(t *testing.T) {
	p := newNoisy(t, synth.Section, even(0.5))
	usual := p.denoise(t, 1, 1).Data
	if !slices.Equal(usual.Data, p.denoise(t, 0, 3).Data.Data) {
		t.Error("the threads change the result")
	}
	// The SNR against the input falls by 6 dB for twice the change.
	half, whole, more := score.SNR(p.denoise(t, 0.5, 1).Data, p.data), score.SNR(usual, p.data), score.SNR(p.denoise(t, 4, 1).Data, p.data)
	if !(math.Abs(half-whole-6.02) < 0.01 && more < whole-0.1) {
		t.Errorf("the input is kept to %.2f, %.2f and %.2f dB", half, whole, more)
	}
}

// A trace that was recorded twice with different strengths keeps both.
func TestTracesAtOnePlaceStayApart(t *testing.T) {
	p := newNoisy(t, synth.Planes, even(0))
	twice, at := gather.New(samples, 2*traces), gather.Positions{Axes: 1}
	for ix := range twice.Traces {
		for it, v := range p.truth.Trace(ix / 2) {
			twice.Trace(ix)[it] = v * float32(1+ix%2)
		}
		at.At = append(at.At, gather.Position{12.5 * float64(ix/2)})
	}
	got, err := tracefill.DenoiseAt(twice, gather.FullMask(samples, twice.Traces), at, tracefill.DenoiseOptions{}, task.Env{})
	if err != nil || !(score.SNR(got.Data, twice) > 40) {
		t.Errorf("%.1f dB, %v", score.SNR(got.Data, twice), err)
	}
}
