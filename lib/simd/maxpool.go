package simd

// MaxPool sets each pixel of out to the largest of two pixels of upper and the
// two below them in lower, channel by channel.
func MaxPool(out, upper, lower []float32, channels int) {
	sameLength(2*len(out), upper, lower)
	wholePixels(out, channels)
	switch level {
	case AVX512:
		maxPoolAVX512(out, upper, lower, channels)
	case AVX2:
		maxPoolAVX2(out, upper, lower, channels)
	default:
		for at := 0; at < len(out); at += channels {
			for j := range channels {
				left, right := 2*at+j, 2*at+channels+j
				out[at+j] = max(upper[left], upper[right], lower[left], lower[right])
			}
		}
	}
}

// MaxPoolBackward adds the gradient of each of MaxPool's outputs to that of the
// first input that equals it. The upper and lower rows may be the same.
func MaxPoolBackward(gradUpper, gradLower, grad, out, upper, lower []float32, channels int) {
	sameLength(2*len(out), upper, lower, gradUpper, gradLower)
	sameLength(len(out), grad)
	wholePixels(out, channels)
	switch level {
	case AVX512:
		maxPoolBackwardAVX512(gradUpper, gradLower, grad, out, upper, lower, channels)
	case AVX2:
		maxPoolBackwardAVX2(gradUpper, gradLower, grad, out, upper, lower, channels)
	default:
		for at := 0; at < len(out); at += channels {
			for j := range channels {
				switch left, right := 2*at+j, 2*at+channels+j; out[at+j] {
				case upper[left]:
					gradUpper[left] += grad[at+j]
				case upper[right]:
					gradUpper[right] += grad[at+j]
				case lower[left]:
					gradLower[left] += grad[at+j]
				case lower[right]:
					gradLower[right] += grad[at+j]
				}
			}
		}
	}
}

func wholePixels(row []float32, channels int) {
	if channels < 1 || len(row)%channels != 0 {
		panic("simd: a row is not a whole number of pixels")
	}
}
