package simd

// An output of the functions in this file may be one of their inputs.

// Axpy adds a*x to y.
func Axpy(y []float32, a float32, x []float32) {
	sameLength(len(y), x)
	switch level {
	case AVX512:
		axpyAVX512(y, a, x)
	case AVX2:
		axpyAVX2(y, a, x)
	default:
		for i, v := range x {
			y[i] += a * v
		}
	}
}

// Scale sets out to a*x.
func Scale(out []float32, a float32, x []float32) {
	sameLength(len(out), x)
	switch level {
	case AVX512:
		scaleAVX512(out, a, x)
	case AVX2:
		scaleAVX2(out, a, x)
	default:
		for i, v := range x {
			out[i] = a * v
		}
	}
}

// Add sets out[i] to x[i] + y[i].
func Add(out, x, y []float32) {
	sameLength(len(out), x, y)
	switch level {
	case AVX512:
		addAVX512(out, x, y)
	case AVX2:
		addAVX2(out, x, y)
	default:
		for i, v := range x {
			out[i] = v + y[i]
		}
	}
}

// Sub sets out[i] to x[i] - y[i].
func Sub(out, x, y []float32) {
	sameLength(len(out), x, y)
	switch level {
	case AVX512:
		subAVX512(out, x, y)
	case AVX2:
		subAVX2(out, x, y)
	default:
		for i, v := range x {
			out[i] = v - y[i]
		}
	}
}

// Mul sets out[i] to x[i] * y[i].
func Mul(out, x, y []float32) {
	sameLength(len(out), x, y)
	switch level {
	case AVX512:
		mulAVX512(out, x, y)
	case AVX2:
		mulAVX2(out, x, y)
	default:
		for i, v := range x {
			out[i] = v * y[i]
		}
	}
}

// MulAdd adds x[i] * y[i] to out[i].
func MulAdd(out, x, y []float32) {
	sameLength(len(out), x, y)
	switch level {
	case AVX512:
		mulAddAVX512(out, x, y)
	case AVX2:
		mulAddAVX2(out, x, y)
	default:
		for i, v := range x {
			out[i] += v * y[i]
		}
	}
}

// Dot returns the sum of x[i] * y[i], to float32 accuracy.
func Dot(x, y []float32) float32 {
	sameLength(len(x), y)
	switch level {
	case AVX512:
		return dotAVX512(x, y)
	case AVX2:
		return dotAVX2(x, y)
	default:
		var sum float64
		for i, v := range x {
			sum += float64(v * y[i])
		}
		return float32(sum)
	}
}

// Sum returns the sum of x, to float32 accuracy.
func Sum(x []float32) float32 {
	switch level {
	case AVX512:
		return sumAVX512(x)
	case AVX2:
		return sumAVX2(x)
	default:
		var sum float64
		for _, v := range x {
			sum += float64(v)
		}
		return float32(sum)
	}
}
