package nn

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

const (
	normEpsilon  = 1e-5 // added to a variance
	normMomentum = 0.1  // weight of a batch in the running statistics
)

// InstanceNorm gives each channel of each image zero mean and unit variance, then
// applies the learned name.scale and name.shift, and an activation.
func (g *Graph) InstanceNorm(name string, x *Value, act Activation) *Value {
	in := imageOf(x)
	return g.normalize(name, x, act, g.newNormOp(in.batch, in.rows*in.cols, in.channels, act))
}

// BatchNorm is InstanceNorm with the statistics of the whole batch. A training
// graph keeps their running averages in name.mean and name.variance, which the
// other modes use instead.
func (g *Graph) BatchNorm(name string, x *Value, act Activation) *Value {
	in := imageOf(x)
	op := g.newNormOp(1, in.pixels(), in.channels, act)
	op.fixed = g.mode != Training
	return g.normalize(name, x, act, op,
		g.Statistic(name+".mean", Zeros, in.channels), g.Statistic(name+".variance", Constant(1), in.channels))
}

func (g *Graph) normalize(name string, x *Value, act Activation, op *normOp, running ...*Value) *Value {
	channels := op.sums.channels
	inputs := []*Value{x, g.Weight(name+".scale", Constant(1), channels), g.Weight(name+".shift", Zeros, channels)}
	y := g.Apply(op, x.shape, append(inputs, running...)...)
	if act.saturates() {
		return g.Activate(y, act)
	}
	return y
}

// The inputs of a normOp.
const (
	normX = iota
	normScale
	normShift
	normMean
	normVariance
)

type normOp struct {
	sums   *channelSums
	sets   []normSet
	pixels float64 // in a set
	fixed  bool    // the statistics are the running ones

	measure, apply, sumBack, carryBack *sweep
}

// normSet holds the tables of the pixels that share statistics. Before the
// activation y = gain*x + offset, and x's gradient is gain*grad + tilt*x + level.
type normSet struct {
	mean, gain, offset, tilt, level []float32
	precision                       []float64 // one over the standard deviation
}

func (g *Graph) newNormOp(sets, pixels, channels int, act Activation) *normOp {
	n := &normOp{sums: g.newChannelSums(sets, pixels, channels), pixels: float64(pixels)}
	table := func() []float32 { return g.floats(n.sums.period) }
	for range sets {
		n.sets = append(n.sets, normSet{table(), table(), table(), table(), table(), make([]float64, channels)})
	}
	n.measure = n.sums.sweep(func(p *Pass, set, chunk, first, end int) {
		sum, squares := n.sums.cleared(chunk)
		simd.ChannelMoments(sum, squares, p.In[normX][first:end], n.sets[set].mean)
	})
	n.apply = n.sums.sweep(func(p *Pass, set, _, first, end int) {
		simd.ChannelAffine(p.Out[first:end], p.In[normX][first:end], n.sets[set].gain, n.sets[set].offset, act.leak())
	})
	n.sumBack = n.sums.sweep(func(p *Pass, set, chunk, first, end int) {
		sum, dot := n.sums.cleared(chunk)
		s := &n.sets[set]
		simd.ChannelAffineSums(sum, dot, p.GradOut[first:end], p.In[normX][first:end], s.gain, s.offset, s.mean, act.leak())
	})
	n.carryBack = n.sums.sweep(func(p *Pass, set, _, first, end int) {
		s := &n.sets[set]
		simd.ChannelCombine(p.GradIn[normX][first:end], p.GradOut[first:end], p.In[normX][first:end], s.gain, s.tilt, s.level)
	})
	return n
}

func (n *normOp) Forward(p *Pass) {
	channels := n.sums.channels
	if !n.fixed {
		// Moments about one of the pixels keep their precision under a large mean.
		for i, set := range n.sets {
			copy(set.mean[:channels], p.In[normX][i*n.sums.size+int(n.pixels/2)*channels:])
			repeatChannels(set.mean, channels)
		}
		n.measure.run(p)
	}
	for i, set := range n.sets {
		var sums, squares []float64
		if !n.fixed {
			sums, squares = n.sums.total(i)
		}
		for c := range channels {
			var mean, variance float64
			if n.fixed {
				mean, variance = float64(p.In[normMean][c]), float64(p.In[normVariance][c])
			} else {
				residualMean := sums[c] / n.pixels
				mean, variance = float64(set.mean[c])+residualMean, squares[c]/n.pixels-residualMean*residualMean
				n.track(p, c, mean, variance)
			}
			set.precision[c] = 1 / math.Sqrt(max(variance, 0)+normEpsilon)
			gain := float64(p.In[normScale][c]) * set.precision[c]
			set.mean[c], set.gain[c], set.offset[c] = float32(mean), float32(gain), p.In[normShift][c]-float32(gain*mean)
		}
		repeatChannels(set.mean, channels)
		repeatChannels(set.gain, channels)
		repeatChannels(set.offset, channels)
	}
	n.apply.run(p)
}

// track updates a channel's running statistics, if there are any.
func (n *normOp) track(p *Pass, channel int, mean, variance float64) {
	if len(p.In) > normMean {
		unbiased := variance * n.pixels / max(n.pixels-1, 1)
		p.In[normMean][channel] += normMomentum * (float32(mean) - p.In[normMean][channel])
		p.In[normVariance][channel] += normMomentum * (float32(unbiased) - p.In[normVariance][channel])
	}
}

func (n *normOp) Backward(p *Pass) {
	n.sumBack.run(p)
	gradScale, gradShift := p.GradIn[normScale], p.GradIn[normShift]
	clear(gradScale)
	clear(gradShift)
	for i, set := range n.sets {
		sums, dots := n.sums.total(i)
		for c, precision := range set.precision {
			if gradScale != nil {
				gradScale[c] += float32(dots[c] * precision)
				gradShift[c] += float32(sums[c])
			}
			if !n.fixed {
				share := float64(set.gain[c]) / n.pixels
				tilt := -share * dots[c] * precision * precision
				set.tilt[c], set.level[c] = float32(tilt), float32(-share*sums[c]-tilt*float64(set.mean[c]))
			}
		}
		repeatChannels(set.tilt, n.sums.channels)
		repeatChannels(set.level, n.sums.channels)
	}
	if p.GradIn[normX] != nil {
		n.carryBack.run(p)
	}
}
