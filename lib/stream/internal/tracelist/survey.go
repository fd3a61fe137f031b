package tracelist

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/rsf"
)

// A block of a survey has about so many samples of output, but no fewer places than leastPlaces.
const surveyBlockSamples, leastPlaces = 1 << 22, 4096

// readGeometry reads geometry=. Gathers that all have the same places are no one survey, but several.
func (l *List) readGeometry() (*positionFile, error) {
	if err := l.params.checkWithGeometry(l.usage); err != nil {
		return nil, err
	}
	p, err := l.params.readPositions(l.params.geometry)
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
func (l *List) outputSurvey(traces *places.Scatter) (axes []rsf.Axis, err error) {
	all, inPlace := spatial.New(traces.Positions).Index(spatial.Ranks(len(traces.At))), !l.params.at.Given()
	l.survey = places.NewSurvey(all)
	spacing := l.survey.Spacing
	if inPlace {
		axes = l.ownPlaces(gather.Position{math.MaxFloat32}) // out of reach, so that it stays missing
	} else if axes, err = l.outputPlaces(); err != nil {
		return nil, err
	}
	// Stray positions must not decide how finely the others are known.
	size := traces.At[len(traces.At)/2]
	largest := max(math.Abs(size[0]), math.Abs(size[1])) + l.survey.Reach
	tolerance := max(sameNode*spacing, min(2*max(l.from.rounding, l.at.rounding)*largest, spacing/4))
	l.Spacing, l.tolerance = gather.Position{spacing, spacing, spacing, spacing}, gather.Position{tolerance, tolerance, tolerance, tolerance}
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
func (l *List) turnSurveyTo(volume int) {
	if l.surveyed == volume {
		return
	}
	var to []gather.Position
	if l.at != l.from {
		to = l.at.of(volume, l.Layout.Fine.Traces())
	}
	l.surveyed = volume
	l.survey.TurnTo(gather.Positions{Axes: l.from.Axes, At: l.from.of(volume, l.Traces)}, l.recorded[volume], to, l.tolerance[0])
}

func (l *List) surveyBlock() int { return max(surveyBlockSamples/l.header.Axis(1).N, leastPlaces) }
