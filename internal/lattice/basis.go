package lattice

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
)

// Basis returns the steps of a lattice in several dimensions, however it is turned or sheared, or nil. Each is
// the commonest shortest lag from some probes to the places that leaves the span of the steps before it.
// Lags agree within a tolerance, as a share of their length.
func Basis(places, probes []gather.Position, axes int, tolerance float64) (steps []gather.Position) {
	var span []gather.Position // orthonormal
	for range axes {
		step, found := commonestStep(places, probes, span, tolerance)
		if !found {
			return nil
		}
		rest := across(step, span)
		steps, span = append(steps, step), append(span, plus(gather.Position{}, 1/math.Sqrt(dot(rest, rest)), rest))
	}
	return steps
}

func dot(a, b gather.Position) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }

func plus(a gather.Position, times float64, b gather.Position) gather.Position {
	return gather.Position{a[0] + times*b[0], a[1] + times*b[1], a[2] + times*b[2], a[3] + times*b[3]}
}

// across returns the part of a lag that lies outside the span of orthonormal ones.
func across(lag gather.Position, span []gather.Position) gather.Position {
	for _, unit := range span {
		lag = plus(lag, -dot(lag, unit), unit)
	}
	return lag
}

// commonestStep finds each probe's shortest lag that leaves the span, and returns
// the mean of those that most agree, up to their sign.
func commonestStep(places, probes, span []gather.Position, tolerance float64) (step gather.Position, found bool) {
	const leastSine = 0.3 // of the angle with the span
	var lags []gather.Position
	var extent float64
	for _, place := range places {
		extent = max(extent, dot(place, place))
	}
	for _, probe := range probes {
		shortest, least := gather.Position{}, math.Inf(1)
		for _, place := range places {
			// Places that differ by rounding alone are one.
			if lag := plus(place, -1, probe); dot(lag, lag) < least && dot(lag, lag) > 1e-11*extent {
				if rest := across(lag, span); dot(rest, rest) > leastSine*leastSine*dot(lag, lag) {
					shortest, least = lag, dot(lag, lag)
				}
			}
		}
		if !math.IsInf(least, 1) {
			lags = append(lags, shortest)
		}
	}
	var most float64
	for _, lag := range lags {
		var sum gather.Position
		var count float64
		for _, other := range lags {
			sign := math.Copysign(1, dot(lag, other))
			if off := plus(lag, -sign, other); dot(off, off) < tolerance*tolerance*dot(lag, lag) {
				sum, count = plus(sum, sign, other), count+1
			}
		}
		if count > most {
			step, most = plus(gather.Position{}, 1/count, sum), count
		}
	}
	return step, most > 0
}
