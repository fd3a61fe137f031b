package slope_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

const scanSamples, scanTraces = 240, 61

// broadbandWaves returns a sum of sinusoids of t - p x for each slope p, the
// first the strongest. Their periods run from 5 to 20 samples.
func broadbandWaves(slopes ...float64) *gather.Gather {
	g, random := gather.New(scanSamples, scanTraces), rand.New(rand.NewPCG(1, 2))
	for k, p := range slopes {
		for range 30 {
			omega, phase := 2*math.Pi*(0.05+0.15*random.Float64()), 2*math.Pi*random.Float64()
			for i := range g.Data {
				g.Data[i] += float32(math.Cos(omega*(float64(i%scanSamples)-p*float64(i/scanSamples))+phase) / (1 + 0.5*float64(k)))
			}
		}
	}
	return g
}

func everyNth(jump int) *gather.Mask {
	return gather.TraceMask(scanSamples, gather.KeepRegular(scanTraces, jump, 0))
}

func scanned(t *testing.T, g *gather.Gather, m *gather.Mask, opt slope.ScanOptions) slope.Field {
	t.Helper()
	field, err := slope.Scan(g, m, opt, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	return field
}

func medianDistance(values []float32, from float64) float64 {
	distances := make([]float64, len(values))
	for i, v := range values {
		distances[i] = math.Abs(float64(v) - from)
	}
	return quantile(0.5, distances)
}

func TestScanFindsAliasedPlaneWavesOnAnyMask(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	holes := make([]bool, scanSamples*scanTraces)
	for i := range holes {
		holes[i] = random.IntN(10) > 0
	}
	for name, m := range map[string]*gather.Mask{
		"complete": everyNth(1), "one in five": everyNth(5), "holes": gather.SampleMask(scanSamples, scanTraces, holes),
		"random": gather.TraceMask(scanSamples, gather.KeepRandom(scanTraces, 18, random)),
		"edge":   gather.TraceMask(scanSamples, gather.KeepAround(scanTraces, gather.Span{End: 12})),
	} {
		for _, p := range []float64{-7, -0.3, 0, 2.4} {
			field := scanned(t, broadbandWaves(p), m, slope.ScanOptions{})
			if miss, shortfall := medianDistance(field.Slope.Data, p), medianDistance(field.Confidence.Data, 1); !(miss <= 0.02 && shortfall <= 0.25) {
				t.Errorf("%s, slope %g: median error %.3f, confidence %.2f", name, p, miss, 1-shortfall)
			}
		}
	}
}

func TestScanFollowsFoldsAndHyperbolas(t *testing.T) {
	for _, kind := range []synth.Kind{synth.Section, synth.Hyperbolas} {
		g, truth, err := synth.Make(synth.Options{Kind: kind, Samples: scanSamples, Traces: scanTraces}, rand.New(rand.NewPCG(5, 6)))
		if err != nil {
			t.Fatal(err)
		}
		var misses []float32
		for i, p := range scanned(t, g, everyNth(3), slope.ScanOptions{}).Slope.Data {
			if math.Abs(float64(g.Data[i])) > 0.1 {
				misses = append(misses, p-truth.Data[i])
			}
		}
		if miss := medianDistance(misses, 0); !(miss <= 0.05) {
			t.Errorf("%s: median error %.3f", kind, miss)
		}
	}
}

func TestScanIgnoresScaleDirectionAndThreads(t *testing.T) {
	g := broadbandWaves(1.3, -0.4)
	want := scanned(t, g, everyNth(4), slope.ScanOptions{}).Slope
	if alone, _ := slope.Scan(g, everyNth(4), slope.ScanOptions{}, task.Env{Threads: 1}); !slices.Equal(alone.Slope.Data, want.Data) {
		t.Error("one thread gives another slope")
	}
	mirror := g.Reversed()
	mirror.Scale(1e-12)
	sums := scanned(t, mirror, everyNth(4), slope.ScanOptions{}).Slope.Reversed()
	for i, p := range want.Data {
		sums.Data[i] += p
	}
	if !(sums.Peak() <= 0.01) {
		t.Errorf("the mirror image's slope differs by up to %g", sums.Peak())
	}
}

func TestScanKeepsToItsBounds(t *testing.T) {
	found := scanned(t, broadbandWaves(4, -1), everyNth(5), slope.ScanOptions{Min: -2, Max: 0}).Slope.Data
	if miss := medianDistance(found, -1); !(miss <= 0.15 && slices.Min(found) >= -2 && slices.Max(found) <= 0) {
		t.Errorf("slopes from %g to %g, a median %g off the weaker wave's", slices.Min(found), slices.Max(found), miss)
	}
}

func TestScanHasNoConfidenceInNoise(t *testing.T) {
	g, random := gather.New(scanSamples, scanTraces), rand.New(rand.NewPCG(7, 8))
	for i := range g.Data {
		g.Data[i] = float32(random.NormFloat64())
	}
	if confidence := medianDistance(scanned(t, g, everyNth(3), slope.ScanOptions{}).Confidence.Data, 0); !(confidence <= 0.1) {
		t.Errorf("median confidence %.2f", confidence)
	}
}

func TestSmootherFieldsChangeLess(t *testing.T) {
	g := broadbandWaves(1.3, -0.4)
	fields, err := slope.ScanSmoothed(g, everyNth(4), slope.ScanOptions{}, []float64{5, 1}, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(fields[1].Slope.Data, scanned(t, g, everyNth(4), slope.ScanOptions{}).Slope.Data) {
		t.Error("a factor of 1 is not Scan's")
	}
	if smooth, usual := medianDistance(fields[0].Slope.Data, 1.3), medianDistance(fields[1].Slope.Data, 1.3); !(smooth <= 0.7*usual) {
		t.Errorf("the smooth field is off by %g, and the usual one by %g", smooth, usual)
	}
}

func TestScanCrossingFindsBothWaves(t *testing.T) {
	fields, err := slope.ScanCrossing(broadbandWaves(1.5, -1), everyNth(3), slope.ScanOptions{}, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	for i, p := range []float64{1.5, -1} {
		if miss := medianDistance(fields[i].Slope.Data, p); !(miss <= 0.03) {
			t.Errorf("field %d is a median %g off %g", i, miss, p)
		}
	}
}

func TestScanRefusesBadInput(t *testing.T) {
	g := broadbandWaves(1)
	if _, err := slope.Scan(g, everyNth(100), slope.ScanOptions{}, task.Env{}); !errors.Is(err, gather.ErrTooFewTraces) {
		t.Errorf("one trace: %v", err)
	}
	for _, opt := range []slope.ScanOptions{{Min: 2, Max: 1}, {Min: math.NaN()}, {Rect1: -1}} {
		if _, err := slope.Scan(g, everyNth(2), opt, task.Env{}); err == nil {
			t.Errorf("%+v was accepted", opt)
		}
	}
	if _, err := slope.ScanSmoothed(g, everyNth(2), slope.ScanOptions{}, []float64{0}, task.Env{}); err == nil {
		t.Error("a factor of 0 was accepted")
	}
	g.Data[5] = float32(math.Inf(1))
	if _, err := slope.Scan(g, everyNth(2), slope.ScanOptions{}, task.Env{}); err == nil {
		t.Error("Inf was accepted")
	}
}

// The slope rate*t moves an event from t to t*exp(rate*x).
func TestFollowAndFlattenIntegrateTheSlope(t *testing.T) {
	const rate = 0.01
	p := gather.New(scanSamples, scanTraces)
	for i := range p.Data {
		p.Data[i] = rate * float32(i%scanSamples)
	}
	times := []float32{100}
	slope.Follow(p, times, 50, 10)
	if !(math.Abs(float64(times[0])-100*math.Exp(-40*rate)) <= 0.01) {
		t.Errorf("Follow reached %g", times[0])
	}
	for _, away := range []int{-20, 0, 30} {
		if tau := slope.Flatten(p).At(100, scanTraces/2+away); !(math.Abs(float64(tau)-100*math.Exp(-rate*float64(away))) <= 0.01) {
			t.Errorf("tau is %g, %d traces from the middle", tau, away)
		}
	}
}
