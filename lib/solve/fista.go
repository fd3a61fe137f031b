package solve

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/linop"
)

// Shrink is the proximal step of a penalty g: it replaces x by the z that
// minimises |z - x|^2 / 2 + step g(z). The iteration, counted from 0, lets a
// threshold follow a schedule.
type Shrink func(x []float32, step float64, iteration int)

// SoftThreshold returns the Shrink of the penalty weight |x|_1.
func SoftThreshold(weight float64) Shrink {
	return func(x []float32, step float64, _ int) {
		threshold := float32(step * weight)
		for i, v := range x {
			x[i] = v - min(threshold, max(-threshold, v))
		}
	}
}

// FISTA minimises |b - A x|^2 / 2 + g(x) by the method of Beck and Teboulle
// (2009). The norm is a bound on A's largest singular value, or 0 to have it
// estimated. The cost is |b - A x|^2 at the extrapolated point, without the
// penalty. It has converged when a step moves a non-zero x by less than the
// tolerance times its length.
func FISTA(a linop.Operator, b, x []float32, norm float64, shrink Shrink, options Options) (Result, error) {
	const powerIterations, margin = 15, 1.05 // power iteration falls short of the norm
	options = options.withDefaults()
	if norm == 0 {
		norm = margin * linop.Norm(a, powerIterations)
	}
	if norm == 0 {
		return Result{Cost: dot(b, b)}.because(Stalled)
	}
	step, momentum := 1/(norm*norm), 1.0
	ahead, next, residual := slices.Clone(x), make([]float32, len(x)), make([]float32, len(b))
	var result Result
	for result.Iterations < options.Iterations {
		a.Forward(residual, ahead)
		combine(1, b, -1, residual)
		a.Adjoint(next, residual)
		combine(1, ahead, step, next)
		shrink(next, step, result.Iterations)

		copy(ahead, x)
		combine(1, next, -1, ahead)
		moved := dot(ahead, ahead)
		grown := (1 + math.Sqrt(1+4*momentum*momentum)) / 2
		combine(1, next, (momentum-1)/grown, ahead)
		momentum = grown
		copy(x, next)
		if !isFinite(moved) {
			return result, ErrDiverged
		}
		if err := result.record(dot(residual, residual), options); err != nil {
			return result, err
		}
		if moved < options.Tolerance*options.Tolerance*dot(x, x) {
			return result.because(Converged)
		}
	}
	return result.because(IterationLimit)
}
