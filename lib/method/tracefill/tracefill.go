// Package tracefill fills missing traces as well as this project can in about a
// second, and says how far to trust the result.
//
// It scans for slopes, then fills by steering and by several kriging models.
// These are blended locally by how well each predicts recorded traces that were
// left out.
package tracefill

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// Options tune Fill. The zero value takes everything from the data.
type Options struct {
	// Slope is the field to follow, in samples per trace. Nil scans for it.
	Slope *gather.Gather
	// Denoise also replaces whole recorded traces by their estimated signal.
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

var bandShare = 0.9999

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
	best := blend(runModels(s.Data, s.slope, s.stiff, opt.Slope != nil, env.Stage(0.2, 1)), s.Data, env)
	if err := fade(best, s.Data, opt.Slope, env); err != nil {
		return Result{}, err
	}
	focusVariance(best, s.Data)
	mendHoles(best.Mean, best.Variance, s.Data, env)
	if opt.Denoise {
		keepOwnSignal(best, s.Data)
	}
	s.gains.undo(best)
	result := Result{Data: best.Mean, Slope: s.slope, StdError: best.Variance}
	result.finish(recorded, m, s.Data, s.unit)
	return result, nil
}

// withoutDead returns the mask less the dead traces, unless half of them seem so.
func withoutDead(recorded *gather.Gather, m *gather.Mask, env task.Env) *gather.Mask {
	dead := gather.FindDead(recorded, m)
	if len(dead) == 0 || 2*len(dead) >= len(m.RecordedTraces())-1 {
		return m
	}
	env.Logf("%d recorded traces look dead, and guide no others", len(dead))
	return m.Without(dead...)
}

// A survey is the trusted samples as the models are to see them, with their slope.
type survey struct {
	krige.Data
	slope, stiff *gather.Gather
	unit         float64 // the amplitude that is 1 before the gains
	gains        gains
}

func newSurvey(recorded *gather.Gather, trusted *gather.Mask, opt Options, env task.Env) (survey, error) {
	s := survey{slope: opt.Slope, stiff: opt.Slope}
	s.Data, s.unit = prepare(recorded, trusted)
	s.Denoise = opt.Denoise
	guessHoles(s.Data, nil, env)
	if s.slope == nil {
		fields, err := slope.ScanStiff(s.Traces, byTrace(trusted), slope.ScanOptions{}, []float64{aS, bS}, env)
		if err != nil {
			return s, err
		}
		s.slope, s.stiff = fields[0].Slope, fields[1].Slope
	}
	s.gains = balance(s.Data, s.slope, env)
	return s, nil
}

// prepare returns the data at unit power, and the amplitude that is 1 there.
func prepare(recorded *gather.Gather, m *gather.Mask) (data krige.Data, unit float64) {
	const negligible = 1e-9 // products of smaller values would be slow denormals
	data = krige.Data{Traces: recorded.Clone(), Mask: m}
	m.Apply(data.Traces)
	if unit = math.Sqrt(gather.Energy(data.Traces.Data) / float64(data.Mask.Count())); unit == 0 {
		unit = 1
	}
	for i, v := range data.Traces.Data {
		data.Traces.Data[i] = 0
		if scaled := float64(v) / unit; math.Abs(scaled) > negligible {
			data.Traces.Data[i] = float32(scaled)
		}
	}
	var traces [][]float32
	for _, ix := range data.Mask.RecordedTraces() {
		traces = append(traces, data.Traces.Trace(ix))
	}
	data.Period = signal.DominantPeriod(traces)
	const highestHarmonic = 16 // bounds the work on data that are sampled very finely
	data.Highest = min(signal.Welch(data.Traces, data.Mask).Quantile(bandShare), highestHarmonic/data.Period)
	return data, unit
}

// finish turns a mean and a variance of order one into the result.
func (r *Result) finish(recorded *gather.Gather, m *gather.Mask, data krige.Data, unit float64) {
	applyMutes(r.Data, r.StdError, recorded, data.Mask)
	var signalEnergy, errorEnergy float64
	for ix := range m.Traces {
		mean, spread := r.Data.Trace(ix), r.StdError.Trace(ix)
		for it, v := range mean {
			variance := 0.0
			if !m.Known(it, ix) {
				variance = max(0, float64(spread[it]))
				signalEnergy, errorEnergy = signalEnergy+float64(v)*float64(v), errorEnergy+variance
			}
			mean[it], spread[it] = bounded(float64(v)*unit), bounded(math.Sqrt(variance)*unit)
			if m.Known(it, ix) && !data.Denoise {
				mean[it] = recorded.At(it, ix)
			}
		}
	}
	// The truth's energy is that of the fill plus that of its error.
	r.ExpectedSNR = 10 * math.Log10(1+signalEnergy/errorEnergy)
}

func bounded(v float64) float32 { return float32(min(max(v, -math.MaxFloat32), math.MaxFloat32)) }
