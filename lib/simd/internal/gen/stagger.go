package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() { register("stagger", staggerKernel) }

func staggerKernel(k *kit) {
	const reach = 4
	k.function("stagger", "func(out, decay, gain, field []float32, stride int, taps *[4]float32, flush float32)")
	var taps [reach]vector
	table := k.integer("taps")
	for i := range taps {
		taps[i] = k.vec()
		k.VBROADCASTSS(operand.Mem{Base: table, Disp: 4 * i}, taps[i])
	}
	rows, stride := [2 * reach]reg.Register{k.base("field")}, k.integer("stride")
	for i := 1; i < len(rows); i++ {
		rows[i] = k.GP64()
		k.LEAQ(operand.Mem{Base: rows[i-1], Index: stride, Scale: 4}, rows[i])
	}
	out, decay, gain, flush := k.base("out"), k.base("decay"), k.base("gain"), k.scalar("flush")

	// The rows take nearly every register, so the loop has whole vectors only.
	n, index := k.length("out"), k.GP64()
	k.XORQ(index, index)
	k.countDown(n, k.lanes, func() {
		at, derivative := cursor{kit: k, index: index}, k.zero()
		for i, tap := range taps {
			difference := at.load(rows[reach+i])
			k.VSUBPS(at.load(rows[reach-1-i]), difference, difference)
			k.VFMADD231PS(difference, tap, derivative)
		}
		k.VFMADD213PS(at.load(out), at.load(gain), derivative)
		k.VFMADD213PS(flush, at.load(decay), derivative)
		k.VSUBPS(flush, derivative, derivative)
		at.store(derivative, out)
		k.ADDQ(operand.U8(k.lanes), index)
	})
	k.end()
}
