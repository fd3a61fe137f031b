package main

import "github.com/mmcloughlin/avo/operand"

func init() { register("vector", vectorKernels) }

func vectorKernels(k *kit) {
	k.function("axpy", "func(y []float32, a float32, x []float32)")
	y, a, x := k.base("y"), k.scalar("a"), k.base("x")
	k.each(k.length("y"), func(at cursor) {
		sum := at.load(y)
		k.VFMADD231PS(at.load(x), a, sum)
		at.store(sum, y)
	})
	k.end()

	k.function("scale", "func(out []float32, a float32, x []float32)")
	out, a, x := k.base("out"), k.scalar("a"), k.base("x")
	k.each(k.length("out"), func(at cursor) {
		v := at.load(x)
		k.VMULPS(a, v, v)
		at.store(v, out)
	})
	k.end()

	k.function("mulAdd", "func(out, x, y []float32)")
	out, x, y = k.base("out"), k.base("x"), k.base("y")
	k.each(k.length("out"), func(at cursor) {
		sum := at.load(out)
		k.VFMADD231PS(at.load(x), at.load(y), sum)
		at.store(sum, out)
	})
	k.end()

	binary(k, "add", k.VADDPS)
	binary(k, "sub", k.VSUBPS)
	binary(k, "mul", k.VMULPS)

	reduction(k, "dot", "func(x, y []float32) float32", "x", "y")
	reduction(k, "sum", "func(x []float32) float32", "x")
}

func binary(k *kit, name string, instruction func(...operand.Op)) {
	k.function(name, "func(out, x, y []float32)")
	out, x, y := k.base("out"), k.base("x"), k.base("y")
	k.each(k.length("out"), func(at cursor) {
		v := at.load(x)
		instruction(at.load(y), v, v)
		at.store(v, out)
	})
	k.end()
}

// reduction sums one slice, or the products of two, in four chains to hide the
// latency of addition.
func reduction(k *kit, name, signature string, inputs ...string) {
	k.function(name, signature)
	var bases []operand.Mem
	for _, input := range inputs {
		bases = append(bases, operand.Mem{Base: k.base(input)})
	}
	accumulate := func(sum vector, load func(operand.Mem) vector) {
		if len(bases) == 1 {
			k.VADDPS(load(bases[0]), sum, sum)
		} else {
			k.VFMADD231PS(load(bases[0]), load(bases[1]), sum)
		}
	}
	n, sums := k.length(inputs[0]), []vector{k.zero(), k.zero(), k.zero(), k.zero()}
	k.countDown(n, len(sums)*k.lanes, func() {
		for i, sum := range sums {
			accumulate(sum, func(from operand.Mem) vector { return k.copyOf(from.Offset(i * k.bytes())) })
		}
		for _, base := range bases {
			k.ADDQ(operand.U32(len(sums)*k.bytes()), base.Base)
		}
	})
	total := k.vec()
	k.VADDPS(sums[0], sums[1], sums[1])
	k.VADDPS(sums[2], sums[3], sums[3])
	k.VADDPS(sums[1], sums[3], total)
	k.each(n, func(at cursor) {
		accumulate(total, func(from operand.Mem) vector { return at.load(from.Base) })
	})
	result := k.sumLanes(total)
	k.VZEROUPPER()
	k.Store(result, k.ReturnIndex(0))
	k.RET()
}
