package simd

// The kernels in this file serve images whose channels vary fastest. Each takes
// short tables that repeat along the long slices, the last time perhaps in part.
// They are fastest when a table holds a few hundred values.

// ChannelMoments adds x - centre to sum, and its square to squares.
func ChannelMoments(sum, squares, x, centre []float32) {
	sameLength(len(sum), squares, centre)
	switch level {
	case AVX512:
		channelMomentsAVX512(sum, squares, x, centre)
	case AVX2:
		channelMomentsAVX2(sum, squares, x, centre)
	default:
		for at := 0; at < len(x); at += len(sum) {
			for j, v := range x[at:min(at+len(sum), len(x))] {
				v -= centre[j]
				sum[j] += v
				squares[j] += v * v
			}
		}
	}
}

// ChannelAffine sets y to leaky(scale*x + shift), with the leak of a Stencil.
func ChannelAffine(y, x, scale, shift []float32, leak float32) {
	sameLength(len(x), y)
	sameLength(len(scale), shift)
	switch level {
	case AVX512:
		channelAffineAVX512(y, x, scale, shift, leak)
	case AVX2:
		channelAffineAVX2(y, x, scale, shift, leak)
	default:
		for at := 0; at < len(x); at += len(scale) {
			for j, v := range x[at:min(at+len(scale), len(x))] {
				y[at+j] = leaky(scale[j]*v+shift[j], leak)
			}
		}
	}
}

// ChannelAffineSums carries grad back through ChannelAffine's leaky ReLU, in
// place. It then adds grad to sum, and grad*(x - centre) to dot.
func ChannelAffineSums(sum, dot, grad, x, scale, shift, centre []float32, leak float32) {
	sameLength(len(x), grad)
	sameLength(len(sum), dot, scale, shift, centre)
	switch level {
	case AVX512:
		channelAffineSumsAVX512(sum, dot, grad, x, scale, shift, centre, leak)
	case AVX2:
		channelAffineSumsAVX2(sum, dot, grad, x, scale, shift, centre, leak)
	default:
		for at := 0; at < len(x); at += len(sum) {
			for j, v := range x[at:min(at+len(sum), len(x))] {
				if scale[j]*v+shift[j] <= 0 {
					grad[at+j] *= leak
				}
				sum[j] += grad[at+j]
				dot[j] += grad[at+j] * (v - centre[j])
			}
		}
	}
}

// ChannelLeakSum carries grad back, in place, through the leaky ReLU whose output
// is y, and adds it to sum.
func ChannelLeakSum(sum, grad, y []float32, leak float32) {
	sameLength(len(y), grad)
	switch level {
	case AVX512:
		channelLeakSumAVX512(sum, grad, y, leak)
	case AVX2:
		channelLeakSumAVX2(sum, grad, y, leak)
	default:
		for at := 0; at < len(y); at += len(sum) {
			for j, v := range y[at:min(at+len(sum), len(y))] {
				if v <= 0 {
					grad[at+j] *= leak
				}
				sum[j] += grad[at+j]
			}
		}
	}
}

// ChannelCombine sets out to a*x + b*y + c, for tables a, b and c.
func ChannelCombine(out, x, y, a, b, c []float32) {
	sameLength(len(x), out, y)
	sameLength(len(a), b, c)
	switch level {
	case AVX512:
		channelCombineAVX512(out, x, y, a, b, c)
	case AVX2:
		channelCombineAVX2(out, x, y, a, b, c)
	default:
		for at := 0; at < len(x); at += len(a) {
			for j, v := range x[at:min(at+len(a), len(x))] {
				out[at+j] = a[j]*v + b[j]*y[at+j] + c[j]
			}
		}
	}
}
