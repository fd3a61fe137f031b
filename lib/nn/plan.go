package nn

import "slices"

// pool hands out arrays while a graph is planned. Reusing an array as soon as it
// is free keeps a step's memory small and in the cache.
type pool struct{ free [][]float32 }

// take returns the smallest free array that holds n floats, or a new one.
func (p *pool) take(n int) []float32 {
	best := -1
	for i, array := range p.free {
		if cap(array) >= n && (best < 0 || cap(array) <= cap(p.free[best])) {
			best = i
		}
	}
	if best < 0 {
		return Floats(n)
	}
	array := p.free[best]
	p.free = slices.Delete(p.free, best, best+1)
	return array[:n]
}

func (p *pool) give(array []float32) { p.free = append(p.free, array) }

// keep marks the outputs, and removes the operations that none depends on.
func (g *Graph) keep(outputs []*Value) {
	for _, v := range outputs {
		v.output = true
	}
	g.outputs = slices.Clone(outputs)
	used := map[*Value]bool{}
	for _, c := range slices.Backward(g.calls) {
		if c.out.output || used[c.out] {
			for _, in := range c.inputs {
				used[in] = true
			}
		}
	}
	g.calls = slices.DeleteFunc(g.calls, func(c *call) bool { return !c.out.output && !used[c.out] })
}

// lifetimes returns each value's last use, and whether a backward pass reads it.
func (g *Graph) lifetimes() (lastUse map[*Value]*call, kept map[*Value]bool) {
	lastUse, kept = map[*Value]*call{}, map[*Value]bool{}
	for _, c := range g.calls {
		for _, in := range c.inputs {
			lastUse[in] = c
			kept[in] = kept[in] || c.out.needsGrad
		}
	}
	return lastUse, kept
}

// planValues gives each result its memory. A result that no backward pass reads
// gives it up after its last use.
func (g *Graph) planValues() {
	lastUse, kept := g.lifetimes()
	var arrays pool
	for _, c := range g.calls {
		if c.out.output {
			c.out.Data()
		} else {
			c.out.data = arrays.take(c.out.shape.Size())
		}
		c.pass = Pass{Out: c.out.data, Threads: g.threads, graph: g}
		for _, in := range c.inputs {
			if in.producer == nil {
				in.Data()
			} else if lastUse[in] == c && !kept[in] && !in.output {
				arrays.give(in.data)
				delete(lastUse, in)
			}
			c.pass.In = append(c.pass.In, in.data)
		}
	}
}

// planGradients walks the graph backwards. The first use met writes a value's
// gradient and the others add to it, always in the same order.
func (g *Graph) planGradients() {
	written := map[*Value]bool{}
	for _, v := range g.outputs {
		if g.mode != Inference {
			written[v] = true
			g.cleared = append(g.cleared, v.Grad())
		}
	}
	var arrays pool
	for _, c := range slices.Backward(g.calls) {
		if !c.out.needsGrad {
			continue
		}
		c.pass.GradOut = c.out.grad
		c.pass.GradIn = make([][]float32, len(c.inputs))
		c.pass.Add = make([]bool, len(c.inputs))
		for i, in := range c.inputs {
			switch op, adds := c.op.(adder); {
			case !in.needsGrad:
			case !written[in]:
				written[in] = true
				if in.producer != nil {
					in.grad = arrays.take(in.shape.Size())
				} else {
					in.Grad()
				}
				c.pass.GradIn[i] = in.grad
			case adds && op.Adds(i) && !slices.Contains(c.inputs[:i], in):
				c.pass.GradIn[i], c.pass.Add[i] = in.grad, true
			default:
				c.pass.GradIn[i] = arrays.take(in.shape.Size())
				c.sums = append(c.sums, sum{in.grad, c.pass.GradIn[i]})
			}
		}
		for _, s := range c.sums {
			arrays.give(s.part)
		}
		if !c.out.output {
			arrays.give(c.out.grad)
		}
	}
	// Another graph may have left a gradient on a weight that this one ignores.
	for _, v := range g.named {
		if v.needsGrad && !written[v] {
			g.cleared = append(g.cleared, v.grad)
		}
	}
}
