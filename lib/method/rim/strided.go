package rim

import (
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
)

// strided is the machine whose states lie on every other trace and sample.
//
// The misfit's gradient is zero in the gaps, and zero elsewhere once x fits the data,
// so as an input it tells nothing of R. This machine reads the diagonal of R'R
// instead, and ends each step with the descent x <- x - R'(R x - d). The identity has
// a constant diagonal, and its descent would undo the fill, so it reads its gradient.
func (d *design) strided(in trained.Inputs) (estimates []*nn.Value) {
	g, shape := in.Start.Graph(), in.Start.Shape()
	var lower, upper *nn.Value // the states
	if d.context {
		lower = d.firstState(in)
		upper = lower
	}
	for x := in.Start; len(estimates) < d.Steps; estimates = append(estimates, x) {
		operator := in.Mask
		if d.Identity {
			operator = g.Apply(misfit{true}, shape, x, in.Data, in.Mask)
		}
		lower = g.GRU("lower", g.Conv("encode", g.Concat(x, operator), nn.Conv{Out: d.Width, Size: 7, Stride: 2, Act: nn.LeakyReLU}), lower)
		upper = g.GRU("upper", g.Conv("mix", lower, nn.Conv{Out: d.Width, Size: 3, Act: nn.LeakyReLU}), upper)
		update := g.Conv("update", upper, nn.Conv{Out: 4, Size: 3, Gain: updateGain})
		x = g.Add(x, g.Apply(interleave{shape[1], shape[2]}, shape, update))
		if !d.Identity {
			x = g.Apply(descent{}, shape, x, in.Data, in.Mask)
		}
	}
	return estimates
}

// descent is x - R'(R x - d), which restores the recorded samples. Its inputs are misfit's.
type descent struct{}

func (descent) Forward(p *nn.Pass) {
	misfit{}.Forward(p)
	simd.Sub(p.Out, p.In[0], p.Out)
}

func (descent) Backward(p *nn.Pass) {
	misfit{}.Backward(p)
	simd.Sub(p.GradIn[0], p.GradOut, p.GradIn[0])
}

// interleave spreads each pixel's four channels over two traces and two samples of
// an image of this size. An odd size drops the last half of a pixel.
type interleave struct{ traces, samples int }

// origin returns where the input holds the first sample of a trace of the batch.
func (op interleave) origin(trace int) int {
	item, ix := trace/op.traces, trace%op.traces
	return (item*((op.traces+1)/2)+ix/2)*((op.samples+1)/2)*4 + ix%2*2
}

func (op interleave) Forward(p *nn.Pass) {
	for trace := range len(p.Out) / op.samples {
		from := p.In[0][op.origin(trace):]
		for it := range op.samples {
			p.Out[trace*op.samples+it] = from[it/2*4+it%2]
		}
	}
}

func (op interleave) Backward(p *nn.Pass) {
	clear(p.GradIn[0])
	for trace := range len(p.Out) / op.samples {
		to := p.GradIn[0][op.origin(trace):]
		for it := range op.samples {
			to[it/2*4+it%2] = p.GradOut[trace*op.samples+it]
		}
	}
}
