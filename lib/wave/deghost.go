package wave

import (
	"errors"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
)

// Deghost returns the upgoing pressure of a complete gather. If some traces were
// filled, stdError holds each sample's standard error; otherwise it is nil.
func Deghost(pressure, stdError *gather.Gather, a Acquisition) (*gather.Gather, error) {
	problem, err := NewProblem(Recording{Goal: Deghosting, Pressure: pressure, Mask: gather.FullMask(pressure.Samples, pressure.Traces), Acquisition: a})
	if err != nil {
		return nil, err
	}
	errs := gather.New(pressure.Samples, pressure.Traces)
	if stdError != nil && problem.unit > 0 {
		if !stdError.SameShape(pressure) || !stdError.Finite() {
			return nil, errors.New("the standard errors must be finite numbers, one for each sample")
		}
		errs = stdError.Clone()
		errs.Scale(1 / problem.unit)
	}
	up, err := problem.deghost(problem.Data, errs.Data)
	if err != nil {
		return nil, err
	}
	return problem.Solution(up)[0], nil
}

// deghost inverts the ghost by damped least squares. That alone leaves the
// notches empty, and every event rings. So it solves again with the first
// answer's envelope as a preconditioner, which fills the notches with what keeps
// the events short, and then once more for the weak events that this held back.
// Those two give uncertain samples less weight, since the notches amplify their errors.
func (p *Problem) deghost(pressure, stdErrors []float32) ([]float32, error) {
	const damping, weightedDamping, lastDamping = 0.1, 0.02, 0.3
	const tolerated = 0.02 // error, as a share of the envelope's peak
	up, weighted := make([]float32, len(pressure)), make([]float32, len(pressure))
	if _, err := solve.LSQR(p.Physics, pressure, up, damping, solve.Options{Iterations: 20}); err != nil {
		return nil, err
	}
	sizes, peak := envelope(p.Split(up)[0])
	weights := make([]float32, len(pressure))
	for i, stdError := range stdErrors {
		weights[i] = float32(1 / math.Hypot(1, float64(stdError)/(tolerated*peak)))
	}
	system, data := linop.Chain(linop.Diagonal(weights), p.Physics), linop.Apply(linop.Diagonal(weights), pressure)
	if _, err := solve.LSQR(linop.Chain(system, linop.Diagonal(sizes)), data, weighted, weightedDamping, solve.Options{Iterations: 100}); err != nil {
		return nil, err
	}
	simd.Mul(weighted, weighted, sizes)
	simd.Sub(data, data, linop.Apply(system, weighted))
	clear(up)
	_, err := solve.LSQR(system, data, up, lastDamping, solve.Options{Iterations: 8})
	simd.Add(up, up, weighted)
	return up, err
}

// envelope returns the local amplitude over its peak, compressed so that weak
// events still converge, and that peak.
func envelope(g *gather.Gather) (sizes []float32, peak float64) {
	const compression = 0.6
	power := gather.New(g.Samples, g.Traces)
	simd.Mul(power.Data, g.Data, g.Data)
	period := 1 / max(signal.Welch(g, nil).Quantile(0.5), 1/float64(g.Samples))
	signal.Gaussian(power, period/4, 1)
	most := power.Peak() + 1e-30
	for i, v := range power.Data {
		power.Data[i] = float32(math.Pow(max(float64(v), 0)/most, compression/2))
	}
	return power.Data, math.Sqrt(most)
}
