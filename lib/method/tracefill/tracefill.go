// Package tracefill fills missing traces with no parameters, and says how far to
// trust the result. The traces lie along one to four spatial axes, on a grid or not.
//
// It takes out the traces' biases, scans for slopes, evens out the amplitudes and sets
// outliers aside. Member fills m_j of several kinds then predict the missing traces:
// kriging with and without the slopes, linear interpolation, plane waves, and zero.
// Each also predicts recorded traces that it leaves out. With G_jk for the products of
// those errors near a place and within a band, the fill there is the stack
//
//	m = sum_j w_j m_j,   where w >= 0 and sum(w) = 1 minimise w' G w + a ridge.
//
// Its variance is the members' kriging variance, scaled by how well they foresaw their
// left-out errors, plus their spread about m. With the means and variances summed over
// the filled samples, the expected SNR is 10 log10(1 + m^2 / variance).
//
// Breiman, 1996, Stacked regressions, Machine Learning 24, 49.
// Stone, 1974, Cross-validatory choice and assessment of statistical predictions,
// JRSS B 36, 111.
// Chiles and Delfiner, 2012, Geostatistics: modeling spatial uncertainty, ch. 3.
package tracefill

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/bias"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/internal/meter"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/task"
)

// Options tune Fill. The zero value takes everything from the data.
type Options struct {
	// Slope is the field to follow, in samples per trace. Nil scans for it.
	Slope *gather.Gather
	// Denoise also takes the noise out of the recorded samples, as the function of that name does.
	Denoise bool
	// Level gives new traces the amplitude and the spectrum of recorded ones, at some cost in error.
	Level bool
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
	return fillGather(g, m, opt, nil, env)
}

func fillGather(g *gather.Gather, m *gather.Mask, opt Options, members map[string]Member, env task.Env) (Result, error) {
	if err := m.Check(g); err != nil {
		return Result{}, err
	}
	options := VolumeOptions{Denoise: opt.Denoise, Level: opt.Level}
	if opt.Slope != nil {
		options.Slopes = []*gather.Gather{opt.Slope}
	}
	r, err := fillVolume(gather.Volume{Gather: g, Grid: gather.Grid{g.Traces}}, m, options, members, env)
	if err != nil {
		return Result{}, err
	}
	return Result{r.Data, r.Slopes[0], r.StdError, r.ExpectedSNR}, nil
}

// A request is what to fill, from traces anywhere.
type request struct {
	recorded *gather.Gather // zero where the mask has nothing
	mask     *gather.Mask
	layout   *spatial.Layout
	slopes   []*gather.Gather // nil unless the caller gave them
	denoise  *denoising       // nil keeps the recorded samples
	wanted   func(trace int) bool
	// bounded fades the fill far from all recorded traces.
	bounded    bool
	levelled   bool
	timeWindow bool
	correction *Correction
	training   *Training
	survey     *survey           // nil unless the sources and receivers are known
	costs      *meter.Meter      // may be nil
	members    map[string]Member // receives them, unless it is nil
}

func fill(r request, env task.Env) (VolumeResult, error) {
	if err := input.CheckSlopes(r.recorded, r.slopes...); err != nil {
		return VolumeResult{}, err
	}
	if !r.recorded.Finite() {
		return VolumeResult{}, errors.New("a recorded sample is NaN or Inf; mark it as missing")
	}
	if r.training != nil {
		none := moveout.NoSlopes(r.layout, r.mask.Samples).Slopes
		return VolumeResult{Data: r.recorded, Slopes: none, StdError: none[0]}, r.training.addExamples(r, env)
	}
	if len(r.targets(r.mask)) == 0 && r.denoise == nil {
		return r.unchanged(env)
	}
	r.costs = new(meter.Meter)
	defer r.costs.Log(env)
	asRecorded := r.recorded
	var biases *bias.Removed
	r.recorded, biases = bias.Remove(asRecorded, r.mask)
	p, err := prepare(r, env.Stage(0, 0.2))
	if err != nil {
		return VolumeResult{}, err
	}
	filled := 1.0 // the share of the progress
	if r.denoise != nil {
		filled = 0.6
	}
	best, err := p.predict(env.Stage(0.2, filled))
	if err != nil {
		return VolumeResult{}, err
	}
	if err := p.complete(best, env); err != nil {
		return VolumeResult{}, err
	}
	fadeWithDistance(best, p, env)
	p.gains.undo(best, env)
	applyMutes(best, p)
	if p.survey != nil {
		p.survey.restoreStatics(best, env)
	}
	p.toDataUnit(best, env)
	biases.Restore(best.Mean, p.layout.Positions, gather.Positions{}, p.layout.Metric)
	if r.denoise != nil {
		p.removeNoise(best.Mean, best.Variance, asRecorded, env.Stage(filled, 1))
	}
	result := p.finish(best.Mean, best.Variance, asRecorded, env)
	if r.levelled {
		p.level(&result, env)
	}
	return result, nil
}

// predict returns the mean and the variance of the targets, at the balanced amplitudes.
func (p *problem) predict(env task.Env) (krige.Estimate, error) {
	if len(p.Targets) == 0 {
		return p.NewEstimate(), nil
	}
	if err := p.runMembers(p.memberTable(), env); err != nil {
		return krige.Estimate{}, err
	}
	blend := p.blend(env)
	best := blend.Estimate
	p.leftOut = best.LeftOut
	if err := p.keepMembers(best, env); err != nil {
		return best, err
	}
	calibrate(blend, p, env)
	if err := fade(best, p, env); err != nil {
		return best, err
	}
	focusVariance(blend, p, env)
	return best, nil
}

// complete corrects a prediction, and allows for remote targets and for holes. The correction is in units of the
// standard error, so it comes before that is raised to a bound which may be far above the fill's real error.
func (p *problem) complete(best krige.Estimate, env task.Env) error {
	if len(p.Targets) == 0 {
		return nil
	}
	p.correct(best, env)
	if err := p.allowForExtrapolation(best, env); err != nil {
		return err
	}
	mendHoles(best.Mean, best.Variance, p.Data, env)
	return nil
}

// targets lists the traces to predict if those of a mask are trusted. Denoising needs them all.
func (r request) targets(trusted *gather.Mask) (traces []int) {
	for ix := range trusted.Traces {
		if !trusted.Whole(ix) && (r.wanted(ix) || r.denoise != nil) {
			traces = append(traces, ix)
		}
	}
	return traces
}

// unchanged is the result when nothing is missing.
func (r request) unchanged(env task.Env) (VolumeResult, error) {
	result := VolumeResult{
		Data: r.recorded, Slopes: r.slopes, StdError: gather.New(r.mask.Samples, r.mask.Traces),
		ExpectedSNR: math.NaN(), ExpectedBalancedSNR: math.NaN(),
	}
	if r.slopes != nil {
		return result, nil
	}
	fields, err := scan.Slopes(r.recorded, r.mask, r.layout, scan.Options{}, []float64{1}, env)
	if err != nil {
		return VolumeResult{}, err
	}
	result.Slopes = fields[0].Slopes
	return result, nil
}

// toDataUnit turns a mean of order one into the data's unit, and its variance into a standard error.
func (p *problem) toDataUnit(best krige.Estimate, env task.Env) {
	parallel.For(env.Workers(), p.Mask.Traces, func(_, ix int) {
		values, spread := best.Mean.Trace(ix), best.Variance.Trace(ix)
		for it, v := range values {
			values[it], spread[it] = bounded(float64(v)*p.unit), bounded(math.Sqrt(max(0, float64(spread[it])))*p.unit)
		}
	})
}

// finish puts the recorded samples into a fill, and returns the result.
func (p *problem) finish(mean, variance, recorded *gather.Gather, env task.Env) VolumeResult {
	signalEnergy, errorEnergy := sumPairs(p.mask.Traces, env, func(_, ix int) (signalEnergy, errorEnergy float64) {
		values, spread, wanted := mean.Trace(ix), variance.Trace(ix), p.wanted(ix)
		for it, v := range values {
			if wanted && !p.mask.Known(it, ix) {
				signalEnergy, errorEnergy = signalEnergy+float64(v)*float64(v), errorEnergy+float64(spread[it])*float64(spread[it])
			} else if spread[it] = 0; !wanted || p.denoise == nil {
				values[it] = recorded.At(it, ix)
			}
		}
		return signalEnergy, errorEnergy
	})
	// The truth's energy is that of the fill plus that of its error.
	return VolumeResult{
		Data: mean, Slopes: p.local.Slopes, StdError: variance,
		ExpectedSNR: 10 * math.Log10(1+signalEnergy/errorEnergy), ExpectedBalancedSNR: p.expectedBalanced(mean, variance),
	}
}

// expectedBalanced takes at most so many wanted traces, which settle a mean over all of them.
func (p *problem) expectedBalanced(mean, standardError *gather.Gather) float64 {
	const mostTraces = 256
	traces := spatial.Spread(p.targets(p.mask), mostTraces)
	return score.ExpectedBalanced(spatial.Traces(mean, traces), spatial.Traces(standardError, traces), maskOf(p.mask, traces))
}

// sumPairs adds up what n pieces of work return, in their order whatever the threads.
func sumPairs(n int, env task.Env, work func(worker, i int) (a, b float64)) (a, b float64) {
	first, second := make([]float64, n), make([]float64, n)
	parallel.For(env.Workers(), n, func(worker, i int) { first[i], second[i] = work(worker, i) })
	return floats.Sum(first), floats.Sum(second)
}

func bounded(v float64) float32 { return float32(min(max(v, -math.MaxFloat32), math.MaxFloat32)) }
