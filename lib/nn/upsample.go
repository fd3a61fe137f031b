package nn

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// Upsample doubles an image by bilinear interpolation between pixel centres. It
// undoes the shape of a pooling: traces and samples are 2n or 2n-1.
func (g *Graph) Upsample(x *Value, traces, samples int) *Value {
	in := imageOf(x)
	if (traces+1)/2 != in.rows || (samples+1)/2 != in.cols {
		panic(fmt.Sprintf("nn: cannot double %v to %d x %d", x.shape, traces, samples))
	}
	u := &upsampleOp{in: in, out: image{in.batch, traces, samples, in.channels}}
	u.spreadRow, u.collectRow = u.spread, u.collect
	return g.Apply(u, u.out.shape(), x)
}

// upsampleOp works along traces first, then along samples. Along either axis,
// outputs 2i+1 and 2i+2 lie between inputs i and i+1, and the ends are copies.
type upsampleOp struct {
	in, out               image
	pass                  *Pass
	scratch               []float32
	spreadRow, collectRow func(worker, i int)
}

func (u *upsampleOp) Forward(p *Pass)  { u.run(p, u.in.rows+1, u.spreadRow) }
func (u *upsampleOp) Backward(p *Pass) { u.run(p, u.in.rows, u.collectRow) }

func (u *upsampleOp) run(p *Pass, rows int, work func(worker, i int)) {
	threads := min(p.Threads, 1+len(p.Out)/chunkFloats)
	u.pass, u.scratch = p, p.Scratch(threads*2*u.in.line())
	parallel.For(threads, u.in.batch*rows, work)
}

// spread writes the output rows between input rows i-1 and i.
func (u *upsampleOp) spread(worker, i int) {
	item, row := i/(u.in.rows+1), i%(u.in.rows+1)
	line, channels := u.in.line(), u.in.channels
	between := u.scratch[2*worker*line:][:2*line]
	above, below := max(row-1, 0), min(row, u.in.rows-1)
	down := simd.Mix{Mixer: simd.MixBetween, Lines: 1, Groups: 1, Length: line,
		From: simd.Strides{Item: (below - above) * line}, To: simd.Strides{Item: line}}
	down.Run(between, u.pass.In[0][(item*u.in.rows+above)*line:])
	across := simd.Mix{Mixer: simd.MixBetween, Lines: 1, Groups: u.in.cols - 1, Length: channels,
		From: simd.Strides{Item: channels, Group: channels}, To: simd.Strides{Item: channels, Group: 2 * channels}}
	for outRow := max(2*row-1, 0); outRow <= min(2*row, u.out.rows-1); outRow++ {
		from, to := between[(outRow+1)%2*line:][:line], u.out.row(u.pass.Out, item, outRow)
		copy(to, from[:channels])
		across.Run(to[channels:], from)
		copy(to[2*line-channels:], from[line-channels:])
	}
}

// collect writes one row of the input's gradient.
func (u *upsampleOp) collect(worker, i int) {
	item, row := i/u.in.rows, i%u.in.rows
	size := u.out.rows * u.out.line()
	between := u.scratch[2*worker*u.in.line():][:u.out.line()]
	undouble(between, u.pass.GradOut[item*size:][:size], len(between), row, row+1)
	undouble(u.in.row(u.pass.GradIn[0], item, row), between, u.in.channels, 0, u.in.cols)
}

// undouble is the adjoint of doubling along one axis whose items are length long.
// It writes the items from first up to end.
func undouble(to, from []float32, length, first, end int) {
	outputs := len(from) / length
	last := (outputs - 1) / 2
	inner, innerEnd := max(first, 1), min(end, last)
	if inner < innerEnd {
		mix := simd.Mix{Mixer: simd.MixBetweenAdjoint, Lines: 1, Groups: innerEnd - inner, Length: length,
			From: simd.Strides{Item: length, Group: 2 * length}, To: simd.Strides{Group: length}}
		mix.Run(to[(inner-first)*length:], from[(2*inner-1)*length:])
	}
	for _, i := range [2]int{0, last} {
		if i < first || i >= end {
			continue
		}
		sum := to[(i-first)*length:][:length]
		clear(sum)
		for j := max(2*i-1, 0); j <= min(2*i+2, outputs-1); j++ {
			weight := [...]float32{0.25, 0.75, 0.75, 0.25}[j-2*i+1]
			if j == 0 || j == 2*last+1 {
				weight = 1
			}
			simd.Axpy(sum, weight, from[j*length:][:length])
		}
	}
}
