// Package convolve computes 2-D convolution layers and their gradients, on images
// stored as [batch, rows, columns, channels] with weights [size, size, in, out].
//
// Work is cut into pieces by the shape alone, so the number of threads never
// changes a result.
package convolve

import "github.com/tracefill/tracefill/lib/simd"

// Shape describes a layer. Output (r, c) is the correlation of the weights with
// the input from (r*Stride - p, c*Stride - p) on, where p = (Size-1)/2 and the
// input is zero outside its edges.
type Shape struct {
	Batch, Rows, Cols int // of the input
	In, Out           int // channels
	Size, Stride      int
	// Unpadded makes p zero, and keeps only the outputs whose taps all lie in the input.
	Unpadded bool
}

func (s Shape) pad() int {
	if s.Unpadded {
		return 0
	}
	return (s.Size - 1) / 2
}

func (s Shape) outputs(inputs int) int {
	if s.Unpadded {
		inputs -= s.Size - 1
	}
	return ceilDiv(inputs, s.Stride)
}

// OutRows returns the number of rows in the output.
func (s Shape) OutRows() int { return s.outputs(s.Rows) }

// OutCols returns the number of columns in the output.
func (s Shape) OutCols() int { return s.outputs(s.Cols) }

// Finish is what follows a correlation.
type Finish struct {
	Bias []float32 // one for each channel, or nil
	Leak float32   // slope below zero: 0 for a ReLU, 1 for no activation
}

// Scratch lends n floats of any content until it is called again.
type Scratch interface{ Scratch(n int) []float32 }

// Plan computes one layer. It is not safe for concurrent use.
type Plan struct {
	shape    Shape
	forward  correlator
	phases   []phase
	gradient gradienter
	// swapped takes the weight gradient from the adjoint, whose few channels are
	// then inputs, and leave no vector half empty.
	swapped bool
}

// phase is the part of the adjoint that writes one pixel in Stride x Stride.
type phase struct {
	correlator
	taps []int // of the layer's weights, for each of its own; -1 for zeros
}

// correlator computes a geometry's output.
type correlator interface {
	scratchSize() int
	correlate(out, in, weights []float32, finish Finish, scratch []float32)
}

// gradienter computes the gradient of a geometry's weights.
type gradienter interface {
	gradientScratchSize() int
	gradient(gradWeights, in, gradOut, scratch []float32)
}

type method interface {
	correlator
	gradienter
}

// New returns the plan for a shape.
func New(s Shape, threads int) *Plan {
	pad := s.pad()
	forward := choose(geometry{
		batch: s.Batch, rows: s.Rows, cols: s.Cols, in: s.In,
		outRows: s.OutRows(), outCols: s.OutCols(), out: s.Out,
		height: s.Size, width: s.Size, stride: s.Stride, top: pad, left: pad,
		colStride: s.Out, rowStride: s.OutCols() * s.Out, imageStride: s.OutRows() * s.OutCols() * s.Out,
	}, threads)
	p := &Plan{shape: s, forward: forward, gradient: forward}
	for row := range min(s.Stride, s.Rows) {
		for col := range min(s.Stride, s.Cols) {
			g, taps := s.adjointPhase(row, col)
			adjoint := choose(g, threads)
			p.phases = append(p.phases, phase{adjoint, taps})
			if s.Stride == 1 && s.Out < simd.Block && s.In > s.Out {
				p.gradient, p.swapped = adjoint, true
			}
		}
	}
	return p
}

func choose(g geometry, threads int) method {
	if winogradPays(g) {
		return newWinograd(g, threads)
	}
	return newDirect(g, threads)
}

// adjointPhase returns the correlation that gives the adjoint's pixels at
// (row, col) and every Stride after them.
func (s Shape) adjointPhase(row, col int) (g geometry, taps []int) {
	down, top := s.phaseTaps(row)
	across, left := s.phaseTaps(col)
	for _, i := range down {
		for _, j := range across {
			if i < 0 || j < 0 {
				taps = append(taps, -1)
			} else {
				taps = append(taps, i*s.Size+j)
			}
		}
	}
	return geometry{
		batch: s.Batch, rows: s.OutRows(), cols: s.OutCols(), in: s.Out,
		outRows: ceilDiv(s.Rows-row, s.Stride), outCols: ceilDiv(s.Cols-col, s.Stride), out: s.In,
		height: len(down), width: len(across), stride: 1, top: top, left: left,
		offset:    (row*s.Cols + col) * s.In,
		colStride: s.Stride * s.In, rowStride: s.Stride * s.Cols * s.In, imageStride: s.Rows * s.Cols * s.In,
	}, taps
}

// phaseTaps lists, last first, the taps along one axis that read the input at
// index phase, and how many outputs before the nearest one the first lies.
func (s Shape) phaseTaps(phase int) (taps []int, before int) {
	pad := s.pad()
	for tap := s.Size - 1; tap >= 0; tap-- {
		if (phase+pad-tap)%s.Stride == 0 {
			taps = append(taps, tap)
		}
	}
	if taps == nil {
		return []int{-1}, 0
	}
	return taps, (taps[0] - phase - pad) / s.Stride
}

// ScratchSize returns the most floats that the plan borrows, forwards alone or both ways.
func (p *Plan) ScratchSize(backwards bool) int {
	most, weights := p.forward.scratchSize(), aligned(p.shape.Size*p.shape.Size*p.shape.In*p.shape.Out)
	if backwards {
		most = max(most, weights+p.gradient.gradientScratchSize())
		for _, phase := range p.phases {
			most = max(most, weights+phase.scratchSize())
		}
	}
	return most
}

// Forward sets y to the layer's output for x.
func (p *Plan) Forward(y, x, weights []float32, finish Finish, memory Scratch) {
	p.forward.correlate(y, x, weights, finish, memory.Scratch(p.forward.scratchSize()))
}

// Adjoint sets x to the transposed convolution of y. With no bias and a leak of
// 1, it carries a gradient back from the output to the input.
func (p *Plan) Adjoint(x, y, weights []float32, finish Finish, memory Scratch) {
	in, out := p.shape.In, p.shape.Out
	for _, phase := range p.phases {
		size := len(phase.taps) * in * out
		scratch := arena(memory.Scratch(aligned(size) + phase.scratchSize()))
		turned := scratch.take(size)
		for i, tap := range phase.taps {
			if to := turned[i*in*out:][:in*out]; tap < 0 {
				clear(to)
			} else {
				transpose(to, weights[tap*in*out:], in, out)
			}
		}
		phase.correlate(x, y, turned, finish, scratch)
	}
}

// WeightGradient sets grad to the weights' gradient, given the input and the
// gradient of the output before its Finish.
func (p *Plan) WeightGradient(grad, x, gradY []float32, memory Scratch) {
	if !p.swapped {
		p.gradient.gradient(grad, x, gradY, memory.Scratch(p.gradient.gradientScratchSize()))
		return
	}
	in, out := p.shape.In, p.shape.Out
	scratch := arena(memory.Scratch(aligned(len(grad)) + p.gradient.gradientScratchSize()))
	turned := scratch.take(len(grad))
	p.gradient.gradient(turned, gradY, x, scratch)
	for i, tap := range p.phases[0].taps {
		transpose(grad[tap*in*out:], turned[i*in*out:], out, in)
	}
}

// transpose sets to to the transpose of the rows x cols matrix from.
func transpose(to, from []float32, rows, cols int) {
	i := 0
	for ; i+4 <= rows; i += 4 {
		a, b, c, d := from[i*cols:][:cols], from[(i+1)*cols:][:cols], from[(i+2)*cols:][:cols], from[(i+3)*cols:][:cols]
		for j := range cols {
			four := to[j*rows+i : j*rows+i+4 : j*rows+i+4]
			four[0], four[1], four[2], four[3] = a[j], b[j], c[j], d[j]
		}
	}
	for ; i < rows; i++ {
		for j, v := range from[i*cols:][:cols] {
			to[j*rows+i] = v
		}
	}
}
