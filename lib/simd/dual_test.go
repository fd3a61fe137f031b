package simd_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

func TestChainTanh(t *testing.T) {
	eachLength(t, func(t *testing.T, fresh func() []float32) {
		v, grad, gradTangent, y, tangent := fresh(), fresh(), fresh(), fresh(), fresh()
		v0, grad0, gradTangent0 := slices.Clone(v), slices.Clone(grad), slices.Clone(gradTangent)
		simd.ChainTanh(v, y)
		simd.ChainTanhDual(grad, gradTangent, y, tangent)
		chained := func(from []float32, i int) float64 { return float64(from[i]) * (1 - float64(y[i])*float64(y[i])) }
		simdtest.Near(t, "ChainTanh", v, 2e-6, func(i int) float64 { return chained(v0, i) })
		simdtest.Near(t, "tangent's gradient", gradTangent, 2e-6, func(i int) float64 { return chained(gradTangent0, i) })
		simdtest.Near(t, "value's gradient", grad, 2e-6, func(i int) float64 {
			return chained(grad0, i) - 2*float64(y[i]*tangent[i]*gradTangent0[i])
		})
	})
}

func TestBlendAndSpreadRows(t *testing.T) {
	first, taps := []int32{2, 0, 2}, [][4]float32{{1, 2, 3, 4}, {-1, 0.5, 0, 2}, {0.25, -2, 1, 1}}
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(9, 9))
		for _, cols := range []int{1, 8, 13, 16, 37, 64} {
			rows, table := simdtest.Guarded(t, random, 3*cols), simdtest.Guarded(t, random, 6*cols)
			before := slices.Clone(table)
			simd.BlendRows(rows, table, cols, first, taps)
			simdtest.Near(t, "BlendRows", rows, 2e-6, func(at int) (sum float64) {
				for k, tap := range taps[at/cols] {
					sum += float64(tap * table[(int(first[at/cols])+k)*cols+at%cols])
				}
				return sum
			})
			simd.SpreadRows(table, rows, cols, first, taps)
			simdtest.Near(t, "SpreadRows", table, 1e-5, func(at int) float64 {
				sum := float64(before[at])
				for i, row := range first {
					if k := at/cols - int(row); k >= 0 && k < 4 {
						sum += float64(taps[i][k] * rows[i*cols+at%cols])
					}
				}
				return sum
			})
		}
	})
}
