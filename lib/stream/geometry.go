package stream

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/rsf"
)

// A block of a survey has about so many samples of output, but no fewer places than leastPlaces.
const surveyBlockSamples, leastPlaces = 1 << 22, 4096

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
	case c.gridParameter(0) != "" || blocks.Refines(j.jumps[:]):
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

// outputSurvey sets the output's places, and returns its axes.
func (l *traceList) outputSurvey(s *source, traces *places.Scatter) (axes []rsf.Axis, err error) {
	all, inPlace := spatial.New(traces.Positions).Index(spatial.Ranks(len(traces.At))), !s.job.coordinates.at.Given()
	l.survey = places.NewSurvey(all)
	spacing := l.survey.Spacing
	if inPlace {
		axes = l.ownPlaces(s, gather.Position{math.MaxFloat32}) // out of reach, so that it stays missing
	} else if axes, err = l.outputPlaces(s); err != nil {
		return nil, err
	}
	// Stray positions must not decide how finely the others are known.
	size := traces.At[len(traces.At)/2]
	largest := max(math.Abs(size[0]), math.Abs(size[1])) + l.survey.Reach
	tolerance := max(sameNode*spacing, min(2*max(l.from.rounding, l.at.rounding)*largest, spacing/4))
	l.spacing, l.tolerance = gather.Position{spacing, spacing, spacing, spacing}, gather.Position{tolerance, tolerance, tolerance, tolerance}
	if inPlace {
		return axes, nil
	}
	for i, p := range l.at.At {
		if distance := all.Nearest(p, 1)[0].Distance; distance > l.survey.Reach {
			return nil, fmt.Errorf("%s: place %d, %.10g, is %.4g from the nearest recorded trace, whose spacing is %.3g; give it the origin and the unit of %s",
				l.at.name, i, p, distance, spacing, l.from.name)
		}
	}
	return axes, nil
}

// turnSurveyTo makes a gather the one whose traces the survey chooses.
func (s *source) turnSurveyTo(volume int) {
	l := s.list
	if l.surveyed == volume {
		return
	}
	var to []gather.Position
	if l.at != l.from {
		to = l.at.of(volume, s.layout.Fine.Traces())
	}
	l.surveyed = volume
	l.survey.TurnTo(gather.Positions{Axes: l.from.Axes, At: l.from.of(volume, s.traces)}, l.recorded[volume], to, l.tolerance[0])
}

func (s *source) surveyBlock() int { return max(surveyBlockSamples/s.samples, leastPlaces) }
