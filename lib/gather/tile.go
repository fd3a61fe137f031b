package gather

import "math"

// Span is a half-open range of indices along one axis.
type Span struct{ Start, End int }

// Len returns the number of indices in the span.
func (s Span) Len() int { return s.End - s.Start }

// Tile is a rectangular part of a gather.
type Tile struct{ Samples, Traces Span }

// Spans covers n indices with the fewest evenly spaced spans of min(size, n)
// indices that share at least overlap. The overlap must be less than the size.
func Spans(n, size, overlap int) []Span {
	if size >= n {
		return []Span{{0, n}}
	}
	stride := size - overlap
	gaps := (n - size + stride - 1) / stride
	spans := make([]Span, gaps+1)
	for i := range spans {
		start := (2*i*(n-size) + gaps) / (2 * gaps)
		spans[i] = Span{start, start + size}
	}
	return spans
}

// Window returns a copy of the tile's part of g.
func (g *Gather) Window(tile Tile) *Gather {
	out := New(tile.Samples.Len(), tile.Traces.Len())
	for ix := range out.Traces {
		copy(out.Trace(ix), g.Trace(tile.Traces.Start + ix)[tile.Samples.Start:])
	}
	return out
}

// Window returns the tile's part of the mask.
func (m *Mask) Window(tile Tile) *Mask {
	samples, traces := tile.Samples.Len(), tile.Traces.Len()
	known := make([]bool, samples*traces)
	for i := range known {
		known[i] = m.Known(tile.Samples.Start+i%samples, tile.Traces.Start+i/samples)
	}
	return SampleMask(samples, traces, known)
}

// Tiling covers a gather with overlapping tiles. Their blending weights sum to
// one at every sample, and do not taper at the gather's own edges.
type Tiling struct {
	Tiles  []Tile
	tapers [][2][]float32 // for each tile, along samples and along traces
}

// NewTiling returns every combination of the spans along the two axes, with the
// sample spans varying fastest. Each list is ordered and covers its axis.
func NewTiling(samples, traces []Span) *Tiling {
	t := &Tiling{}
	down, across := tapers(samples), tapers(traces)
	for j, traceSpan := range traces {
		for i, sampleSpan := range samples {
			t.Tiles = append(t.Tiles, Tile{sampleSpan, traceSpan})
			t.tapers = append(t.tapers, [2][]float32{down[i], across[j]})
		}
	}
	return t
}

// Add adds tile k's patch, weighted for blending, to g.
func (t *Tiling) Add(g *Gather, k int, patch *Gather) {
	tile, down := t.Tiles[k], t.tapers[k][0]
	for ix, across := range t.tapers[k][1] {
		to := g.Trace(tile.Traces.Start + ix)[tile.Samples.Start:]
		for it, v := range patch.Trace(ix) {
			to[it] += across * down[it] * v
		}
	}
}

// Extract is the adjoint of Add: it sets patch to tile k of g, weighted.
func (t *Tiling) Extract(g *Gather, k int, patch *Gather) {
	tile, down := t.Tiles[k], t.tapers[k][0]
	for ix, across := range t.tapers[k][1] {
		from, to := g.Trace(tile.Traces.Start + ix)[tile.Samples.Start:], patch.Trace(ix)
		for it := range to {
			to[it] = across * down[it] * from[it]
		}
	}
}

// tapers returns sin^2 ramps over each overlap, normalised to sum to one.
func tapers(spans []Span) [][]float32 {
	ramp := func(at, length int) float32 {
		if at >= length {
			return 1
		}
		s := math.Sin(math.Pi / 2 * (float64(at) + 0.5) / float64(length))
		return float32(s * s)
	}
	total := make([]float32, spans[len(spans)-1].End)
	weights := make([][]float32, len(spans))
	for k, span := range spans {
		before, after := 0, 0
		if k > 0 {
			before = spans[k-1].End - span.Start
		}
		if k+1 < len(spans) {
			after = span.End - spans[k+1].Start
		}
		weights[k] = make([]float32, span.Len())
		for i := range weights[k] {
			weights[k][i] = ramp(i, before) * ramp(span.Len()-1-i, after)
			total[span.Start+i] += weights[k][i]
		}
	}
	for k, span := range spans {
		for i := range weights[k] {
			weights[k][i] /= total[span.Start+i]
		}
	}
	return weights
}
