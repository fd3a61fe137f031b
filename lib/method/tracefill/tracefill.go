// Package tracefill fills missing traces with no parameters, and says how far to
// trust the result.
//
// It scans for slopes, then fills by steering and by several kriging models.
// These are blended locally by how well each predicts recorded traces that were
// left out.
package tracefill

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// Options tune Fill. The zero value takes everything from the data.
type Options struct {
	// Slope is the field to follow, in samples per trace. Nil scans for it.
	Slope *gather.Gather
	// Denoise also replaces recorded samples by their estimated signal.
	Denoise bool
}

// Result is a filled gather and what is known of its error.
type Result struct {
	Data  *gather.Gather
	Slope *gather.Gather // the field that was followed, in samples per trace
	// StdError is the expected standard error of each sample, in the data's
	// unit. It is zero on recorded samples.
	StdError *gather.Gather
	// ExpectedSNR is that of the filled samples, in dB. It is NaN if there are none.
	ExpectedSNR float64
}

// Fill returns g with its missing samples filled. Where the recorded traces
// predict nothing the fill fades to zero, with a warning.
func Fill(g *gather.Gather, m *gather.Mask, opt Options, env task.Env) (Result, error) {
	if err := m.Check(g); err != nil {
		return Result{}, err
	}
	if p := opt.Slope; p != nil && !p.SameShape(g) {
		return Result{}, fmt.Errorf("the slope is %d x %d but the gather is %d x %d", p.Samples, p.Traces, g.Samples, g.Traces)
	} else if p != nil && !p.Finite() {
		return Result{}, fmt.Errorf("the slope holds NaN or Inf")
	}
	recorded := g.Clone()
	m.Apply(recorded)
	if !recorded.Finite() {
		return Result{}, fmt.Errorf("a recorded sample is NaN or Inf; mark it as missing")
	}
	if m.Complete() && !opt.Denoise {
		result := Result{Data: recorded, Slope: opt.Slope, StdError: gather.New(g.Samples, g.Traces), ExpectedSNR: math.NaN()}
		if opt.Slope != nil {
			return result, nil
		}
		field, err := slope.Scan(recorded, m, slope.ScanOptions{}, env)
		result.Slope = field.Slope
		return result, err
	}

	s, err := newSurvey(recorded, withoutDead(recorded, m, env), opt, env.Stage(0, 0.1))
	if err != nil {
		return Result{}, err
	}
	if rest := withoutOutliers(s.Data, s.stiff, env); rest != nil {
		if s, err = newSurvey(recorded, rest, opt, env.Stage(0.1, 0.2)); err != nil {
			return Result{}, err
		}
	}
	guessHoles(s.Data, s.slope, env)
	candidates, err := runModels(s, env.Stage(0.2, 1))
	if err != nil {
		return Result{}, err
	}
	best := blend(candidates, s.Data, env)
	calibrate(best, s.Data)
	if err := fade(best, s, env); err != nil {
		return Result{}, err
	}
	focusVariance(best, s.Period)
	mendHoles(best.Mean, best.Variance, s.Data, env)
	if opt.Denoise {
		keepOwnSignal(best, s.Data)
	}
	s.gains.undo(best)
	result := Result{Data: best.Mean, Slope: s.slope, StdError: best.Variance}
	result.finish(recorded, m, s)
	return result, nil
}

// finish turns a mean and a variance of order one into the result.
func (r *Result) finish(recorded *gather.Gather, m *gather.Mask, s survey) {
	applyMutes(r.Data, r.StdError, recorded, s.Mask)
	var signalEnergy, errorEnergy float64
	for ix := range m.Traces {
		mean, spread := r.Data.Trace(ix), r.StdError.Trace(ix)
		for it, v := range mean {
			variance := 0.0
			if !m.Known(it, ix) {
				variance = max(0, float64(spread[it]))
				signalEnergy, errorEnergy = signalEnergy+float64(v)*float64(v), errorEnergy+variance
			}
			mean[it], spread[it] = bounded(float64(v)*s.unit), bounded(math.Sqrt(variance)*s.unit)
			if m.Known(it, ix) && !s.Denoise {
				mean[it] = recorded.At(it, ix)
			}
		}
	}
	// The truth's energy is that of the fill plus that of its error.
	r.ExpectedSNR = 10 * math.Log10(1+signalEnergy/errorEnergy)
}

func bounded(v float64) float32 { return float32(min(max(v, -math.MaxFloat32), math.MaxFloat32)) }
