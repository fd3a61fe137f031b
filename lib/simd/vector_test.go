package simd_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

// eachLength runs test at every level on lengths around each multiple of the
// vector widths. Its fresh function returns guarded random values.
func eachLength(t *testing.T, test func(t *testing.T, fresh func() []float32)) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for _, n := range []int{0, 1, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 150, 1001} {
			test(t, func() []float32 { return simdtest.Guarded(t, random, n) })
		}
	})
}

func TestArithmetic(t *testing.T) {
	cases := map[string]struct {
		run  func(out, x, y []float32)
		want func(out, x, y float64) float64
	}{
		"Axpy":   {func(out, x, _ []float32) { simd.Axpy(out, 3, x) }, func(out, x, _ float64) float64 { return out + 3*x }},
		"Scale":  {func(out, x, _ []float32) { simd.Scale(out, 3, x) }, func(_, x, _ float64) float64 { return 3 * x }},
		"Add":    {simd.Add, func(_, x, y float64) float64 { return x + y }},
		"Sub":    {simd.Sub, func(_, x, y float64) float64 { return x - y }},
		"Mul":    {simd.Mul, func(_, x, y float64) float64 { return x * y }},
		"MulAdd": {simd.MulAdd, func(out, x, y float64) float64 { return out + x*y }},
	}
	eachLength(t, func(t *testing.T, fresh func() []float32) {
		for name, c := range cases {
			out, x, y := fresh(), fresh(), fresh()
			before := slices.Clone(out)
			c.run(out, x, y)
			simdtest.Near(t, name, out, 1e-6, func(i int) float64 {
				return c.want(float64(before[i]), float64(x[i]), float64(y[i]))
			})
		}
	})
}

func TestReductions(t *testing.T) {
	eachLength(t, func(t *testing.T, fresh func() []float32) {
		x, y := fresh(), fresh()
		var want [2]float64
		for i, v := range x {
			want[0] += float64(v) * float64(y[i])
			want[1] += float64(v)
		}
		simdtest.Near(t, "Dot, Sum", []float32{simd.Dot(x, y), simd.Sum(x)}, 2e-5, func(i int) float64 { return want[i] })
	})
}

func TestUnequalLengthsPanic(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("Add read past the end of a short slice")
		}
	}()
	simd.Add(make([]float32, 9), make([]float32, 9), make([]float32, 8))
}
