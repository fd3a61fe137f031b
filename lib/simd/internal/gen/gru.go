package main

func init() { register("gru", gruKernels) }

func gruKernels(k *kit) {
	product := func(a, b vector) vector {
		v := k.vec()
		k.VMULPS(a, b, v)
		return v
	}
	sum := func(a, b vector) vector {
		k.VADDPS(b, a, a)
		return a
	}

	k.function("gruReset", "func(gated, reset, bias, state []float32)")
	gated, reset, bias, state := k.base("gated"), k.base("reset"), k.base("bias"), k.base("state")
	k.each(k.length("gated"), func(at cursor) {
		r := k.sigmoid(sum(at.load(reset), at.load(bias)))
		at.store(r, reset)
		at.store(product(r, at.load(state)), gated)
	})
	k.end()

	k.function("gruBlend", "func(out, update, candidate, updateBias, candidateBias, state []float32)")
	out, update, candidate, state := k.base("out"), k.base("update"), k.base("candidate"), k.base("state")
	updateBias, candidateBias := k.base("updateBias"), k.base("candidateBias")
	k.each(k.length("out"), func(at cursor) {
		z := k.sigmoid(sum(at.load(update), at.load(updateBias)))
		n := k.tanh(sum(at.load(candidate), at.load(candidateBias)))
		at.store(z, update)
		at.store(n, candidate)
		h := at.load(state)
		k.VSUBPS(h, n, n)
		k.VFMADD231PS(z, n, h)
		at.store(h, out)
	})
	k.end()

	k.function("gruBlendGradient", "func(dUpdate, dCandidate, dState, dOut, update, candidate, state []float32)")
	restore := k.flushDenormals()
	dUpdate, dCandidate, dState, dOut := k.base("dUpdate"), k.base("dCandidate"), k.base("dState"), k.base("dOut")
	update, candidate, state = k.base("update"), k.base("candidate"), k.base("state")
	k.each(k.length("dOut"), func(at cursor) {
		g, z, n := at.load(dOut), at.load(update), at.load(candidate)
		taken := product(g, z)
		k.VSUBPS(taken, g, g) // the part that stays with the state
		at.store(sum(at.load(dState), g), dState)
		k.VFNMADD231PS(product(taken, n), n, taken)
		at.store(taken, dCandidate)
		k.VSUBPS(at.load(state), n, n)
		at.store(product(product(g, z), n), dUpdate)
	})
	restore()
	k.end()

	k.function("gruResetGradient", "func(dReset, dState, gated, reset, state []float32)")
	restore = k.flushDenormals()
	dReset, dState, gated, reset, state := k.base("dReset"), k.base("dState"), k.base("gated"), k.base("reset"), k.base("state")
	k.each(k.length("dReset"), func(at cursor) {
		r, h := at.load(reset), at.load(state)
		passed := product(at.load(dReset), r)
		at.store(sum(at.load(dState), passed), dState)
		k.VFNMADD231PS(passed, r, passed)
		at.store(product(passed, h), dReset)
		at.store(product(r, h), gated)
	})
	restore()
	k.end()
}
