package nn

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// Activation is the function that follows a layer.
type Activation int

// The activations.
const (
	Linear Activation = iota
	ReLU
	LeakyReLU // slope 0.2 below zero
	Tanh
	Sigmoid
)

// leak returns the slope below zero of the part that kernels fuse.
func (a Activation) leak() float32 {
	switch a {
	case ReLU:
		return 0
	case LeakyReLU:
		return 0.2
	default:
		return 1
	}
}

// saturates reports whether the activation is one that kernels do not fuse.
func (a Activation) saturates() bool { return a == Tanh || a == Sigmoid }

// apply sets y to the activation of x, which may be y.
func (a Activation) apply(y, x []float32) {
	switch a {
	case Tanh:
		simd.Tanh(y, x)
	case Sigmoid:
		simd.Sigmoid(y, x)
	default:
		simd.ChannelAffine(y, x, tableOfOnes, tableOfZeros, a.leak())
	}
}

// backward carries grad back, in place, through the activation whose output is y.
func (a Activation) backward(grad, y []float32) {
	var work [tableLength]float32
	switch a {
	case Linear:
	case ReLU, LeakyReLU:
		simd.ChannelLeakSum(work[:], grad, y, a.leak())
	default:
		for at := 0; at < len(y); at += tableLength {
			n := min(tableLength, len(y)-at)
			slope, out, base := work[:n], y[at:at+n], tableOfOnes[:n]
			if a == Sigmoid {
				base = out
			}
			simd.Mul(slope, out, out)
			simd.Sub(slope, base, slope) // 1 - y^2, or y - y^2
			simd.Mul(grad[at:at+n], grad[at:at+n], slope)
		}
	}
}

// tableLength is the least length of the tables that the channel kernels repeat.
const tableLength = 256

var tableOfOnes, tableOfZeros = slices.Repeat([]float32{1}, tableLength), make([]float32, tableLength)

// chunkFloats is how much of an element-wise pass one thread takes at a time.
const chunkFloats = 16 << 10

// sweep runs an operation's element-wise work on all threads. The function is
// bound once, since making a closure at each step would allocate.
type sweep struct {
	pass  *Pass
	count int
	work  func(worker, i int)
}

// newSweep cuts n things into chunks of size, and has work take one at a time.
func newSweep(n, size int, work func(p *Pass, first, end int)) *sweep {
	s := &sweep{count: (n + size - 1) / size}
	s.work = func(_, i int) { work(s.pass, i*size, min((i+1)*size, n)) }
	return s
}

func (s *sweep) run(p *Pass) {
	s.pass = p
	parallel.For(p.Threads, s.count, s.work)
}

// sweeps is an Op that is one sweep each way.
type sweeps struct{ forward, backward *sweep }

func (s sweeps) Forward(p *Pass)  { s.forward.run(p) }
func (s sweeps) Backward(p *Pass) { s.backward.run(p) }

// addingSweeps is a sweeps whose backward honours Pass.Add.
type addingSweeps struct{ sweeps }

func (addingSweeps) Adds(int) bool { return true }

// deliver writes or adds part of input i's gradient, if that is wanted.
func (p *Pass) deliver(i, first int, grad []float32) {
	switch {
	case p.GradIn[i] == nil:
	case p.Add[i]:
		to := p.GradIn[i][first:][:len(grad)]
		simd.Add(to, to, grad)
	default:
		copy(p.GradIn[i][first:], grad)
	}
}

// Activate applies an activation to every element.
func (g *Graph) Activate(x *Value, act Activation) *Value {
	if act == Linear {
		return x
	}
	n := x.shape.Size()
	return g.Apply(addingSweeps{sweeps{
		newSweep(n, chunkFloats, func(p *Pass, first, end int) { act.apply(p.Out[first:end], p.In[0][first:end]) }),
		newSweep(n, chunkFloats, func(p *Pass, first, end int) {
			act.backward(p.GradOut[first:end], p.Out[first:end])
			p.deliver(0, first, p.GradOut[first:end])
		}),
	}}, x.shape, x)
}

// Add returns the sum of two values of one shape.
func (g *Graph) Add(a, b *Value) *Value {
	if !slices.Equal(a.shape, b.shape) {
		panic(fmt.Sprintf("nn: cannot add %v to %v", a.shape, b.shape))
	}
	n := a.shape.Size()
	return g.Apply(addingSweeps{sweeps{
		newSweep(n, chunkFloats, func(p *Pass, first, end int) {
			simd.Add(p.Out[first:end], p.In[0][first:end], p.In[1][first:end])
		}),
		newSweep(n, chunkFloats, func(p *Pass, first, end int) {
			p.deliver(0, first, p.GradOut[first:end])
			p.deliver(1, first, p.GradOut[first:end])
		}),
	}}, a.shape, a, b)
}
