// Package pwls fills missing samples by plane-wave regularised least squares.
// For a given slope p_k along each spatial axis x_k, it minimises
//
//	|d - R u|^2 + eps * sum over k of w_k |du/dx_k + p_k du/dt|^2,
//
// where R keeps the recorded samples d, and the weights w_k sum to 1. The
// plane-wave terms are the destructors of Fomel (2002), Geophysics 67, 1946-1960.
package pwls

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/solve"
	"github.com/tracefill/tracefill/lib/task"
)

// Options configure Fill. Zero values mean the defaults.
type Options struct {
	// Slope is in samples per trace, at every sample. Fill requires it.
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
	return FillVolume(gather.Volume{Gather: g, Grid: gather.Grid{g.Traces}}, mask, []*gather.Gather{o.Slope}, o, env)
}

// FillVolume is Fill with a slope along each spatial axis, in place of o.Slope.
func FillVolume(v gather.Volume, mask *gather.Mask, slopes []*gather.Gather, o Options, env task.Env) (*gather.Gather, error) {
	g, err := input.Recorded(v.Gather, mask)
	err = cmp.Or(err, o.check(v, slopes))
	if err != nil {
		return nil, err
	}
	o.Iterations = cmp.Or(o.Iterations, 30+6*widestGap(v.Grid, mask))
	planeWaves := make([]linop.Operator, len(slopes))
	if o.Differences {
		for k, p := range slopes {
			planeWaves[k] = centredDifferences(axisOf(v.Grid, k), p)
		}
		return o.solve(planeWaves, equalWeights(len(slopes)), g, mask, env)
	}
	// Unknown samples above and below give the first and last ones their equations.
	margin := 0
	for _, p := range slopes {
		margin = max(margin, 2*slope.MaxOrder+int(min(p.Peak(), float64(g.Samples))))
	}
	planeWaves, err = subtask.Run(task.Env{Threads: env.Threads}, len(slopes), nil, func(k int, _ task.Env) (linop.Operator, error) {
		axis := axisOf(v.Grid, k)
		return axis.SteepDestructor(axis.Between(padded(slopes[k], margin, true)), slope.Filter{Order: o.Order})
	})
	if err != nil {
		return nil, err
	}
	if o.Start != nil {
		o.Start = padded(o.Start, margin, false)
	}
	weights := axisWeights(v, mask, slopes, env)
	result, err := o.solve(planeWaves, weights, padded(g, margin, false), gather.MaskOf(padded(mask.Weights(), margin, false)), env)
	if err != nil {
		return nil, err
	}
	return result.Window(gather.Tile{
		Samples: gather.Span{Start: margin, End: margin + g.Samples}, Traces: gather.Span{End: g.Traces},
	}), nil
}

func axisOf(grid gather.Grid, index int) slope.Axis { return slope.Axis{Grid: grid, Index: index} }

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

// solve may change data, whose missing samples are zero.
func (o Options) solve(planeWaves []linop.Operator, weights []float64, data *gather.Gather, mask *gather.Mask, env task.Env) (*gather.Gather, error) {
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
	normal := linop.Sum(linop.Diagonal(recorded), roughness(planeWaves, weights, eps, env.Workers()))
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

// roughness returns the sum of eps w C'C over the axes, which are applied side by side.
func roughness(planeWaves []linop.Operator, weights []float64, eps float32, threads int) linop.Operator {
	size, _ := planeWaves[0].Shape()
	terms, results := make([]linop.Operator, len(planeWaves)), make([][]float32, len(planeWaves))
	for k, c := range planeWaves {
		terms[k] = linop.Scale(eps*float32(weights[k]), linop.Chain(linop.Transpose(c), c))
		if k > 0 {
			results[k] = make([]float32, size)
		}
	}
	apply := func(out, in []float32) {
		results[0] = out
		parallel.For(threads, len(terms), func(_, k int) { terms[k].Forward(results[k], in) })
		for _, result := range results[1:] {
			simd.Add(out, out, result)
		}
	}
	return linop.New(size, size, apply, apply)
}

func (o Options) check(v gather.Volume, slopes []*gather.Gather) error {
	g := v.Gather
	switch {
	case len(slopes) == 0 || len(slopes) != len(v.Grid) || v.Grid.Traces() != g.Traces:
		return fmt.Errorf("there are %d slopes and %d traces for a grid of %v", len(slopes), g.Traces, v.Grid)
	case o.Start != nil && !o.Start.SameShape(g):
		return fmt.Errorf("the first guess must be %d x %d, like the gather", g.Samples, g.Traces)
	case !(o.Weight >= 0) || o.Iterations < 0:
		return errors.New("the weight and the number of iterations must not be negative")
	}
	return input.CheckSlopes(g, slopes...)
}
