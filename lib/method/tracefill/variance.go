package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

const silence = 1e-12 // a power that is nothing beside data of order one

// calibrate scales the models' variance by how well they foresaw their left-out errors.
func calibrate(best krige.Estimate, p *problem, typical float64, env task.Env) {
	simd.Clamp(best.LeftOutVariance.Data, silence, math.MaxFloat32)
	// The guesses in holes came from the traces that are left out, so with many
	// holes the errors flatter the models.
	known := float64(p.Mask.Count()) / float64(len(p.Recorded.Traces)*p.Mask.Samples)
	ratio, scale := p.errorRatio(best, typical, known), varianceScale/known
	if p.layout.Axes > 1 {
		scale = volumeScale / known
	}
	// A low ratio shows that the models interpolate well, and says less of how they extrapolate.
	within, beyond := float32(scale*ratio), float32(edgeScale*scale*max(ratio, math.Sqrt(ratio)))
	excess, work := p.excess(best, env), gather.New(p.Mask.Samples, 2*env.Workers())
	parallel.For(env.Workers(), len(p.Targets), func(worker, i int) {
		ix, own, scales := p.Targets[i], within, work.Trace(2*worker)
		if !p.Mask.Recorded(ix) && !p.around[ix].Surround() {
			own = beyond
		}
		clear(scales)
		simd.Offset(scales, own, scales)
		p.raise(scales, work.Trace(2*worker+1), excess, ix)
		simd.Mul(best.Variance.Trace(ix), best.Variance.Trace(ix), scales)
	})
}

// errorRatio returns the power of the left-out errors over what the models expect of
// them. Both are at the wider spacing that leaving a trace out makes, so the ratio
// carries over to the targets. It has a floor, since models that fit noise or the guesses
// in holes flatter themselves. Known is the share of the recorded traces that has no holes.
func (p *problem) errorRatio(best krige.Estimate, typical, known float64) float64 {
	var variance float64
	for _, ix := range p.Targets {
		variance += float64(simd.Sum(best.Variance.Trace(ix))) / float64(len(p.Targets)*p.Mask.Samples)
	}
	expected := meanOf(best.LeftOutVariance)
	ratio := (gather.Energy(best.LeftOut.Data) + silence) / (expected * float64(len(best.LeftOut.Data)))
	// A low ratio means that the models put a share s of the power on waves that are not
	// there. That gives the variance s and the error s^2, which falls faster with the spacing.
	narrowing := math.Pow(min(variance/expected, 1), max(0, 1-ratio/usualRatio))
	noise := typical * narrowing * narrowing
	least := usualRatio * min(max(usualRatio/ratio, 1), mostOverfit) * max(noise/(noise+cleanErrors), min(1, 10*(1-known)))
	return max(least, ratio*math.Pow(narrowing, narrowingPower))
}

// excess returns the logarithm of each validation trace's own error ratio, with the
// power that balancing took from it.
func (p *problem) excess(best krige.Estimate, env task.Env) *gather.Gather {
	logs, expected := p.validation.localPower(best.LeftOut, powerPeriods, 0), p.validation.smoothed(best.LeftOutVariance.Clone(), powerPeriods, 0)
	parallel.For(env.Workers(), len(p.Validation), func(_, i int) {
		gain := p.gains.of[p.Validation[i]]
		for it, seen := range logs.Trace(i) {
			logs.Trace(i)[it] = float32(math.Log(float64((seen+silence)/expected.At(it, i)) * float64(gain) * float64(gain)))
		}
	})
	return logs
}

// raise lifts the scale of a target's variance where the traces on all sides of it hold
// far more than the models foresaw, as next to a source. The models take each of those
// for noise of its own, but then the target has as much. The ratios are scratch.
func (p *problem) raise(scale, ratios []float32, excess *gather.Gather, ix int) {
	if p.Mask.Recorded(ix) {
		return
	}
	p.validation.read(ratios, excess, ix)
	simd.Offset(ratios, -2*float32(math.Log(float64(p.gains.of[ix]))), ratios)
	simd.Clamp(ratios, -20, 20)
	simd.Exp(ratios, ratios)
	for it, ratio := range ratios {
		share := ratio / (ratio + chanceRatio)
		scale[it] = max(scale[it], excessLift*ratio*share*share)
	}
}

// typicalError returns the left-out errors' share of the power, as a geometric mean
// that is weighted by the power. A few bad places hardly raise it.
func (p *problem) typicalError(best krige.Estimate, env task.Env) float64 {
	spans := gather.Spans(p.Mask.Samples, int(2*p.Period), 0)
	logs, total := sumPairs(len(p.Validation), env, func(_, i int) (logs, total float64) {
		for _, span := range spans {
			power := gather.Energy(p.Traces.Trace(p.Validation[i])[span.Start:span.End]) + silence
			logs, total = logs+power*math.Log((gather.Energy(best.LeftOut.Trace(i)[span.Start:span.End])+silence)/power), total+power
		}
		return logs, total
	})
	return math.Exp(logs / total)
}

// endScales returns a factor for the variance at each time. In clean data most of it
// is due to events that the ends of the time axis cut off. The windows spread that
// over their length, but the error lies on the few samples that a neighbour lacks.
func (p *problem) endScales(typicalError float64) []float32 {
	scales := make([]float32, p.Mask.Samples)
	for it := range scales {
		inside := min(float64(min(it, len(scales)-1-it))/(endPeriods*p.Period), 1)
		scales[it] = float32(1 - (1-endShare)*(1-inside*inside)*endsMatter/(endsMatter+typicalError))
	}
	return scales
}

// focusVariance moves variance from the quiet parts of a window to its events, and
// adds what lies on single samples: the members' spread, and the loss in resampling.
func focusVariance(best krige.Estimate, spread *gather.Gather, p *problem, typical float64, env task.Env) {
	const tracesAtOnce = 32
	cleanBelow, ends := float32(min(cleanShare, typicalShares*typical)), p.endScales(typical)
	samples, chunks := p.Mask.Samples, slices.Collect(slices.Chunk(p.Targets, tracesAtOnce))
	parallel.For(env.Workers(), len(chunks), func(_, chunk int) {
		targets := chunks[chunk]
		variances, near := gather.New(samples, len(targets)), gather.New(samples, len(targets))
		for i, ix := range targets {
			copy(variances.Trace(i), best.Variance.Trace(ix))
			simd.Mul(near.Trace(i), best.Mean.Trace(ix), best.Mean.Trace(ix))
		}
		simd.Add(near.Data, near.Data, variances.Data)
		signal.Triangle(near, int(p.Period), 0)
		wide := near.Clone()
		signal.Triangle(wide, int(envelopePeriods*p.Period), 0)
		signal.Triangle(variances, int(p.Period), 0)
		for i, v := range near.Data {
			variance, around := variances.Data[i], wide.Data[i]+silence
			share, envelope := min(variance/around, 1), (v+silence)/around
			clean, chance := cleanBelow/(cleanBelow+share), chanceFit*share*share*(1-share)
			variances.Data[i] *= (1-clean)*(1-noisyFocused+noisyFocused*envelope) + clean*(cleanEven+cleanFocused*envelope) + chance
		}
		for i, ix := range targets {
			simd.Mul(best.Variance.Trace(ix), best.Mean.Trace(ix), best.Mean.Trace(ix))
			simd.Scale(best.Variance.Trace(ix), resamplingError, best.Variance.Trace(ix))
			simd.MulAdd(best.Variance.Trace(ix), ends, variances.Trace(i))
			simd.Axpy(best.Variance.Trace(ix), spreadShare, spread.Trace(ix))
		}
	})
}
