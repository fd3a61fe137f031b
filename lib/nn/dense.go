package nn

import (
	"cmp"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/simd"
)

// Dense describes a fully connected layer.
type Dense struct {
	Out  int
	Act  Activation
	Gain float64 // multiplies the first weights; 0 means 1
}

// Dense returns act(x kernel + bias) with the shape [rows, layer.Out]. The first
// axis of x counts the rows, and all the others hold a row's features.
func (g *Graph) Dense(name string, x *Value, layer Dense) *Value {
	rows, in := x.shape[0], x.shape[1:].Size()
	kernel := g.Weight(name+".kernel", layer.init(in), in, layer.Out)
	op := &dense{newAffine(rows, rows, in, layer.Out), layer.Act}
	return g.Apply(op, Shape{rows, layer.Out}, x, kernel, g.Weight(name+".bias", Zeros, layer.Out))
}

// init is He's for a rectifier, and Glorot's otherwise.
func (layer Dense) init(in int) Init {
	draw := Glorot(in, layer.Out)
	if layer.Act == ReLU || layer.Act == LeakyReLU {
		draw = He(in)
	}
	return func(random *rand.Rand, data []float32) {
		draw(random, data)
		simd.Scale(data, float32(cmp.Or(layer.Gain, 1)), data)
	}
}

type dense struct {
	affine
	act Activation
}

func (d *dense) Forward(p *Pass) {
	d.affine.Forward(p)
	if d.act != Linear {
		inRuns(p.Threads, d.rows, d.out, func(from, to int) { d.act.apply(p.Out[from:to], p.Out[from:to]) })
	}
}

func (d *dense) Backward(p *Pass) {
	if d.act != Linear {
		inRuns(p.Threads, d.rows, d.out, func(from, to int) { d.act.backward(p.GradOut[from:to], p.Out[from:to]) })
	}
	d.affine.Backward(p)
}
