package nn

import (
	"cmp"
	"math"

	"github.com/tracefill/tracefill/lib/internal/convolve"
	"github.com/tracefill/tracefill/lib/simd"
)

// Conv describes a convolution layer on [batch, traces, samples, channels].
// Edges are padded with zeros, so n traces or samples become ceil(n/Stride), or
// n*Stride if the layer is transposed. It is fastest with 3 x 3 or 5 x 5 taps and
// channels in multiples of 16.
type Conv struct {
	Out        int // channels
	Size       int // taps along each axis; 3 if zero
	Stride     int // 1 if zero
	Transposed bool
	NoBias     bool
	Act        Activation
	Gain       float64 // multiplies the first weights; 1 if zero
}

// Conv applies a convolution. Its weights are name.kernel, [size, size, in, out]
// or [size, size, out, in] if transposed, and name.bias.
func (g *Graph) Conv(name string, x *Value, layer Conv) *Value { return g.conv(name, x, layer, false) }

func (layer Conv) size() int { return cmp.Or(layer.Size, 3) }

func (g *Graph) conv(name string, x *Value, layer Conv, unpadded bool) *Value {
	in := imageOf(x)
	size, stride := layer.size(), cmp.Or(layer.Stride, 1)
	s := convolve.Shape{Batch: in.batch, Rows: in.rows, Cols: in.cols, In: in.channels, Out: layer.Out, Size: size, Stride: stride, Unpadded: unpadded}
	out := image{in.batch, s.OutRows(), s.OutCols(), layer.Out}
	fanIn := size * size * in.channels
	if layer.Transposed {
		out.rows, out.cols = in.rows*stride, in.cols*stride
		s.Rows, s.Cols, s.In, s.Out = out.rows, out.cols, layer.Out, in.channels
		fanIn = max(fanIn/(stride*stride), in.channels)
	}
	// A leaky ReLU keeps (1 + leak^2) / 2 of a signal's power (He et al.).
	leak := float64(layer.Act.leak())
	init := Uniform(cmp.Or(layer.Gain, 1) * math.Sqrt(6/(1+leak*leak)/float64(fanIn)))
	inputs := []*Value{x, g.Weight(name+".kernel", init, size, size, s.In, s.Out)}
	if !layer.NoBias {
		inputs = append(inputs, g.Weight(name+".bias", Zeros, layer.Out))
	}
	op := &convOp{plan: convolve.New(s, g.threads), layer: layer, sums: g.newChannelSums(1, out.pixels(), layer.Out)}
	op.saturate = newSweep(out.shape().Size(), chunkFloats, func(p *Pass, first, end int) {
		layer.Act.apply(p.Out[first:end], p.Out[first:end])
	})
	op.unfinish = op.sums.sweep(func(p *Pass, _, chunk, first, end int) {
		grad, y := p.GradOut[first:end], p.Out[first:end]
		if layer.Act.saturates() {
			layer.Act.backward(grad, y)
		}
		if layer.Act.leak() == 1 {
			y = grad // any signs will do, and these are in the cache
		}
		sum, _ := op.sums.cleared(chunk)
		simd.ChannelLeakSum(sum, grad, y, layer.Act.leak())
	})
	return g.Apply(op, out.shape(), inputs...)
}

type convOp struct {
	plan     *convolve.Plan
	layer    Conv
	sums     *channelSums
	saturate *sweep
	unfinish *sweep // carries the gradient back through the activation, and sums it for the bias
}

func (c *convOp) Forward(p *Pass) {
	finish := convolve.Finish{Leak: c.layer.Act.leak()}
	if !c.layer.NoBias {
		finish.Bias = p.In[2]
	}
	if c.layer.Transposed {
		c.plan.Adjoint(p.Out, p.In[0], p.In[1], finish, p)
	} else {
		c.plan.Forward(p.Out, p.In[0], p.In[1], finish, p)
	}
	if c.layer.Act.saturates() {
		c.saturate.run(p)
	}
}

func (c *convOp) Backward(p *Pass) {
	x, kernel, gradX, gradKernel := p.In[0], p.In[1], p.GradIn[0], p.GradIn[1]
	biasLearns := !c.layer.NoBias && p.GradIn[2] != nil
	if biasLearns || c.layer.Act != Linear {
		c.unfinish.run(p)
	}
	if biasLearns {
		sums, _ := c.sums.total(0)
		for channel, sum := range sums {
			p.GradIn[2][channel] = float32(sum)
		}
	}
	back, wide, narrow := c.plan.Adjoint, x, p.GradOut
	if c.layer.Transposed {
		back, wide, narrow = c.plan.Forward, p.GradOut, x
	}
	if gradKernel != nil {
		c.plan.WeightGradient(gradKernel, wide, narrow, p)
	}
	if gradX != nil {
		back(gradX, p.GradOut, kernel, convolve.Finish{Leak: 1}, p)
	}
}
