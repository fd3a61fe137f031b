package places

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// Coincidence pairs an output place with the only trace that was recorded on it.
type Coincidence struct{ Place, Trace int }

// Coincidences returns, in order, the places that have exactly one trace within tolerance.
func Coincidences(from, to []gather.Position, tolerance gather.Position) (found []Coincidence) {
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
		centre, near := key(p), Bounds{p, p}.Widened(tolerance)
		i, _ := slices.BinarySearchFunc(sorted, centre-gather.MaxSpatialAxes, func(e entry, v float64) int { return cmp.Compare(e.key, v) })
		count, last := 0, 0
		for ; i < len(sorted) && sorted[i].key <= centre+gather.MaxSpatialAxes && count < 2; i++ {
			if near.Holds(&from[sorted[i].trace]) {
				count, last = count+1, sorted[i].trace
			}
		}
		if count == 1 {
			found = append(found, Coincidence{place, last})
		}
	}
	return found
}

// OwnPairs returns the places of a block whose own traces are among its recorded ones, which are listed in order.
func OwnPairs(places, traces []int) (found []Coincidence) {
	for i, place := range places {
		if trace, recorded := slices.BinarySearch(traces, place); recorded {
			found = append(found, Coincidence{i, trace})
		}
	}
	return found
}
