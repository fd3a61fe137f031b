package main

func init() { register("ratio", ratioKernels) }

func ratioKernels(k *kit) {
	binary(k, "div", k.VDIVPS)

	k.function("clamp", "func(values []float32, least, most float32)")
	values, least, most := k.base("values"), k.scalar("least"), k.scalar("most")
	k.each(k.length("values"), func(at cursor) {
		v := at.load(values)
		k.VMAXPS(least, v, v) // NaN yields the first operand
		k.VMINPS(most, v, v)
		at.store(v, values)
	})
	k.end()

	k.function("offset", "func(out []float32, a float32, x []float32)")
	out, a, x := k.base("out"), k.scalar("a"), k.base("x")
	k.each(k.length("out"), func(at cursor) {
		v := at.load(x)
		k.VADDPS(a, v, v)
		at.store(v, out)
	})
	k.end()

	k.function("sqrt", "func(out, x []float32)")
	out, x = k.base("out"), k.base("x")
	k.each(k.length("out"), func(at cursor) {
		v := at.load(x)
		k.VSQRTPS(v, v)
		at.store(v, out)
	})
	k.end()
}
