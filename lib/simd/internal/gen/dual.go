package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	register("dual", func(k *kit) {
		tanhKernels(k)
		fourRows(k, "blendRows", func(at cursor, row reg.Register, table [4]reg.Register, taps [4]vector) {
			sum := at.load(table[0])
			k.VMULPS(taps[0], sum, sum)
			for i := 1; i < len(taps); i++ {
				k.VFMADD231PS(at.load(table[i]), taps[i], sum)
			}
			at.store(sum, row)
		})
		fourRows(k, "spreadRows", func(at cursor, row reg.Register, table [4]reg.Register, taps [4]vector) {
			v := at.load(row)
			for i, tap := range taps {
				sum := at.load(table[i])
				k.VFMADD231PS(v, tap, sum)
				at.store(sum, table[i])
			}
		})
	})
}

func tanhKernels(k *kit) {
	derivative := func(y vector) vector {
		d := k.copyOf(k.constant(1))
		k.VFNMADD231PS(y, y, d)
		return d
	}
	k.function("chainTanh", "func(v, y []float32)")
	v, y := k.base("v"), k.base("y")
	k.each(k.length("v"), func(at cursor) {
		d := derivative(at.load(y))
		k.VMULPS(at.load(v), d, d)
		at.store(d, v)
	})
	k.end()

	k.function("chainTanhDual", "func(grad, gradTangent, y, tangent []float32)")
	grad, gradTangent, y, tangent := k.base("grad"), k.base("gradTangent"), k.base("y"), k.base("tangent")
	k.each(k.length("grad"), func(at cursor) {
		value, g, gt, curved := at.load(y), at.load(grad), at.load(gradTangent), at.load(tangent)
		d := derivative(value)
		k.VADDPS(value, value, value)
		k.VMULPS(value, curved, curved)
		k.VMULPS(d, g, g)
		k.VFNMADD231PS(curved, gt, g)
		k.VMULPS(d, gt, gt)
		at.store(g, grad)
		at.store(gt, gradTangent)
	})
	k.end()
}

// fourRows emits a loop that pairs each row with four neighbouring rows of a table.
func fourRows(k *kit, name string, body func(at cursor, row reg.Register, table [4]reg.Register, taps [4]vector)) {
	k.function(name, "func(rows, table []float32, cols int, first []int32, taps [][4]float32)")
	row, first, tap, stride := k.base("rows"), k.base("first"), k.base("taps"), strideOf(k, "cols")
	k.countDown(k.length("first"), 1, func() {
		var table [4]reg.Register
		var taps [4]vector
		for i := range table {
			table[i], taps[i] = k.GP64(), k.vec()
			k.VBROADCASTSS(operand.Mem{Base: tap, Disp: 4 * i}, taps[i])
			if i == 0 {
				k.MOVLQSX(operand.Mem{Base: first}, table[0])
				k.IMULQ(stride, table[0])
				k.ADDQ(k.base("table"), table[0])
			} else {
				k.LEAQ(operand.Mem{Base: table[i-1], Index: stride, Scale: 1}, table[i])
			}
		}
		k.each(k.integer("cols"), func(at cursor) { body(at, row, table, taps) })
		k.ADDQ(stride, row)
		k.ADDQ(operand.U8(4), first)
		k.ADDQ(operand.U8(4*len(taps)), tap)
	})
	k.end()
}
