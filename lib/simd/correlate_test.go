package simd_test

import (
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

func TestCorrelate(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	eachLength(t, func(t *testing.T, fresh func() []float32) {
		for _, shape := range []struct{ taps, stride int }{{1, 1}, {5, 1}, {4, 37}} {
			out, taps := fresh(), simdtest.Guarded(t, random, shape.taps)
			in := simdtest.Guarded(t, random, len(out)+(shape.taps-1)*shape.stride)
			simd.Correlate(out, in, taps, shape.stride)
			simdtest.Near(t, "Correlate", out, 1e-5, func(i int) (sum float64) {
				for k, tap := range taps {
					sum += float64(tap) * float64(in[i+k*shape.stride])
				}
				return sum
			})
		}
	})
}
