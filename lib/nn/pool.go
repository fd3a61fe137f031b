package nn

import "github.com/tracefill/tracefill/lib/simd"

// pooling pairs the rows and pixels of an image with those of its half.
type pooling struct{ in, out image }

func poolingOf(x *Value) pooling {
	in := imageOf(x)
	return pooling{in, image{in.batch, (in.rows + 1) / 2, (in.cols + 1) / 2, in.channels}}
}

func (s pooling) sweep(work func(p *Pass, item, row int)) *sweep {
	return rowSweep(s.out.batch, s.out.rows, 2*s.in.line(), work)
}

// sources returns the rows of data under an output row. An odd last row is both.
func (s pooling) sources(data []float32, item, row int) (upper, lower []float32) {
	return s.in.row(data, item, 2*row), s.in.row(data, item, min(2*row+1, s.in.rows-1))
}

// paired returns how many values of an output row have two pixels under them.
func (s pooling) paired() int { return s.in.cols / 2 * s.in.channels }

// MaxPool keeps the largest of each 2 x 2 pixels. An odd size rounds up.
func (g *Graph) MaxPool(x *Value) *Value {
	s := poolingOf(x)
	n := s.paired()
	forward := s.sweep(func(p *Pass, item, row int) {
		out := s.out.row(p.Out, item, row)
		upper, lower := s.sources(p.In[0], item, row)
		simd.MaxPool(out[:n], upper[:2*n], lower[:2*n], s.in.channels)
		for i := n; i < len(out); i++ {
			out[i] = max(upper[n+i], lower[n+i])
		}
	})
	backward := s.sweep(func(p *Pass, item, row int) {
		out, grad := s.out.row(p.Out, item, row), s.out.row(p.GradOut, item, row)
		upper, lower := s.sources(p.In[0], item, row)
		gradUpper, gradLower := s.sources(p.GradIn[0], item, row)
		if !p.Add[0] {
			clear(gradUpper)
			clear(gradLower)
		}
		simd.MaxPoolBackward(gradUpper[:2*n], gradLower[:2*n], grad[:n], out[:n], upper[:2*n], lower[:2*n], s.in.channels)
		for i := n; i < len(out); i++ {
			if out[i] == upper[n+i] {
				gradUpper[n+i] += grad[i]
			} else {
				gradLower[n+i] += grad[i]
			}
		}
	})
	return g.Apply(addingSweeps{sweeps{forward, backward}}, s.out.shape(), x)
}

// MeanPool averages each 2 x 2 pixels. An odd size rounds up.
func (g *Graph) MeanPool(x *Value) *Value {
	s := poolingOf(x)
	channels := s.in.channels
	// pair returns the pixels of a row under the output's value at. An odd last
	// pixel is both.
	pair := func(row []float32, at int) (left, right []float32) {
		return row[2*at:][:channels], row[min(2*at+channels, len(row)-channels):][:channels]
	}
	forward := s.sweep(func(p *Pass, item, row int) {
		out := s.out.row(p.Out, item, row)
		upper, lower := s.sources(p.In[0], item, row)
		clear(out)
		for _, in := range [2][]float32{upper, lower} {
			for at := 0; at < len(out); at += channels {
				left, right := pair(in, at)
				simd.Axpy(out[at:][:channels], 0.25, left)
				simd.Axpy(out[at:][:channels], 0.25, right)
			}
		}
	})
	backward := s.sweep(func(p *Pass, item, row int) {
		grad := s.out.row(p.GradOut, item, row)
		upper, lower := s.sources(p.GradIn[0], item, row)
		if !p.Add[0] {
			clear(upper)
			clear(lower)
		}
		for _, in := range [2][]float32{upper, lower} {
			for at := 0; at < len(grad); at += channels {
				left, right := pair(in, at)
				simd.Axpy(left, 0.25, grad[at:][:channels])
				simd.Axpy(right, 0.25, grad[at:][:channels])
			}
		}
	})
	return g.Apply(addingSweeps{sweeps{forward, backward}}, s.out.shape(), x)
}
