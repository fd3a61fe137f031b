// Package frame holds tight frames in which seismic gathers are sparse.
//
// A frame is an operator from coefficients to a gather. Its adjoint analyses a
// gather, and synthesis after analysis is the identity. Coefficients are
// complex, stored as a real part followed by an imaginary part.
package frame

import (
	"math"
	"slices"
)

// Shrink lowers the modulus of each coefficient by threshold, to zero at most.
func Shrink(coefficients []float32, threshold float64) {
	limit := float32(threshold * threshold)
	for i := 0; i+1 < len(coefficients); i += 2 {
		var factor float32
		if power := coefficients[i]*coefficients[i] + coefficients[i+1]*coefficients[i+1]; power > limit {
			factor = 1 - float32(math.Sqrt(float64(limit/power)))
		}
		coefficients[i] *= factor
		coefficients[i+1] *= factor
	}
}

// Peak returns the largest modulus among the coefficients.
func Peak(coefficients []float32) float64 {
	var peak float32
	for i := 0; i+1 < len(coefficients); i += 2 {
		peak = max(peak, coefficients[i]*coefficients[i]+coefficients[i+1]*coefficients[i+1])
	}
	return math.Sqrt(float64(peak))
}

// store writes complex values as coefficients.
func store(coefficients []float32, values []complex64) {
	for i, v := range values {
		coefficients[2*i], coefficients[2*i+1] = real(v), imag(v)
	}
}

// load reads the values that store wrote, unless all are zero, as most soon are
// in a sparse solution.
func load(values []complex64, coefficients []float32) (loaded bool) {
	if !slices.ContainsFunc(coefficients[:2*len(values)], func(v float32) bool { return v != 0 }) {
		return false
	}
	for i := range values {
		values[i] = complex(coefficients[2*i], coefficients[2*i+1])
	}
	return true
}
