package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

const silence = 1e-12 // a power that is nothing beside data of order one

// calibrate scales the models' variance by how well they foresaw their left-out errors. The
// members' spread may stand for a share of those, and is scaled down if it exceeds that.
func calibrate(best blended, p *problem, env task.Env) {
	simd.Clamp(best.LeftOutVariance.Data, silence, math.MaxFloat32)
	missed, spread := gather.Energy(best.LeftOut.Data)+silence, float64(simd.Sum(best.leftOutSpread.Data))+silence
	explained := min(spread, spreadShare*missed)
	best.spread.Scale(explained / spread)
	ratio, ends := p.errorRatio(best.Estimate, 1-explained/missed), p.endScales(best.LeftOut)
	logRatios, work := p.logErrorRatios(best.Estimate, env), gather.New(p.Mask.Samples, 2*env.Workers())
	parallel.For(env.Workers(), len(p.Targets), func(worker, i int) {
		ix, own, scales := p.Targets[i], float32(ratio), work.Trace(2*worker)
		if !p.Mask.Recorded(ix) && !p.around[ix].Surround() {
			own *= edgeScale
		}
		// What a model overstates is a share of the signal, so noise keeps its variance.
		simd.Mul(scales, best.Mean.Trace(ix), best.Mean.Trace(ix))
		signal.Triangle(&gather.Gather{Samples: len(scales), Traces: 1, Data: scales}, int(localPeriods*p.Period), 0)
		for it, variance := range best.Variance.Trace(ix) {
			scales[it] = own*ends[it] + max(1-own, 0)*variance/(variance+max(scales[it], 0)+silence)
		}
		p.scaleToNeighbours(scales, work.Trace(2*worker+1), logRatios, ix)
		simd.Mul(best.Variance.Trace(ix), best.Variance.Trace(ix), scales)
	})
}

// errorRatio returns a share of the left-out errors' energy over what the models expect of it. The wider the
// spacing that leaving out makes, the less three things carry over to the targets: the gain from blending,
// a ratio above 1, and a narrowing that near or far does not foresee, as when the other takes noise for signal.
func (p *problem) errorRatio(best krige.Estimate, share float64) float64 {
	foreseen, narrowing := float64(simd.Sum(best.LeftOutVariance.Data)), p.modelNarrowing(best)
	single, least := foreseen, narrowing
	for _, one := range p.fills {
		if single = min(single, gather.Energy(one.LeftOut.Data)+silence); one.name == "near" || one.name == "far" {
			least = max(least, p.modelNarrowing(one.Estimate))
		}
	}
	ratio := share * math.Pow(gather.Energy(best.LeftOut.Data)+silence, 1-p.widening) * math.Pow(single, p.widening) / foreseen
	ratio *= math.Pow(least/narrowing, narrowingPower*p.widening*float64(1-p.unfittedShare()))
	// The guesses in holes came from the traces that are left out, so with holes a low ratio flatters the models.
	known := float64(p.Mask.Count()) / float64(len(p.Recorded.Traces)*p.Mask.Samples)
	return max(ratio, min(1, 10*(1-known))) / known
}

// endScales returns a factor on the variance at each time. The error of events that the time axis cuts off grows
// as the square of the spacing, which no model knows. It is what the left-out errors have at the ends
// beyond the rest's, for either their length or the data's power.
func (p *problem) endScales(errors *gather.Gather) []float32 {
	samples := errors.Samples
	end := min(int(localPeriods*p.Period), samples/4)
	split := func(g *gather.Gather) (ends, rest float64) {
		for i := range g.Traces {
			trace := g.Trace(i)
			ends, rest = ends+gather.Energy(trace[:end])+gather.Energy(trace[samples-end:]), rest+gather.Energy(trace[end:samples-end])
		}
		return ends, rest
	}
	missedAtEnds, missed := split(errors)
	powerAtEnds, power := split(p.validation.columns(p.Traces))
	cutOff := max(0, 1-(missed*max(float64(2*end)/float64(samples-2*end), powerAtEnds/(power+silence))+silence)/(missedAtEnds+silence))
	scales := slices.Repeat([]float32{1}, samples)
	for it := range end {
		scales[it] = float32(1 - cutOff*p.widening*(2-p.widening))
		scales[samples-1-it] = scales[it]
	}
	return scales
}

// logErrorRatios returns the logarithm of each validation trace's own error ratio, with the
// power that balancing took from it.
func (p *problem) logErrorRatios(best krige.Estimate, env task.Env) *gather.Gather {
	logs, expected := p.validation.localPower(best.LeftOut), p.validation.alongTime(best.LeftOutVariance.Clone())
	parallel.For(env.Workers(), len(p.Validation), func(_, i int) {
		gain := p.gains.of[p.Validation[i]]
		for it, seen := range logs.Trace(i) {
			logs.Trace(i)[it] = float32(math.Log(float64((seen+silence)/expected.At(it, i)) * float64(gain) * float64(gain)))
		}
	})
	return logs
}

// scaleToNeighbours lifts the scale of a target's variance where the traces on all sides of it hold
// far more than the models foresaw, as next to a source. The models take each of those
// for noise of its own, but then the target has as much. The ratios are scratch.
func (p *problem) scaleToNeighbours(scale, ratios []float32, logRatios *gather.Gather, ix int) {
	if p.Mask.Recorded(ix) {
		return
	}
	p.validation.read(ratios, logRatios, ix)
	simd.Offset(ratios, -2*float32(math.Log(float64(p.gains.of[ix]))), ratios)
	simd.Clamp(ratios, -20, 20)
	simd.Exp(ratios, ratios)
	for it, ratio := range ratios {
		share := ratio / (ratio + chanceRatio) // and a mean of logarithms understates a high one about as much
		scale[it] = max(scale[it], chanceRatio*ratio*share*share)
	}
}

// focusVariance moves variance from the quiet parts of a window to its events, the more the less of
// it is noise. It then adds the members' spread, which lies on single samples.
func focusVariance(best blended, p *problem, env task.Env) {
	const tracesAtOnce = 32
	chunks := slices.Collect(slices.Chunk(p.Targets, tracesAtOnce))
	parallel.For(env.Workers(), len(chunks), func(_, chunk int) {
		targets := chunks[chunk]
		variances, near := spatial.Traces(best.Variance, targets), spatial.Traces(best.Mean, targets)
		simd.Mul(near.Data, near.Data, near.Data)
		simd.Add(near.Data, near.Data, variances.Data)
		signal.Triangle(near, int(p.Period), 0)
		wide := near.Clone()
		signal.Triangle(wide, int(localPeriods*p.Period), 0)
		for i, v := range near.Data {
			around := wide.Data[i] + silence
			noise := min(variances.Data[i]/around, 1)
			variances.Data[i] *= 1 + (1-noise)*focusedShare*((v+silence)/around-1)
		}
		for i, ix := range targets {
			simd.Add(best.Variance.Trace(ix), variances.Trace(i), best.spread.Trace(ix))
		}
	})
}
