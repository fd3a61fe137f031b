package aeprecond

import "github.com/tracefill/tracefill/lib/nn"

// foldSide is the side of the squares of samples that become one pixel's channels.
const foldSide = 4

// fold turns [batch, traces, samples, 1] into an image foldSide times smaller
// each way, and loses nothing. Convolutions on it have whole vectors of channels.
func fold(x *nn.Value) *nn.Value {
	s := x.Shape()
	return x.Graph().Apply(folding{samples: s[2]}, nn.Shape{s[0], s[1] / foldSide, s[2] / foldSide, foldSide * foldSide}, x)
}

// unfold undoes fold.
func unfold(x *nn.Value) *nn.Value {
	s := x.Shape()
	return x.Graph().Apply(folding{samples: s[2] * foldSide, undo: true}, nn.Shape{s[0], s[1] * foldSide, s[2] * foldSide, 1}, x)
}

type folding struct {
	samples int
	undo    bool
}

func (f folding) Forward(p *nn.Pass)  { f.permute(p.Out, p.In[0], f.undo) }
func (f folding) Backward(p *nn.Pass) { f.permute(p.GradIn[0], p.GradOut, !f.undo) }

func (f folding) permute(out, in []float32, undo bool) {
	for trace := range len(out) / f.samples {
		to, toStep := trace/foldSide*foldSide*f.samples+trace%foldSide*foldSide, foldSide*foldSide
		from, fromStep := trace*f.samples, foldSide
		if undo {
			to, toStep, from, fromStep = from, fromStep, to, toStep
		}
		for range f.samples / foldSide {
			*(*[foldSide]float32)(out[to:]) = [foldSide]float32(in[from:])
			to, from = to+toStep, from+fromStep
		}
	}
}
