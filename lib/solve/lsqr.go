package solve

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/linop"
)

// LSQR minimises the cost |b - A x|^2 + damping^2 |x - x0|^2, where x0 is the
// start, by the method of Paige and Saunders (1982). It has converged when the
// residual or the gradient has fallen to the tolerance times its starting length.
func LSQR(a linop.Operator, b, x []float32, damping float64, options Options) (Result, error) {
	options = options.withDefaults()
	// u and v are the left and right vectors of the bidiagonalisation, with lengths beta and alpha.
	u := linop.Apply(a, x)
	combine(1, b, -1, u)
	beta := normalise(u)
	v := linop.Apply(linop.Transpose(a), u)
	alpha := normalise(v)
	direction, nextU, nextV := slices.Clone(v), make([]float32, len(u)), make([]float32, len(v))

	result := Result{Cost: beta * beta}
	gradient := alpha * beta
	targetCost, targetGradient := options.Tolerance*options.Tolerance*result.Cost, options.Tolerance*gradient
	phiBar, rhoBar, dampedCost := beta, alpha, 0.0
	for result.Cost > targetCost && gradient > targetGradient {
		if result.Iterations >= options.Iterations {
			return result.because(IterationLimit)
		}
		a.Forward(nextU, v)
		combine(1, nextU, -alpha, u)
		beta = normalise(u)
		a.Adjoint(nextV, u)
		combine(1, nextV, -beta, v)
		alpha = normalise(v)

		// One rotation removes the damping, and another the subdiagonal.
		rhoDamped := math.Hypot(rhoBar, damping)
		psi := phiBar * damping / rhoDamped
		dampedCost += psi * psi
		phiBar *= rhoBar / rhoDamped
		rho := math.Hypot(rhoDamped, beta)
		cos, sin := rhoDamped/rho, beta/rho
		combine(cos*phiBar/rho, direction, 1, x)
		combine(1, v, -sin*alpha/rho, direction)
		phiBar, rhoBar = sin*phiBar, -cos*alpha

		gradient = math.Abs(phiBar * rhoBar)
		if err := result.record(phiBar*phiBar+dampedCost, options); err != nil {
			return result, err
		}
	}
	if math.IsNaN(gradient) {
		return result, ErrDiverged
	}
	return result.because(Converged)
}
