package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	register("sweep", func(k *kit) {
		sweepKernel(k)
		substituteKernel(k)
		explainKernel(k)
		productsKernel(k)
	})
}

// A panel has so many cells to a row.
const (
	panelWidth = 4
	panelBytes = panelWidth * cellBytes
)

// subtractConjugate takes x conj(y) from the sum.
func (k *kit) subtractConjugate(sum, x, y [2]vector) {
	k.VFNMADD231PS(x[0], y[0], sum[0])
	k.VFNMADD231PS(x[1], y[0], sum[1])
	k.VFNMADD231PS(x[1], y[1], sum[0])
	k.VFMADD231PS(x[0], y[1], sum[1])
}

func (k *kit) storeParts(pair [2]vector, to operand.Mem) {
	k.VMOVUPS(pair[0], to)
	k.VMOVUPS(pair[1], to.Offset(cellHalf))
}

// scaledParts loads a vector of a cell's real parts and its imaginary twin, times a factor.
func (k *kit) scaledParts(from operand.Mem, factor operand.Op) [2]vector {
	pair := k.bothParts(from)
	k.VMULPS(factor, pair[0], pair[0])
	k.VMULPS(factor, pair[1], pair[1])
	return pair
}

// inversePivot returns one over the value, or over least if that is more.
func (k *kit) inversePivot(from operand.Mem) vector {
	v := k.copyOf(from)
	k.VMAXPS(k.scalar("least"), v, v)
	k.VDIVPS(v, k.copyOf(k.constant(1)), v)
	return v
}

// sweep holds the registers of the sweep. Offsets count the bytes of a row of cells.
type sweep struct {
	*kit
	inverses             reg.Register // the panel's first row, which holds one over its pivots
	end, pivot, pivotRow reg.Register
	start, startRow      operand.Mem // of the part of the matrix that is still updated
}

// panelAt addresses one column of the panel's row for an offset.
func (s sweep) panelAt(row reg.Register, slot, offset int) operand.Mem {
	return operand.Mem{Base: s.inverses, Index: row, Scale: panelWidth, Disp: panelBytes + slot*cellBytes + offset}
}

func (s sweep) inverse(slot, offset int) operand.Mem {
	return operand.Mem{Base: s.inverses, Disp: slot*cellBytes + offset}
}

// sweepKernel moves four pivots' columns into the panel, and then passes over the
// matrix once for all four.
func sweepKernel(k *kit) {
	k.function("sweep", "func(a, factor, panel *float32, rows, pivots, eliminated int, least float32)")
	restore := k.flushDenormals()
	s := sweep{kit: k, inverses: k.integer("panel"), end: k.integer("rows"), pivot: k.GP64(), pivotRow: k.integer("a")}
	pivots := k.integer("pivots")
	k.SHLQ(operand.U8(7), s.end)
	k.SHLQ(operand.U8(7), pivots)
	k.XORQ(s.pivot, s.pivot)
	s.start, s.startRow = k.AllocLocal(8), k.AllocLocal(8)
	k.while(s.pivot, pivots, func() {
		eliminated, keep := k.integer("eliminated"), k.label("keep")
		k.SHLQ(operand.U8(7), eliminated)
		k.CMPQ(s.pivot, eliminated)
		k.JG(operand.LabelRef(keep))
		k.MOVQ(s.pivot, s.start)
		k.MOVQ(s.pivotRow, s.startRow)
		k.Label(keep)
		for slot := range panelWidth {
			unused, done := k.label("unused"), k.label("taken")
			k.CMPQ(s.pivot, pivots)
			k.JGE(operand.LabelRef(unused))
			k.eachPart(func(offset int) { s.takeColumn(slot, offset) })
			k.ADDQ(operand.U32(cellBytes), s.pivot)
			k.ADDQ(s.pivot, s.pivotRow)
			k.JMP(operand.LabelRef(done))
			k.Label(unused)
			s.clearColumn(slot)
			k.Label(done)
		}
		s.update()
	})
	restore()
	k.end()
}

// takeColumn moves the pivot's column out of the matrix, leaving zeros, and
// applies the panel's earlier pivots to it.
func (s sweep) takeColumn(slot, offset int) {
	zero := s.zero()
	var earlier [][2]vector
	for q := range slot {
		earlier = append(earlier, s.scaledParts(s.panelAt(s.pivot, q, offset), s.inverse(q, offset)))
	}
	row, at := s.GP64(), s.copyOfInteger(s.pivotRow)
	take := func(conjugate bool) [2]vector {
		from := operand.Mem{Base: at, Disp: offset}
		value := s.bothParts(from)
		s.storeParts([2]vector{zero, zero}, from)
		if conjugate {
			s.VSUBPS(value[1], zero, value[1])
		}
		for q, coefficient := range earlier {
			s.subtractConjugate(value, s.bothParts(s.panelAt(row, q, offset)), coefficient)
		}
		s.storeParts(value, s.panelAt(row, slot, offset))
		s.ADDQ(operand.U32(cellBytes), row)
		return value
	}
	s.MOVQ(s.start, row)
	s.ADDQ(row, at)
	s.while(row, s.pivot, func() {
		take(true)
		s.ADDQ(operand.U32(cellBytes), at)
	})
	// A factor that is the matrix itself stands for none.
	toFactor := s.integer("factor")
	s.SUBQ(s.integer("a"), toFactor)
	s.while(row, s.end, func() {
		value, skip := take(false), s.label("skip")
		s.TESTQ(toFactor, toFactor)
		s.JZ(operand.LabelRef(skip))
		s.storeParts(value, operand.Mem{Base: at, Index: toFactor, Scale: 1, Disp: offset})
		s.Label(skip)
		s.ADDQ(row, at)
	})
	// With -1 for the pivot itself, a rank-one update does its whole sweep. That
	// replaces the pivot's row, so the earlier updates leave it alone.
	diagonal := s.panelAt(s.pivot, slot, offset)
	s.VMOVUPS(s.inversePivot(diagonal), s.inverse(slot, offset))
	s.storeParts([2]vector{s.copyOf(s.constant(-1)), zero}, diagonal)
	for q := range slot {
		s.storeParts([2]vector{zero, zero}, s.panelAt(s.pivot, q, offset))
	}
}

func (s sweep) clearColumn(slot int) {
	zero, row := s.zero(), s.GP64()
	s.MOVQ(operand.I32(-cellBytes), row)
	s.while(row, s.end, func() {
		s.eachPart(func(offset int) { s.storeParts([2]vector{zero, zero}, s.panelAt(row, slot, offset)) })
		s.ADDQ(operand.U32(cellBytes), row)
	})
}

// update takes the panel's four rank-one terms from the matrix.
func (s sweep) update() {
	start, row := s.GP64(), s.GP64()
	s.MOVQ(s.startRow, start)
	s.MOVQ(s.start, row)
	s.while(row, s.end, func() {
		stop := s.GP64()
		s.LEAQ(operand.Mem{Base: start, Index: row, Scale: 1, Disp: cellBytes}, stop)
		s.eachPart(func(offset int) {
			var scaled [panelWidth][2]vector
			for q := range scaled {
				scaled[q] = s.scaledParts(s.panelAt(row, q, offset), s.inverse(q, offset))
			}
			at, other := s.GP64(), s.GP64()
			s.MOVQ(s.start, at)
			s.LEAQ(operand.Mem{Base: s.inverses, Index: at, Scale: panelWidth}, other)
			s.ADDQ(start, at)
			s.while(at, stop, func() {
				// Two pairs of sums halve the chain of dependent multiply-adds.
				to := operand.Mem{Base: at, Disp: offset}
				sums := [2][2]vector{s.bothParts(to), {s.zero(), s.zero()}}
				s.ADDQ(operand.U32(panelBytes), other)
				for q := range scaled {
					s.subtractConjugate(sums[q%2], scaled[q], s.bothParts(operand.Mem{Base: other, Disp: q*cellBytes + offset}))
				}
				s.VADDPS(sums[1][0], sums[0][0], sums[0][0])
				s.VADDPS(sums[1][1], sums[0][1], sums[0][1])
				s.storeParts(sums[0], to)
				s.ADDQ(operand.U32(cellBytes), at)
			})
		})
		s.MOVQ(stop, start)
		s.ADDQ(operand.U32(cellBytes), row)
	})
}

// substituteKernel takes from a panel's width of a solution the later elements, each times its row of the matrix.
func substituteKernel(k *kit) {
	k.function("substitute", "func(solution, later, column *float32, stride, count int)")
	restore := k.flushDenormals()
	solution := k.integer("solution")
	k.eachPart(func(offset int) {
		cell := func(base reg.Register, q int) operand.Mem { return operand.Mem{Base: base, Disp: q*cellBytes + offset} }
		var sums [panelWidth][2]vector
		for q := range sums {
			sums[q] = k.bothParts(cell(solution, q))
		}
		later, column, stride := k.integer("later"), k.integer("column"), k.integer("stride")
		k.SHLQ(operand.U8(7), stride)
		k.countDown(k.integer("count"), 1, func() {
			conjugate := k.bothParts(cell(later, 0))
			k.VXORPS(k.bits(1<<31), conjugate[1], conjugate[1])
			for q := range sums {
				k.subtractConjugate(sums[q], k.bothParts(cell(column, q)), conjugate)
			}
			k.ADDQ(operand.U32(cellBytes), later)
			k.ADDQ(stride, column)
			k.ADDQ(operand.U32(cellBytes), stride)
		})
		for q, sum := range sums {
			k.storeParts(sum, cell(solution, q))
		}
	})
	restore()
	k.end()
}

func explainKernel(k *kit) {
	k.function("explain", "func(out, panel, factor *float32, rows int, least float32)")
	restore := k.flushDenormals()
	out, end := k.integer("out"), k.integer("rows")
	k.SHLQ(operand.U8(9), end)
	k.ADDQ(k.integer("panel"), end)
	k.eachPart(func(offset int) {
		row, factor := k.integer("panel"), k.integer("factor")
		column := func(base reg.Register, q int) operand.Mem { return operand.Mem{Base: base, Disp: q*cellBytes + offset} }
		k.while(row, end, func() {
			var sums [panelWidth][2]vector
			for q := range sums {
				sums[q] = k.bothParts(column(row, q))
			}
			other := k.integer("panel")
			k.while(other, row, func() {
				element := k.bothParts(column(factor, 0))
				for q := range sums {
					k.subtractConjugate(sums[q], k.bothParts(column(other, q)), element)
				}
				k.ADDQ(operand.U32(cellBytes), factor)
				k.ADDQ(operand.U32(panelBytes), other)
			})
			inverse := k.inversePivot(column(factor, 0))
			for q, sum := range sums {
				total := k.copyOf(column(out, q))
				for half, v := range sum {
					scaled := k.vec()
					k.VMULPS(inverse, v, scaled)
					k.VFNMADD231PS(scaled, v, total)
					k.VMOVUPS(scaled, column(row, q).Offset(half*cellHalf))
				}
				k.VMOVUPS(total, column(out, q))
			}
			k.ADDQ(operand.U32(cellBytes), factor)
			k.ADDQ(operand.U32(panelBytes), row)
		})
	})
	restore()
	k.end()
}

func productsKernel(k *kit) {
	const productBytes = 20 // three offsets and two signs
	k.function("products", "func(out, x, y *float32, list *int32, n int)")
	restore := k.flushDenormals()
	bases, list := []reg.Register{k.integer("out"), k.integer("x"), k.integer("y")}, k.integer("list")
	k.countDown(k.integer("n"), 1, func() {
		var cells [3]operand.Mem
		for i, base := range bases {
			at := k.GP64()
			k.MOVL(operand.Mem{Base: list, Disp: 4 * i}, at.As32())
			cells[i] = operand.Mem{Base: base, Index: at, Scale: 1}
		}
		signs := [2]vector{k.vec(), k.vec()}
		for i, sign := range signs {
			k.VBROADCASTSS(operand.Mem{Base: list, Disp: 12 + 4*i}, sign)
		}
		k.eachPart(func(offset int) {
			sum, x, y := k.bothParts(cells[0].Offset(offset)), k.bothParts(cells[1].Offset(offset)), k.bothParts(cells[2].Offset(offset))
			k.VXORPS(signs[0], x[1], x[1])
			k.VXORPS(signs[1], y[1], y[1])
			k.VFMADD231PS(x[0], y[0], sum[0])
			k.VFMADD231PS(x[1], y[0], sum[1])
			k.VFNMADD231PS(x[1], y[1], sum[0])
			k.VFMADD231PS(x[0], y[1], sum[1])
			k.storeParts(sum, cells[0].Offset(offset))
		})
		k.ADDQ(operand.U32(productBytes), list)
	})
	restore()
	k.end()
}
