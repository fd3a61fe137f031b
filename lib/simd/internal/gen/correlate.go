package main

import "github.com/mmcloughlin/avo/operand"

func init() { register("correlate", correlateKernel) }

func correlateKernel(k *kit) {
	const block = 8 // independent sums, enough to hide the latency of a multiply-add
	k.function("correlate", "func(out, in, taps []float32, stride int)")
	restore := k.flushDenormals()
	out, in, taps, count := k.base("out"), k.base("in"), k.base("taps"), k.length("taps")
	n, stride := k.length("out"), k.integer("stride")

	eachTap := func(body func(from operand.Mem, tap vector)) {
		from, index, tap, loop := k.GP64(), k.GP64(), k.vec(), k.label("tap")
		k.MOVQ(in, from)
		k.XORQ(index, index)
		k.Label(loop)
		k.VBROADCASTSS(operand.Mem{Base: taps, Index: index, Scale: 4}, tap)
		body(operand.Mem{Base: from}, tap)
		k.LEAQ(operand.Mem{Base: from, Index: stride, Scale: 4}, from)
		k.INCQ(index)
		k.CMPQ(index, count)
		k.JL(operand.LabelRef(loop))
	}
	for _, vectors := range []int{block, 1} {
		k.countDown(n, vectors*k.lanes, func() {
			sums := make([]vector, vectors)
			for i := range sums {
				sums[i] = k.zero()
			}
			eachTap(func(from operand.Mem, tap vector) {
				for i, sum := range sums {
					k.VFMADD231PS(from.Offset(i*k.bytes()), tap, sum)
				}
			})
			for i, sum := range sums {
				k.VMOVUPS(sum, operand.Mem{Base: out, Disp: i * k.bytes()})
			}
			k.ADDQ(operand.U32(vectors*k.bytes()), in)
			k.ADDQ(operand.U32(vectors*k.bytes()), out)
		})
	}
	done := k.label("done")
	k.TESTQ(n, n)
	k.JZ(operand.LabelRef(done))
	mask, sum := k.firstLanes(n), k.zero()
	eachTap(func(from operand.Mem, tap vector) { k.VFMADD231PS(k.loadMasked(from, mask), tap, sum) })
	k.storeMasked(sum, operand.Mem{Base: out}, mask)
	k.Label(done)
	restore()
	k.end()
}
