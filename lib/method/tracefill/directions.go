package tracefill

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A direction is a step from node to node of a grid.
type direction struct {
	step gather.Position
	axis int // along which it is one
}

func axisDirection(axis int) (d direction) {
	d.step[axis], d.axis = 1, axis
	return d
}

// nodeOf returns the node nearest to a place, and whether the place lies on the line through it.
func (d direction) nodeOf(place gather.Position) (node gather.Position, onLine bool) {
	node = gather.Position{math.Round(place[0]), math.Round(place[1]), math.Round(place[2]), math.Round(place[3])}
	return node, inLine(spatial.Lag(node, place), d.axis)
}

// linesAlong lists, in order, the traces on each line of the grid.
func (p *problem) linesAlong(d direction) (lines [][]int) {
	at, numbers := p.layout.At, map[[gather.MaxSpatialAxes]int32]int{}
	for ix, place := range at {
		if node, onLine := d.nodeOf(place); onLine {
			var start [gather.MaxSpatialAxes]int32
			for axis, step := range d.step {
				start[axis] = int32(node[axis] - node[d.axis]*step)
			}
			number, seen := numbers[start]
			if !seen {
				number, numbers[start], lines = len(lines), len(lines), append(lines, nil)
			}
			lines[number] = append(lines[number], ix)
		}
	}
	for _, line := range lines {
		slices.SortStableFunc(line, func(a, b int) int { return cmp.Compare(at[a][d.axis], at[b][d.axis]) })
	}
	return lines
}

// A stencil finds the recorded traces on both sides of others, in one direction.
type stencil struct {
	*problem
	direction
	lines   [][]int // by trace: its line, if the recorded traces keep to lines
	ranks   []int   // by trace: its place in that
	gridded bool
}

// stencilAlong keeps those that it has made. It is for one thread.
func (p *problem) stencilAlong(d direction) stencil {
	if _, made := p.stencils[d]; !made {
		p.stencils[d] = p.newStencil(d)
	}
	return p.stencils[d]
}

func (p *problem) newStencil(d direction) stencil {
	const leastOnLines = 0.9 // share of the recorded traces, on a grid
	s, onLines := stencil{problem: p, direction: d, lines: make([][]int, p.Mask.Traces), ranks: make([]int, p.Mask.Traces)}, 0
	for _, line := range p.linesAlong(d) {
		for rank, ix := range line {
			if s.lines[ix], s.ranks[ix] = line, rank; p.Mask.Recorded(ix) {
				onLines++
			}
		}
	}
	s.gridded = float64(onLines) >= leastOnLines*float64(len(p.Recorded.Traces))
	return s
}

// nearest returns the nearest trace on one side, 0 or 1, of a trace that may be left out. Off
// the grid it lies within a cone around the axis. It is -1 if there is none.
func (s stencil) nearest(ix, side int, leftOut bool) int {
	usable := func(other int) bool { return s.Mask.Recorded(other) && (!leftOut || !s.Together(ix, other)) }
	if line := s.lines[ix]; s.gridded && line != nil {
		for i := s.ranks[ix] + 2*side - 1; i >= 0 && i < len(line); i += 2*side - 1 {
			if usable(line[i]) {
				return line[i]
			}
		}
		return -1
	}
	for _, one := range s.around[ix] {
		if one.Side == 2*s.axis+side && usable(one.Trace) {
			return one.Trace
		}
	}
	return -1
}

// interpolate sets dst to the straight line between those two, at the amplitudes that they had
// before balancing. It holds a single one, and reports whether there was any.
func (s stencil) interpolate(dst []float32, ix int, leftOut bool) bool {
	const touching = 1e-6
	var total float32
	for side := range 2 {
		if other := s.nearest(ix, side, leftOut); other >= 0 {
			if total == 0 {
				clear(dst)
			}
			weight := float32(1 / (s.layout.Between(ix, other) + touching))
			simd.Axpy(dst, weight*s.gains.of[other]/s.gains.of[ix], s.Traces.Trace(other))
			total += weight
		}
	}
	if total > 0 {
		simd.Scale(dst, 1/total, dst)
	}
	return total > 0
}

// likeness returns the mean correlation of some traces with their interpolation, when they are left out.
func (s stencil) likeness(traces []int) (mean float64) {
	guess := make([]float32, s.Mask.Samples)
	for _, ix := range traces {
		if own := s.Traces.Trace(ix); s.interpolate(guess, ix, true) {
			mean += float64(simd.Dot(guess, own)) / math.Sqrt(gather.Energy(guess)*gather.Energy(own)+silence) / float64(len(traces))
		}
	}
	return mean
}

// findDiagonal returns the diagonal of a grid along which the traces are most alike, or nil if they are
// more so along an axis. Among shots and fixed receivers it is the direction of equal offset.
func (p *problem) findDiagonal(env task.Env) *direction {
	const steepest, probes = 6, 256 // nodes along another axis for each step
	axes := p.layout.Axes
	if axes == 1 || !p.stencilAlong(axisDirection(0)).gridded {
		return nil
	}
	var all []direction
	for axis := range axes {
		all = append(all, axisDirection(axis))
	}
	for pair := range axes * axes {
		for nodes := -steepest; nodes <= steepest; nodes++ {
			// A step of one along both axes is listed once.
			if axis, other := pair/axes, pair%axes; axis != other && (nodes*nodes > 1 || nodes != 0 && axis < other) {
				d := axisDirection(axis)
				d.step[other] = float64(nodes)
				all = append(all, d)
			}
		}
	}
	likeness, traces := make([]float64, len(all)), spatial.Spread(p.Validation, probes)
	parallel.For(env.Workers(), len(all), func(_, i int) { likeness[i] = p.newStencil(all[i]).likeness(traces) })
	best := slices.Index(likeness, slices.Max(likeness))
	if best < axes {
		return nil
	}
	env.Logf("traces are most alike along the diagonal %g, by %.2f", all[best].step[:axes], likeness[best])
	return &all[best]
}

// A course gives a member its direction in a problem, or nil if that has none. The name says which.
type course struct {
	name string
	in   func(p *problem) *direction
}

// courses returns each axis, unless the targets are whole lines along it, and the diagonal.
func courses(axes int) (list []course) {
	for axis := range axes {
		d := axisDirection(axis)
		list = append(list, course{fmt.Sprint("along axis ", axis+2), func(p *problem) *direction {
			if slices.Contains(p.exclusion.lines, axis) {
				return nil
			}
			return &d
		}})
	}
	return append(list, course{"along the diagonal", func(p *problem) *direction { return p.diagonal }})
}
