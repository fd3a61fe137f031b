package main

import "github.com/mmcloughlin/avo/operand"

func init() { register("ibm", ibmKernels) }

// ibmKernels follows the Go twin in ibm.go, which explains the constants.
func ibmKernels(k *kit) {
	k.function("fromIBM", "func(out []float32, words []byte, order *[64]byte) float32")
	out, words := k.base("out"), k.base("words")
	order, odd := k.copyOf(operand.Mem{Base: k.integer("order")}), k.zero()
	// outside marks the lanes that clamping to the bound would change.
	outside := func(clamp func(...operand.Op), bound uint32, v vector) {
		changed := k.vec()
		clamp(k.bits(bound), v, changed)
		k.VXORPS(v, changed, changed)
		k.VORPS(changed, odd, odd)
	}
	masked := func(mask uint32, v vector) vector {
		result := k.vec()
		k.VANDPS(k.bits(mask), v, result)
		return result
	}
	k.each(k.length("out"), func(at cursor) {
		word := at.load(words)
		k.VPSHUFB(order, word, word)
		size, fraction := masked(0x7fffffff, word), masked(0xffffff, word)
		outside(k.VPMINUD, 96<<24|0xffffff, size)
		k.VPSUBD(k.bits(1), size, size) // a zero becomes the largest, and so passes both lower bounds
		outside(k.VPMAXUD, 34<<24, size)
		digits := masked(1<<31, size)
		k.VORPS(fraction, digits, digits)
		outside(k.VPMAXUD, 1<<20, digits)

		scale := masked(0x7f000000, word)
		k.VPADDD(scale, scale, scale)
		k.VPSUBD(k.bits(130<<23), scale, scale)
		scale = masked(0xff<<23, scale)
		k.VORPS(masked(1<<31, word), scale, scale)
		k.VCVTDQ2PS(fraction, fraction)
		k.VMULPS(k.constant(1.0/(1<<23)), fraction, fraction)
		k.VMULPS(scale, fraction, fraction)
		at.store(fraction, out)
	})
	k.VPMINUD(k.bits(1), odd, odd)
	k.VCVTDQ2PS(odd, odd)
	k.Store(k.sumLanes(odd), k.ReturnIndex(0))
	k.end()
}
