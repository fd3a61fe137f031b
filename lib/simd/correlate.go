package simd

// Correlate sets out[i] to the sum over k of taps[k] * in[i+k*stride]. It needs
// at least one tap, a stride that is not negative, and an out apart from in.
func Correlate(out, in, taps []float32, stride int) {
	if len(taps) == 0 || stride < 0 || len(in) < len(out)+(len(taps)-1)*stride {
		panic("simd: Correlate would read outside its input")
	}
	switch level {
	case AVX512:
		correlateAVX512(out, in, taps, stride)
	case AVX2:
		correlateAVX2(out, in, taps, stride)
	default:
		const block = 1024 // keeps the sums in the nearest cache
		for start := 0; start < len(out); start += block {
			sums := out[start:min(start+block, len(out))]
			clear(sums)
			for k, tap := range taps {
				Axpy(sums, tap, in[start+k*stride:][:len(sums)])
			}
		}
	}
}
