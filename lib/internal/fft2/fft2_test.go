package fft2

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
)

var shapes = [][2]int{{1, 1}, {2, 1}, {13, 6}, {40, 17}, {250, 4}, {3, 54}}

// definition sums the transform of values, stored trace after trace, at one bin.
func definition(values []complex64, samples, f, k int) (sum complex128) {
	traces := len(values) / samples
	for i, v := range values {
		turns := float64(f*(i%samples))/float64(samples) + float64(k*(i/samples))/float64(traces)
		sum += complex128(v) * cmplx.Rect(1/math.Sqrt(float64(len(values))), -2*math.Pi*turns)
	}
	return sum
}

func near(got complex64, want complex128) bool { return cmplx.Abs(complex128(got)-want) < 1e-5 }

func TestComplexMatchesTheDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range shapes {
		plan, values := NewComplex(shape[0], shape[1]), make([]complex64, shape[0]*shape[1])
		for i := range values {
			values[i] = complex(random.Float32()-0.5, random.Float32()-0.5)
		}
		got := slices.Clone(values)
		plan.Forward(got)
		for i, v := range got {
			if want := definition(values, shape[0], i/shape[1], i%shape[1]); !near(v, want) {
				t.Fatalf("%v: bin %d is %v, want %v", shape, i, v, want)
			}
		}
		plan.Inverse(got)
		if !slices.EqualFunc(got, values, func(a, b complex64) bool { return near(a, complex128(b)) }) {
			t.Errorf("%v: the inverse does not undo the transform", shape)
		}
	}
}

func TestRealMatchesTheDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, shape := range shapes {
		plan, g := NewReal(shape[0], shape[1]), gather.New(max(shape[0]-2, 1), max(shape[1]-1, 1))
		padded, spectrum := make([]complex64, shape[0]*shape[1]), plan.NewSpectrum()
		for i := range g.Data {
			g.Data[i] = random.Float32() - 0.5
			padded[i/g.Samples*shape[0]+i%g.Samples] = complex(g.Data[i], 0)
		}
		plan.Forward(spectrum, g)
		for i, v := range spectrum {
			k := i % plan.Wavenumbers()
			want := definition(padded, shape[0], i/plan.Wavenumbers(), k)
			if k > 0 && 2*k < shape[1] {
				want *= math.Sqrt2
			}
			if !near(v, want) {
				t.Fatalf("%v: bin %d is %v, want %v", shape, i, v, want)
			}
		}
		back := gather.New(g.Samples, g.Traces)
		plan.Inverse(back, spectrum)
		if !slices.EqualFunc(back.Data, g.Data, func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-5 }) {
			t.Errorf("%v: the inverse does not undo the transform", shape)
		}
	}
}
