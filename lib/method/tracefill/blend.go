package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

var (
	blendPeriods = 6.0
	blendTraces  = 5.0
	blendPower   = 3.0
	blendSpread  = 0.3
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
		if data.Denoise || !m.Whole(max(ix-1, 0)) && ix > 0 || !m.Whole(min(ix+1, m.Traces-1)) && ix+1 < m.Traces {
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

// blend weights each candidate by a power of its local left-out error. Where
// they disagree, the variance grows by their spread.
func blend(candidates []candidate, data krige.Data, env task.Env) krige.Estimate {
	j, samples := newJury(data), data.Mask.Samples
	weights := make([]*gather.Gather, len(candidates))
	parallel.For(env.Workers(), len(candidates), func(_, c int) {
		weights[c] = j.localProduct(candidates[c].LeftOut, candidates[c].LeftOut, blendPeriods, int(blendTraces))
	})
	toWeights(weights, candidates)
	for c, one := range candidates {
		env.Logf("%s: mean weight %.2f", one.name, float64(simd.Sum(weights[c].Data))/float64(len(weights[c].Data)))
	}

	traces := data.Mask.Traces
	out := krige.Estimate{Mean: gather.New(samples, traces), Variance: gather.New(samples, traces), LeftOut: gather.New(samples, traces)}
	parallel.For(env.Workers(), traces, func(_, ix int) {
		local, modelled := gather.New(samples, len(candidates)), make([]float32, samples)
		mean, variance := out.Mean.Trace(ix), out.Variance.Trace(ix)
		for c, one := range candidates {
			j.read(local.Trace(c), weights[c], ix)
			simd.MulAdd(mean, local.Trace(c), one.Mean.Trace(ix))
			simd.MulAdd(out.LeftOut.Trace(ix), local.Trace(c), one.LeftOut.Trace(ix))
			if one.Variance != nil {
				simd.MulAdd(variance, local.Trace(c), one.Variance.Trace(ix))
				simd.Add(modelled, modelled, local.Trace(c))
			}
		}
		for it := range variance {
			variance[it] = max(0, variance[it]/modelled[it])
		}
		for c, one := range candidates {
			weight := local.Trace(c)
			for it, v := range one.Mean.Trace(ix) {
				variance[it] += float32(blendSpread) * weight[it] * (v - mean[it]) * (v - mean[it])
			}
		}
	})
	return out
}

// toWeights turns each candidate's error powers into weights that sum to one.
func toWeights(errors []*gather.Gather, candidates []candidate) {
	const (
		silence     = 1e-12
		leastWeight = 1e-6
	)
	for i := range errors[0].Data {
		least := errors[0].Data[i]
		for _, e := range errors {
			least = min(least, e.Data[i])
		}
		var total float32
		for c, e := range errors {
			e.Data[i] = float32(candidates[c].prior*math.Pow(float64((max(least, 0)+silence)/(max(e.Data[i], 0)+silence)), blendPower)) + leastWeight
			total += e.Data[i]
		}
		for _, e := range errors {
			e.Data[i] /= total
		}
	}
}
