package stream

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
	4: {14, 2, 1},
}

// wholeAxisSlack is how much longer than a block's side an axis may be and
// still stay whole, since two halves with their halos would be no smaller.
const wholeAxisSlack = 1.3

// box is a part of a grid: a span along each axis.
type box []gather.Span

func wholeBox(grid gather.Grid) box {
	b := make(box, len(grid))
	for axis, n := range grid {
		b[axis].End = n
	}
	return b
}

func (b box) grid() gather.Grid {
	grid := make(gather.Grid, len(b))
	for axis, span := range b {
		grid[axis] = span.Len()
	}
	return grid
}

// node returns where one of the box's own traces lies in the whole grid.
func (b box) node(trace int) (node gather.Node) {
	for axis, span := range b {
		node[axis], trace = span.Start+trace%span.Len(), trace/span.Len()
	}
	return node
}

// segment is a block's part of one axis.
type segment struct {
	extent, wanted gather.Span // with and without the halo
	// For each wanted node: this segment's blending weight, and the sum of the earlier segments'.
	weight, earlier []float64
}

// layout covers a volume with blocks. It follows from the axes alone, so that
// threads and shards cannot change a result.
type layout struct {
	coarse, fine gather.Grid // before and after the jumps
	jumps        []int
	segments     [][]segment // for each axis
	blocks       gather.Grid // how many along each axis
}

// newLayout covers a grid with blocks, or with one if it is to stay whole.
func newLayout(coarse gather.Grid, jumps []int, whole bool) *layout {
	l := &layout{coarse: coarse, fine: refined(coarse, jumps), jumps: jumps}
	size := blockSizes[len(coarse)]
	for axis, side := range blockSides(l.fine) {
		if whole {
			side = l.fine[axis]
		}
		// The halo must hold recorded traces, so it widens with the jump.
		halo := size.halo + (jumps[axis]-1)*max(size.halo/3, 1)
		segments := split(l.fine[axis], side, max(side-2*size.halo, 2*halo), halo, size.overlap, jumps[axis])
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

// blockTraces returns how many traces a single block has at most.
func blockTraces(axes int) int {
	if axes == 1 {
		return math.MaxInt
	}
	return int(wholeAxisSlack * wholeAxisSlack * math.Pow(float64(blockSizes[axes].side), float64(axes)))
}

// dropHalos leaves the blocks only their wanted nodes.
func (l *layout) dropHalos() {
	for _, segments := range l.segments {
		for k := range segments {
			segments[k].extent = segments[k].wanted
		}
	}
}

// split covers n nodes with segments that want about most of them. Their
// extents begin and end on the input's traces, which are jump nodes apart.
func split(n, side, most, halo, overlap, jump int) []segment {
	spans := []gather.Span{{End: n}}
	if side < n && most+halo < n {
		count := max(2, ceilDiv(n-overlap-2*halo, most-overlap)) // the ends need no halo
		spans = gather.Spans(n, ceilDiv(n+(count-1)*overlap, count), overlap)
	}
	tiling := gather.NewTiling([]gather.Span{{End: 1}}, spans)
	ones := &gather.Gather{Samples: 1, Traces: n, Data: slices.Repeat([]float32{1}, n)}
	sum := make([]float64, n)
	segments := make([]segment, len(spans))
	for k, span := range spans {
		s := segment{wanted: span, earlier: slices.Clone(sum[span.Start:span.End])}
		s.extent = gather.Span{Start: max(0, span.Start-halo) / jump * jump, End: ceilDiv(min(n, span.End+halo)-1, jump)*jump + 1}
		taper := gather.New(1, span.Len())
		tiling.Extract(ones, k, taper)
		for i, w := range taper.Data {
			s.weight = append(s.weight, float64(w))
			sum[span.Start+i] += float64(w)
		}
		segments[k] = s
	}
	return segments
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// largest returns the greatest extent of a block along each axis.
func (l *layout) largest() gather.Grid {
	grid := make(gather.Grid, len(l.segments))
	for axis, segments := range l.segments {
		for _, s := range segments {
			grid[axis] = max(grid[axis], s.extent.Len())
		}
	}
	return grid
}

// reach returns how many traces of the fine grid a row of blocks spans, or 0
// if there is one block. Rows follow each other along the last axis.
func (l *layout) reach() int {
	if l.blocks.Traces() == 1 {
		return 0
	}
	last := len(l.fine) - 1
	return l.largest()[last] * l.fine.Stride(last)
}

// block is the part of a volume that one item covers.
type block struct {
	extent, wanted box // on the fine grid
	segments       []*segment
	places         []int // in place of those, for a part of an at= list
	// finished is how many of the volume's output traces need no later block.
	finished int
}

// cover returns, in order, the blocks that the given output traces need.
func (l *layout) cover(kept gather.Span) []*block {
	last := len(l.fine) - 1
	slab := l.fine.Stride(last)
	var blocks []*block
	for number := range l.blocks.Traces() {
		b := &block{finished: kept.End}
		at := l.blocks.Node(number)
		for axis, segments := range l.segments {
			s := &segments[at[axis]]
			b.extent, b.wanted, b.segments = append(b.extent, s.extent), append(b.wanted, s.wanted), append(b.segments, s)
		}
		if first := b.wanted[last].Start * slab; first < kept.End && b.wanted[last].End*slab > kept.Start {
			if len(blocks) > 0 {
				blocks[len(blocks)-1].finished = first
			}
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// coarseBox returns the input's traces within a block's extent.
func (l *layout) coarseBox(extent box) box {
	coarse := make(box, len(extent))
	for axis, span := range extent {
		coarse[axis] = gather.Span{Start: span.Start / l.jumps[axis], End: (span.End-1)/l.jumps[axis] + 1}
	}
	return coarse
}

// target says where one trace of an item's result goes.
type target struct {
	from, to int // in the item, and in the output volume
	// weight is the trace's part in the blend, and earlier that of the blocks before.
	weight, earlier float64
}

// targets lists the block's wanted traces that lie among the kept.
func (l *layout) targets(b *block, kept gather.Span) []target {
	own := b.extent.grid()
	var targets []target
	for trace := range b.wanted.grid().Traces() {
		node := b.wanted.node(trace)
		t := target{to: l.fine.Trace(node), weight: 1}
		for axis, s := range slices.Backward(b.segments) {
			i := node[axis] - s.wanted.Start
			t.earlier += t.weight * s.earlier[i]
			t.weight *= s.weight[i]
			node[axis] -= s.extent.Start
		}
		if t.from = own.Trace(node); t.to >= kept.Start && t.to < kept.End {
			targets = append(targets, t)
		}
	}
	return targets
}
