// Package nn builds and trains small neural networks on a CPU.
//
// A Graph is made of fused operations on plain float32 slices (see Op).
// Gorgonia differentiates and runs it, and none of its types show outside this
// package. Weights live apart from graphs, so one set serves graphs of many
// input shapes.
package nn

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/task"
)

// ErrDiverged means that a loss or a gradient is no longer a finite number.
var ErrDiverged = errors.New("the training diverged; try a smaller learning rate")

// Mode says which gradients a graph computes.
type Mode int

const (
	// Inference computes none, and reuses a value's memory after its last use.
	Inference Mode = iota
	// Training computes the gradients of the weights and of the variables.
	Training
	// Frozen computes the gradients of the variables alone.
	Frozen
)

// Shape lists the lengths of an array's axes, the fastest last.
type Shape []int

// Size returns the number of elements.
func (s Shape) Size() int {
	size := 1
	for _, n := range s {
		size *= n
	}
	return size
}

// Value is an array in a graph: an input, a weight or an operation's result.
type Value struct {
	graph      *Graph
	shape      Shape
	data, grad []float32
	needsGrad  bool
	producer   *call // nil for inputs and weights
	output     bool  // named in Compile
}

// Shape returns the value's shape, which the caller must not change.
func (v *Value) Shape() Shape { return v.shape }

// Graph returns the graph that the value belongs to.
func (v *Value) Graph() *Graph { return v.graph }

// Data returns the elements of an input, a weight or a compiled output.
func (v *Value) Data() []float32 {
	if v.producer != nil && !v.output {
		panic("nn: only the values named in Compile can be read")
	}
	if v.data == nil {
		v.data = Floats(v.shape.Size())
	}
	return v.data
}

// Grad returns the gradient of the loss. A loss function writes it for the
// outputs, and Step leaves it for variables and weights.
func (v *Value) Grad() []float32 {
	if v.producer != nil && !v.output {
		panic("nn: only the values named in Compile have a gradient to read")
	}
	if v.grad == nil {
		v.grad = Floats(v.shape.Size())
	}
	return v.grad
}

// Graph is a network for inputs of fixed shapes. It is not safe for concurrent
// use, but graphs that share weights may run side by side.
type Graph struct {
	weights *Weights
	mode    Mode
	threads int
	named   map[string]*Value
	calls   []*call
	outputs []*Value
	cleared [][]float32 // gradients that start each step as zeros
	scratch []float32
	private int // floats that operations keep for themselves
	tape    *tape
	err     error // the first weight that a model lacks
}

// NewGraph returns an empty graph on the weights.
func NewGraph(weights *Weights, mode Mode, env task.Env) *Graph {
	return &Graph{weights: weights, mode: mode, threads: env.Workers(), named: map[string]*Value{}}
}

// Mode returns the graph's mode.
func (g *Graph) Mode() Mode { return g.mode }

// Threads returns how many threads an operation may use.
func (g *Graph) Threads() int { return g.threads }

// Input returns an array for the caller to fill.
func (g *Graph) Input(shape ...int) *Value {
	return &Value{graph: g, shape: slices.Clone(shape)}
}

// Variable returns an input that has a gradient.
func (g *Graph) Variable(shape ...int) *Value {
	v := g.Input(shape...)
	v.needsGrad = g.mode != Inference
	return v
}

// Weight returns the trainable array of that name, made by init on first use.
func (g *Graph) Weight(name string, init Init, shape ...int) *Value {
	return g.stored(name, init, shape, true)
}

// Statistic returns an array that is stored with the weights but not trained,
// such as a running mean. An operation may write to it.
func (g *Graph) Statistic(name string, init Init, shape ...int) *Value {
	return g.stored(name, init, shape, false)
}

func (g *Graph) stored(name string, init Init, shape Shape, trainable bool) *Value {
	v := g.Input(shape...)
	weight, err := g.weights.obtain(name, init, v.shape, trainable)
	if err != nil {
		if g.err == nil {
			g.err = err
		}
		return v
	}
	if earlier := g.named[name]; earlier != nil {
		return earlier
	}
	v.data = weight.Data
	if trainable && g.mode == Training {
		v.needsGrad, v.grad = true, weight.gradient()
	}
	g.named[name] = v
	return v
}

// Apply adds an operation to the graph and returns its result.
func (g *Graph) Apply(op Op, shape Shape, inputs ...*Value) *Value {
	if g.tape != nil {
		panic("nn: the graph is compiled already")
	}
	out := g.Input(shape...)
	for _, in := range inputs {
		if in.graph != g {
			panic("nn: an input belongs to another graph")
		}
		out.needsGrad = out.needsGrad || in.needsGrad
	}
	out.producer = &call{op: op, inputs: slices.Clone(inputs), out: out}
	g.calls = append(g.calls, out.producer)
	return out
}

// Compile finishes the graph and allocates all of its memory. It fails if the
// weights came from a model of another architecture.
func (g *Graph) Compile(outputs ...*Value) error {
	if g.err != nil {
		return g.err
	}
	g.keep(outputs)
	g.planValues()
	g.planGradients()
	var err error
	g.tape, err = newTape(g)
	if err != nil {
		return fmt.Errorf("cannot compile the network: %w", err)
	}
	return nil
}

// Forward computes the outputs.
func (g *Graph) Forward() { g.tape.run(nil) }

// Step computes the outputs, calls loss, and carries its gradients back. The
// loss reads the outputs' Data, writes their Grad, which start as zeros, and
// returns its value. Step replaces the gradients of weights and variables.
func (g *Graph) Step(loss func() float64) (float64, error) {
	var value float64
	g.tape.run(func() {
		for _, grad := range g.cleared {
			clear(grad)
		}
		value = loss()
	})
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return value, ErrDiverged
	}
	return value, nil
}

// Leaves returns the weights and variables that a compiled graph has gradients
// for, in the order of their first use.
func (g *Graph) Leaves() []*Value {
	var leaves []*Value
	for _, c := range g.calls {
		for _, in := range c.inputs {
			if in.producer == nil && in.needsGrad && !slices.Contains(leaves, in) {
				leaves = append(leaves, in)
			}
		}
	}
	return leaves
}
