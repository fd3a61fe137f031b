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
	data, unit := prepare(recorded, m, env)
	data.Denoise = opt.Denoise

	result := Result{Slope: opt.Slope}
	if opt.Slope == nil {
		field, err := slope.Scan(data.Traces, data.Mask, slope.ScanOptions{}, env.Stage(0, 0.1))
		if err != nil {
			return Result{}, err
		}
		result.Slope = field.Slope
	}
	if m.Complete() && !opt.Denoise {
		result.Data, result.StdError, result.ExpectedSNR = recorded, gather.New(g.Samples, g.Traces), math.NaN()
		return result, nil
	}

	gains := balance(data, result.Slope, env)
	candidates, err := runModels(data, result.Slope, opt.Slope != nil, env.Stage(0.1, 1))
	if err != nil {
		return Result{}, err
	}
	best := blend(candidates, data, env)
	if err := fade(best, data, opt.Slope, env); err != nil {
		return Result{}, err
	}
	focusVariance(best, data)
	gains.undo(best)
	result.Data, result.StdError = best.Mean, best.Variance
	result.finish(recorded, m, data, unit)
	return result, nil
}

// prepare returns the data as the models are to see them, and the amplitude
// that is 1 there. Dead traces are left out, and short holes are closed.
func prepare(recorded *gather.Gather, m *gather.Mask, env task.Env) (data krige.Data, unit float64) {
	const negligible = 1e-9 // products of smaller values would be slow denormals
	data = krige.Data{Traces: recorded.Clone(), Mask: m}
	if dead := gather.FindDead(recorded, m); len(dead) > 0 && 2*len(dead) < len(m.RecordedTraces())-1 {
		env.Logf("%d recorded traces look dead, and guide no others", len(dead))
		data.Mask = m.Without(dead...)
		data.Mask.Apply(data.Traces)
	}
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
			if m.Known(it, ix) && !(data.Denoise && data.Mask.Whole(ix)) {
				mean[it] = recorded.At(it, ix)
			}
		}
	}
	// The truth's energy is that of the fill plus that of its error.
	r.ExpectedSNR = 10 * math.Log10(1+signalEnergy/errorEnergy)
}

func bounded(v float64) float32 { return float32(min(max(v, -math.MaxFloat32), math.MaxFloat32)) }
