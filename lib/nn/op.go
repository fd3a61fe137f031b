package nn

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/simd"
)

// Op is a fused operation. Its shapes are fixed when it is applied, and it may
// keep in its own fields whatever Backward needs from Forward.
//
// An Op that can add to a gradient as cheaply as it writes one may also have the
// method Adds(input int) bool, and then honours Pass.Add for those inputs.
type Op interface {
	// Forward overwrites all of Out.
	Forward(p *Pass)
	// Backward overwrites each GradIn that is not nil. It may read In and Out,
	// and may destroy GradOut.
	Backward(p *Pass)
}

type adder interface{ Adds(input int) bool }

// Pass holds the arrays of one operation. They stay the same from step to step.
type Pass struct {
	In      [][]float32
	Out     []float32
	GradOut []float32
	GradIn  [][]float32 // nil where no gradient is needed
	Add     []bool      // add to GradIn[i], which holds another use's gradient
	Threads int

	graph *Graph
}

// Scratch returns n floats of any content, valid until the operation returns or
// asks again.
func (p *Pass) Scratch(n int) []float32 {
	if len(p.graph.scratch) < n {
		p.graph.scratch = Floats(n)
	}
	return p.graph.scratch[:n]
}

// Floats returns n zeros that start on a cache line.
func Floats(n int) []float32 { return simd.Aligned(n) }

// call is one application of an Op.
type call struct {
	op     Op
	inputs []*Value
	out    *Value
	pass   Pass
	sums   []sum // gradients to add up after Backward
}

// sum adds one use's gradient to that of a shared value.
type sum struct{ total, part []float32 }

func (c *call) backward() {
	c.op.Backward(&c.pass)
	for _, s := range c.sums {
		simd.Add(s.total, s.total, s.part)
	}
}

// Reshape returns the same elements under another shape.
func Reshape(v *Value, shape ...int) *Value {
	if Shape(shape).Size() != v.shape.Size() {
		panic(fmt.Sprintf("nn: cannot reshape %v to %v", v.shape, shape))
	}
	return v.graph.Apply(reshape{}, shape, v)
}

type reshape struct{}

func (reshape) Forward(p *Pass)  { copy(p.Out, p.In[0]) }
func (reshape) Backward(p *Pass) { copy(p.GradIn[0], p.GradOut) }
