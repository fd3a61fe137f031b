// Package blocks covers a volume with blocks that overlap, and a long block with windows of time. It says which traces
// each needs, and with what weights their results are blended.
package blocks

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// blockSizes gives, by the number of spatial axes, the side of a block with its
// halo, the halo, and the overlap in which neighbours are blended, in traces.
var blockSizes = [gather.MaxSpatialAxes + 1]struct{ side, halo, overlap int }{
	2: {84, 10, 6},
	3: {28, 4, 2},
	4: {14, 2, 0}, // shards that end between blocks then repeat no work
}

// wholeAxisSlack is how much longer than a block's side an axis may be and
// still stay whole, since two halves with their halos would be no smaller.
const wholeAxisSlack = 1.3

// Segment is a block's part of one axis.
type Segment struct {
	Extent, Wanted gather.Span // with and without the halo
	// For each wanted node: this segment's blending weight, and the sum of the earlier segments'.
	Weight, Earlier []float64
}

// Layout covers a volume with blocks. It follows from the axes alone, so that
// threads and shards cannot change a result.
type Layout struct {
	Coarse, Fine gather.Grid // before and after the jumps
	Jumps        []int
	segments     [][]Segment // for each axis
	blocks       gather.Grid // how many along each axis
}

// NewLayout covers a grid with blocks, or with one if it is to stay whole.
func NewLayout(coarse gather.Grid, jumps []int, whole bool) *Layout {
	l := &Layout{Coarse: coarse, Fine: refined(coarse, jumps), Jumps: jumps}
	size := blockSizes[len(coarse)]
	for axis, side := range blockSides(l.Fine) {
		if whole {
			side = l.Fine[axis]
		}
		// The halo must hold recorded traces, so it widens with the jump.
		halo := size.halo + (jumps[axis]-1)*max(size.halo/3, 1)
		segments := split(l.Fine[axis], side, max(side-2*size.halo, 2*halo), halo, size.overlap, jumps[axis])
		l.segments, l.blocks = append(l.segments, segments), append(l.blocks, len(segments))
	}
	return l
}

func refined(coarse gather.Grid, jumps []int) gather.Grid {
	fine := make(gather.Grid, len(coarse))
	for axis, n := range coarse {
		fine[axis] = (n-1)*jumps[axis] + 1
	}
	return fine
}

// blockSides returns a block's length along each axis. Short axes stay whole,
// and what they leave of a block's traces goes to the others.
func blockSides(grid gather.Grid) []int {
	sides := slices.Clone(grid)
	if len(grid) == 1 {
		return sides
	}
	order := []int{0, 1, 2, 3}[:len(grid)]
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(grid[a], grid[b]) })
	least := float64(blockSizes[len(grid)].side)
	traces := math.Pow(least, float64(len(grid)))
	for done, axis := range order {
		side := max(least, math.Round(math.Pow(traces, 1/float64(len(grid)-done))))
		if float64(grid[axis]) > wholeAxisSlack*side {
			sides[axis] = int(side)
		}
		traces /= float64(sides[axis])
	}
	return sides
}

// MostTraces returns how many traces a single block has at most.
func MostTraces(axes int) int {
	if axes == 1 {
		return math.MaxInt
	}
	return int(wholeAxisSlack * wholeAxisSlack * math.Pow(float64(blockSizes[axes].side), float64(axes)))
}

// DropHalos leaves the blocks only their wanted nodes.
func (l *Layout) DropHalos() {
	for _, segments := range l.segments {
		for k := range segments {
			segments[k].Extent = segments[k].Wanted
		}
	}
}

// split covers n nodes with segments that want about most of them. Their
// extents begin and end on the input's traces, which are jump nodes apart.
func split(n, side, most, halo, overlap, jump int) []Segment {
	spans := []gather.Span{{End: n}}
	if side < n && most+halo < n {
		count := max(2, CeilDiv(n-overlap-2*halo, most-overlap)) // the ends need no halo
		spans = gather.Spans(n, CeilDiv(n+(count-1)*overlap, count), overlap)
		for k := 1; overlap == 0 && k < len(spans); k++ { // spans of one length may still share a node
			spans[k].Start = spans[k-1].End
		}
	}
	tiling := gather.NewTiling([]gather.Span{{End: 1}}, spans)
	ones := &gather.Gather{Samples: 1, Traces: n, Data: slices.Repeat([]float32{1}, n)}
	sum := make([]float64, n)
	segments := make([]Segment, len(spans))
	for k, span := range spans {
		s := Segment{Wanted: span, Earlier: slices.Clone(sum[span.Start:span.End])}
		s.Extent = gather.Span{Start: max(0, span.Start-halo) / jump * jump, End: CeilDiv(min(n, span.End+halo)-1, jump)*jump + 1}
		taper := gather.New(1, span.Len())
		tiling.Extract(ones, k, taper)
		for i, w := range taper.Data {
			s.Weight = append(s.Weight, float64(w))
			sum[span.Start+i] += float64(w)
		}
		segments[k] = s
	}
	return segments
}

// CeilDiv divides, and rounds up.
func CeilDiv(a, b int) int { return (a + b - 1) / b }

// Largest returns the greatest extent of a block along each axis.
func (l *Layout) Largest() gather.Grid {
	grid := make(gather.Grid, len(l.segments))
	for axis, segments := range l.segments {
		for _, s := range segments {
			grid[axis] = max(grid[axis], s.Extent.Len())
		}
	}
	return grid
}

// Reach returns how many traces of a part of the fine grid a row of blocks spans, or 0
// if there is one block. Rows follow each other along the last axis.
func (l *Layout) Reach(part Box) int {
	if l.Count() == 1 {
		return 0
	}
	last := len(part) - 1
	return min(l.Largest()[last], part[last].Len()) * part.Grid().Stride(last)
}

// Count returns the number of blocks.
func (l *Layout) Count() int { return l.blocks.Traces() }

// Edges returns where each row of blocks along an axis begins, and where the last ends.
func (l *Layout) Edges(axis int) (edges []int) {
	for _, s := range l.segments[axis] {
		edges = append(edges, s.Wanted.Start)
	}
	return append(edges, l.Fine[axis])
}

// Halo returns by how many traces a block with so many axes reaches beyond those that it gives.
func Halo(axes int) int { return blockSizes[axes].halo }
