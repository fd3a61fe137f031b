package simd

// PanelWidth is the number of cells in each row of a panel.
const PanelWidth = 4

// Sweep applies the sweep operator to the first pivots rows of a Hermitian
// matrix with len(column) rows. With A for those rows, it turns
//
//	A          -inv(A)
//	B D  into  B inv(A)   D - B inv(A) B^H
//
// A pivot below least is raised to it. SweepPanel does the same without allocating.
func Sweep(a, column []Cell, pivots int, least float32) {
	SweepPanel(a, nil, make([]Cell, PanelWidth*(len(column)+1)), pivots, least)
}

// SweepPanel is Sweep for a matrix with one row fewer than the panel, which is
// scratch. Unless factor is nil, it gets the pivots' columns of L D, where the
// matrix is L D L^H and L has a unit diagonal.
func SweepPanel(a, factor, panel []Cell, pivots int, least float32) {
	sweep(a, factor, panel, pivots, 0, least)
}

// SolvePanel is SweepPanel with all rows but the last as pivots, for a caller that reads only that row
// and the rows and columns of inv(A) from wanted on. That saves up to two thirds of the work.
func SolvePanel(a, factor, panel []Cell, wanted int, least float32) {
	last := len(panel)/PanelWidth - 2
	eliminated := min(wanted, last) / PanelWidth * PanelWidth
	sweep(a, factor, panel, last, eliminated, least)
	solution := a[Triangle(last):Triangle(last+1)]
	for end := eliminated; end > 0; end -= PanelWidth {
		from := end - PanelWidth
		switch level {
		case AVX512:
			substituteAVX512(first(solution[from:]), first(solution[end:]), first(a[Triangle(end)+from:]), end+1, last-end)
		case AVX2:
			substituteAVX2(first(solution[from:]), first(solution[end:]), first(a[Triangle(end)+from:]), end+1, last-end)
		default:
			for i := end; i < last; i++ {
				conjugate := solution[i]
				Scale(conjugate.Im[:], -1, conjugate.Im[:])
				for j := from; j < end; j++ {
					solution[j].subtractConjugate(&a[Triangle(i)+j], &conjugate)
				}
			}
		}
	}
}

// sweep leaves the rows and columns of the first eliminated pivots as they are after their own panel.
func sweep(a, factor, panel []Cell, pivots, eliminated int, least float32) {
	rows := len(panel)/PanelWidth - 1
	if factor == nil {
		factor = a
	}
	if min(len(a), len(factor)) < Triangle(rows) || pivots > rows {
		panic("simd: a sweep would go outside its matrix")
	}
	switch level {
	case AVX512:
		sweepAVX512(first(a), first(factor), first(panel), rows, pivots, eliminated, least)
	case AVX2:
		sweepAVX2(first(a), first(factor), first(panel), rows, pivots, eliminated, least)
	default:
		for pivot := range pivots {
			for i := pivot; i < rows; i++ {
				factor[Triangle(i)+pivot] = a[Triangle(i)+pivot]
			}
			sweepPivot(a, panel[:rows], pivot, min(pivot/PanelWidth*PanelWidth, eliminated), least)
		}
	}
}

func sweepPivot(a, column []Cell, pivot, start int, least float32) {
	for i := start; i < len(column); i++ {
		cell := &a[Triangle(max(i, pivot))+min(i, pivot)]
		column[i], *cell = *cell, Cell{}
		if i < pivot {
			for lane, v := range column[i].Im {
				column[i].Im[lane] = -v
			}
		}
	}
	// With -1 for the pivot itself, one rank-one update does the whole sweep.
	diagonal := column[pivot]
	for lane := range CellLanes {
		column[pivot].Re[lane], column[pivot].Im[lane] = -1, 0
	}
	for i := start; i < len(column); i++ {
		row, scaled := a[Triangle(i):Triangle(i+1)], column[i].over(&diagonal, least)
		for j := start; j <= i; j++ {
			row[j].subtractConjugate(&scaled, &column[j])
		}
	}
}

// over returns c divided by a pivot, or by least if that is more.
func (c *Cell) over(pivot *Cell, least float32) (out Cell) {
	for lane, v := range pivot.Re {
		inverse := 1 / max(v, least)
		out.Re[lane], out.Im[lane] = c.Re[lane]*inverse, c.Im[lane]*inverse
	}
	return out
}

// subtractConjugate takes a conj(b) from c.
func (c *Cell) subtractConjugate(a, b *Cell) {
	for lane := range CellLanes {
		x, y, u, v := a.Re[lane], a.Im[lane], b.Re[lane], b.Im[lane]
		c.Re[lane] -= x*u + y*v
		c.Im[lane] -= y*u - x*v
	}
}

// Explain takes b inv(A) b^H from the real part of out[q], where b is column q
// of the panel and the factor is that of A from SweepPanel. It spends the panel.
func Explain(out *[PanelWidth]Cell, panel, factor []Cell, least float32) {
	rows := len(panel) / PanelWidth
	if len(factor) < Triangle(rows) {
		panic("simd: Explain would go outside its factor")
	}
	switch level {
	case AVX512:
		explainAVX512(first(out[:]), first(panel), first(factor), rows, least)
	case AVX2:
		explainAVX2(first(out[:]), first(panel), first(factor), rows, least)
	default:
		for at := range PanelWidth * rows {
			i, q := at/PanelWidth, at%PanelWidth
			sum, row := panel[at], factor[Triangle(i):Triangle(i+1)]
			for j := range i {
				sum.subtractConjugate(&panel[j*PanelWidth+q], &row[j])
			}
			panel[at] = sum.over(&row[i], least)
			for lane := range CellLanes {
				out[q].Re[lane] -= sum.Re[lane]*panel[at].Re[lane] + sum.Im[lane]*panel[at].Im[lane]
			}
		}
	}
}

// Products is a list of complex multiply-adds on cells. An operand is an index,
// or the complement ^index for the conjugate of that cell.
type Products struct {
	list  []int32 // of each: three offsets in bytes, and the operands' sign bits
	sizes [3]int
}

const (
	cellBytes    = 2 * 4 * CellLanes
	productWords = 5
	mostCells    = 1 << 31 / cellBytes
)

// Reset empties the list, and keeps its memory.
func (p *Products) Reset() { *p = Products{list: p.list[:0]} }

// Append adds out[to] += x[a] * y[b] to the list.
func (p *Products) Append(to, a, b int) {
	i, j := max(a, ^a), max(b, ^b)
	if uint(to|i|j) >= mostCells {
		panic("simd: a product lies beyond any cells")
	}
	p.sizes = [3]int{max(p.sizes[0], to+1), max(p.sizes[1], i+1), max(p.sizes[2], j+1)}
	p.list = append(p.list, int32(to*cellBytes), int32(i*cellBytes), int32(j*cellBytes), int32(a)>>31<<31, int32(b)>>31<<31)
}

// Apply does the multiply-adds in their order.
func (p *Products) Apply(out, x, y []Cell) {
	switch {
	case len(out) < p.sizes[0] || len(x) < p.sizes[1] || len(y) < p.sizes[2]:
		panic("simd: products would go outside their cells")
	case len(p.list) == 0:
	case level == AVX512:
		productsAVX512(first(out), first(x), first(y), &p.list[0], len(p.list)/productWords)
	case level == AVX2:
		productsAVX2(first(out), first(x), first(y), &p.list[0], len(p.list)/productWords)
	default:
		for rest := p.list; len(rest) > 0; rest = rest[productWords:] {
			to, a, b := &out[rest[0]/cellBytes], &x[rest[1]/cellBytes], &y[rest[2]/cellBytes]
			signA, signB := float32(rest[3]>>31|1), float32(rest[4]>>31|1)
			for lane := range CellLanes {
				x, y, u, v := a.Re[lane], signA*a.Im[lane], b.Re[lane], signB*b.Im[lane]
				to.Re[lane] += x*u - y*v
				to.Im[lane] += y*u + x*v
			}
		}
	}
}
