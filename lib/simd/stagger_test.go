package simd_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

func TestStaggerDifferentiatesASinusoid(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		const n = 3 * simd.StaggerLanes
		random := rand.New(rand.NewPCG(1, 2))
		for _, stride := range []int{1, 53} {
			wavenumber, at := 0.6/float64(stride), (simd.StaggerReach-1)*stride
			field := simdtest.Guarded(t, random, n+(2*simd.StaggerReach-1)*stride)
			for i := range field {
				field[i] = float32(math.Sin(wavenumber * float64(i)))
			}
			out, decay, gain := simdtest.Guarded(t, random, n), simdtest.Guarded(t, random, n), simdtest.Guarded(t, random, n)
			before := slices.Clone(out)
			simd.Stagger(out, decay, gain, field, at, stride)
			simdtest.Near(t, "Stagger", out, 2e-5, func(i int) float64 {
				derivative := 0.6 * math.Cos(wavenumber*(float64(at+i)+float64(stride)/2))
				return float64(decay[i]) * (float64(before[i]) + float64(gain[i])*derivative)
			})
		}
	})
}

func TestStaggerFlushesFaintValues(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		out, ones := slices.Repeat([]float32{1e-30}, simd.StaggerLanes), slices.Repeat([]float32{1}, 2*simd.StaggerLanes)
		simd.Stagger(out, ones, ones, ones, simd.StaggerReach, 1)
		if slices.Max(out) != 0 {
			t.Errorf("1e-30 became %g", out[0])
		}
	})
}
