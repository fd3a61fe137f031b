package nn

import (
	"slices"

	"github.com/tracefill/tracefill/lib/task"
)

const floatBytes = 4

// Footprint is the memory of a network, in bytes.
type Footprint struct {
	Weights float64 // of one copy of them
	Graph   float64 // of one compiled graph's values and their gradients
}

// Training returns the memory of one graph that Adam trains: the weights have a
// gradient and two moments.
func (f Footprint) Training() float64 { return f.Graph + 4*f.Weights }

// Measure estimates the memory of the graph that build makes, and takes next to none
// itself. Build returns the outputs. The weights that it sees have no values.
func Measure(mode Mode, env task.Env, build func(g *Graph) []*Value) Footprint {
	weights := NewWeights(0)
	weights.sizesOnly = true
	g := NewGraph(weights, mode, env)
	g.keep(build(g))
	var f Footprint
	for _, weight := range weights.list {
		f.Weights += floatBytes * float64(weight.Shape.Size())
	}
	f.Graph = floatBytes * float64(g.private+g.plannedFloats()+g.scratchFloats())
	return f
}

// floats returns an array that an operation keeps for itself, or nil for Measure.
func (g *Graph) floats(n int) []float32 {
	g.private += n
	if g.weights.sizesOnly {
		return nil
	}
	return Floats(n)
}

// scratchFloats returns the most that a convolution borrows. Other operations borrow little.
func (g *Graph) scratchFloats() (most int) {
	for _, c := range g.calls {
		if op, isConv := c.op.(*convOp); isConv {
			most = max(most, op.plan.ScratchSize(g.mode != Inference))
		}
	}
	return most
}

// plannedFloats returns the size of the arrays that Compile hands out. It follows
// planValues and planGradients, on sizes alone.
func (g *Graph) plannedFloats() int {
	var values, gradients sizePool
	lastUse, kept := g.lifetimes()
	counted := map[*Value]bool{}
	for _, v := range g.named {
		counted[v] = true
	}
	for _, c := range g.calls {
		if c.out.output {
			values.total += c.out.shape.Size()
		} else {
			values.take(c.out)
		}
		for _, in := range c.inputs {
			if in.producer == nil && !counted[in] {
				counted[in] = true
				values.total += in.shape.Size()
			} else if lastUse[in] == c && !kept[in] && !in.output {
				values.give(in)
			}
		}
	}
	for _, c := range slices.Backward(g.calls) {
		if c.out.needsGrad {
			for _, v := range append([]*Value{c.out}, c.inputs...) {
				if v.needsGrad && v.producer != nil {
					gradients.take(v)
				}
			}
			gradients.give(c.out)
		}
	}
	return values.total + gradients.total
}

// sizePool counts what a pool would allocate.
type sizePool struct {
	total int
	free  []int // ascending
	held  map[*Value]int
}

// take gives v an array, unless it has one.
func (p *sizePool) take(v *Value) {
	if p.held == nil {
		p.held = map[*Value]int{}
	}
	if p.held[v] > 0 {
		return
	}
	size := v.shape.Size()
	if best, _ := slices.BinarySearch(p.free, size); best < len(p.free) {
		size = p.free[best]
		p.free = slices.Delete(p.free, best, best+1)
	} else {
		p.total += size
	}
	p.held[v] = size
}

func (p *sizePool) give(v *Value) {
	if size := p.held[v]; size > 0 {
		at, _ := slices.BinarySearch(p.free, size)
		p.free = slices.Insert(p.free, at, size)
		delete(p.held, v)
	}
}
