package simd

// The element-wise halves of a gated recurrent unit, between its matrix products.

// GRUReset replaces reset by sigmoid(reset + bias), and sets gated to its
// product with the state.
func GRUReset(gated, reset, bias, state []float32) {
	sameLength(len(gated), reset, bias, state)
	switch level {
	case AVX512:
		gruResetAVX512(gated, reset, bias, state)
	case AVX2:
		gruResetAVX2(gated, reset, bias, state)
	default:
		Add(reset, reset, bias)
		Sigmoid(reset, reset)
		Mul(gated, reset, state)
	}
}

// GRUBlend adds their biases to update and candidate, replaces them by their
// sigmoid and tanh, and sets out to state + update * (candidate - state).
func GRUBlend(out, update, candidate, updateBias, candidateBias, state []float32) {
	sameLength(len(out), update, candidate, updateBias, candidateBias, state)
	switch level {
	case AVX512:
		gruBlendAVX512(out, update, candidate, updateBias, candidateBias, state)
	case AVX2:
		gruBlendAVX2(out, update, candidate, updateBias, candidateBias, state)
	default:
		Add(update, update, updateBias)
		Sigmoid(update, update)
		Add(candidate, candidate, candidateBias)
		Tanh(candidate, candidate)
		for i, h := range state {
			out[i] = h + update[i]*(candidate[i]-h)
		}
	}
}

// GRUBlendGradient sets the gradients of GRUBlend's update and candidate as they
// were on entry, from the values that it left in them. It adds to dState.
func GRUBlendGradient(dUpdate, dCandidate, dState, dOut, update, candidate, state []float32) {
	sameLength(len(dOut), dUpdate, dCandidate, dState, update, candidate, state)
	switch level {
	case AVX512:
		gruBlendGradientAVX512(dUpdate, dCandidate, dState, dOut, update, candidate, state)
	case AVX2:
		gruBlendGradientAVX2(dUpdate, dCandidate, dState, dOut, update, candidate, state)
	default:
		for i, g := range dOut {
			z, n := update[i], candidate[i]
			dState[i] += g * (1 - z)
			dCandidate[i] = flush(g * z * (1 - n*n))
			dUpdate[i] = flush(g * z * (1 - z) * (n - state[i]))
		}
	}
}

// GRUResetGradient takes the gradient of GRUReset's gated in dReset, and replaces
// it by that of reset on entry. It adds to dState, and computes gated again.
func GRUResetGradient(dReset, dState, gated, reset, state []float32) {
	sameLength(len(dReset), dState, gated, reset, state)
	switch level {
	case AVX512:
		gruResetGradientAVX512(dReset, dState, gated, reset, state)
	case AVX2:
		gruResetGradientAVX2(dReset, dState, gated, reset, state)
	default:
		for i, r := range reset {
			dState[i] += dReset[i] * r
			dReset[i] = flush(dReset[i] * r * (1 - r) * state[i])
			gated[i] = r * state[i]
		}
	}
}
