package simd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

func TestDivOffsetSqrtAndClamp(t *testing.T) {
	eachLength(t, func(t *testing.T, fresh func() []float32) {
		out, x, y := fresh(), fresh(), fresh()
		simd.Div(out, x, y)
		simdtest.Near(t, "Div", out, 1e-6, func(i int) float64 { return float64(x[i]) / float64(y[i]) })
		simd.Offset(out, 3, x)
		simdtest.Near(t, "Offset", out, 1e-6, func(i int) float64 { return 3 + float64(x[i]) })
		simd.Mul(y, x, x)
		simd.Sqrt(out, y)
		simdtest.Near(t, "Sqrt", out, 1e-6, func(i int) float64 { return math.Abs(float64(x[i])) })

		before := slices.Clone(x)
		if len(x) > 0 {
			x[0], before[0] = float32(math.NaN()), -1
		}
		simd.Clamp(x, -0.5, 1)
		simdtest.Near(t, "Clamp", x, 0, func(i int) float64 { return min(max(float64(before[i]), -0.5), 1) })
	})
}
