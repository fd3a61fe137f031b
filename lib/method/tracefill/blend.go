package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// blend weights each member by the inverse cube of its local left-out error power.
// The spread is the weighted mean square of the members about the targets' mean.
func blend(members []member, p *problem, env task.Env) (out krige.Estimate, spread *gather.Gather) {
	samples, weights := p.Mask.Samples, make([]*gather.Gather, len(members))
	parallel.For(env.Workers(), len(members), func(_, j int) {
		weights[j] = p.validation.localPower(members[j].LeftOut, blendPeriods, blendTraces)
	})
	parallel.For(env.Workers(), len(p.Validation), func(_, i int) { toWeights(weights, members, i) })
	for j, one := range members {
		env.Logf("%s: mean weight %.2f", one.name, float64(simd.Sum(weights[j].Data))/float64(len(weights[j].Data)))
	}

	// The first member's memory takes the result.
	out, spread = members[0].Estimate, gather.New(samples, p.Mask.Traces)
	work := make([]*gather.Gather, env.Workers())
	for i := range work {
		work[i] = gather.New(samples, len(members)+4)
	}
	combine := func(worker, ix, column int, parts func(krige.Estimate) (mean, variance *gather.Gather), target bool) {
		local := work[worker]
		clear(local.Data[len(members)*samples:])
		mean, variance, modelled, off := local.Trace(len(members)), local.Trace(len(members)+1), local.Trace(len(members)+2), local.Trace(len(members)+3)
		for j, one := range members {
			p.validation.read(local.Trace(j), weights[j], ix)
			means, variances := parts(one.Estimate)
			simd.MulAdd(mean, local.Trace(j), means.Trace(column))
			if variances != nil {
				simd.MulAdd(variance, local.Trace(j), variances.Trace(column))
				simd.Add(modelled, modelled, local.Trace(j))
			}
		}
		simd.Div(variance, variance, modelled)
		simd.Clamp(variance, 0, math.MaxFloat32)
		if target {
			for j, one := range members {
				simd.Sub(off, one.Mean.Trace(ix), mean)
				simd.Mul(off, off, off)
				simd.MulAdd(spread.Trace(ix), local.Trace(j), off)
			}
		}
		means, variances := parts(out)
		copy(means.Trace(column), mean)
		copy(variances.Trace(column), variance)
	}
	parallel.For(env.Workers(), len(p.Targets), func(worker, i int) {
		combine(worker, p.Targets[i], p.Targets[i], func(e krige.Estimate) (_, _ *gather.Gather) { return e.Mean, e.Variance }, true)
	})
	parallel.For(env.Workers(), len(p.Validation), func(worker, i int) {
		combine(worker, p.Validation[i], i, func(e krige.Estimate) (_, _ *gather.Gather) { return e.LeftOut, e.LeftOutVariance }, false)
	})
	return out, spread
}

// toWeights turns each member's error powers in one column into weights that sum to one.
func toWeights(errors []*gather.Gather, members []member, column int) {
	const leastWeight = 1e-6
	for i := column * errors[0].Samples; i < (column+1)*errors[0].Samples; i++ {
		least := errors[0].Data[i]
		for _, e := range errors {
			least = min(least, e.Data[i])
		}
		var total float32
		for j, e := range errors {
			ratio := max((least+silence)/(e.Data[i]+silence), leastWeight)
			e.Data[i] = members[j].prior*ratio*ratio*ratio + leastWeight
			total += e.Data[i]
		}
		for _, e := range errors {
			e.Data[i] /= total
		}
	}
}
