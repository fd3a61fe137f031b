package rim

import (
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
)

// Small first updates keep an untrained machine close to its start.
const updateGain = 0.05

// Network unrolls the recurrence. Every step uses the same weights.
func (d *design) Network(in trained.Inputs) []*nn.Value {
	if d.Stride == 2 {
		return d.strided(in)
	}
	g := in.Start.Graph()
	var (
		estimates    []*nn.Value
		lower, upper *nn.Value // the states
	)
	if in.Filled() {
		// The hints never change, so they are read once, into the first state.
		context := g.Concat(append([]*nn.Value{in.Start}, in.Hints...)...)
		lower = g.Conv("context", context, nn.Conv{Out: d.Width, Size: 5, Act: nn.Tanh})
	}
	for x := in.Start; len(estimates) < d.Steps; estimates = append(estimates, x) {
		gradient := g.Apply(misfit{d.Identity}, x.Shape(), x, in.Data, in.Mask)
		seen := g.Concat(x, gradient)
		lower = g.GRU("lower", d.conv("encode", seen, nn.Conv{Out: d.Width, Size: 5, Act: in.Activation()}, 1), lower)
		upper = g.GRU("upper", d.conv("mix", lower, nn.Conv{Out: d.Width, Size: 3, Act: in.Activation()}, 2), upper)
		x = in.Correct(x, d.conv("update", upper, nn.Conv{Out: in.Outputs(), Size: 3, Gain: updateGain}, 1))
	}
	return estimates
}

// conv applies one of a step's convolutions. The dilation counts only in a dilated machine.
func (d *design) conv(name string, x *nn.Value, layer nn.Conv, dilation int) *nn.Value {
	if d.dilated {
		// With other names for the weights, a release that knows no dilation refuses the model.
		return x.Graph().ReplicatedConv("dilated."+name, x, layer, dilation)
	}
	return x.Graph().Conv(name, x, layer)
}

// misfit is R'(R x - d), the gradient of |R x - d|^2 / 2. Its inputs are x, the
// data with zeros in the gaps, and the mask.
type misfit struct{ identity bool }

func (op misfit) Forward(p *nn.Pass) {
	simd.Sub(p.Out, p.In[0], p.In[1])
	if !op.identity {
		simd.Mul(p.Out, p.Out, p.In[2])
	}
}

func (op misfit) Backward(p *nn.Pass) {
	if op.identity {
		copy(p.GradIn[0], p.GradOut)
	} else {
		simd.Mul(p.GradIn[0], p.GradOut, p.In[2])
	}
}
