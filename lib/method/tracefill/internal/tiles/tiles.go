// Package tiles cuts traces by frequency and time, so that each tile can have weights of its own.
package tiles

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/lowpass"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// A Tiling cuts a trace into bands that add up to it, and those into rows of samples.
type Tiling struct {
	Samples, Block, Rows int
	lowPasses            [][]float32 // the taps of each cut between two bands
}

// New has a band for the octave around the dominant frequency, one below and one above. A row has block samples.
func New(samples, block int, period float64) Tiling {
	return withCuts(samples, block, 1.5, 1/math.Sqrt2/period, math.Sqrt2/period)
}

// Octaves has a band for each octave from a quarter of the dominant frequency up, and sharper cuts between them.
func Octaves(samples, block int, period float64) Tiling {
	const highest = 0.4 // cycles per sample
	var cutoffs []float64
	for cutoff := math.Sqrt2 / 4 / period; cutoff < highest && len(cutoffs) < 6; cutoff *= 2 {
		cutoffs = append(cutoffs, cutoff)
	}
	return withCuts(samples, block, 4, cutoffs...)
}

// withCuts has filters that reach over so many periods of their cutoffs, which are in cycles per sample.
func withCuts(samples, block int, periods float64, cutoffs ...float64) Tiling {
	t := Tiling{Samples: samples, Block: block, Rows: (samples + block - 1) / block}
	for _, cutoff := range cutoffs {
		t.lowPasses = append(t.lowPasses, lowpass.Taps(cutoff, 2*min(int(periods/cutoff), samples)+1))
	}
	return t
}

// Bands returns their number.
func (t Tiling) Bands() int { return len(t.lowPasses) + 1 }

// Tiles returns their number. They are counted row by row, and then band by band.
func (t Tiling) Tiles() int { return t.Bands() * t.Rows }

// ByTile views values as columns with one for each tile.
func (t Tiling) ByTile(values []float32) *gather.Gather {
	return &gather.Gather{Samples: t.Tiles(), Traces: len(values) / t.Tiles(), Data: values}
}

// A FilterBank is one thread's means to split traces by a tiling, and to join them.
type FilterBank struct {
	Tiling
	filters             []*signal.Separable
	ends, ramps, padded []float32 // of the stretches between the middles of rows: their values, their weights, and the result
}

// NewFilterBank returns one for this tiling.
func (t Tiling) NewFilterBank() *FilterBank {
	b := &FilterBank{Tiling: t, ends: make([]float32, 2*(t.Rows+1)), ramps: make([]float32, 2*t.Block), padded: make([]float32, (t.Rows+1)*t.Block)}
	for _, taps := range t.lowPasses {
		b.filters = append(b.filters, signal.NewSeparable(t.Samples, 1, taps, []float32{1}))
	}
	for i := range t.Block {
		b.ramps[i], b.ramps[t.Block+i] = 1-float32(i)/float32(t.Block), float32(i)/float32(t.Block)
	}
	return b
}

// Split sets a column for each band of a trace.
func (b *FilterBank) Split(bands *gather.Gather, trace []float32) {
	copy(bands.Trace(len(b.filters)), trace)
	for band, filter := range b.filters {
		filter.Apply(bands.Trace(band), trace)
	}
	for band := len(b.filters); band > 0; band-- {
		simd.Sub(bands.Trace(band), bands.Trace(band), bands.Trace(band-1))
	}
}

// Join sets a trace to the sum of each column's own band. It spends the columns.
func (b *FilterBank) Join(trace []float32, columns *gather.Gather) {
	copy(trace, columns.Trace(len(b.filters)))
	for band, filter := range b.filters {
		lower := columns.Trace(band)
		simd.Sub(lower, lower, columns.Trace(band+1))
		filter.Apply(lower, lower)
		simd.Add(trace, trace, lower)
	}
}

// OnSamples interpolates one band of values by tile to every sample. The result lasts until the next call.
func (b *FilterBank) OnSamples(tiles []float32, band int) []float32 {
	rows := tiles[band*b.Rows:][:b.Rows]
	for row := 0; row <= b.Rows; row++ {
		b.ends[2*row], b.ends[2*row+1] = rows[max(row-1, 0)], rows[min(row, b.Rows-1)]
	}
	simd.MatMul(simd.RowMajor(b.Rows+1, b.Block, b.padded), simd.RowMajor(b.Rows+1, 2, b.ends), simd.RowMajor(2, b.Block, b.ramps), 1)
	return b.padded[b.Block-b.Block/2:][:b.Samples]
}
