package tracefill

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/prestack"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// SurveyOptions tune FillSurvey. The zero value takes everything from the data.
type SurveyOptions struct {
	// The slopes and their steps are those of the four values of a place.
	PlaceOptions
	// Start is the time of the first sample after the shot, in samples.
	Start float64
	// Velocity, if set, offers a moveout to follow. It returns the NMO velocity at a place and at a
	// zero-offset time. The time is in samples after the shot, and the velocity in lengths per sample.
	Velocity func(place gather.Position, time float64) float64
}

// FillSurvey is FillAt for prestack traces. A place has four values in one unit: the x and y of the
// source, and the x and y of the receiver. The traces may be of one shot, of a line, or of an area.
func FillSurvey(g *gather.Gather, m *gather.Mask, from, to gather.Positions, opt SurveyOptions, env task.Env) (VolumeResult, error) {
	a, coordinates, err := arrangeSurvey(g, m, from, to)
	if err != nil {
		return VolumeResult{}, err
	}
	r := requestAt(a, opt.PlaceOptions)
	r.survey = newSurvey(a, coordinates, from.At, to.At, opt)
	if opt.Slopes != nil {
		if len(opt.Slopes) != from.Axes || slices.ContainsFunc(opt.Slopes, func(p *gather.Gather) bool { return p.Samples != g.Samples || p.Traces != len(to.At) }) {
			return VolumeResult{}, fmt.Errorf("the slopes must be %d fields of %d x %d", from.Axes, g.Samples, len(to.At))
		}
		opt.Slopes = convertSlopes(opt.Slopes, coordinates.Axes, func(place int) mat.Matrix { return pseudoInverse(stepsAt(coordinates, to.At[place], opt.Step)) })
	}
	result, err := fillArranged(a, r, opt.Slopes, env)
	if err != nil {
		return VolumeResult{}, err
	}
	result.Slopes = convertSlopes(result.Slopes, from.Axes, func(place int) mat.Matrix { return stepsAt(coordinates, to.At[place], opt.Step) })
	return result, nil
}

// arrangeSurvey lays the places out in the coordinates along which they vary.
func arrangeSurvey(g *gather.Gather, m *gather.Mask, from, to gather.Positions) (a *spatial.Arrangement, coordinates prestack.Coordinates, err error) {
	if from.Axes != gather.MaxSpatialAxes {
		return nil, coordinates, fmt.Errorf("a place needs the x and y of its source and of its receiver, not %d values", from.Axes)
	}
	if err := spatial.CheckPlaces(g, m, from, to); err != nil {
		return nil, coordinates, err
	}
	var recorded []gather.Position
	for _, ix := range m.RecordedTraces() {
		recorded = append(recorded, from.At[ix])
	}
	coordinates = prestack.NewCoordinates(recorded)
	if coordinates.Axes == 0 {
		return nil, coordinates, errors.New("all recorded traces have the same source and receiver")
	}
	a, err = spatial.Arrange(g, m, coordinates.Of(from.At), coordinates.Of(to.At), gather.Position{})
	return a, coordinates, err
}

// stepsAt has a column for each value of a place, with the change of the coordinates over its step.
func stepsAt(c prestack.Coordinates, place, step gather.Position) *mat.Dense {
	steps := c.Jacobian(place)
	steps.Apply(func(_, value int, change float64) float64 { return change * cmp.Or(step[value], 1) }, steps)
	return steps
}

// pseudoInverse takes a matrix whose rows are independent.
func pseudoInverse(m *mat.Dense) mat.Matrix {
	rows, columns := m.Dims()
	inverse := mat.NewDense(columns, rows, nil)
	if inverse.Solve(m, mat.NewDiagDense(rows, slices.Repeat([]float64{1}, rows))) != nil {
		inverse.Zero()
	}
	return inverse
}

// convertSlopes multiplies the slopes at each place, as a row, by that place's matrix.
func convertSlopes(slopes []*gather.Gather, count int, matrixAt func(place int) mat.Matrix) (converted []*gather.Gather) {
	for range count {
		converted = append(converted, gather.New(slopes[0].Samples, slopes[0].Traces))
	}
	for place := range slopes[0].Traces {
		matrix := matrixAt(place)
		for column, out := range converted {
			for row, in := range slopes {
				simd.Axpy(out.Trace(place), float32(matrix.At(row, column)), in.Trace(place))
			}
		}
	}
	return converted
}
