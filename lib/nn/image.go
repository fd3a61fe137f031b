package nn

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/simd"
)

// image is the shape [batch, traces, samples, channels]. A row is one trace.
type image struct{ batch, rows, cols, channels int }

func imageOf(v *Value) image {
	if len(v.shape) != 4 || v.shape.Size() < 1 {
		panic(fmt.Sprintf("nn: %v is not the shape of an image", v.shape))
	}
	return image{v.shape[0], v.shape[1], v.shape[2], v.shape[3]}
}

func (m image) shape() Shape { return Shape{m.batch, m.rows, m.cols, m.channels} }
func (m image) pixels() int  { return m.batch * m.rows * m.cols }
func (m image) line() int    { return m.cols * m.channels }

// row returns one row of one of the batch.
func (m image) row(data []float32, item, row int) []float32 {
	return data[(item*m.rows+row)*m.line():][:m.line()]
}

// rowSweep calls work for each of rows rows in each of the batch, where a row
// takes about as long as floats values.
func rowSweep(batch, rows, floats int, work func(p *Pass, item, row int)) *sweep {
	return newSweep(batch*rows, max(chunkFloats/floats, 1), func(p *Pass, first, end int) {
		for i := first; i < end; i++ {
			work(p, i/rows, i%rows)
		}
	})
}

// Concat joins images along their channels.
func (g *Graph) Concat(parts ...*Value) *Value {
	out := imageOf(parts[0])
	out.channels = 0
	var widths []int
	for _, part := range parts {
		in := imageOf(part)
		if in.batch != out.batch || in.rows != out.rows || in.cols != out.cols {
			panic(fmt.Sprintf("nn: cannot join %v to %v", part.shape, parts[0].shape))
		}
		widths = append(widths, in.channels)
		out.channels += in.channels
	}
	chunk := max(chunkFloats/out.channels, 1)
	return g.Apply(sweeps{
		newSweep(out.pixels(), chunk, func(p *Pass, first, end int) {
			at := first * out.channels
			for i, width := range widths {
				copyChannels(p.Out[at:], out.channels, p.In[i][first*width:], width, width, end-first)
				at += width
			}
		}),
		newSweep(out.pixels(), chunk, func(p *Pass, first, end int) {
			at := first * out.channels
			for i, width := range widths {
				if p.GradIn[i] != nil {
					copyChannels(p.GradIn[i][first*width:], width, p.GradOut[at:], out.channels, width, end-first)
				}
				at += width
			}
		}),
	}, out.shape(), parts...)
}

// copyChannels copies the first width channels of some pixels.
func copyChannels(to []float32, toChannels int, from []float32, fromChannels, width, pixels int) {
	whole := width &^ (simd.Block - 1)
	mix := simd.Mix{Mixer: simd.MixCopy, Lines: 1, Groups: pixels, Length: whole,
		From: simd.Strides{Group: fromChannels}, To: simd.Strides{Group: toChannels}}
	mix.Run(to, from)
	for channel := whole; channel < width; channel++ {
		for i := range pixels {
			to[i*toChannels+channel] = from[i*fromChannels+channel]
		}
	}
}

// channelSums holds two sums for each channel over each chunk of some images.
// Chunks are summed in float32 by vector kernels, and then in float64 in a fixed
// order, so that threads change nothing.
type channelSums struct {
	channels int
	period   int // of the kernels' tables: whole pixels and whole vectors
	size     int // of a set of pixels that is summed
	chunk    int
	chunks   int // in a set
	tables   []float32
	totals   []float64
}

func (g *Graph) newChannelSums(sets, pixels, channels int) *channelSums {
	const lanes = 16
	s := &channelSums{channels: channels, period: channels, size: pixels * channels}
	for s.period < min(tableLength, s.size) || s.period%lanes != 0 {
		s.period += channels
	}
	s.chunk = max(chunkFloats/s.period, lanes) * s.period
	s.chunks = (s.size + s.chunk - 1) / s.chunk
	s.tables, s.totals = g.floats(2*sets*s.chunks*s.period), make([]float64, 2*channels)
	return s
}

// sweep calls work for each chunk of each set, with the range of its values.
func (s *channelSums) sweep(work func(p *Pass, set, chunk, first, end int)) *sweep {
	count := len(s.tables) / (2 * s.period)
	return newSweep(count, max(chunkFloats/s.size, 1), func(p *Pass, first, end int) {
		for chunk := first; chunk < end; chunk++ {
			set, at := chunk/s.chunks, chunk%s.chunks*s.chunk
			work(p, set, chunk, set*s.size+at, set*s.size+min(at+s.chunk, s.size))
		}
	})
}

// cleared returns a chunk's two tables, set to zero.
func (s *channelSums) cleared(chunk int) (first, second []float32) {
	both := s.tables[2*chunk*s.period:][:2*s.period]
	clear(both)
	return both[:s.period], both[s.period:]
}

// total returns a set's two sums for each channel, valid until the next call.
func (s *channelSums) total(set int) (first, second []float64) {
	const run = 32 // chunks that are added in float32
	clear(s.totals)
	first, second = s.totals[:s.channels], s.totals[s.channels:]
	tables := s.tables[2*set*s.chunks*s.period:]
	for start := 0; start < s.chunks; start += run {
		both := tables[2*start*s.period:][:2*s.period]
		for chunk := start + 1; chunk < min(start+run, s.chunks); chunk++ {
			simd.Add(both, both, tables[2*chunk*s.period:][:2*s.period])
		}
		for at := 0; at < s.period; at += s.channels {
			for channel := range first {
				first[channel] += float64(both[at+channel])
				second[channel] += float64(both[s.period+at+channel])
			}
		}
	}
	return first, second
}

// repeatChannels fills a table with copies of its first channels values.
func repeatChannels(table []float32, channels int) {
	for n := channels; n < len(table); n *= 2 {
		copy(table[n:], table[:n])
	}
}
