package denoise

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
)

// A lattice is a grid with one trace at or near each node.
type lattice struct {
	grid   gather.Grid
	traces []int // by node; nil if they are all traces in their order
	count  int   // of all traces
}

// IsGrid reports whether traces lie on the nodes of a whole grid, one unit apart.
func IsGrid(positions gather.Positions) bool {
	const tolerance = 0.01
	offNode := func(at gather.Position) bool {
		lag := spatial.Lag(positions.At[0], at)
		return slices.ContainsFunc(lag[:], func(v float64) bool { return math.Abs(v-math.Round(v)) > tolerance })
	}
	last := len(positions.At) - 1
	if positions.Axes == 1 && math.Abs(positions.At[last][0]-positions.At[0][0]-float64(last)) > tolerance {
		return false
	}
	return !slices.ContainsFunc(positions.At, offNode) && findLattice(positions) != nil
}

// findLattice returns the grid that positions fill when they are rounded, or nil. Along a single
// axis their order is enough: if the spacing is too uneven, the f-k members get no weight.
func findLattice(positions gather.Positions) *lattice {
	count := len(positions.At)
	if positions.Axes == 1 {
		return &lattice{grid: gather.Grid{count}, count: count}
	}
	l, nodes, size := &lattice{grid: make(gather.Grid, positions.Axes), count: count}, make([]gather.Node, count), 1.0
	for axis := range l.grid {
		var sines, cosines float64
		low, high := math.Inf(1), math.Inf(-1)
		for _, at := range positions.At {
			sin, cos := math.Sincos(2 * math.Pi * at[axis])
			sines, cosines, low, high = sines+sin, cosines+cos, min(low, at[axis]), max(high, at[axis])
		}
		phase := math.Atan2(sines, cosines) / (2 * math.Pi)
		origin := math.Round(low-phase) + phase
		if size *= math.Round(high-origin) + 1; size > float64(count) {
			return nil
		}
		l.grid[axis] = int(math.Round(high-origin)) + 1
		for ix, at := range positions.At {
			nodes[ix][axis] = max(int(math.Round(at[axis]-origin)), 0)
		}
	}
	l.traces = slices.Repeat([]int{-1}, l.grid.Traces())
	for ix, node := range nodes {
		at := l.grid.Trace(node)
		if l.traces[at] >= 0 {
			return nil
		}
		l.traces[at] = ix
	}
	if slices.IsSorted(l.traces) {
		l.traces = nil
	}
	return l
}

// recordedLines returns the lattice less the lines along each axis that have few of the recorded traces, or nil if there are none.
func (l *lattice) recordedLines(recorded []int) *lattice {
	traces, counts := l.traces, make([][]int, len(l.grid))
	if traces == nil {
		traces = spatial.Ranks(l.count)
	}
	for axis, n := range l.grid {
		counts[axis] = make([]int, n)
	}
	for at, ix := range traces {
		if _, found := slices.BinarySearch(recorded, ix); found {
			for axis := range counts {
				counts[axis][l.grid.Node(at)[axis]]++
			}
		}
	}
	part := &lattice{count: l.count}
	for _, line := range counts {
		most := slices.Max(line)
		for i, count := range line {
			line[i] = min(4*count/max(most, 1), 1)
		}
		part.grid = append(part.grid, len(slices.DeleteFunc(slices.Clone(line), func(kept int) bool { return kept == 0 })))
	}
	for at, ix := range traces {
		kept := 1
		for axis, line := range counts {
			kept *= line[l.grid.Node(at)[axis]]
		}
		if kept == 1 {
			part.traces = append(part.traces, ix)
		}
	}
	if len(part.traces) == len(traces) || part.traces == nil {
		return nil
	}
	return part
}

// byNode returns the lattice's traces in the grid's order. Nil stays nil.
func (l *lattice) byNode(g *gather.Gather) *gather.Gather {
	if g == nil || l.traces == nil {
		return g
	}
	return spatial.Traces(g, l.traces)
}

// byTrace undoes byNode. A trace that is on no node is zero.
func (l *lattice) byTrace(g *gather.Gather) *gather.Gather {
	if l.traces == nil {
		return g
	}
	out := gather.New(g.Samples, l.count)
	for at, ix := range l.traces {
		copy(out.Trace(ix), g.Trace(at))
	}
	return out
}
