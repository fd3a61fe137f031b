package convolve

import "github.com/tracefill/tracefill/lib/simd"

// geometry describes a correlation with zero padding.
type geometry struct {
	batch, rows, cols, in int // the input
	outRows, outCols, out int // the output
	height, width, stride int // the window
	top, left             int // where the first window starts, before the input's corner

	// Where the output's pixels lie, in values.
	offset, imageStride, rowStride, colStride int
}

// place returns the index of an output pixel.
func (g *geometry) place(image, row, col int) int {
	return g.offset + image*g.imageStride + row*g.rowStride + col*g.colStride
}

// region is a rectangle of pixels in one image. It may reach past the edges.
type region struct{ image, row, col, rows, cols int }

// view returns a region of an image and the distance between its rows. A region
// that reaches past an edge is copied to spare, with zeros there.
func view(data []float32, rows, cols, channels int, r region, spare []float32) (pixels []float32, rowStride int) {
	if r.row >= 0 && r.col >= 0 && r.row+r.rows <= rows && r.col+r.cols <= cols {
		return data[((r.image*rows+r.row)*cols+r.col)*channels:], cols * channels
	}
	first, last := max(r.col, 0), min(r.col+r.cols, cols)
	for i := range r.rows {
		to := spare[i*r.cols*channels:][:r.cols*channels]
		if row := r.row + i; row < 0 || row >= rows || first >= last {
			clear(to)
		} else {
			clear(to[:(first-r.col)*channels])
			copy(to[(first-r.col)*channels:], data[((r.image*rows+row)*cols+first)*channels:][:(last-first)*channels])
			clear(to[(last-r.col)*channels:])
		}
	}
	return spare, r.cols * channels
}

// recut copies count rows of values between two row lengths, and pads with zeros.
func recut(to []float32, toLength int, from []float32, fromLength, count int) {
	if toLength > fromLength {
		clear(to[:count*toLength])
	}
	for j := range min(toLength, fromLength) {
		for i := range count {
			to[i*toLength+j] = from[i*fromLength+j]
		}
	}
}

// maxPartials is the most threads that share one weight gradient.
const maxPartials = 16

// sumPartials adds the later of count arrays, each size long, to the first.
func sumPartials(partials []float32, size, count int) {
	for i := 1; i < count; i++ {
		simd.Add(partials[:size], partials[:size], partials[i*size:][:size])
	}
}

// share returns the range of part i when n things are cut into even parts.
func share(n, parts, i int) (first, end int) { return i * n / parts, (i + 1) * n / parts }

// arena hands out scratch memory in whole cache lines.
type arena []float32

func (a *arena) take(n int) []float32 {
	taken := (*a)[:n:n]
	*a = (*a)[aligned(n):]
	return taken
}

const lineFloats = 16

func aligned(n int) int { return roundUp(n, lineFloats) }

func roundUp(n, unit int) int { return ceilDiv(n, unit) * unit }

func ceilDiv(n, unit int) int { return (n + unit - 1) / unit }
