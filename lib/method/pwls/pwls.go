// Package pwls fills missing samples by plane-wave regularised least squares:
// it minimises |d - R u|^2 + eps |u_x + p u_t|^2 for a given slope p.
package pwls

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/solve"
	"github.com/tracefill/tracefill/lib/task"
)

// Options configure Fill. Zero values mean the defaults.
type Options struct {
	// Slope is in samples per trace, at every sample. It is required.
	Slope *gather.Gather
	// Differences selects the paper's centred differences in place of the all-pass filter.
	Differences bool
	// Order is that of the all-pass filter: default 2, and more for steep slopes.
	Order int
	// Weight is eps: default 0.01. Larger values smooth the recorded traces too.
	Weight float64
	// Iterations is the most conjugate gradients to take. The default grows with
	// the widest gap, which is how far the recorded traces must spread.
	Iterations int
	// Start is a first guess, which saves iterations when the slope has changed little.
	Start *gather.Gather
}

// Fill returns the least-squares wavefield, recorded traces included.
func Fill(g *gather.Gather, mask *gather.Mask, o Options, env task.Env) (*gather.Gather, error) {
	if err := errors.Join(mask.Check(g), o.check(g)); err != nil {
		return nil, err
	}
	planeWave, err := o.operator()
	if err != nil {
		return nil, err
	}
	data := g.Clone()
	mask.Apply(data)
	peak := data.Peak()
	if peak == 0 {
		return data, nil
	}
	data.Scale(1 / peak)
	result := data.Clone()
	if o.Start != nil {
		copy(result.Data, o.Start.Data)
		result.Scale(1 / peak)
	}

	// The normal equations are (R'R + eps C'C) u = R'd. The diagonal of C'C is
	// near 1, and dividing by the whole diagonal makes convergence blind to eps.
	eps, recorded := float32(cmp.Or(o.Weight, 0.01)), mask.Weights().Data
	inverse := make([]float32, len(recorded))
	for i, known := range recorded {
		inverse[i] = 1 / (known + eps)
	}
	normal := linop.Sum(linop.Diagonal(recorded), linop.Scale(eps, linop.Chain(linop.Transpose(planeWave), planeWave)))
	iterations := cmp.Or(o.Iterations, 30+6*widestGap(mask))
	outcome, err := solve.CG(normal, linop.Diagonal(inverse), data.Data, result.Data, solve.Options{
		Iterations: iterations, Tolerance: 1e-4,
		OnIteration: func(iteration int, _ float64) { env.Progress(iteration, iterations) },
	})
	if err != nil {
		return nil, fmt.Errorf("%w: check that the slope is in samples per trace", err)
	}
	env.Logf("conjugate gradients %s after %d iterations", outcome.Stop, outcome.Iterations)
	result.Scale(peak)
	return result, nil
}

func (o Options) check(g *gather.Gather) error {
	switch {
	case o.Slope == nil || !o.Slope.SameShape(g) || !o.Slope.Finite():
		return fmt.Errorf("the slope must be finite and %d x %d, like the gather", g.Samples, g.Traces)
	case o.Start != nil && !o.Start.SameShape(g):
		return fmt.Errorf("the first guess must be %d x %d, like the gather", g.Samples, g.Traces)
	case !(o.Weight >= 0) || o.Iterations < 0:
		return errors.New("the weight and the number of iterations must not be negative")
	}
	return nil
}

func (o Options) operator() (linop.Operator, error) {
	if o.Differences {
		return centredDifferences(o.Slope), nil
	}
	// A filter of order n is exact for whole shifts of up to 2 n samples.
	order := int(min(slope.MaxOrder, max(2, math.Ceil(o.Slope.Peak()/1.5))))
	order = max(1, min(order, (o.Slope.Samples-1)/2))
	return slope.Destructor(slope.Between(o.Slope), slope.Filter{Order: cmp.Or(o.Order, order)})
}

// widestGap returns the most traces between recorded samples at one time.
func widestGap(mask *gather.Mask) (widest int) {
	run := make([]int, mask.Samples)
	for ix := range mask.Traces {
		for it := range run {
			if run[it]++; mask.Known(it, ix) {
				run[it] = 0
			}
			widest = max(widest, run[it])
		}
	}
	return widest
}
