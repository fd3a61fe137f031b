package tracelist

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/rsf"
)

// sameNode is the distance, in steps, within which a trace lies on an output place.
const sameNode = 1e-6

// outputList sets the output's places for coord=, and returns its axes.
func (l *List) outputList(traces *places.Scatter) (axes []rsf.Axis, err error) {
	if err := l.dropStrays(traces); err != nil {
		return nil, err
	}
	typical := traces.TypicalLattice()
	switch {
	case l.usage.InPlace:
		axes = l.ownPlaces(traces.At[0])
	case l.params.at.Given():
		axes, err = l.outputPlaces()
	default:
		axes, err = l.outputGrid(l.params.grid[:], traces, typical)
	}
	if err == nil {
		l.setScales(axes, typical, traces.Bounds)
	}
	return axes, err
}

func lengths(axes []rsf.Axis) gather.Grid {
	grid := gather.Grid{1}
	for i, axis := range axes {
		grid = append(grid[:i], axis.N)
	}
	return grid
}

func (l *List) setScales(axes []rsf.Axis, typical []places.Lattice, traces places.Bounds) {
	rounding := l.from.rounding
	if l.at != nil {
		rounding = max(rounding, l.at.rounding)
	}
	if l.at == nil && len(axes) > 2 {
		typical = places.InProportion(typical, axes)
	}
	for axis, own := range typical {
		if l.Spacing[axis] = own.Step; l.at == nil {
			l.Spacing[axis] = axes[axis].Step
		}
		step := math.Abs(l.Spacing[axis])
		l.halo[axis] = (float64(blocks.Halo(len(typical))) + 0.5) * own.Step
		largest := max(math.Abs(traces.Low[axis]), math.Abs(traces.High[axis]))
		l.tolerance[axis] = max(sameNode*step, min(rounding*largest, step/20))
	}
}

// An output grid with more nodes than this for each recorded trace is a mistake,
// unless it is small anyway.
const (
	mostNodesPerTrace = 1000
	smallGrid         = 100_000
)

// outputGrid returns the axes that the user gave, completed from the traces.
func (l *List) outputGrid(given []places.GridAxis, traces *places.Scatter, typical []places.Lattice) ([]rsf.Axis, error) {
	if traces.Axes > 1 && traces.Flat() {
		shape := []string{"line", "line or plane", "line, plane or 3-D slice"}[traces.Axes-2]
		return nil, fmt.Errorf("%s: all traces lie on one %s, which cannot fill a grid of %d axes; give fewer coordinates, such as the distance along the line",
			l.from.name, shape, traces.Axes)
	}
	axes, nodes := make([]rsf.Axis, traces.Axes), 1.0
	for i := range axes {
		if step := given[i].Step; step != nil && *step == 0 {
			return nil, fmt.Errorf("d%d=0 is no step; give the distance between output traces", i+2)
		}
		low, high := traces.Low[i], traces.High[i]
		origin, step, n := given[i].Complete(low, high, typical[i])
		last, margin := origin+(n-1)*step, max(math.Abs(step), typical[i].Step)
		if max(origin, last) < low-margin || min(origin, last) > high+margin {
			return nil, fmt.Errorf("the grid misses the data: axis %d runs from %.10g to %.10g, and the traces from %.10g to %.10g; correct o%d=, d%d= or n%d=",
				i+2, origin, last, low, high, i+2, i+2, i+2)
		}
		nodes *= n
		if recorded := len(traces.At) / traces.Gathers; nodes > max(smallGrid, mostNodesPerTrace*float64(recorded)) || nodes > blocks.MostVolumeTraces {
			return nil, fmt.Errorf("the grid is too large: %.3g nodes or more for %d traces, with axis %d from %.10g to %.10g in steps of %.4g; check the steps, and coord= for an outlier",
				nodes, recorded, i+2, origin, last, step)
		}
		axes[i] = rsf.Axis{N: int(n), Origin: origin, Step: step, Label: l.from.word("coord_names", i), Unit: l.from.word("coord_units", i)}
	}
	return axes, nil
}

// outputPlaces reads at=, and returns the output's axes: the file's own.
func (l *List) outputPlaces() (axes []rsf.Axis, err error) {
	if l.at, err = l.params.readPositions(l.params.at); err != nil {
		return nil, err
	}
	h := l.at.header
	if l.at.Axes != l.from.Axes {
		return nil, fmt.Errorf("%s has %d coordinates but %s has %d; give both the same, on axis 1", l.at.name, l.at.Axes, l.from.name, l.from.Axes)
	}
	if bad := slices.IndexFunc(l.at.At, func(p gather.Position) bool { return !finitePosition(p) }); bad >= 0 {
		return nil, l.at.notFinite(bad)
	}
	axes = blocks.LaterAxes(h, 1)
	switch {
	case l.Gathers > 1 && h.Count(3) != 1 && h.Count(3) != l.Gathers:
		return nil, fmt.Errorf("%s is %s but the data have %d gathers; give it places for one gather or for each", l.at.name, h.Shape(), l.Gathers)
	case l.Gathers > 1 || len(axes) == 0:
		return []rsf.Axis{h.Axis(2)}, nil
	case len(axes) > gather.MaxSpatialAxes:
		return []rsf.Axis{{N: h.Count(2), Step: 1}}, nil
	}
	return axes, nil
}

// dropStrays leaves out the traces that lie far from all the others, unless they would stretch the output.
func (l *List) dropStrays(traces *places.Scatter) error {
	usual, strays, first := traces.UsualBounds(), 0, ""
	for volume, recorded := range l.recorded {
		positions := l.from.of(volume, l.Traces)
		l.recorded[volume] = slices.DeleteFunc(recorded, func(trace int) bool {
			if usual.Holds(&positions[trace]) {
				return false
			}
			strays++
			if strays == 1 {
				first = fmt.Sprintf("%s: %strace %d lies at %.10g, far from the others", l.from.name, l.gatherName(volume), trace, positions[trace][:l.from.Axes])
			}
			return true
		})
	}
	if strays > 1 {
		first += fmt.Sprintf(", as do %d more", strays-1)
	}
	c := l.params
	if strays > 0 && !c.at.Given() && slices.ContainsFunc(c.grid[:l.from.Axes], func(axis places.GridAxis) bool { return axis.N == 0 }) {
		return fmt.Errorf("%s; correct that, or give n2= and so on for every axis, to fill without it", first)
	}
	if strays > 0 {
		l.params.cmd.Env().Warnf("%s; the fill does without", first)
	}
	traces.Keep(usual)
	return nil
}

// ownPlaces makes the input's places the output's, and returns its axes. A missing trace with no position gets the given one.
func (l *List) ownPlaces(absent gather.Position) []rsf.Axis {
	l.at = l.from
	for i, p := range l.at.At {
		if !finitePosition(p) {
			l.at.At[i] = absent
		}
	}
	axes := blocks.LaterAxes(l.header, 1)
	if l.Gathers > 1 || len(axes) > gather.MaxSpatialAxes {
		axes = []rsf.Axis{l.header.Axis(2)}
		axes[0].N = l.Traces
	}
	return axes
}
