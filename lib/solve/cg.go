package solve

import (
	"slices"

	"github.com/tracefill/tracefill/lib/linop"
)

// CG solves A x = b by conjugate gradients, for a symmetric A with no negative
// eigenvalue. The preconditioner, which may be nil, approximates the inverse of
// A and is symmetric too. The cost is |b - A x|^2, and the tolerance applies to
// |b - A x| over its starting value.
func CG(a, preconditioner linop.Operator, b, x []float32, options Options) (Result, error) {
	options = options.withDefaults()
	residual := linop.Apply(a, x)
	combine(1, b, -1, residual)
	result := Result{Cost: dot(residual, residual)}
	target := options.Tolerance * options.Tolerance * result.Cost
	shaped, direction, image := residual, make([]float32, len(x)), make([]float32, len(x))
	if preconditioner != nil {
		shaped = slices.Clone(residual)
	}
	previous := 1.0
	for result.Cost > target {
		if result.Iterations >= options.Iterations {
			return result.because(IterationLimit)
		}
		size := result.Cost
		if preconditioner != nil {
			preconditioner.Forward(shaped, residual)
			size = dot(shaped, residual)
		}
		if result.Iterations == 0 {
			previous = size
		}
		if size <= 0 {
			return result.because(Stalled)
		}
		combine(1, shaped, size/previous, direction)
		a.Forward(image, direction)
		curvature := dot(direction, image)
		if curvature <= 0 {
			return result.because(Stalled)
		}
		combine(size/curvature, direction, 1, x)
		combine(-size/curvature, image, 1, residual)
		previous = size
		if err := result.record(dot(residual, residual), options); err != nil {
			return result, err
		}
	}
	return result.because(Converged)
}
