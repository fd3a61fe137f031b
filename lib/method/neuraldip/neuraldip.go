// Package neuraldip estimates local slopes p, in samples per trace, with networks that
// learn without labels from the plane-wave equation of the gather u. They minimise
//
//	|u_x + p u_t|^2 + lambda_t |D_t p|^2 + lambda_x |D_x p|^2,
//
// where D is a first difference, and p is made from patches of u by an autoencoder or
// from fixed noise by a deep prior. Noise in u_t draws this regression towards zero, so
// the default's first term is the difference u(t + p h, x + h) - u(t, x), for several h.
//
// Bahia and Sacchi, 2022, Signal Analysis and Imaging Group (SAIG).
package neuraldip

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/method/pwls"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// Form names what the network reads.
type Form string

// The forms.
const (
	Prior       Form = "prior"       // fixed noise
	Autoencoder Form = "autoencoder" // patches of the data, so its model serves other data too
)

// Options tune Estimate. The zero value takes everything from the data.
type Options struct {
	// Form is Prior by default, or Autoencoder if there is a Model.
	Form Form
	// Paper selects the method as published.
	Paper bool
	// Model is a trained autoencoder. It is only applied, unless Steps is set.
	Model *nn.Model
	// Steps is the length of the training.
	Steps int
	// Rate is the learning rate, at its highest.
	Rate float64
	// Weight1 and Weight2 multiply the penalties on the slope's change along time
	// and across traces. They are 1 by default.
	Weight1, Weight2 float64
	// Cycles is how often the slope and the missing samples are updated in turn.
	Cycles int
}

// Result is a slope estimate.
type Result struct {
	// Slope is in samples per trace, on the traces.
	Slope *gather.Gather
	// Data is the input, with its missing samples filled along the slope.
	Data *gather.Gather
	// Losses has a sample for each step, or a single one if there was no training,
	// and a trace for each of Terms.
	Losses *gather.Gather
	// Model is the autoencoder, or nil for the other form.
	Model *nn.Model
}

// Terms names the traces of Result.Losses: the residual between neighbouring
// traces and the slope's roughness, both in squared samples per trace.
var Terms = []string{"residual", "roughness"}

const (
	fewestSamples = 8
	defaultCycles = 4
	steepest      = 1000 // samples per trace, beyond which a training has run away
)

// estimator is a network in training.
type estimator interface {
	// advance trains on u from step first up to end, adds each step's terms to the
	// losses, and returns the slope.
	advance(u *gather.Gather, first, end int, losses *gather.Gather, env task.Env) (*gather.Gather, error)
}

// Estimate returns the slopes of a gather. Where samples are missing it alternates
// between training and filling them by plane-wave least squares.
func Estimate(g *gather.Gather, mask *gather.Mask, o Options, env task.Env) (Result, error) {
	recorded, err := input.Recorded(g, mask)
	if err == nil {
		o, err = o.resolve(g, mask)
	}
	if err != nil {
		return Result{}, err
	}
	result := Result{Data: recorded, Losses: gather.New(max(o.Steps, 1), len(Terms))}
	var network estimator
	if o.Form == Prior {
		network = newPrior(g.Samples, g.Traces, o, env)
	} else {
		release, err := reserve(g, env, func(graph *nn.Graph) *nn.Value {
			_, out := autoencoderNetwork(graph, o.Paper || o.Model != nil && o.Model.Keys["paper"] == "y")
			return out
		})
		if err != nil {
			return Result{}, err
		}
		defer release()
		coder, err := newAutoencoder(o, env)
		if err != nil {
			return Result{}, err
		}
		network, result.Model = coder, coder.model
	}
	quiet := task.Env{Threads: env.Threads}
	fill := func(p, start *gather.Gather) (err error) {
		if !mask.Complete() {
			result.Data, err = pwls.Fill(recorded, mask, pwls.Options{Slope: p, Start: start}, quiet)
			if err == nil {
				mask.Restore(result.Data, recorded)
			}
		}
		return err
	}
	// Least squares along flat slopes would keep the aliases, so the scan starts it.
	first := slope.Field{Slope: gather.New(g.Samples, g.Traces)}
	if !mask.Complete() && !o.Paper {
		first, err = slope.Scan(recorded, mask, slope.ScanOptions{}, quiet)
		if err != nil {
			return Result{}, err
		}
	}
	if err := fill(first.Slope, nil); err != nil {
		return Result{}, err
	}
	for cycle := range o.Cycles {
		from, to := o.cycleStart(cycle), o.cycleStart(cycle+1)
		result.Slope, err = network.advance(result.Data, int(from*float64(o.Steps)), int(to*float64(o.Steps)), result.Losses, env.Stage(from, to))
		if err != nil {
			return Result{}, err
		}
		if !result.Slope.Finite() || result.Slope.Peak() > steepest {
			return Result{}, nn.ErrDiverged
		}
		if err := fill(result.Slope, result.Data); err != nil {
			return Result{}, err
		}
	}
	return result, nil
}

// reserve sets aside the memory for training a network on u.
func reserve(u *gather.Gather, env task.Env, build func(g *nn.Graph) *nn.Value) (release func(), err error) {
	const floatBytes, arrays = 4, 16 // of u's size, in the loss
	f := nn.Measure(nn.Training, env, func(g *nn.Graph) []*nn.Value { return []*nn.Value{build(g)} })
	release, err = env.Reserve(f.Training()+floatBytes*arrays*float64(len(u.Data)), "the training")
	if err != nil {
		return nil, fmt.Errorf("%w; window the gather", err)
	}
	return release, nil
}

// resolve checks the options and fills in the defaults.
func (o Options) resolve(g *gather.Gather, mask *gather.Mask) (Options, error) {
	if o.Model != nil {
		o.Form = cmp.Or(o.Form, Autoencoder)
	}
	o.Form = cmp.Or(o.Form, Prior)
	switch {
	case !slices.Contains([]Form{Prior, Autoencoder}, o.Form):
		return o, fmt.Errorf("there is no form %q; use %s or %s", o.Form, Prior, Autoencoder)
	case o.Model != nil && o.Form != Autoencoder:
		return o, errors.New("only the autoencoder has a model; use that form, or leave out the trained model")
	case g.Samples < fewestSamples:
		return o, fmt.Errorf("a trace has %d samples, and a slope needs at least %d; is time on axis 1?", g.Samples, fewestSamples)
	case min(o.Steps, o.Cycles) < 0, min(o.Rate, o.Weight1, o.Weight2) < 0:
		return o, errors.New("the steps, cycles, rate and weights must not be negative")
	}
	o.Weight1, o.Weight2, o.Cycles = cmp.Or(o.Weight1, 1), cmp.Or(o.Weight2, 1), cmp.Or(o.Cycles, defaultCycles)
	if !o.Paper {
		// Filling spreads a misfit over the traces of a gap, which divides the residual by
		// the spacing squared.
		spacing := float64(len(g.Data)) / float64(mask.Count())
		o.Weight1, o.Weight2 = o.Weight1*spacing*spacing, o.Weight2*spacing*spacing
	}
	if o.Form == Prior {
		o.Steps = cmp.Or(o.Steps, priorSteps(o.Paper))
	} else if o.Model == nil {
		o.Steps = cmp.Or(o.Steps, autoencoderSteps(g, o.Paper))
	}
	if mask.Complete() || o.Steps == 0 {
		o.Cycles = 1
	} else {
		o.Cycles = min(o.Cycles, o.Steps)
	}
	return o, nil
}

// cycleStart returns the share of the training that precedes a cycle. The first is
// long, since a fill along a half-learned slope would confirm that slope.
func (o Options) cycleStart(cycle int) float64 {
	const settled = 0.6
	if cycle == 0 {
		return 0
	}
	return 1 - (1-settled)*float64(o.Cycles-cycle)/float64(o.Cycles)
}

// rate returns a step's learning rate.
func (o Options) rate(step int, peak float64) float64 {
	const paperRate = 1e-3
	if o.Paper {
		return cmp.Or(o.Rate, paperRate)
	}
	return nn.OneCycle(cmp.Or(o.Rate, peak), float64(step)/float64(o.Steps))
}
