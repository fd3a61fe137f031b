package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	register("hermitian", func(k *kit) {
		sweepKernel(k)
		gatherKernel(k)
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

// cellAt returns the offset in bytes of the cell that the next index names.
func (k *kit) cellAt(indices reg.Register) reg.Register {
	at := k.GP64()
	k.MOVQ(operand.Mem{Base: indices}, at)
	k.SHLQ(operand.U8(7), at)
	k.ADDQ(operand.U32(8), indices)
	return at
}

// accumulate adds v to memory. It destroys v.
func (k *kit) accumulate(v vector, to operand.Mem) {
	k.VADDPS(to, v, v)
	k.VMOVUPS(v, to)
}

func gatherKernel(k *kit) {
	k.function("gatherTriangle", "func(a, values, diagonal *float32, index []int, rows int)")
	a, values, diagonal, index := k.integer("a"), k.integer("values"), k.integer("diagonal"), k.base("index")
	to := k.copyOfInteger(a)
	k.countDown(k.length("index"), 1, func() {
		at := k.cellAt(index)
		for offset := 0; offset < cellBytes; offset += k.bytes() {
			k.VMOVUPS(k.copyOf(operand.Mem{Base: values, Index: at, Scale: 1, Disp: offset}), operand.Mem{Base: to, Disp: offset})
		}
		k.ADDQ(operand.U32(cellBytes), to)
	})
	step := k.GP64()
	k.MOVQ(operand.U32(2*cellBytes), step)
	k.countDown(k.integer("rows"), 1, func() {
		k.eachPart(func(offset int) {
			k.accumulate(k.copyOf(operand.Mem{Base: diagonal, Disp: offset}), operand.Mem{Base: a, Disp: offset})
		})
		k.ADDQ(operand.U32(cellBytes), diagonal)
		k.ADDQ(step, a)
		k.ADDQ(operand.U32(cellBytes), step)
	})
	k.end()
}

func scatterKernel(k *kit) {
	k.function("scatter", "func(outer, negated, diagonal, a, row *float32, index []int, rows int)")
	restore := k.flushDenormals()
	outer, negated, diagonal := k.integer("outer"), k.integer("negated"), k.integer("diagonal")
	a, row, index := k.integer("a"), k.integer("row"), k.base("index")
	end, this := k.integer("rows"), k.copyOfInteger(row)
	k.SHLQ(operand.U8(7), end)
	k.ADDQ(row, end)
	k.while(this, end, func() {
		var re, im []vector
		k.eachPart(func(offset int) {
			from := operand.Mem{Base: this, Disp: offset}
			re, im = append(re, k.copyOf(from)), append(im, k.copyOf(from.Offset(cellHalf)))
		})
		other := k.copyOfInteger(row)
		k.while(other, this, func() {
			at := k.cellAt(index)
			for half := range 2 {
				k.eachPart(func(offset int) {
					x, y := re[offset/k.bytes()], im[offset/k.bytes()]
					from, to := operand.Mem{Base: other, Disp: offset}, operand.Mem{Base: outer, Index: at, Scale: 1, Disp: offset + half*cellHalf}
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
					k.VSUBPS(operand.Mem{Base: a, Disp: to.Disp}, sum, sum)
					k.VMOVUPS(sum, to)
				})
			}
			k.ADDQ(operand.U32(cellBytes), other)
			k.ADDQ(operand.U32(cellBytes), a)
		})
		at := k.cellAt(index)
		k.eachPart(func(offset int) {
			square, element := re[offset/k.bytes()], k.zero()
			k.VMULPS(square, square, square)
			k.VFMADD231PS(im[offset/k.bytes()], im[offset/k.bytes()], square)
			k.VSUBPS(operand.Mem{Base: a, Disp: offset}, element, element)
			for half, v := range []vector{square, element} {
				halved := k.vec()
				k.VMULPS(k.constant(0.5), v, halved)
				k.accumulate(halved, operand.Mem{Base: []reg.Register{outer, negated}[half], Index: at, Scale: 1, Disp: offset})
				k.accumulate(v, operand.Mem{Base: diagonal, Disp: offset + half*cellHalf})
			}
		})
		for _, pointer := range []reg.Register{this, a, diagonal} {
			k.ADDQ(operand.U32(cellBytes), pointer)
		}
	})
	restore()
	k.end()
}
