package blocks

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// Block is the part of a volume that one item covers.
type Block struct {
	Extent, Wanted Box   // on the fine grid
	Places         []int // in place of those, for a part of an at= list
	// Finished is how many of the kept traces need no later block.
	Finished int
	segments []*Segment
}

// Cover returns, in order, the blocks that a part of the output needs.
func (l *Layout) Cover(kept Box) (blocks []*Block) {
	last, grid := len(kept)-1, kept.Grid()
	needed := make(Box, len(kept))
	for axis, span := range kept {
		segments := l.segments[axis]
		needed[axis].Start = slices.IndexFunc(segments, func(s Segment) bool { return s.Wanted.End > span.Start })
		needed[axis].End, _ = slices.BinarySearchFunc(segments, span.End, func(s Segment, end int) int { return s.Wanted.Start - end })
	}
	for number := range needed.Grid().Traces() {
		b, at := &Block{Finished: grid.Traces()}, needed.Node(number)
		for axis, segments := range l.segments {
			s := &segments[at[axis]]
			b.Extent, b.Wanted, b.segments = append(b.Extent, s.Extent), append(b.Wanted, s.Wanted), append(b.segments, s)
		}
		if len(blocks) > 0 {
			blocks[len(blocks)-1].Finished = max(b.Wanted[last].Start-kept[last].Start, 0) * grid.Stride(last)
		}
		blocks = append(blocks, b)
	}
	return blocks
}

// CoarseBox returns the input's traces within a block's extent.
func (l *Layout) CoarseBox(extent Box) Box {
	coarse := make(Box, len(extent))
	for axis, span := range extent {
		coarse[axis] = gather.Span{Start: span.Start / l.Jumps[axis], End: (span.End-1)/l.Jumps[axis] + 1}
	}
	return coarse
}

// Target says where one trace of an item's result goes.
type Target struct {
	From, To int // in the item, and among the kept traces
	// Weight is the trace's part in the blend, and earlier that of the blocks before.
	Weight, Earlier float64
}

// Targets lists the block's wanted traces that lie among the kept.
func (l *Layout) Targets(b *Block, kept Box) []Target {
	var targets []Target
	if b.Places != nil {
		for i, place := range b.Places {
			if to, isKept := kept.Trace(l.Fine.Node(place)); isKept {
				targets = append(targets, Target{From: i, To: to, Weight: 1})
			}
		}
		return targets
	}
	own := b.Extent.Grid()
	for trace := range b.Wanted.Grid().Traces() {
		node := b.Wanted.Node(trace)
		to, isKept := kept.Trace(node)
		if !isKept {
			continue
		}
		t := Target{To: to, Weight: 1}
		for axis, s := range slices.Backward(b.segments) {
			i := node[axis] - s.Wanted.Start
			t.Earlier += t.Weight * s.Earlier[i]
			t.Weight *= s.Weight[i]
			node[axis] -= s.Extent.Start
		}
		t.From = own.Trace(node)
		targets = append(targets, t)
	}
	return targets
}
