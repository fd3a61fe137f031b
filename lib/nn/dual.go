package nn

import (
	"github.com/tracefill/tracefill/lib/simd"
)

// Dual is a matrix that carries derivatives along with its values. The first
// Points rows are the features of that many points. Each row after them is the
// tangent of one of the first points, in order: the derivative of its features
// along one direction.
//
// Carrying a tangent forwards gives a network's exact directional derivative as
// an ordinary output, so a loss on it needs no second-order differentiation.
type Dual struct {
	*Value
	Points int
}

// Curve is an activation that is smooth enough to carry a tangent.
type Curve int

// The curves.
const (
	Straight Curve = iota
	TanhCurve
	SineCurve
)

// DualLayer describes a dense layer on a Dual.
type DualLayer struct {
	Out   int
	Curve Curve
	// Adaptive gives each neuron a trained steepness: the locally adaptive
	// activation of Jagtap, Kawaguchi and Karniadakis.
	Adaptive bool
	// Init sets the kernel; nil means Glorot.
	Init Init
}

// DenseDual returns curve(x kernel + bias) with its tangents.
func (g *Graph) DenseDual(name string, x Dual, layer DualLayer) Dual {
	rows, in := x.shape[0], x.shape[1]
	if layer.Init == nil {
		layer.Init = Glorot(in, layer.Out)
	}
	kernel, bias := g.Weight(name+".kernel", layer.Init, in, layer.Out), g.Weight(name+".bias", Zeros, layer.Out)
	if layer.Adaptive {
		// Scaling a neuron's weights costs far less than scaling its every input.
		steepness := g.Weight(name+".steepness", Constant(1.0/steepnessGain), layer.Out)
		kernel, bias = g.Apply(steepen{}, kernel.shape, kernel, steepness), g.Apply(steepen{}, bias.shape, bias, steepness)
	}
	product := newAffine(rows, x.Points, in, layer.Out)
	var op Op = &product
	switch layer.Curve {
	case TanhCurve:
		op = &dualTanh{product}
	case SineCurve:
		op = &dualSine{product, g.floats(rows * layer.Out)}
	}
	return Dual{g.Apply(op, Shape{rows, layer.Out}, x.Value, kernel, bias), x.Points}
}

// inDualRuns calls work on runs of values. The run from..paired has tangents,
// which lie offset values further on.
func (a *affine) inDualRuns(threads int, work func(from, paired, to, offset int)) {
	points := len(a.ones)
	inRuns(threads, points, a.out, func(from, to int) {
		paired := min(to, (a.rows-points)*a.out)
		if paired <= from {
			work(from, from, to, 0)
		} else {
			work(from, paired, to, points*a.out)
		}
	})
}

type dualTanh struct{ affine }

func (d *dualTanh) Forward(p *Pass) {
	d.affine.Forward(p)
	y := p.Out
	d.inDualRuns(p.Threads, func(from, paired, to, offset int) {
		simd.Tanh(y[from:to], y[from:to])
		simd.ChainTanh(y[from+offset:paired+offset], y[from:paired])
	})
}

func (d *dualTanh) Backward(p *Pass) {
	y, grad := p.Out, p.GradOut
	d.inDualRuns(p.Threads, func(from, paired, to, offset int) {
		simd.ChainTanhDual(grad[from:paired], grad[from+offset:paired+offset], y[from:paired], y[from+offset:paired+offset])
		simd.ChainTanh(grad[paired:to], y[paired:to])
	})
	d.affine.Backward(p)
}

// dualSine computes sin(z) and its tangent cos(z) dz.
type dualSine struct {
	affine
	rates []float32 // derivatives with respect to z: cos(z), then -sin(z) dz
}

func (d *dualSine) Forward(p *Pass) {
	d.affine.Forward(p)
	y := p.Out
	d.inDualRuns(p.Threads, func(from, paired, to, offset int) {
		tangent, tangentRate := y[from+offset:paired+offset], d.rates[from+offset:paired+offset]
		simd.SinCos(y[from:to], d.rates[from:to], y[from:to])
		simd.Mul(tangentRate, y[from:paired], tangent)
		simd.Scale(tangentRate, -1, tangentRate)
		simd.Mul(tangent, tangent, d.rates[from:paired])
	})
}

func (d *dualSine) Backward(p *Pass) {
	grad := p.GradOut
	d.inDualRuns(p.Threads, func(from, paired, to, offset int) {
		gradTangent := grad[from+offset : paired+offset]
		simd.Mul(grad[from:to], grad[from:to], d.rates[from:to])
		simd.MulAdd(grad[from:paired], gradTangent, d.rates[from+offset:paired+offset])
		simd.Mul(gradTangent, gradTangent, d.rates[from:paired])
	})
	d.affine.Backward(p)
}

// steepnessGain multiplies the stored steepness, which Adam then moves that much
// faster than a weight.
const steepnessGain = 5

// steepen multiplies each column of its first input by a neuron's steepness.
type steepen struct{}

func (steepen) Forward(p *Pass) { scaleColumns(p.Out, p.In[0], p.In[1]) }

func (steepen) Backward(p *Pass) {
	scaleColumns(p.GradIn[0], p.GradOut, p.In[1])
	grad := p.GradIn[1]
	clear(grad)
	for at := 0; at < len(p.Out); at += len(grad) {
		simd.MulAdd(grad, p.GradOut[at:][:len(grad)], p.In[0][at:][:len(grad)])
	}
	simd.Scale(grad, steepnessGain, grad)
}

func scaleColumns(out, x, steepness []float32) {
	for at := 0; at < len(out); at += len(steepness) {
		simd.Mul(out[at:][:len(steepness)], x[at:][:len(steepness)], steepness)
	}
	simd.Scale(out, steepnessGain, out)
}
