package nn

import "github.com/tracefill/tracefill/lib/simd"

// ReplicatedConv is Conv on an image whose edges are continued by their own values,
// with taps that lie dilation apart. The layer has an odd size and no stride.
//
// A dilated kernel only ever combines pixels of one phase, that is, of equal row and
// column modulo the dilation. So each phase becomes an image of the batch, and an
// ordinary convolution serves.
func (g *Graph) ReplicatedConv(name string, x *Value, layer Conv, dilation int) *Value {
	size := layer.size()
	if size%2 == 0 || layer.Stride > 1 || layer.Transposed || dilation < 1 {
		panic("nn: a replicated convolution needs an odd size, a positive dilation and no stride")
	}
	in, margin := imageOf(x), size/2
	padded := image{in.batch * dilation * dilation, (in.rows+dilation-1)/dilation + 2*margin, (in.cols+dilation-1)/dilation + 2*margin, in.channels}
	x = g.rearrange(x, padded, func(item, row, col int) (_, _, _ int) {
		row, col = (row-margin)*dilation+item/dilation%dilation, (col-margin)*dilation+item%dilation
		return item / (dilation * dilation), min(max(row, 0), in.rows-1), min(max(col, 0), in.cols-1)
	})
	y := g.conv(name, x, layer, true)
	if dilation == 1 {
		return y
	}
	return g.rearrange(y, image{in.batch, in.rows, in.cols, layer.Out}, func(item, row, col int) (_, _, _ int) {
		return (item*dilation+row%dilation)*dilation + col%dilation, row / dilation, col / dilation
	})
}

// rearrange returns the image each of whose pixels is a copy of the one of x that source names.
func (g *Graph) rearrange(x *Value, out image, source func(item, row, col int) (_, _, _ int)) *Value {
	in, op := imageOf(x), &rearrangement{channels: out.channels}
	for pixel := 0; pixel < out.pixels() && !g.weights.sizesOnly; pixel++ {
		item, row, col := source(pixel/out.cols/out.rows, pixel/out.cols%out.rows, pixel%out.cols)
		op.sources = append(op.sources, int32((item*in.rows+row)*in.cols+col))
	}
	return g.Apply(op, out.shape(), x)
}

type rearrangement struct {
	channels int
	sources  []int32 // for each pixel of the output, one of the input
}

func (op *rearrangement) pixel(data []float32, index int) []float32 {
	return data[index*op.channels:][:op.channels]
}

func (*rearrangement) Adds(int) bool { return true }

func (op *rearrangement) Forward(p *Pass) {
	for to, from := range op.sources {
		copy(op.pixel(p.Out, to), op.pixel(p.In[0], int(from)))
	}
}

func (op *rearrangement) Backward(p *Pass) {
	if !p.Add[0] {
		clear(p.GradIn[0])
	}
	for to, from := range op.sources {
		sum := op.pixel(p.GradIn[0], int(from))
		simd.Add(sum, sum, op.pixel(p.GradOut, to))
	}
}
