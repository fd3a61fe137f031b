// Package frame holds tight frames in which seismic gathers are sparse.
//
// A frame is an operator from coefficients to a gather. Its adjoint analyses a
// gather, and synthesis after analysis is the identity. Coefficients are
// complex, stored as a real part followed by an imaginary part.
package frame

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/signal"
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

// mirrored reports whether a frequency bin stands for its negative twin too,
// which all do but zero and Nyquist.
func mirrored(plan *signal.FK, f int) bool { return f > 0 && 2*f < plan.Samples() }

func allZero(values []float32) bool {
	return !slices.ContainsFunc(values, func(v float32) bool { return v != 0 })
}

func scaled(v complex128, factor float64) complex128 { return complex(real(v)*factor, imag(v)*factor) }
