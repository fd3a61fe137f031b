package simd_test

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/simd/simdtest"
)

func randomCells(random *rand.Rand, n int) []simd.Cell {
	cells := make([]simd.Cell, n)
	for i := range cells {
		for lane := range simd.CellLanes {
			cells[i].Re[lane], cells[i].Im[lane] = random.Float32()-0.5, random.Float32()-0.5
		}
	}
	return cells
}

func laneOf(cell simd.Cell, lane int) complex128 {
	return complex128(complex(cell.Re[lane], cell.Im[lane]))
}

func hermitianAt(a []simd.Cell, i, j, lane int) complex128 {
	if j > i {
		return cmplx.Conj(hermitianAt(a, j, i, lane))
	}
	return laneOf(a[simd.Triangle(i)+j], lane)
}

func TestSweepInvertsSolvesAndConditions(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		for _, size := range []struct{ rows, pivots int }{{1, 1}, {3, 0}, {5, 5}, {12, 7}} {
			before := randomCells(rand.New(rand.NewPCG(1, 2)), simd.Triangle(size.rows))
			for i := range size.rows {
				for lane := range simd.CellLanes {
					before[simd.Triangle(i)+i].Re[lane] += 4
					before[simd.Triangle(i)+i].Im[lane] = 0
				}
			}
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

func TestScatterTriangle(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		const rows, stride = 4, 19
		random := rand.New(rand.NewPCG(3, 4))
		a, row := randomCells(random, simd.Triangle(rows)), randomCells(random, rows)
		size := (2*rows-1)*stride + simd.CellLanes
		outer, negated := simdtest.Guarded(t, random, size), simdtest.Guarded(t, random, size)
		wantOuter, wantNegated := slices.Clone(outer), slices.Clone(negated)
		var offsets []int
		for i := range rows {
			for j := range i + 1 {
				at := 2 * (i - j) * stride
				for lane := range simd.CellLanes {
					product := cmplx.Conj(laneOf(row[i], lane)) * laneOf(row[j], lane)
					wantOuter[at+lane] += float32(real(product))
					wantOuter[at+lane+stride] += float32(imag(product))
					wantNegated[at+lane] -= a[len(offsets)].Re[lane]
					wantNegated[at+lane+stride] -= a[len(offsets)].Im[lane]
				}
				offsets = append(offsets, at)
			}
		}
		simd.ScatterTriangle(outer, negated, a, row, offsets, stride)
		simdtest.Near(t, "outer", outer, 1e-5, func(i int) float64 { return float64(wantOuter[i]) })
		simdtest.Near(t, "negated", negated, 1e-5, func(i int) float64 { return float64(wantNegated[i]) })
	})
}
