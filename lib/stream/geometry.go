package stream

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/rsf"
)

const (
	// A block of a survey has about so many samples of output, but no fewer places than leastPlaces.
	surveyBlockSamples = 1 << 22
	leastPlaces        = 4096
	// guidingTraces is how many of the nearest recorded traces each place brings into its block.
	guidingTraces = 96
	// No trace says anything of a place that is further than farSpacings, and than a long offset.
	farSpacings = 64
)

// WithGeometry declares geometry= beside the parameters of WithCoordinates. It is like coord=, but
// a position is the x and y of a source and of a receiver, and without at= the output's places are the input's.
func (j *Job) WithGeometry() *Job {
	j.coordinates.geometry = j.cmd.Input("geometry", "sources and receivers of the traces: n1 is source x, source y, receiver x and receiver y, and n2 the traces")
	j.cmd.Group(groupOffGrid, "geometry")
	return j
}

// HasGeometry reports whether geometry= was given.
func (j *Job) HasGeometry() bool {
	return j.coordinates != nil && j.coordinates.geometry != nil && j.coordinates.geometry.Given()
}

// checkWithGeometry refuses the parameters that contradict geometry=.
func (j *Job) checkWithGeometry() error {
	switch c := j.coordinates; {
	case c.from.Given():
		return errors.New("coord= and geometry= both say where the traces lie; leave one out")
	case j.cmd.Given("dims"):
		return errors.New("dims= does not go with geometry=, which finds the survey's shape itself; leave it out")
	case c.gridParameter(0) != "" || refines(j.jumps[:]):
		return fmt.Errorf("%s sets a grid, and geometry= has none; make the new places with sfgeometry, and give them as at=", cmp.Or(c.gridParameter(0), "a jump"))
	case j.passes > 1 || !j.edges:
		return errors.New("passes=2 and edges=n need a grid, and geometry= has none; leave them out")
	}
	return nil
}

// readGeometry reads geometry=. Gathers that all have the same places are no one survey, but several.
func (j *Job) readGeometry() (*positionFile, error) {
	if err := j.checkWithGeometry(); err != nil {
		return nil, err
	}
	p, err := j.readPositions(j.coordinates.geometry)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(p.At, func(place gather.Position) bool { return place != gather.Position{} }) {
		return nil, fmt.Errorf("%s: all sources and receivers are at zero, so the headers had no positions; import with stations=, or fill on a grid", p.name)
	}
	if line := p.header.Axis(2).N; line > 1 && slices.Equal(p.At[line:], p.At[:len(p.At)-line]) {
		p.At, p.header = p.At[:line], p.header.Clone()
		p.header.SetAxes(p.header.Axis(1), p.header.Axis(2))
	}
	return p, nil
}

// survey is what geometry= adds to a list.
type survey struct {
	inPlace bool
	// reach is the distance beyond which a trace says nothing of a place.
	reach float64
	// Of the gather under way: its recorded traces, and for each output place the one that was recorded there, or -1.
	volume int
	index  *spatial.Index
	paired []int
}

// outputSurvey sets the output's places, and returns its axes.
func (l *traceList) outputSurvey(s *source, traces *scatter) (axes []rsf.Axis, err error) {
	all := spatial.New(traces.Positions).Index(spatial.Ranks(len(traces.At)))
	spacing := all.Step()
	var offsets []float64
	for _, p := range spatial.Spread(traces.At, 256) {
		offsets = append(offsets, offsetOf(p))
	}
	slices.Sort(offsets)
	l.survey = &survey{inPlace: !s.job.coordinates.at.Given(), reach: max(farSpacings*spacing, offsets[len(offsets)*3/4]), volume: -1}
	if l.survey.inPlace {
		axes = l.ownPlaces(s, gather.Position{math.MaxFloat32}) // out of reach, so that it stays missing
	} else if axes, err = l.outputPlaces(s); err != nil {
		return nil, err
	}
	// Stray positions must not decide how finely the others are known.
	size := traces.At[len(traces.At)/2]
	largest := max(math.Abs(size[0]), math.Abs(size[1])) + l.survey.reach
	tolerance := max(sameNode*spacing, min(2*max(l.from.rounding, l.at.rounding)*largest, spacing/4))
	l.spacing, l.tolerance = gather.Position{spacing, spacing, spacing, spacing}, gather.Position{tolerance, tolerance, tolerance, tolerance}
	if l.survey.inPlace {
		return axes, nil
	}
	for i, p := range l.at.At {
		if distance := all.Nearest(p, 1)[0].Distance; distance > l.survey.reach {
			return nil, fmt.Errorf("%s: place %d, %.10g, is %.4g from the nearest recorded trace, whose spacing is %.3g; give it the origin and the unit of %s",
				l.at.name, i, p, distance, spacing, l.from.name)
		}
	}
	return axes, nil
}

// groupSurvey halves a list of places until each part is the size of a block. It keeps the
// offsets of a midpoint together for longest, and parts that lie out of each other's reach apart.
func (l *traceList) groupSurvey(places []int, most int) [][]int {
	const offsetWeight = 0.25
	coordinate := func(place, axis int) float64 {
		p := &l.at.At[place]
		if axis < 2 {
			return (p[axis] + p[axis+2]) / 2
		}
		return (p[axis] - p[axis-2]) * offsetWeight
	}
	sortAlong := func(axis int) {
		slices.SortFunc(places, func(a, b int) int { return cmp.Or(cmp.Compare(coordinate(a, axis), coordinate(b, axis)), a-b) })
	}
	cut, widest, longest := 0, 0, 0.0
	for axis := 0; axis < gather.MaxSpatialAxes && cut == 0; axis++ {
		sortAlong(axis)
		if length := coordinate(places[len(places)-1], axis) - coordinate(places[0], axis); length > longest {
			widest, longest = axis, length
		}
		for i := 1; i < len(places) && cut == 0; i++ {
			if coordinate(places[i], axis)-coordinate(places[i-1], axis) > l.survey.reach {
				cut = i
			}
		}
	}
	if cut == 0 {
		parts := ceilDiv(len(places), most)
		if parts == 1 {
			return [][]int{slices.Sorted(slices.Values(places))}
		}
		sortAlong(widest)
		cut = len(places) * (parts / 2) / parts
	}
	return append(l.groupSurvey(places[:cut], most), l.groupSurvey(places[cut:], most)...)
}

// turnTo indexes a gather's recorded traces. The k-th listing of a place gets the k-th trace that
// was recorded there, so that a shot which was fired twice keeps both records.
func (l *traceList) turnTo(s *source, volume int) {
	v := l.survey
	if v.volume == volume {
		return
	}
	from, to := l.from.of(volume, s.traces), l.at.of(volume, s.layout.fine.Traces())
	v.volume, v.index = volume, spatial.New(gather.Positions{Axes: l.from.Axes, At: from}).Index(l.recorded[volume])
	v.paired = slices.Repeat([]int{-1}, len(to))
	if v.inPlace {
		for _, trace := range l.recorded[volume] {
			v.paired[trace] = trace
		}
		return
	}
	listings := map[int]int{}
	for place, p := range to {
		near := v.index.Nearest(p, 2)
		for count := 4; len(near) == count/2 && near[len(near)-1].Distance <= 2*l.tolerance[0]; count *= 2 {
			near = v.index.Nearest(p, count)
		}
		near = slices.DeleteFunc(near, func(one spatial.Neighbour) bool { return one.Distance > 2*l.tolerance[0] })
		if len(near) > 0 {
			v.paired[place] = near[listings[near[0].Trace]%len(near)].Trace
			listings[near[0].Trace]++
		}
	}
}

// guides returns, in order, the recorded traces that a block's places need.
func (l *traceList) guides(s *source, item *Item, places []int) (traces []int) {
	l.turnTo(s, item.Index)
	v, taken := l.survey, map[int]bool{}
	// A survey that is no larger than a block teaches the most as a whole.
	count, whole := guidingTraces, len(v.index.Traces) <= s.surveyBlock()
	if whole {
		count = 1
	}
	for i, place := range places {
		if v.paired[place] >= 0 {
			taken[v.paired[place]] = true
		}
		for _, one := range v.index.Nearest(item.To.At[i], count) {
			taken[one.Trace] = taken[one.Trace] || one.Distance <= v.reach
		}
	}
	if whole {
		around := boundsOf(item.To.At).widened(gather.Position{v.reach, v.reach, v.reach, v.reach})
		for _, trace := range l.within(around, v.index.At, v.index.Traces) {
			taken[trace] = true
		}
	}
	maps.DeleteFunc(taken, func(_ int, kept bool) bool { return !kept })
	return slices.Sorted(maps.Keys(taken))
}

func (s *source) surveyBlock() int { return max(surveyBlockSamples/s.samples, leastPlaces) }

// pairs returns the places of a block that keep one of its traces, which are listed in order.
func (v *survey) pairs(places, traces []int) (found []coincidence) {
	for i, place := range places {
		if trace, kept := slices.BinarySearch(traces, v.paired[place]); kept {
			found = append(found, coincidence{i, trace})
		}
	}
	return found
}

func offsetOf(p gather.Position) float64 { return math.Hypot(p[2]-p[0], p[3]-p[1]) }
