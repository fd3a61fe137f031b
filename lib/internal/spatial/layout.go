// Package spatial says where traces lie along one to four axes, and finds their
// neighbours. Positions are in the unit that slopes refer to: on a grid, a trace.
package spatial

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
)

// Layout is the positions of a gather's traces. Along a single axis they do not decrease.
type Layout struct {
	gather.Positions
	// Metric is the length of a unit step along each axis. It is longer where the
	// data change faster.
	Metric gather.Position
}

// New returns a layout whose axes count alike.
func New(positions gather.Positions) *Layout { return &Layout{positions, gather.Position{1, 1, 1, 1}} }

// Line returns the layout of a gather with evenly spaced traces.
func Line(traces int) *Layout { return New(gather.Grid{traces}.Positions()) }

// With returns a layout of other places, with the same axes and metric.
func (l *Layout) With(at []gather.Position) *Layout {
	return &Layout{gather.Positions{Axes: l.Axes, At: at}, l.Metric}
}

// Ranks returns the numbers from 0 up to count.
func Ranks(count int) []int {
	ranks := make([]int, count)
	for i := range ranks {
		ranks[i] = i
	}
	return ranks
}

// Lag returns the step from one place to another.
func Lag(from, to gather.Position) gather.Position {
	return gather.Position{to[0] - from[0], to[1] - from[1], to[2] - from[2], to[3] - from[3]}
}

// Along returns the place that lies so many lags on from another.
func Along(from gather.Position, times float64, lag gather.Position) gather.Position {
	return gather.Position{from[0] + times*lag[0], from[1] + times*lag[1], from[2] + times*lag[2], from[3] + times*lag[3]}
}

// Dot returns the scalar product of two lags.
func Dot(a, b gather.Position) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }

// Midpoint returns the place halfway between two traces.
func (l *Layout) Midpoint(a, b int) gather.Position {
	return Along(l.At[a], 0.5, Lag(l.At[a], l.At[b]))
}

// Distance measures by the metric.
func (l *Layout) Distance(a, b gather.Position) float64 {
	return l.distance(&a, &b)
}

// Between returns the distance between two traces.
func (l *Layout) Between(a, b int) float64 { return l.distance(&l.At[a], &l.At[b]) }

// distance works on single numbers, since arrays do not stay in registers.
func (l *Layout) distance(a, b *gather.Position) float64 {
	w, x, y, z := (b[0]-a[0])*l.Metric[0], (b[1]-a[1])*l.Metric[1], (b[2]-a[2])*l.Metric[2], (b[3]-a[3])*l.Metric[3]
	return math.Sqrt(w*w + x*x + y*y + z*z)
}

func (l *Layout) scaled(p gather.Position) gather.Position {
	return gather.Position{p[0] * l.Metric[0], p[1] * l.Metric[1], p[2] * l.Metric[2], p[3] * l.Metric[3]}
}

// Centroid returns the mean position of some traces.
func (l *Layout) Centroid(traces []int) (sum gather.Position) {
	for _, ix := range traces {
		sum = Along(sum, 1, l.At[ix])
	}
	return Along(gather.Position{}, 1/float64(len(traces)), sum)
}
