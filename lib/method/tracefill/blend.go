package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/tiles"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A blended is the members' weighted sum.
type blended struct {
	krige.Estimate
	// The members' spread about it on the targets, and in a column for each validation trace.
	spread, leftOutSpread *gather.Gather
}

// tiling has rows over which the power of a trace is local.
func (p *problem) tiling() tiles.Tiling {
	return tiles.New(p.Mask.Samples, int(localPeriods*p.Period), p.Period)
}

func (p *problem) blend(env task.Env) blended {
	t := p.tiling()
	weights := p.stack(t, env)
	out := blended{p.NewEstimate(), gather.New(t.Samples, p.Mask.Traces), gather.New(t.Samples, len(p.Validation))}
	blenders := make([]*blender, env.Workers())
	for i := range blenders {
		blenders[i] = newBlender(t, len(p.fills))
	}
	seen := gather.New(t.Samples, len(p.Validation)) // the local power of the errors
	parallel.For(env.Workers(), len(p.Validation), func(worker, i int) {
		b := blenders[worker]
		copy(b.weights.Data, weights.Trace(i))
		for j, one := range p.fills {
			b.means[j], b.variances[j] = one.LeftOut.Trace(i), columnOf(one.LeftOutVariance, i)
		}
		b.combine(out.LeftOut.Trace(i))
		simd.Mul(seen.Trace(i), out.LeftOut.Trace(i), out.LeftOut.Trace(i))
		signal.Triangle(&gather.Gather{Samples: t.Samples, Traces: 1, Data: seen.Trace(i)}, t.Block, 0)
		copy(out.LeftOutVariance.Trace(i), seen.Trace(i))
		b.combineVariances(out.LeftOutVariance.Trace(i))
		b.addSpread(out.leftOutSpread.Trace(i), out.LeftOut.Trace(i), 0)
	})
	narrowing := p.narrowing(out.LeftOut)
	parallel.For(env.Workers(), len(p.Targets), func(worker, i int) {
		b, ix := blenders[worker], p.Targets[i]
		p.validation.read(b.weights.Data, weights, ix)
		for j, one := range p.fills {
			b.means[j], b.variances[j] = one.meanOf(ix, b.onDemand.Trace(j)), columnOf(one.Variance, ix)
		}
		b.combine(out.Mean.Trace(ix))
		p.validation.read(out.Variance.Trace(ix), seen, ix)
		simd.Scale(out.Variance.Trace(ix), narrowing, out.Variance.Trace(ix))
		b.combineVariances(out.Variance.Trace(ix))
		clear(out.spread.Trace(ix)) // a fresh page that is read first faults twice
		b.addSpread(out.spread.Trace(ix), out.Mean.Trace(ix), p.gains.scatter)
	})
	return out
}

func columnOf(g *gather.Gather, column int) []float32 {
	if g == nil {
		return nil
	}
	return g.Trace(column)
}

// narrowing returns by what the blend's left-out errors shrink on the targets, which lie nearer to recorded
// traces. The best model says so of its own errors, and that counts by the share of them that the blend has left.
func (p *problem) narrowing(errors *gather.Gather) float32 {
	best := p.fills[0]
	for _, one := range p.fills {
		if one.Variance != nil && one.missed < best.missed {
			best = one
		}
	}
	return float32(math.Pow(p.modelNarrowing(best.Estimate), min(1, gather.Energy(errors.Data)/(best.missed+silence))))
}

// modelNarrowing returns an estimate's variance on the targets over that on the traces which it left out.
func (p *problem) modelNarrowing(e krige.Estimate) float64 {
	var variance float64
	for _, ix := range p.Targets {
		variance += float64(simd.Sum(e.Variance.Trace(ix))) / float64(len(p.Targets))
	}
	return (variance + silence) / (float64(simd.Sum(e.LeftOutVariance.Data))/float64(len(p.Validation)) + silence)
}

// A blender is one thread's memory for one trace.
type blender struct {
	*tiles.FilterBank
	means, variances [][]float32    // by member; a variance may be nil
	weights          *gather.Gather // by member and tile
	work             *gather.Gather // by band
	onDemand         *gather.Gather // by member
}

func newBlender(t tiles.Tiling, members int) *blender {
	return &blender{t.NewFilterBank(), make([][]float32, members), make([][]float32, members), gather.New(t.Tiles(), members), gather.New(t.Samples, t.Bands()), gather.New(t.Samples, members)}
}

// combine sets the weighted sum of the means. The weights vary slowly, so they may act before the filters.
func (b *blender) combine(mean []float32) {
	clear(b.work.Data)
	for j, values := range b.means {
		for band := range b.Bands() {
			simd.MulAdd(b.work.Trace(band), b.OnSamples(b.weights.Trace(j), band), values)
		}
	}
	b.Join(mean, b.work)
}

// dominantWeights returns a member's in the band of the dominant frequency.
func (b *blender) dominantWeights(member int) []float32 {
	return b.OnSamples(b.weights.Trace(member), b.Bands()/2)
}

// combineVariances sets the weighted sum of the variances. What it is given stands for the members that have none.
func (b *blender) combineVariances(variance []float32) {
	sum := b.work.Trace(0)
	clear(sum)
	for j, own := range b.variances {
		if own == nil {
			own = variance
		}
		simd.MulAdd(sum, b.dominantWeights(j), own)
	}
	copy(variance, sum)
	simd.Clamp(variance, 0, math.MaxFloat32)
}

// addSpread adds the members' weighted mean square about their blend. One without a model may be far off
// and still have a small weight, so it counts by the error that it brings. The models work on balanced
// traces, and so add the scatter of a trace's own level.
func (b *blender) addSpread(spread, mean []float32, scatter float32) {
	away := b.work.Trace(0)
	for j, values := range b.means {
		weights := b.dominantWeights(j)
		if b.variances[j] == nil {
			simd.Mul(weights, weights, weights)
		} else {
			simd.Scale(away, scatter, values)
			simd.Mul(away, away, values)
			simd.MulAdd(spread, weights, away)
		}
		simd.Sub(away, values, mean)
		simd.Mul(away, away, away)
		simd.MulAdd(spread, weights, away)
	}
}
