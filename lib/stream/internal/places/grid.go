package stream

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// An output grid with more nodes than this for each recorded trace is a mistake,
// unless it is small anyway.
const (
	mostNodesPerTrace = 1000
	smallGrid         = 100_000
)

// outputGrid returns the axes that the user gave, completed from the traces.
func (l *traceList) outputGrid(given []gridAxis, traces *scatter, typical []lattice) ([]rsf.Axis, error) {
	if traces.Axes > 1 && traces.flat() {
		shape := []string{"line", "line or plane", "line, plane or 3-D slice"}[traces.Axes-2]
		return nil, fmt.Errorf("%s: all traces lie on one %s, which cannot fill a grid of %d axes; give fewer coordinates, such as the distance along the line",
			l.from.name, shape, traces.Axes)
	}
	axes, nodes := make([]rsf.Axis, traces.Axes), 1.0
	for i := range axes {
		if step := given[i].step; step != nil && *step == 0 {
			return nil, fmt.Errorf("d%d=0 is no step; give the distance between output traces", i+2)
		}
		low, high := traces.low[i], traces.high[i]
		origin, step, n := given[i].complete(low, high, typical[i])
		last, margin := origin+(n-1)*step, max(math.Abs(step), typical[i].step)
		if max(origin, last) < low-margin || min(origin, last) > high+margin {
			return nil, fmt.Errorf("the grid misses the data: axis %d runs from %.10g to %.10g, and the traces from %.10g to %.10g; correct o%d=, d%d= or n%d=",
				i+2, origin, last, low, high, i+2, i+2, i+2)
		}
		nodes *= n
		if recorded := len(traces.At) / traces.gathers; nodes > max(smallGrid, mostNodesPerTrace*float64(recorded)) || nodes > maxVolumeTraces {
			return nil, fmt.Errorf("the grid is too large: %.3g nodes or more for %d traces, with axis %d from %.10g to %.10g in steps of %.4g; check the steps, and coord= for an outlier",
				nodes, recorded, i+2, origin, last, step)
		}
		axes[i] = rsf.Axis{N: int(n), Origin: origin, Step: step, Label: l.from.word("coord_names", i), Unit: l.from.word("coord_units", i)}
	}
	return axes, nil
}

// complete fills in what was not given, so that the axis covers low to high.
func (g gridAxis) complete(low, high float64, typical lattice) (origin, step, n float64) {
	origin, step, n = typical.origin, typical.step, float64(g.n)
	if g.step != nil {
		step = *g.step
	}
	end := high
	if step < 0 {
		origin, end = origin+math.Round((high-origin)/typical.step)*typical.step, low
	}
	if g.origin != nil {
		origin = *g.origin
	}
	switch {
	case g.n == 0:
		n = max(1, math.Round((end-origin)/step)+1)
	case g.step == nil && g.n > 1 && end > origin && math.Round((end-origin)/step)+1 != n:
		step = (end - origin) / (n - 1)
	}
	return origin, step, n
}

// outputPlaces reads at=, and returns the output's axes: the file's own.
func (l *traceList) outputPlaces(s *source) (axes []rsf.Axis, err error) {
	if l.at, err = s.job.readPositions(s.job.coordinates.at); err != nil {
		return nil, err
	}
	h := l.at.header
	if l.at.Axes != l.from.Axes {
		return nil, fmt.Errorf("%s has %d coordinates but %s has %d; give both the same, on axis 1", l.at.name, l.at.Axes, l.from.name, l.from.Axes)
	}
	if bad := slices.IndexFunc(l.at.At, func(p gather.Position) bool { return !finitePosition(p) }); bad >= 0 {
		return nil, l.at.notFinite(bad)
	}
	axes = laterAxes(h, 1)
	switch {
	case s.volumes > 1 && h.Count(3) != 1 && h.Count(3) != s.volumes:
		return nil, fmt.Errorf("%s is %s but the data have %d gathers; give it places for one gather or for each", l.at.name, h.Shape(), s.volumes)
	case s.volumes > 1 || len(axes) == 0:
		return []rsf.Axis{h.Axis(2)}, nil
	case len(axes) > gather.MaxSpatialAxes:
		return []rsf.Axis{{N: h.Count(2), Step: 1}}, nil
	}
	return axes, nil
}

// groupPlaces halves a list of places until each part, with the traces around
// it, is the size of a block. The parts do not depend on the shard.
func (l *traceList) groupPlaces(places, traces []int) [][]int {
	at := make([]gather.Position, len(places))
	for i, place := range places {
		at[i] = l.at.At[place]
	}
	own := boundsOf(at)
	traces = l.within(own.widened(l.halo), l.from.At, traces)
	widest := 0
	for axis := range l.from.Axes {
		if own.length(axis)/l.halo[axis] > own.length(widest)/l.halo[widest] {
			widest = axis
		}
	}
	if most := blockTraces(l.from.Axes); len(places) <= most && (len(traces) <= most || own.length(widest) < 3*l.halo[widest]) {
		return [][]int{slices.Sorted(slices.Values(places))}
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(l.at.At[a][widest], l.at.At[b][widest]) })
	half := len(places) / 2
	return append(l.groupPlaces(places[:half], traces), l.groupPlaces(places[half:], traces)...)
}

// within returns those of the traces that lie in a box.
func (l *traceList) within(b bounds, at []gather.Position, traces []int) (inside []int) {
	for _, trace := range traces {
		if b.holds(&at[trace]) {
			inside = append(inside, trace)
		}
	}
	return inside
}

// coincidence pairs an output place with the only trace that was recorded on it.
type coincidence struct{ place, trace int }

// coincidences returns, in order, the places that have exactly one trace within tolerance.
func coincidences(from, to []gather.Position, tolerance gather.Position) (found []coincidence) {
	// Traces are sorted along a direction that no lattice shares.
	direction := gather.Position{1, math.Sqrt2 / 2, math.Pi / 5, math.E / 7}
	key := func(p gather.Position) (sum float64) {
		for axis, t := range tolerance {
			if t > 0 {
				sum += direction[axis] * (p[axis] - to[0][axis]) / t
			}
		}
		return sum
	}
	type entry struct {
		key   float64
		trace int
	}
	sorted := make([]entry, len(from))
	for trace, p := range from {
		sorted[trace] = entry{key(p), trace}
	}
	slices.SortFunc(sorted, func(a, b entry) int { return cmp.Compare(a.key, b.key) })
	for place, p := range to {
		centre, near := key(p), bounds{p, p}.widened(tolerance)
		i, _ := slices.BinarySearchFunc(sorted, centre-gather.MaxSpatialAxes, func(e entry, v float64) int { return cmp.Compare(e.key, v) })
		count, last := 0, 0
		for ; i < len(sorted) && sorted[i].key <= centre+gather.MaxSpatialAxes && count < 2; i++ {
			if near.holds(&from[sorted[i].trace]) {
				count, last = count+1, sorted[i].trace
			}
		}
		if count == 1 {
			found = append(found, coincidence{place, last})
		}
	}
	return found
}
