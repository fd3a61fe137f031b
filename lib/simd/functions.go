package simd

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd/internal/series"
)

// The functions in this file are good to about 5e-7, pass NaN through, and may
// write over their input.

// Tanh sets out to the hyperbolic tangent of x.
func Tanh(out, x []float32) {
	sameLength(len(x), out)
	switch level {
	case AVX512:
		tanhAVX512(out, x)
	case AVX2:
		tanhAVX2(out, x)
	default:
		for i, v := range x {
			out[i] = tanh(v)
		}
	}
}

// Sigmoid sets out to 1 / (1 + exp(-x)), but never below exp(-40).
func Sigmoid(out, x []float32) {
	sameLength(len(x), out)
	switch level {
	case AVX512:
		sigmoidAVX512(out, x)
	case AVX2:
		sigmoidAVX2(out, x)
	default:
		for i, v := range x {
			power, rest := expParts(-v, series.SaturationLimit)
			out[i] = 1 / (1 + power + power*rest)
		}
	}
}

// Exp sets out to the exponential of x, with x limited to -87..87.
func Exp(out, x []float32) {
	sameLength(len(x), out)
	switch level {
	case AVX512:
		expAVX512(out, x)
	case AVX2:
		expAVX2(out, x)
	default:
		for i, v := range x {
			power, rest := expParts(v, series.ExpLimit)
			out[i] = power + power*rest
		}
	}
}

// SinCos sets sin and cos to the sine and cosine of x, for |x| up to 1e5 radians.
func SinCos(sin, cos, x []float32) {
	sameLength(len(x), sin, cos)
	switch level {
	case AVX512:
		sinCosAVX512(sin, cos, x)
	case AVX2:
		sinCosAVX2(sin, cos, x)
	default:
		for i, v := range x {
			sin[i], cos[i] = sinCos(v)
		}
	}
}

func tanh(x float32) float32 {
	power, rest := expParts(2*x, series.SaturationLimit)
	e := power*rest + (power - 1)
	return e / (e + 2)
}

func sinCos(x float32) (sin, cos float32) {
	r, n := reduce(x, math.Pi)
	sign := float32(1 - 2*(n&1))
	return sign * r * polynomial(r*r, series.Sin[:]), sign * polynomial(r*r, series.Cos[:])
}

// expParts returns a power of two and a rest with exp(x) = power * (1 + rest).
func expParts(x, limit float32) (power, rest float32) {
	r, n := reduce(max(-limit, min(x, limit)), math.Ln2)
	return math.Float32frombits(uint32(n+127) << 23), r * polynomial(r, series.Expm1[:])
}

// reduce returns x - n*period for the nearest whole n.
func reduce(x float32, period float64) (rest float32, n int32) {
	whole := math.Floor(float64(x)*(1/period) + 0.5)
	return float32(float64(x) - whole*period), int32(whole)
}

func polynomial(x float32, coefficients []float32) float32 {
	sum := coefficients[0]
	for _, c := range coefficients[1:] {
		sum = sum*x + c
	}
	return sum
}
