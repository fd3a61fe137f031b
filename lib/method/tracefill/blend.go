package tracefill

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A jury is the recorded traces next to something missing. Every model predicts
// each of them from the others, and is judged by that.
type jury struct {
	traces []int
	period float64
}

func newJury(data krige.Data) jury {
	m, j := data.Mask, jury{period: data.Period}
	for _, ix := range m.RecordedTraces() {
		if data.Denoise || ix > 0 && !m.Whole(ix-1) || ix+1 < m.Traces && !m.Whole(ix+1) {
			j.traces = append(j.traces, ix)
		}
	}
	return j
}

// localProduct returns the mean of a*b on the jury's traces, one column each,
// within so many periods and so many of those traces.
func (j jury) localProduct(a, b *gather.Gather, periods float64, traces int) *gather.Gather {
	out := gather.New(a.Samples, len(j.traces))
	for i, ix := range j.traces {
		simd.Mul(out.Trace(i), a.Trace(ix), b.Trace(ix))
	}
	signal.Triangle(out, int(periods*j.period), traces)
	return out
}

// energy returns that of the jury's traces of g.
func (j jury) energy(g *gather.Gather) (sum float64) {
	for _, ix := range j.traces {
		sum += gather.Energy(g.Trace(ix))
	}
	return sum
}

// read interpolates columns, one for each of the jury's traces, to trace ix.
func (j jury) read(dst []float32, columns *gather.Gather, ix int) {
	right, _ := slices.BinarySearch(j.traces, ix)
	left := max(right-1, 0)
	if right == 0 || right == len(j.traces) {
		copy(dst, columns.Trace(left))
		return
	}
	share := float32(ix-j.traces[left]) / float32(j.traces[right]-j.traces[left])
	simd.Scale(dst, 1-share, columns.Trace(left))
	simd.Axpy(dst, share, columns.Trace(right))
}

// blend weights each candidate by the inverse cube of its local left-out error power. Where
// they disagree, the variance grows by their spread.
func blend(candidates []candidate, data krige.Data, env task.Env) krige.Estimate {
	const (
		periods, jurors = 6, 5 // over which errors are local
		spreadShare     = 0.9
	)
	j, samples := newJury(data), data.Mask.Samples
	weights := make([]*gather.Gather, len(candidates))
	parallel.For(env.Workers(), len(candidates), func(_, c int) {
		weights[c] = j.localProduct(candidates[c].LeftOut, candidates[c].LeftOut, periods, jurors)
	})
	toWeights(weights, candidates)
	for c, one := range candidates {
		env.Logf("%s: mean weight %.2f", one.name, float64(simd.Sum(weights[c].Data))/float64(len(weights[c].Data)))
	}

	traces := data.Mask.Traces
	out := krige.NewEstimate(samples, traces)
	parallel.For(env.Workers(), traces, func(_, ix int) {
		local, modelled := gather.New(samples, len(candidates)), make([]float32, samples)
		mean, variance := out.Mean.Trace(ix), out.Variance.Trace(ix)
		for c, one := range candidates {
			j.read(local.Trace(c), weights[c], ix)
			simd.MulAdd(mean, local.Trace(c), one.Mean.Trace(ix))
			simd.MulAdd(out.LeftOut.Trace(ix), local.Trace(c), one.LeftOut.Trace(ix))
			if one.Variance != nil {
				simd.MulAdd(variance, local.Trace(c), one.Variance.Trace(ix))
				simd.MulAdd(out.LeftOutVariance.Trace(ix), local.Trace(c), one.LeftOutVariance.Trace(ix))
				simd.Add(modelled, modelled, local.Trace(c))
			}
		}
		simd.Div(out.LeftOutVariance.Trace(ix), out.LeftOutVariance.Trace(ix), modelled)
		for it := range variance {
			variance[it] = max(0, variance[it]/modelled[it])
		}
		for c, one := range candidates {
			weight := local.Trace(c)
			for it, v := range one.Mean.Trace(ix) {
				variance[it] += spreadShare * weight[it] * (v - mean[it]) * (v - mean[it])
			}
		}
	})
	return out
}

// toWeights turns each candidate's error powers into weights that sum to one.
func toWeights(errors []*gather.Gather, candidates []candidate) {
	const leastWeight = 1e-6
	for i := range errors[0].Data {
		least := errors[0].Data[i]
		for _, e := range errors {
			least = min(least, e.Data[i])
		}
		var total float32
		for c, e := range errors {
			ratio := max((least+silence)/(e.Data[i]+silence), leastWeight)
			e.Data[i] = candidates[c].prior*ratio*ratio*ratio + leastWeight
			total += e.Data[i]
		}
		for _, e := range errors {
			e.Data[i] /= total
		}
	}
}
