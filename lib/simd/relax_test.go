package simd_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

func TestRelaxFindsTheCheapestWayToEachRow(t *testing.T) {
	const step = 0.2
	simdtest.EachLevel(t, func(t *testing.T) {
		for _, size := range []struct{ rows, width int }{{1, 5}, {7, 1}, {9, 16}, {12, 37}} {
			costs := simdtest.Guarded(t, rand.New(rand.NewPCG(1, 2)), size.rows*size.width)
			before := slices.Clone(costs)
			simd.Relax(costs, size.width, step)
			simdtest.Near(t, "costs", costs, 1e-5, func(i int) float64 {
				cheapest, lowest := math.Inf(1), math.Inf(1)
				for row := range size.rows {
					cost := float64(before[row*size.width+i%size.width])
					cheapest, lowest = min(cheapest, cost+step*math.Abs(float64(row-i/size.width))), min(lowest, cost)
				}
				return cheapest - lowest
			})
		}
	})
}

func TestMinTakesTheLesser(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(3, 4))
		out, x, y := simdtest.Guarded(t, random, 37), simdtest.Guarded(t, random, 37), simdtest.Guarded(t, random, 37)
		simd.Min(out, x, y)
		simdtest.Near(t, "out", out, 0, func(i int) float64 { return float64(min(x[i], y[i])) })
	})
}
