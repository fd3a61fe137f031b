package simd

import "math"

// An output of the functions in this file may be one of their inputs.

// Div sets out[i] to x[i] / y[i].
func Div(out, x, y []float32) {
	sameLength(len(out), x, y)
	switch level {
	case AVX512:
		divAVX512(out, x, y)
	case AVX2:
		divAVX2(out, x, y)
	default:
		for i, v := range x {
			out[i] = v / y[i]
		}
	}
}

// Clamp brings each value between least and most. NaN becomes least.
func Clamp(values []float32, least, most float32) {
	switch level {
	case AVX512:
		clampAVX512(values, least, most)
	case AVX2:
		clampAVX2(values, least, most)
	default:
		for i, v := range values {
			if !(v > least) {
				values[i] = least
			} else if v > most {
				values[i] = most
			}
		}
	}
}

// Offset sets out[i] to a + x[i].
func Offset(out []float32, a float32, x []float32) {
	sameLength(len(out), x)
	switch level {
	case AVX512:
		offsetAVX512(out, a, x)
	case AVX2:
		offsetAVX2(out, a, x)
	default:
		for i, v := range x {
			out[i] = a + v
		}
	}
}

// Sqrt sets out[i] to the square root of x[i].
func Sqrt(out, x []float32) {
	sameLength(len(out), x)
	switch level {
	case AVX512:
		sqrtAVX512(out, x)
	case AVX2:
		sqrtAVX2(out, x)
	default:
		for i, v := range x {
			out[i] = float32(math.Sqrt(float64(v)))
		}
	}
}
