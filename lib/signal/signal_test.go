package signal

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
)

func gatherOf(samples, traces int, value func(t, x float64) float64) *gather.Gather {
	g := gather.New(samples, traces)
	for i := range g.Data {
		g.Data[i] = float32(value(float64(i%samples), float64(i/samples)))
	}
	return g
}

func randomGather(samples, traces int) *gather.Gather {
	random := rand.New(rand.NewPCG(1, 2))
	return gatherOf(samples, traces, func(_, _ float64) float64 { return random.NormFloat64() })
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %g, want %g", what, got, want)
	}
}

func TestFastLength(t *testing.T) {
	for n, want := range map[int]int{0: 2, 7: 8, 13: 16, 650: 720, 1500: 1500} {
		if got := FastLength(n); got != want {
			t.Errorf("FastLength(%d) = %d, want %d", n, got, want)
		}
	}
}

func TestFKMatchesTheDefinitionAndInverts(t *testing.T) {
	g, plan := randomGather(9, 4), NewFK(12, 5)
	spectrum := plan.Forward(nil, g)
	for i, got := range spectrum {
		f, k := Frequency(i%plan.Bins(), 12), Frequency(i/plan.Bins(), 5)
		var want complex128
		for j, v := range g.Data {
			want += cmplx.Rect(float64(v), -2*math.Pi*(f*float64(j%9)+k*float64(j/9)))
		}
		wantNear(t, "spectrum error", cmplx.Abs(got-want), 0, 1e-9)
	}
	back := gather.New(9, 4)
	plan.Inverse(back, spectrum)
	for i, v := range back.Data {
		wantNear(t, "sample", float64(v), float64(g.Data[i]), 1e-6)
	}
}

func TestLowPassHasButterworthGainAndZeroPhase(t *testing.T) {
	// The last gain is |H|^2 of scipy.signal.butter(2, 0.2) at 0.2 cycles per sample.
	for frequency, gain := range map[float64]float64{0.002: 1, 0.1: 0.5, 0.2: 1.0 / 26} {
		wave := func(t, _ float64) float64 { return math.Sin(2 * math.Pi * frequency * t) }
		g := gatherOf(400, 1, wave)
		LowPass(g, 0.1, 2)
		for it := 150; it < 250; it++ {
			wantNear(t, "sample", float64(g.At(it, 0)), gain*wave(float64(it), 0), 1e-4)
		}
	}
}

func TestTriangleMatchesDirectSum(t *testing.T) {
	for _, rect := range [][2]int{{1, 1}, {2, 3}, {5, 1}, {40, 17}, {70, 2}, {3, 66}} {
		g := randomGather(23, 7)
		got := g.Clone()
		Triangle(got, rect[0], rect[1])
		weight := func(k, r int) float64 { return float64(r-max(k, -k)) / float64(r*r) }
		for i, v := range got.Data {
			var want float64
			for a := -rect[0]; a <= rect[0]; a++ {
				for b := -rect[1]; b <= rect[1]; b++ {
					want += weight(a, rect[0]) * weight(b, rect[1]) * float64(g.At(Mirror(i%23+a, 23), Mirror(i/23+b, 7)))
				}
			}
			wantNear(t, "sample", float64(v), want, 1e-5)
		}
	}
}

func TestTriangleKeepsWeakSamplesBesideStrongOnes(t *testing.T) {
	g := gatherOf(100, 1, func(_, _ float64) float64 { return 1e-10 })
	g.Data[10] = 1e20
	Triangle(g, 6, 1)
	for _, v := range g.Data[16:] {
		wantNear(t, "sample", float64(v), 1e-10, 1e-15)
	}
}

func TestGaussianHasItsVariance(t *testing.T) {
	g := gather.New(61, 41)
	g.Trace(20)[30] = 1
	Gaussian(g, 4, 2)
	var sum, down, across float64
	for i, v := range g.Data {
		sum += float64(v)
		down += float64(v) * math.Pow(float64(i%61-30), 2)
		across += float64(v) * math.Pow(float64(i/61-20), 2)
	}
	wantNear(t, "sum", sum, 1, 1e-5)
	wantNear(t, "variance along time", down, 16, 0.05)
	wantNear(t, "variance across traces", across, 4, 0.05)
}

func TestWelchFindsTheToneOfRecordedTraces(t *testing.T) {
	g := gatherOf(700, 3, func(t, x float64) float64 {
		if x == 1 {
			return math.NaN()
		}
		return 1e-12 * (5 + math.Sin(2*math.Pi*0.125*t))
	})
	spectrum := Welch(g, gather.Detect(g))
	low, high := spectrum.Quantile(0.05), spectrum.Quantile(0.95)
	wantNear(t, "peak", spectrum.Peak(), 0.125, 0)
	wantNear(t, "low", low, 0.115, 0.005)
	wantNear(t, "high", high, 0.135, 0.005)
	wantNear(t, "median of white noise", Welch(randomGather(500, 40), nil).Quantile(0.5), 0.25, 0.01)
	wantNear(t, "median of silence", Welch(gather.New(3, 2), nil).Quantile(0.5), 0.25, 0)
}

func TestWindows(t *testing.T) {
	for i, want := range []float64{0.5, 1, 0.5} {
		wantNear(t, "Hann", float64(Hann(3)[i]), want, 1e-7)
	}
	for i, want := range []float64{0.25, 0.75, 1, 1, 1, 1, 0.75, 0.25} {
		wantNear(t, "Tukey", float64(Tukey(8, 0.5)[i]), want, 1e-7)
	}
}
