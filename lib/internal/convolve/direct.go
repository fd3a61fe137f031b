package convolve

import (
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

const (
	pieceFloats = 24 << 10 // a piece's input and output together fit the L2 cache
	pieceCols   = 96
	minPixels   = 48  // in a piece, to repay reading the weights
	sumPixels   = 256 // in a partial weight gradient, to repay adding it up
	shortRow    = 8   // pixels that are too few to fill the registers
)

// direct correlates piece by piece with strided matrix products.
type direct struct {
	geometry
	threads int
	pieces  []region // of the output
	wide    int      // output channels, rounded up to whole vectors
	// byTaps serves very few output channels: every tap's product at every input
	// pixel fills a vector, and the outputs are shifted sums of those.
	byTaps                bool
	partials              int
	inputSize, outputSize int // scratch of one worker

	job                         job
	correlatePiece, sumGradient func(worker, i int) // bound once, since binding allocates
}

// job holds the arrays of the call in progress.
type job struct {
	in, out, weights []float32
	finish           Finish
	partials         []float32
	scratch          []float32 // of all workers
}

func newDirect(g geometry, threads int) *direct {
	d := &direct{geometry: merged(g), threads: threads, wide: roundUp(g.out, simd.Block)}
	taps := g.height * g.width
	if d.byTaps = g.out <= simd.Block/2 && g.in >= simd.Block && g.stride == 1 && taps > 1; d.byTaps {
		d.wide = roundUp(taps*g.out, simd.Block)
	}
	pixels := max(pieceFloats/(d.in*d.stride*d.stride+d.wide), minPixels)
	cols := min(d.outCols, max(min(pieceCols, pixels/d.height/2), pixels/d.outRows, shortRow))
	across, down := ceilDiv(d.outCols, cols), ceilDiv(d.outRows, max(pixels/cols, 1))
	for image := range d.batch {
		for i := range down * across {
			row, rowEnd := share(d.outRows, down, i/across)
			col, colEnd := share(d.outCols, across, i%across)
			piece := region{image, row, col, rowEnd - row, colEnd - col}
			d.pieces = append(d.pieces, piece)
			read := d.reads(piece)
			d.inputSize = max(d.inputSize, aligned(read.rows*read.cols*d.in))
			if d.wide != d.out {
				d.outputSize = max(d.outputSize, aligned(read.rows*read.cols*d.wide))
			}
		}
	}
	d.partials = min(len(d.pieces), maxPartials, max(d.batch*d.outRows*d.outCols/sumPixels, 1))
	d.correlatePiece, d.sumGradient = d.correlateOne, d.sumOne
	return d
}

// merged joins images into one, and then its rows into one, where no window
// would straddle a joint. Long rows make for tall tiles.
func merged(g geometry) geometry {
	if g.top == 0 && g.height <= g.stride && g.rows == g.outRows*g.stride && g.imageStride == g.outRows*g.rowStride {
		g.rows, g.outRows, g.batch = g.batch*g.rows, g.batch*g.outRows, 1
	}
	if g.batch == 1 && g.top == 0 && g.left == 0 && g.height*g.width*g.stride == 1 &&
		g.rows == g.outRows && g.cols == g.outCols && g.rowStride == g.outCols*g.colStride {
		g.cols, g.outCols, g.rows, g.outRows = g.rows*g.cols, g.rows*g.cols, 1, 1
	}
	return g
}

// reads returns the region of the input that a piece depends on.
func (d *direct) reads(piece region) region {
	return region{piece.image, piece.row*d.stride - d.top, piece.col*d.stride - d.left,
		(piece.rows-1)*d.stride + d.height, (piece.cols-1)*d.stride + d.width}
}

func (d *direct) depth() int { return d.height * d.width * d.in }

func (d *direct) workerScratch(worker int) (input, output []float32) {
	own := arena(d.job.scratch[worker*(d.inputSize+d.outputSize):])
	return own.take(d.inputSize), own.take(d.outputSize)
}

func (d *direct) scratchSize() int {
	return aligned(d.depth()*d.wide) + aligned(d.wide) + d.threads*(d.inputSize+d.outputSize)
}

func (d *direct) correlate(out, in, weights []float32, finish Finish, scratch []float32) {
	memory := arena(scratch)
	if d.wide != d.out {
		packed, bias := memory.take(d.depth()*d.wide), memory.take(d.wide)
		d.pack(packed, weights)
		clear(bias)
		copy(bias, finish.Bias)
		weights, finish.Bias = packed, bias
	}
	d.job = job{in: in, out: out, weights: weights, finish: finish, scratch: memory}
	parallel.For(d.threads, len(d.pieces), d.correlatePiece)
}

// pack pads the weights to whole vectors, as [in, tap, out] if byTaps.
func (d *direct) pack(packed, weights []float32) {
	if !d.byTaps {
		recut(packed, d.wide, weights, d.out, d.depth())
		return
	}
	clear(packed[:d.in*d.wide])
	for tap := range d.height * d.width {
		for i := range d.in {
			for j := range d.out {
				packed[i*d.wide+tap*d.out+j] = weights[(tap*d.in+i)*d.out+j]
			}
		}
	}
}

func (d *direct) correlateOne(worker, i int) {
	piece, job := d.pieces[i], &d.job
	spare, padded := d.workerScratch(worker)
	read := d.reads(piece)
	in, rowStride := view(job.in, d.rows, d.cols, d.in, read, spare)
	out := job.out[d.place(piece.image, piece.row, piece.col):]
	if d.byTaps {
		products := simd.Stencil{Planes: read.rows, Rows: read.cols, Columns: d.wide, Segments: 1, Depth: d.in,
			APlane: rowStride, ARow: d.in, AStep: 1, BStep: d.wide, CPlane: read.cols * d.wide, CRow: d.wide, Leak: 1}
		products.Run(padded, in, job.weights, nil)
		d.sumTaps(out, padded, piece, read.cols*d.wide)
		return
	}
	s := simd.Stencil{Planes: piece.rows, Rows: piece.cols, Columns: d.wide, Segments: d.height, Depth: d.width * d.in,
		APlane: d.stride * rowStride, ARow: d.stride * d.in, ASegment: rowStride, AStep: 1,
		BSegment: d.width * d.in * d.wide, BStep: d.wide, CPlane: d.rowStride, CRow: d.colStride, Leak: job.finish.Leak}
	to := out
	if d.wide != d.out {
		to, s.CPlane, s.CRow = padded, piece.cols*d.wide, d.wide
	}
	if s.Rows < shortRow && s.Planes > s.Rows {
		s.Planes, s.APlane, s.CPlane, s.Rows, s.ARow, s.CRow = s.Rows, s.ARow, s.CRow, s.Planes, s.APlane, s.CPlane
	}
	s.Run(to, in, job.weights, job.finish.Bias)
	if d.wide == d.out {
		return
	}
	for row := range piece.rows {
		for channel := range d.out {
			from, to := padded[row*piece.cols*d.wide+channel:], out[row*d.rowStride+channel:]
			for col := range piece.cols {
				to[col*d.colStride] = from[col*d.wide]
			}
		}
	}
}

// sumTaps adds up, for each output, the products of its taps with their inputs.
func (d *direct) sumTaps(out, products []float32, piece region, rowStride int) {
	height, width, wide, channels, leak := d.height, d.width, d.wide, d.out, d.job.finish.Leak
	across, down := wide+channels, rowStride+width*channels // from one tap's product to the next one's
	for row := range piece.rows {
		for channel, bias := range d.job.finish.Bias[:channels] {
			from, to := products[row*rowStride+channel:], out[row*d.rowStride+channel:]
			for col := range piece.cols {
				sum := bias
				for at, end := col*wide, col*wide+height*down; at < end; at += down {
					if width == 3 {
						sum += from[at] + from[at+across] + from[at+2*across]
						continue
					}
					var line float32
					for j := range width {
						line += from[at+j*across]
					}
					sum += line
				}
				if leak != 1 {
					sum = max(sum, leak*sum)
				}
				to[col*d.colStride] = sum
			}
		}
	}
}

func (d *direct) gradientWidth() int { return roundUp(d.out, simd.Block) }

func (d *direct) gradientScratchSize() int {
	return aligned(d.partials*d.depth()*d.gradientWidth()) + d.threads*(d.inputSize+d.outputSize)
}

func (d *direct) gradient(gradWeights, in, gradOut, scratch []float32) {
	memory, size := arena(scratch), d.depth()*d.gradientWidth()
	partials := memory.take(d.partials * size)
	d.job = job{in: in, out: gradOut, partials: partials, scratch: memory}
	parallel.For(d.threads, d.partials, d.sumGradient)
	sumPartials(partials, size, d.partials)
	if d.gradientWidth() == d.out {
		copy(gradWeights, partials[:size])
	} else {
		recut(gradWeights, d.out, partials, d.gradientWidth(), d.depth())
	}
}

// sumOne computes one partial weight gradient, from its share of the pieces.
func (d *direct) sumOne(worker, i int) {
	wide := d.gradientWidth()
	partial, line := d.job.partials[i*d.depth()*wide:], d.width*d.in
	spare, padded := d.workerScratch(worker)
	first, end := share(len(d.pieces), d.partials, i)
	var start []float32
	for _, piece := range d.pieces[first:end] {
		in, rowStride := view(d.job.in, d.rows, d.cols, d.in, d.reads(piece), spare)
		grad, gradStride := d.job.out[d.place(piece.image, piece.row, piece.col):], d.rowStride
		if wide != d.out {
			for row := range piece.rows {
				recut(padded[row*piece.cols*wide:], wide, grad[row*gradStride:], d.out, piece.cols)
			}
			grad, gradStride = padded, piece.cols*wide
		}
		s := simd.Stencil{Planes: d.height, Rows: line, Columns: wide, Segments: piece.rows, Depth: piece.cols,
			APlane: rowStride, ARow: 1, ASegment: d.stride * rowStride, AStep: d.stride * d.in,
			BSegment: gradStride, BStep: wide, CPlane: line * wide, CRow: wide,
			StartPlane: line * wide, StartRow: wide, Leak: 1}
		s.Run(partial, in, grad, start)
		start = partial
	}
}
