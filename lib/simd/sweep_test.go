package simd_test

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

// definiteCells returns a Hermitian matrix whose diagonal dominates.
func definiteCells(random *rand.Rand, rows int) []simd.Cell {
	a := randomCells(random, simd.Triangle(rows))
	for i := range rows {
		for lane := range simd.CellLanes {
			a[simd.Triangle(i)+i].Re[lane] += 4
			a[simd.Triangle(i)+i].Im[lane] = 0
		}
	}
	return a
}

func TestSweepInvertsSolvesAndConditions(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		for _, size := range []struct{ rows, pivots int }{{1, 1}, {3, 0}, {5, 5}, {12, 7}} {
			before := definiteCells(rand.New(rand.NewPCG(1, 2)), size.rows)
			after := slices.Clone(before)
			simd.Sweep(after, make([]simd.Cell, size.rows), size.pivots, 1e-6)
			for k := range size.rows * size.rows * simd.CellLanes {
				i, j, lane := k%size.rows, k/size.rows%size.rows, k/size.rows/size.rows
				var got, want complex128
				for p := range size.pivots {
					got += hermitianAt(after, i, p, lane) * hermitianAt(before, p, j, lane)
				}
				switch {
				case i >= size.pivots && j >= size.pivots:
					want = hermitianAt(before, i, j, lane) - hermitianAt(after, i, j, lane)
				case i >= size.pivots:
					want = hermitianAt(before, i, j, lane)
				case j >= size.pivots:
					want = -hermitianAt(after, i, j, lane)
				case i == j:
					want = -1
				}
				if !(cmplx.Abs(got-want) < 1e-5) {
					t.Fatalf("%+v, element %d,%d of lane %d: got %g, want %g", size, i, j, lane, got, want)
				}
			}
		}
	})
}

func TestSolvePanelAgreesWithTheWholeSweep(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		for _, size := range []struct{ rows, wanted int }{{2, 1}, {9, 8}, {14, 0}, {14, 5}, {14, 9}, {14, 13}} {
			whole, panel := definiteCells(rand.New(rand.NewPCG(3, 4)), size.rows), make([]simd.Cell, simd.PanelWidth*(size.rows+1))
			part, factors := slices.Clone(whole), [2][]simd.Cell{make([]simd.Cell, len(whole)), make([]simd.Cell, len(whole))}
			simd.SweepPanel(whole, factors[0], panel, size.rows-1, 1e-6)
			simd.SolvePanel(part, factors[1], panel, size.wanted, 1e-6)
			cellsNear(t, "factor", factors[1], func(k, lane int) complex128 { return laneOf(factors[0][k], lane) })
			for i := size.wanted; i < size.rows; i++ {
				from := simd.Triangle(i) + size.wanted
				if i == size.rows-1 {
					from = simd.Triangle(i)
				}
				cellsNear(t, "row", part[from:simd.Triangle(i+1)], func(k, lane int) complex128 { return laneOf(whole[from+k], lane) })
			}
		}
	})
}

func TestExplainIsTheQuadraticFormOfTheInverse(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		for _, rows := range []int{1, 4, 11} {
			random := rand.New(rand.NewPCG(5, 6))
			a, factor := definiteCells(random, rows), make([]simd.Cell, simd.Triangle(rows))
			simd.SweepPanel(a, factor, make([]simd.Cell, simd.PanelWidth*(rows+1)), rows, 1e-6)
			b := randomCells(random, simd.PanelWidth*rows)
			var out [simd.PanelWidth]simd.Cell
			simd.Explain(&out, slices.Clone(b), factor, 1e-6)
			cellsNear(t, "out", out[:], func(q, lane int) (sum complex128) {
				for k := range rows * rows {
					i, j := k/rows, k%rows
					sum += laneOf(b[i*simd.PanelWidth+q], lane) * hermitianAt(a, i, j, lane) * cmplx.Conj(laneOf(b[j*simd.PanelWidth+q], lane))
				}
				return sum
			})
		}
	})
}

func TestProductsMultiplyAndConjugate(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(7, 8))
		x, y, out := randomCells(random, 3), randomCells(random, 2), make([]simd.Cell, 3)
		var list simd.Products
		list.Append(2, 0, 0)
		list.Reset()
		list.Append(0, 2, 1)
		list.Append(0, ^1, 0)
		list.Append(1, ^0, ^1)
		list.Apply(out, x, y)
		cellsNear(t, "out", out, func(i, lane int) complex128 {
			return []complex128{
				laneOf(x[2], lane)*laneOf(y[1], lane) + cmplx.Conj(laneOf(x[1], lane))*laneOf(y[0], lane),
				cmplx.Conj(laneOf(x[0], lane) * laneOf(y[1], lane)), 0,
			}[i]
		})
	})
}
