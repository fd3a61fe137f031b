package wave_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/linop/linoptest"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/wave"
)

func newBlending(t *testing.T, samples, length int, times ...float64) *wave.Blending {
	t.Helper()
	b, err := wave.NewBlending(samples, length, gather.Grid{len(times)}, times)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func asTrace(values []float32) *gather.Gather {
	return &gather.Gather{Samples: len(values), Traces: 1, Data: values}
}

func TestBlendingHasItsAdjoint(t *testing.T) {
	linoptest.Dot(t, newBlending(t, 50, 140, 31.4, 0, 0.3, 77, 90, 139.7))
	linoptest.Dot(t, newBlending(t, 1, 1, 0, 0.6))
}

// The wavelet's band reaches 0.4 cycles per sample.
func TestBlendingDelaysWaveletsBetweenSamples(t *testing.T) {
	wavelet := func(at float64) float32 { return float32(math.Exp(-at*at/50) * math.Cos(1.9*at)) }
	times, shots, want := []float64{0, 20.37, 61.5, 70.99}, gather.New(80, 4), make([]float32, 160)
	for shot, fired := range times {
		for it := range shots.Samples {
			shots.Trace(shot)[it] = wavelet(float64(it - 30 - shot))
		}
		for it := range want {
			want[it] += wavelet(float64(it-30-shot) - fired)
		}
	}
	b := newBlending(t, 80, 160, times...)
	if snr := score.SNR(asTrace(linop.Apply(b, shots.Data)), asTrace(want)); !(snr > 70) {
		t.Errorf("the record has %.1f dB", snr)
	}
	for name, onSample := range map[string]func(float64) float64{"nearest": math.Round, "earlier": math.Floor, "exact": math.Abs} {
		var cutAt []float64
		for _, fired := range times {
			cutAt = append(cutAt, onSample(fired))
		}
		record, disagreement := b.Join(linop.Apply(linop.Transpose(newBlending(t, 80, 160, cutAt...)), want))
		if snr := score.SNR(asTrace(record), asTrace(want)); !(snr > 30 && disagreement < 1e-3) {
			t.Errorf("cut at the %s time: joined to %.1f dB, with a disagreement of %g", name, snr, disagreement)
		}
	}
}

func TestDitherIsWhatNoSmoothScheduleExplains(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		name     string
		fired    func(shot float64) float64
		dithered bool
	}{
		{"even", func(s float64) float64 { return 50 * s }, false},
		{"slowing", func(s float64) float64 { return 20*s + s*s/2 }, false},
		{"two sources in turn", func(s float64) float64 { return 50*s + 20*math.Mod(s, 2) }, false},
		{"random", func(s float64) float64 { return 50*s + 30*random.Float64() }, true},
		{"no overlap", func(s float64) float64 { return 100 * s }, true},
	} {
		times := make([]float64, 40)
		for shot := range times {
			times[shot] = c.fired(float64(shot))
		}
		if dither := newBlending(t, 100, 5000, times...).Dither(); (dither > 2) != c.dithered {
			t.Errorf("%s: %g samples", c.name, dither)
		}
	}
}
