package prestack

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
)

// Coordinates turn a source and a receiver into midpoint and offset, along as many axes as
// the recorded traces spread: one for a shot on a line, two for a line, up to four.
type Coordinates struct {
	Axes  int
	line  *line             // nil unless all stations lie along one
	basis []gather.Position // orthonormal
	step  float64           // that is small beside the spacing
}

// NewCoordinates takes the places of the recorded traces. It has no axes if they are all the same.
func NewCoordinates(recorded []gather.Position) Coordinates {
	const thin = 0.3 // spacings: the scatter of stations about their places
	spacing := spacingOf(recorded, spatial.Ranks(len(recorded)))
	c := Coordinates{line: findLine(recorded, spacing), step: 1e-3 * spacing}
	plain := make([]gather.Position, len(recorded))
	for i, place := range recorded {
		plain[i] = c.midpointAndOffset(place)
	}
	directions, deviations := principalAxes(plain)
	for i, direction := range directions {
		if deviations[i] > thin*spacing {
			c.basis = append(c.basis, direction)
		}
	}
	c.Axes = len(c.basis)
	if c.Axes == 4 || c.Axes == 2 && c.line != nil {
		c.basis = []gather.Position{{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}}[:c.Axes]
	}
	return c
}

func (c Coordinates) midpointAndOffset(place gather.Position) gather.Position {
	if c.line == nil {
		return gather.Position{(place[0] + place[2]) / 2, (place[1] + place[3]) / 2, place[2] - place[0], place[3] - place[1]}
	}
	source, receiver := c.line.distanceTo(place[0], place[1]), c.line.distanceTo(place[2], place[3])
	return gather.Position{(source + receiver) / 2, receiver - source}
}

// Of returns the coordinates of some places.
func (c Coordinates) Of(places []gather.Position) gather.Positions {
	out := gather.Positions{Axes: c.Axes, At: make([]gather.Position, len(places))}
	for i, place := range places {
		plain := c.midpointAndOffset(place)
		for axis, direction := range c.basis {
			out.At[i][axis] = spatial.Dot(direction, plain)
		}
	}
	return out
}

// Jacobian has a row for each coordinate, with its change by each of the four values of a place.
func (c Coordinates) Jacobian(place gather.Position) *mat.Dense {
	j := mat.NewDense(c.Axes, len(place), nil)
	for value := range place {
		moved := place
		moved[value] += c.step
		both := c.Of([]gather.Position{place, moved}).At
		for axis := range c.Axes {
			j.Set(axis, value, (both[1][axis]-both[0][axis])/c.step)
		}
	}
	return j
}

// OffsetGradient returns the change of the offset's length with each coordinate.
func (c Coordinates) OffsetGradient(place gather.Position) (gradient gather.Position) {
	x, y := place[2]-place[0], place[3]-place[1]
	length := math.Hypot(x, y) + c.step*1e-6
	plain := gather.Position{2: x / length, 3: y / length}
	if c.line != nil {
		plain = gather.Position{1: min(max(c.midpointAndOffset(place)[1]/length, -1), 1)}
	}
	for axis, direction := range c.basis {
		gradient[axis] = spatial.Dot(direction, plain)
	}
	return gradient
}

// principalAxes returns the directions in which places spread, the widest first, and their standard deviations.
func principalAxes(places []gather.Position) (directions []gather.Position, deviations []float64) {
	table := mat.NewDense(len(places), len(places[0]), nil)
	for i, place := range places {
		lag := spatial.Lag(places[0], place)
		table.SetRow(i, lag[:])
	}
	var (
		covariance mat.SymDense
		eigen      mat.EigenSym
		vectors    mat.Dense
	)
	stat.CovarianceMatrix(&covariance, table, nil)
	if !eigen.Factorize(&covariance, true) {
		return nil, nil
	}
	eigen.VectorsTo(&vectors)
	for i, variance := range slices.Backward(eigen.Values(nil)) {
		directions, deviations = append(directions, gather.Position(mat.Col(nil, i, &vectors))), append(deviations, math.Sqrt(max(variance, 0)))
	}
	return directions, deviations
}

// A line is a curve through the stations that never turns back on its main direction.
type line struct {
	origin, direction gather.Position
	// For each knot: its place along that direction, and its distance along the curve.
	along, distance []float64
}

// findLine returns nil if the stations spread over an area, or along several lines.
func findLine(recorded []gather.Position, spacing float64) *line {
	const (
		knotSpacings = 4   // between knots
		skidSpacings = 1.5 // by which a station may lie beside the line
		leastOnLine  = 0.9 // of the sources, and of the receivers
	)
	var ends [2][]gather.Position
	for end := range ends {
		for _, place := range recorded {
			ends[end] = append(ends[end], gather.Position{place[2*end], place[2*end+1]})
		}
		slices.SortFunc(ends[end], func(a, b gather.Position) int { return slices.Compare(a[:], b[:]) })
		ends[end] = slices.Compact(ends[end])
	}
	all := slices.Concat(ends[0], ends[1])
	directions, _ := principalAxes(all)
	if directions == nil {
		return nil
	}
	l, beside := &line{origin: all[0], direction: directions[0]}, map[float64][][2]float64{}
	cellOf := func(along float64) float64 { return math.Floor(along / (knotSpacings * spacing)) }
	for _, station := range all {
		along, across := l.project(station[0], station[1])
		beside[cellOf(along)] = append(beside[cellOf(along)], [2]float64{along, across})
	}
	var across []float64
	for _, cell := range slices.Sorted(maps.Keys(beside)) {
		var values [2][]float64
		for _, station := range beside[cell] {
			values[0], values[1] = append(values[0], station[0]), append(values[1], station[1])
		}
		l.along, across = append(l.along, stat.Mean(values[0], nil)), append(across, stat.Mean(values[1], nil))
	}
	for _, stations := range ends {
		on := 0.0
		for _, station := range stations {
			if along, own := l.project(station[0], station[1]); math.Abs(own-extended(l.along, across, along)) < skidSpacings*spacing {
				on++
			}
		}
		if on < leastOnLine*float64(len(stations)) {
			return nil
		}
	}
	l.distance = slices.Clone(l.along)
	for i := 1; i < len(across); i++ {
		l.distance[i] = l.distance[i-1] + math.Hypot(l.along[i]-l.along[i-1], across[i]-across[i-1])
	}
	return l
}

func (l *line) project(x, y float64) (along, across float64) {
	x, y = x-l.origin[0], y-l.origin[1]
	return x*l.direction[0] + y*l.direction[1], y*l.direction[0] - x*l.direction[1]
}

// distanceTo returns how far along the curve a station lies.
func (l *line) distanceTo(x, y float64) float64 {
	along, _ := l.project(x, y)
	inside := min(max(along, l.along[0]), l.along[len(l.along)-1])
	return extended(l.along, l.distance, inside) + along - inside
}

// extended interpolates linearly between knots, which increase, and continues the outer pieces.
func extended(knots, values []float64, at float64) float64 {
	if len(knots) == 1 {
		return values[0]
	}
	i, share := bracket(knots, at)
	return values[i] + share*(values[i+1]-values[i])
}

// bracket returns the first of the two knots around a value, or of the outer two, and the share of
// the way to the second.
func bracket(knots []float64, at float64) (first int, share float64) {
	above, _ := slices.BinarySearch(knots, at)
	first = min(max(above-1, 0), len(knots)-2)
	return first, (at - knots[first]) / (knots[first+1] - knots[first])
}
