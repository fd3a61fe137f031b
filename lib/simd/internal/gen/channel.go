package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() { register("channel", channelKernels) }

func channelKernels(k *kit) {
	k.function("channelMoments", "func(sum, squares, x, centre []float32)")
	sum, squares, x, centre := k.base("sum"), k.base("squares"), k.base("x"), k.base("centre")
	k.periodic("x", "sum", []reg.Register{x}, func(at cursor) {
		v := at.load(x)
		k.VSUBPS(at.load(centre), v, v)
		at.addTo(sum, v)
		at.addProductTo(squares, v, v)
	})

	k.function("channelAffine", "func(y, x, scale, shift []float32, leak float32)")
	y, x, scale, shift, leak := k.base("y"), k.base("x"), k.base("scale"), k.base("shift"), k.scalar("leak")
	k.periodic("x", "scale", []reg.Register{x, y}, func(at cursor) {
		v := at.load(shift)
		k.VFMADD231PS(at.load(x), at.load(scale), v)
		k.rectify(v, leak)
		at.store(v, y)
	})

	k.function("channelAffineSums", "func(sum, dot, grad, x, scale, shift, centre []float32, leak float32)")
	sum, dot, grad, x := k.base("sum"), k.base("dot"), k.base("grad"), k.base("x")
	scale, shift, centre, leak = k.base("scale"), k.base("shift"), k.base("centre"), k.scalar("leak")
	k.periodic("x", "sum", []reg.Register{x, grad}, func(at cursor) {
		v, affine, g := at.load(x), at.load(shift), at.load(grad)
		k.VFMADD231PS(v, at.load(scale), affine)
		k.leakWhereNotPositive(g, affine, leak)
		at.store(g, grad)
		at.addTo(sum, g)
		k.VSUBPS(at.load(centre), v, v)
		at.addProductTo(dot, g, v)
	})

	k.function("channelLeakSum", "func(sum, grad, y []float32, leak float32)")
	sum, grad, y, leak = k.base("sum"), k.base("grad"), k.base("y"), k.scalar("leak")
	k.periodic("y", "sum", []reg.Register{y, grad}, func(at cursor) {
		g := at.load(grad)
		k.leakWhereNotPositive(g, at.load(y), leak)
		at.store(g, grad)
		at.addTo(sum, g)
	})

	k.function("channelCombine", "func(out, x, y, a, b, c []float32)")
	out, x, y, a, b, c := k.base("out"), k.base("x"), k.base("y"), k.base("a"), k.base("b"), k.base("c")
	k.periodic("x", "a", []reg.Register{out, x, y}, func(at cursor) {
		v := at.load(c)
		k.VFMADD231PS(at.load(x), at.load(a), v)
		k.VFMADD231PS(at.load(y), at.load(b), v)
		at.store(v, out)
	})

	maxPoolKernels(k)
}

// periodic emits the rest of a function that walks the streams, which are as long
// as the parameter long, one length of the parameter table at a time.
func (k *kit) periodic(long, table string, streams []reg.Register, body func(at cursor)) {
	left, loop := k.length(long), k.label("period")
	k.Label(loop)
	period := k.length(table)
	k.CMPQ(left, period)
	k.CMOVQLT(left, period)
	k.each(k.fetch(period), body)
	for _, stream := range streams {
		k.LEAQ(operand.Mem{Base: stream, Index: period, Scale: 4}, stream)
	}
	k.SUBQ(period, left)
	k.JG(operand.LabelRef(loop))
	k.end()
}

func (c cursor) addTo(base reg.Register, v vector) {
	total := c.load(base)
	c.kit.VADDPS(v, total, total)
	c.store(total, base)
}

func (c cursor) addProductTo(base reg.Register, a, b vector) {
	total := c.load(base)
	c.kit.VFMADD231PS(a, b, total)
	c.store(total, base)
}

// leakWhereNotPositive multiplies v by leak in the lanes where sign <= 0.
func (k *kit) leakWhereNotPositive(v, sign, leak vector) {
	const lessOrEqual = operand.U8(2)
	if k.wide() {
		low := k.K()
		k.VCMPPS(lessOrEqual, k.zero(), sign, low)
		k.VMULPS(leak, v, low, v)
		return
	}
	low, scaled := k.vec(), k.vec()
	k.VCMPPS(lessOrEqual, k.zero(), sign, low)
	k.VMULPS(leak, v, scaled)
	k.VBLENDVPS(low, scaled, v, v)
}

func maxPoolKernels(k *kit) {
	// pixels walks the pooled rows one pixel at a time, and the full rows two. The
	// body gets cursors on the left and right pixels of the full rows.
	pixels := func(pooled, full []reg.Register, body func(at cursor, right cursor)) {
		left, loop := k.length("out"), k.label("pixel")
		k.Label(loop)
		n := k.integer("channels")
		k.CMPQ(left, n)
		k.CMOVQLT(left, n)
		k.each(n, func(at cursor) {
			right := cursor{kit: k, index: k.integer("channels"), mask: at.mask}
			k.ADDQ(at.index, right.index)
			body(at, right)
		})
		channels := k.integer("channels")
		for _, row := range pooled {
			k.LEAQ(operand.Mem{Base: row, Index: channels, Scale: 4}, row)
		}
		for _, row := range full {
			k.LEAQ(operand.Mem{Base: row, Index: channels, Scale: 8}, row)
		}
		k.SUBQ(channels, left)
		k.JG(operand.LabelRef(loop))
		k.end()
	}

	k.function("maxPool", "func(out, upper, lower []float32, channels int)")
	out, upper, lower := k.base("out"), k.base("upper"), k.base("lower")
	pixels([]reg.Register{out}, []reg.Register{upper, lower}, func(left, right cursor) {
		v := left.load(upper)
		for _, other := range []vector{right.load(upper), left.load(lower), right.load(lower)} {
			k.VMAXPS(other, v, v)
		}
		left.store(v, out)
	})

	k.function("maxPoolBackward", "func(gradUpper, gradLower, grad, out, upper, lower []float32, channels int)")
	gradUpper, gradLower, grad := k.base("gradUpper"), k.base("gradLower"), k.base("grad")
	out, upper, lower = k.base("out"), k.base("upper"), k.base("lower")
	pixels([]reg.Register{grad, out}, []reg.Register{gradUpper, gradLower, upper, lower}, func(left, right cursor) {
		unclaimed, largest := left.load(grad), left.load(out)
		for _, row := range [][2]reg.Register{{upper, gradUpper}, {lower, gradLower}} {
			for _, at := range []cursor{left, right} {
				share := k.whereEqual(unclaimed, at.load(row[0]), largest)
				k.VXORPS(share, unclaimed, unclaimed)
				at.addTo(row[1], share)
			}
		}
	})
}

// whereEqual returns v in the lanes where a equals b, and zero elsewhere.
func (k *kit) whereEqual(v, a, b vector) vector {
	const equal = operand.U8(0)
	out := k.vec()
	if k.wide() {
		same := k.K()
		k.VCMPPS(equal, a, b, same)
		k.VMOVUPS_Z(v, same, out)
	} else {
		k.VCMPPS(equal, a, b, out)
		k.VANDPS(v, out, out)
	}
	return out
}
