package blocks

import (
	"iter"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

const (
	// A gap at the end of a line lies outside the survey if it is more than
	// notchFactor times this quantile of the gaps within lines.
	gapQuantile = 0.95
	notchFactor = 3
)

// Outline returns the nodes inside the survey: those that lie between recorded
// traces along some axis, or between such nodes. So holes and missing lines are
// inside. A line that ends sooner than its sampling explains keeps its own end.
func Outline(recorded []bool, grid gather.Grid) []bool {
	inside := slices.Clone(recorded)
	for range grid {
		before := slices.Clone(inside)
		for axis, n := range grid {
			stride := grid.Stride(axis)
			for start := range lineStarts(grid, axis) {
				if marked := markedAlong(before, start, stride, n); len(marked) > 0 {
					for i := marked[0]; i < marked[len(marked)-1]; i++ {
						inside[start+i*stride] = true
					}
				}
			}
		}
	}
	for axis := range grid {
		clearNotches(inside, recorded, grid, axis)
	}
	return inside
}

func clearNotches(inside, recorded []bool, grid gather.Grid, axis int) {
	n, stride := grid[axis], grid.Stride(axis)
	counts, total := make([]int, n), 0
	for start := range lineStarts(grid, axis) {
		marked := markedAlong(recorded, start, stride, n)
		for i := 1; i < len(marked); i++ {
			counts[marked[i]-marked[i-1]-1]++
			total++
		}
	}
	if total == 0 {
		return
	}
	usual := 0
	for seen := counts[0]; float64(seen) < gapQuantile*float64(total); seen += counts[usual] {
		usual++
	}
	for start := range lineStarts(grid, axis) {
		marked := markedAlong(recorded, start, stride, n)
		if len(marked) < 2 {
			continue
		}
		for _, end := range []gather.Span{{End: marked[0]}, {Start: marked[len(marked)-1] + 1, End: n}} {
			for i := end.Start; i < end.End && end.Len() > notchFactor*usual; i++ {
				inside[start+i*stride] = false
			}
		}
	}
}

// lineStarts yields the first trace of every line along an axis.
func lineStarts(grid gather.Grid, axis int) iter.Seq[int] {
	stride := grid.Stride(axis)
	return func(yield func(int) bool) {
		for line := range grid.Traces() / grid[axis] {
			if !yield(line/stride*stride*grid[axis] + line%stride) {
				return
			}
		}
	}
}

func markedAlong(flags []bool, start, stride, n int) (marked []int) {
	for i := range n {
		if flags[start+i*stride] {
			marked = append(marked, i)
		}
	}
	return marked
}

// Outside lists a block's traces that lie outside the outline. A new trace does
// so if any of the input's traces around it does.
func (l *Layout) Outside(inside []bool, extent Box) (traces []int) {
	part := l.CoarseBox(extent)
	out := gather.New(1, part.Grid().Traces())
	for trace := range out.Data {
		if !inside[l.Coarse.Trace(part.Node(trace))] {
			out.Data[trace] = 1
		}
	}
	for trace, v := range Interpolate(out, part.Grid(), l.Jumps).Data {
		if v > 0 {
			traces = append(traces, trace)
		}
	}
	return traces
}
