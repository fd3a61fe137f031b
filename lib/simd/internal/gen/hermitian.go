package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	register("hermitian", func(k *kit) {
		sweepKernel(k)
		scatterKernel(k)
	})
}

// A cell is 16 real parts and then 16 imaginary ones.
const (
	cellHalf  = 64
	cellBytes = 2 * cellHalf
)

// eachPart runs body for each vector of a cell's real parts, with its offset.
func (k *kit) eachPart(body func(offset int)) {
	for offset := 0; offset < cellHalf; offset += k.bytes() {
		body(offset)
	}
}

// while emits: for from < to { body }, comparing as signed integers.
func (k *kit) while(from, to reg.Register, body func()) {
	loop, done := k.label("while"), k.label("wend")
	k.CMPQ(from, to)
	k.JGE(operand.LabelRef(done))
	k.Label(loop)
	body()
	k.CMPQ(from, to)
	k.JL(operand.LabelRef(loop))
	k.Label(done)
}

func (k *kit) copyOfInteger(from reg.Register) reg.Register {
	to := k.GP64()
	k.MOVQ(from, to)
	return to
}

func sweepKernel(k *kit) {
	k.function("sweep", "func(a, column *float32, rows, pivots int, least float32)")
	restore := k.flushDenormals()
	a, column, end, pivots := k.integer("a"), k.integer("column"), k.integer("rows"), k.integer("pivots")
	k.SHLQ(operand.U8(7), end)
	k.SHLQ(operand.U8(7), pivots)
	pivot, pivotRow := k.GP64(), k.copyOfInteger(a) // offsets into column count bytes
	k.XORQ(pivot, pivot)
	k.while(pivot, pivots, func() {
		// Move the pivot's column out of the matrix, leaving zeros.
		zero, i, at := k.zero(), k.GP64(), k.copyOfInteger(pivotRow)
		take := func(conjugate bool) {
			k.eachPart(func(offset int) {
				for half := range 2 {
					from := operand.Mem{Base: at, Disp: offset + half*cellHalf}
					v := k.copyOf(from)
					if conjugate && half == 1 {
						k.VSUBPS(v, zero, v)
					}
					k.VMOVUPS(zero, from)
					k.VMOVUPS(v, operand.Mem{Base: column, Index: i, Scale: 1, Disp: from.Disp})
				}
			})
			k.ADDQ(operand.U32(cellBytes), i)
		}
		k.XORQ(i, i)
		k.while(i, pivot, func() {
			take(true)
			k.ADDQ(operand.U32(cellBytes), at)
		})
		k.while(i, end, func() {
			take(false)
			k.ADDQ(i, at)
		})
		// With -1 for the pivot itself, one rank-one update does the whole sweep.
		var inverses []vector
		k.eachPart(func(offset int) {
			diagonal := operand.Mem{Base: column, Index: pivot, Scale: 1, Disp: offset}
			v := k.copyOf(diagonal)
			k.VMAXPS(k.scalar("least"), v, v)
			k.VDIVPS(v, k.copyOf(k.constant(1)), v)
			inverses = append(inverses, v)
			k.VMOVUPS(k.copyOf(k.constant(-1)), diagonal)
			k.VMOVUPS(zero, diagonal.Offset(cellHalf))
		})
		k.MOVQ(a, at)
		k.XORQ(i, i)
		k.while(i, end, func() {
			var re, im []vector
			k.eachPart(func(offset int) {
				from := operand.Mem{Base: column, Index: i, Scale: 1, Disp: offset}
				x, y := k.vec(), k.vec()
				k.VMULPS(from, inverses[len(re)], x)
				k.VMULPS(from.Offset(cellHalf), inverses[len(re)], y)
				re, im = append(re, x), append(im, y)
			})
			k.ADDQ(operand.U32(cellBytes), i)
			other, stop := k.copyOfInteger(column), k.copyOfInteger(column)
			k.ADDQ(i, stop)
			k.while(other, stop, func() {
				k.eachPart(func(offset int) {
					x, y := re[offset/k.bytes()], im[offset/k.bytes()]
					from, to := operand.Mem{Base: other, Disp: offset}, operand.Mem{Base: at, Disp: offset}
					u, v := k.copyOf(from), k.copyOf(from.Offset(cellHalf))
					sumRe, sumIm := k.copyOf(to), k.copyOf(to.Offset(cellHalf))
					k.VFNMADD231PS(x, u, sumRe)
					k.VFNMADD231PS(y, u, sumIm)
					k.VFNMADD231PS(y, v, sumRe)
					k.VFMADD231PS(x, v, sumIm)
					k.VMOVUPS(sumRe, to)
					k.VMOVUPS(sumIm, to.Offset(cellHalf))
				})
				k.ADDQ(operand.U32(cellBytes), other)
				k.ADDQ(operand.U32(cellBytes), at)
			})
		})
		k.ADDQ(operand.U32(cellBytes), pivot)
		k.ADDQ(pivot, pivotRow)
	})
	restore()
	k.end()
}

func scatterKernel(k *kit) {
	k.function("scatter", "func(outer, negated []float32, a, row *float32, offsets []int, rows, stride int)")
	restore := k.flushDenormals()
	outer, negated, a, row, offsets := k.base("outer"), k.base("negated"), k.integer("a"), k.integer("row"), k.base("offsets")
	end, stride, this := k.integer("rows"), k.integer("stride"), k.copyOfInteger(row)
	k.SHLQ(operand.U8(7), end)
	k.ADDQ(row, end)
	k.while(this, end, func() {
		var re, im []vector
		k.eachPart(func(offset int) {
			from := operand.Mem{Base: this, Disp: offset}
			re, im = append(re, k.copyOf(from)), append(im, k.copyOf(from.Offset(cellHalf)))
		})
		k.ADDQ(operand.U32(cellBytes), this)
		other := k.copyOfInteger(row)
		k.while(other, this, func() {
			at := k.GP64()
			k.MOVQ(operand.Mem{Base: offsets}, at)
			for half := range 2 {
				k.eachPart(func(offset int) {
					x, y := re[offset/k.bytes()], im[offset/k.bytes()]
					from, to := operand.Mem{Base: other, Disp: offset}, operand.Mem{Base: outer, Index: at, Scale: 4, Disp: offset}
					sum := k.copyOf(to)
					if half == 0 {
						k.VFMADD231PS(from, x, sum)
						k.VFMADD231PS(from.Offset(cellHalf), y, sum)
					} else {
						k.VFMADD231PS(from.Offset(cellHalf), x, sum)
						k.VFNMADD231PS(from, y, sum)
					}
					k.VMOVUPS(sum, to)
					to.Base = negated
					sum = k.copyOf(to)
					k.VSUBPS(operand.Mem{Base: a, Disp: offset + half*cellHalf}, sum, sum)
					k.VMOVUPS(sum, to)
				})
				k.ADDQ(stride, at)
			}
			k.ADDQ(operand.U32(8), offsets)
			k.ADDQ(operand.U32(cellBytes), other)
			k.ADDQ(operand.U32(cellBytes), a)
		})
	})
	restore()
	k.end()
}
