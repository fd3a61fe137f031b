package blocks

import (
	"iter"

	"github.com/tracefill/tracefill/lib/gather"
)

// Box is a part of a grid: a span along each axis.
type Box []gather.Span

// WholeBox returns all of a grid.
func WholeBox(grid gather.Grid) Box {
	b := make(Box, len(grid))
	for axis, n := range grid {
		b[axis].End = n
	}
	return b
}

// Grid returns its shape.
func (b Box) Grid() gather.Grid {
	grid := make(gather.Grid, len(b))
	for axis, span := range b {
		grid[axis] = span.Len()
	}
	return grid
}

// Node returns where one of the box's own traces lies in the whole grid.
func (b Box) Node(trace int) (node gather.Node) {
	for axis, span := range b {
		node[axis], trace = span.Start+trace%span.Len(), trace/span.Len()
	}
	return node
}

// Trace is the inverse of Node. It reports whether the node lies in the box.
func (b Box) Trace(node gather.Node) (trace int, inside bool) {
	stride := 1
	for axis, span := range b {
		if node[axis] < span.Start || node[axis] >= span.End {
			return 0, false
		}
		trace, stride = trace+stride*(node[axis]-span.Start), stride*span.Len()
	}
	return trace, true
}

// Runs cuts the box into parts of lines along the first axis, of at most so many traces. It yields each with its first trace.
func (b Box) Runs(most int) iter.Seq2[int, Box] {
	return func(yield func(int, Box) bool) {
		for first, traces := 0, b.Grid().Traces(); first < traces; {
			node, run := b.Node(first), make(Box, len(b))
			for axis := range run {
				run[axis] = gather.Span{Start: node[axis], End: node[axis] + 1}
			}
			if run[0].End = min(b[0].End, node[0]+most); !yield(first, run) {
				return
			}
			first += run[0].Len()
		}
	}
}
