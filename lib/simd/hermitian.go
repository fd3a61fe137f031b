package simd

// CellLanes is the number of independent problems that a Cell holds a value of.
const CellLanes = 16

// Cell is one complex element of each of CellLanes small matrices. A Hermitian
// matrix of cells is stored as its lower triangle, row after row.
type Cell struct{ Re, Im [CellLanes]float32 }

// Triangle returns where row i of a lower triangle starts, which is also the
// size of a triangle of i rows.
func Triangle(i int) int { return i * (i + 1) / 2 }

// Sweep applies the sweep operator to the first pivots rows of a Hermitian
// matrix with len(column) rows. With A for those rows, it turns
//
//	A          -inv(A)
//	B D  into  B inv(A)   D - B inv(A) B^H
//
// A pivot below least is raised to it. The column is scratch.
func Sweep(a, column []Cell, pivots int, least float32) {
	if len(a) < Triangle(len(column)) || pivots > len(column) {
		panic("simd: Sweep would go outside its matrix")
	}
	switch level {
	case AVX512:
		sweepAVX512(&a[0].Re[0], &column[0].Re[0], len(column), pivots, least)
	case AVX2:
		sweepAVX2(&a[0].Re[0], &column[0].Re[0], len(column), pivots, least)
	default:
		for pivot := range pivots {
			sweepPivot(a, column, pivot, least)
		}
	}
}

func sweepPivot(a, column []Cell, pivot int, least float32) {
	for i := range column {
		cell := &a[Triangle(max(i, pivot))+min(i, pivot)]
		column[i], *cell = *cell, Cell{}
		if i < pivot {
			for lane, v := range column[i].Im {
				column[i].Im[lane] = -v
			}
		}
	}
	// With -1 for the pivot itself, one rank-one update does the whole sweep.
	var inverse [CellLanes]float32
	for lane, v := range column[pivot].Re {
		inverse[lane] = 1 / max(v, least)
		column[pivot].Re[lane], column[pivot].Im[lane] = -1, 0
	}
	for i := range column {
		row := a[Triangle(i):Triangle(i+1)]
		var scaled Cell
		for lane, d := range inverse {
			scaled.Re[lane], scaled.Im[lane] = column[i].Re[lane]*d, column[i].Im[lane]*d
		}
		for j := range row {
			to, other := &row[j], &column[j]
			for lane := range CellLanes {
				x, y, u, v := scaled.Re[lane], scaled.Im[lane], other.Re[lane], other.Im[lane]
				to.Re[lane] -= x*u + y*v
				to.Im[lane] -= y*u - x*v
			}
		}
	}
}

// ScatterTriangle sums the elements of two triangles into bins. For element
// (i, j), the k-th of the triangle with len(row) rows, it adds conj(row[i]) *
// row[j] to outer and subtracts a[k] from negated. The real parts go to
// offsets[k], and the imaginary ones stride further on.
func ScatterTriangle(outer, negated []float32, a, row []Cell, offsets []int, stride int) {
	size := Triangle(len(row))
	room := min(len(outer), len(negated)) - stride - CellLanes
	fits := len(a) >= size && stride >= 0 && room >= 0
	for _, offset := range offsets[:size] {
		fits = fits && uint(offset) <= uint(room)
	}
	if !fits {
		panic("simd: ScatterTriangle would go outside its slices")
	}
	switch level {
	case AVX512:
		scatterAVX512(outer, negated, &a[0].Re[0], &row[0].Re[0], offsets, len(row), stride)
	case AVX2:
		scatterAVX2(outer, negated, &a[0].Re[0], &row[0].Re[0], offsets, len(row), stride)
	default:
		for i := range row {
			for j := range i + 1 {
				k := Triangle(i) + j
				for lane := range CellLanes {
					x, y, u, v := row[i].Re[lane], row[i].Im[lane], row[j].Re[lane], row[j].Im[lane]
					at := offsets[k] + lane
					outer[at] += x*u + y*v
					outer[at+stride] += x*v - y*u
					negated[at] -= a[k].Re[lane]
					negated[at+stride] -= a[k].Im[lane]
				}
			}
		}
	}
}
