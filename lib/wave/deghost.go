package wave

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
)

// Deghost returns the upgoing pressure of a complete gather.
func Deghost(pressure *gather.Gather, a Acquisition) (*gather.Gather, error) {
	problem, err := NewProblem(Survey{Goal: Deghosting, Pressure: pressure, Mask: gather.FullMask(pressure.Samples, pressure.Traces), Acquisition: a})
	if err != nil {
		return nil, err
	}
	up, err := problem.deghost(problem.Data)
	if err != nil {
		return nil, err
	}
	return problem.Solution(up)[0], nil
}

// deghost inverts the ghost by damped least squares. That alone leaves the
// notches empty, and every event rings. So it solves again with the first
// answer's envelope as a preconditioner, which fills the notches with what keeps
// the events short, and then once more for the weak events that this held back.
func (p *Problem) deghost(pressure []float32) ([]float32, error) {
	const damping, weightedDamping = 0.1, 0.02
	up, weighted := make([]float32, len(pressure)), make([]float32, len(pressure))
	if _, err := solve.LSQR(p.Physics, pressure, up, damping, solve.Options{Iterations: 20}); err != nil {
		return nil, err
	}
	weights := rootEnvelope(p.Split(up)[0])
	if _, err := solve.LSQR(linop.Chain(p.Physics, linop.Diagonal(weights)), pressure, weighted, weightedDamping, solve.Options{Iterations: 60}); err != nil {
		return nil, err
	}
	simd.Mul(weighted, weighted, weights)
	residual := linop.Apply(p.Physics, weighted)
	simd.Sub(residual, pressure, residual)
	clear(up)
	_, err := solve.LSQR(p.Physics, residual, up, 3*damping, solve.Options{Iterations: 8})
	simd.Add(up, up, weighted)
	return up, err
}

// rootEnvelope returns the square root of the local amplitude, scaled to a peak of one.
func rootEnvelope(g *gather.Gather) []float32 {
	power := gather.New(g.Samples, g.Traces)
	simd.Mul(power.Data, g.Data, g.Data)
	period := 1 / max(signal.Welch(g, nil).Quantile(0.5), 1/float64(g.Samples))
	signal.Gaussian(power, period/4, 1)
	peak := power.Peak() + 1e-30
	for i, v := range power.Data {
		power.Data[i] = float32(math.Pow(max(float64(v), 0)/peak, 0.25))
	}
	return power.Data
}
