// Package pwls fills missing samples by plane-wave regularised least squares:
// it minimises |d - R u|^2 + eps |u_x + p u_t|^2 for a given slope p.
package pwls

import (
	"cmp"
	"errors"
	"fmt"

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
	// Order is that of the all-pass filter: default 2.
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
	o.Iterations = cmp.Or(o.Iterations, 30+6*widestGap(mask))
	if o.Differences {
		return o.solve(centredDifferences(o.Slope), g, mask, env)
	}
	// Unknown samples above and below give the first and last ones their equations.
	margin := 2*slope.MaxOrder + int(min(o.Slope.Peak(), float64(g.Samples)))
	destructor, err := slope.SteepDestructor(slope.Between(padded(o.Slope, margin, true)), slope.Filter{Order: o.Order})
	if err != nil {
		return nil, err
	}
	if o.Start != nil {
		o.Start = padded(o.Start, margin, false)
	}
	result, err := o.solve(destructor, padded(g, margin, false), gather.MaskOf(padded(mask.Weights(), margin, false)), env)
	if err != nil {
		return nil, err
	}
	return result.Window(gather.Tile{
		Samples: gather.Span{Start: margin, End: margin + g.Samples}, Traces: gather.Span{End: g.Traces},
	}), nil
}

// padded returns g with margin samples at each end of a trace: zeros, or copies of the end.
func padded(g *gather.Gather, margin int, repeat bool) *gather.Gather {
	out := gather.New(g.Samples+2*margin, g.Traces)
	for ix := range g.Traces {
		from, to := g.Trace(ix), out.Trace(ix)
		copy(to[margin:], from)
		for it := 0; repeat && it < margin; it++ {
			to[it], to[len(to)-1-it] = from[0], from[len(from)-1]
		}
	}
	return out
}

func (o Options) solve(planeWave linop.Operator, g *gather.Gather, mask *gather.Mask, env task.Env) (*gather.Gather, error) {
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
	outcome, err := solve.CG(normal, linop.Diagonal(inverse), data.Data, result.Data, solve.Options{
		Iterations: o.Iterations, Tolerance: 1e-4,
		OnIteration: func(iteration int, _ float64) { env.Progress(iteration, o.Iterations) },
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
