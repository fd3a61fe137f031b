package prestack

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
)

// A gap is the emptiness around a trace that was not recorded.
type gap struct {
	stations [2]float64 // the distance to the nearest recorded source, and to the nearest receiver
	trace    float64    // to the nearest trace
}

// Gaps makes recorded traces as hard to predict as the targets near them. Each is left out with the gap of one of
// those: with its shot if that has a new source, and with its station if a new receiver. For targets
// beyond the recorded offsets, a like range of the outer ones is withheld all at once.
type Gaps struct {
	*Survey
	// Validation lists in order the recorded traces that are left out, and Withheld those in that range.
	Validation, Withheld []int
	// Extrapolated lists the targets that lie beyond the recorded offsets, or far from every recorded trace.
	Extrapolated []int
	of           []gap   // by trace
	low, high    float64 // the offsets between which none is withheld
}

// GapsOf finds the traces to leave out for some targets.
func (s *Survey) GapsOf(targets []int, threads int) *Gaps {
	const nearTraces, remote = 3, 2.5 // that stand for a target; spacings
	out := &Gaps{Survey: s, of: make([]gap, len(s.at))}
	out.withhold(targets)
	gaps, near := make([]gap, len(targets)), make([][]neighbour, len(targets))
	stations := [2]*spatial.Index{s.stationIndex(0), s.stationIndex(1)}
	parallel.For(threads, len(targets), func(_, i int) {
		ix, g := targets[i], &gaps[i]
		if out.isBeyond(ix) {
			near[i] = s.nearest(search{ix, s.at[ix], 0.5, 4 * nearTraces, func(other int) bool { return !out.isWithheld(other) }})
			return
		}
		for end, index := range stations {
			g.stations[end] = index.Nearest(index.At[ix], 1)[0].Distance
		}
		near[i], g.trace = s.nearest(search{ix, s.at[ix], usualWeight, nearTraces, nil}), math.Inf(1)
		for _, one := range near[i] {
			g.trace = min(g.trace, math.Sqrt(apart(&s.at[ix], &s.at[one.trace], 0)+apart(&s.at[ix], &s.at[one.trace], 1)))
		}
	})
	offered := map[int][]gap{}
	for i, g := range gaps {
		if out.isBeyond(targets[i]) || g.trace > remote {
			out.Extrapolated = append(out.Extrapolated, targets[i])
		}
		for _, one := range near[i] {
			offered[one.trace] = append(offered[one.trace], g)
		}
	}
	out.Validation = slices.Sorted(maps.Keys(offered))
	for ix, choice := range offered {
		slices.SortStableFunc(choice, func(a, b gap) int { return cmp.Compare(a.trace, b.trace) })
		// The middle of a wide gap holds most of its error.
		out.of[ix] = choice[len(choice)/2]
		if widest := choice[len(choice)-1]; widest.trace > 1.5*remote {
			out.of[ix] = widest
		}
	}
	return out
}

// withhold takes at most a quarter of the recorded traces from each end of their offsets.
func (g *Gaps) withhold(targets []int) {
	const leastBeyond = 1.5 // spacings; for less, leaving out single traces does as well
	last := len(g.recorded) - 1
	lowest, highest, below, above := g.Offset[g.recorded[0]], g.Offset[g.recorded[last]], 0.0, 0.0
	for _, ix := range targets {
		below, above = max(below, lowest-g.Offset[ix]), max(above, g.Offset[ix]-highest)
	}
	g.low, g.high = -1, math.Inf(1)
	if end := min(lowest+withheldShare*below-0.5, g.Offset[g.recorded[last/4]]); below > leastBeyond && end > lowest {
		g.low = end
	}
	if end := max(highest-withheldShare*above+0.5, g.Offset[g.recorded[last-last/4]]); above > leastBeyond && end < highest {
		g.high = end
	}
	g.Withheld = slices.DeleteFunc(slices.Sorted(slices.Values(g.recorded)), func(ix int) bool { return !g.isWithheld(ix) })
}

// isBeyond reports whether a target lies beyond offsets that are withheld.
func (g *Gaps) isBeyond(trace int) bool {
	return g.isWithheld(trace) && (g.Offset[trace] < g.Offset[g.recorded[0]] || g.Offset[trace] > g.Offset[g.recorded[len(g.recorded)-1]])
}

func (g *Gaps) isWithheld(trace int) bool { return g.Offset[trace] < g.low || g.Offset[trace] > g.high }

// stationIndex finds the recorded sources (end 0) or receivers (end 1).
func (s *Survey) stationIndex(end int) *spatial.Index {
	places, first := gather.Positions{Axes: 2}, map[int]int{}
	for _, place := range s.at {
		places.At = append(places.At, gather.Position{place[2*end], place[2*end+1]})
	}
	for _, ix := range slices.Backward(s.recorded) {
		first[s.stations[end][ix]] = ix
	}
	return spatial.New(places).Index(slices.Sorted(maps.Values(first)))
}

// Together reports whether a second trace is left out with a validation trace.
func (g *Gaps) Together(a, b int) bool {
	const inside, repeated = 0.9, 0.05 // of a gap; and the distance at which a trace repeats another
	own := &g.of[a]
	source, receiver := apart(&g.at[a], &g.at[b], 0), apart(&g.at[a], &g.at[b], 1)
	within := func(squared, distance float64) bool {
		return distance > sameStation && squared < inside*inside*distance*distance
	}
	return within(source, own.stations[0]) || within(receiver, own.stations[1]) || within(source+receiver, max(own.trace, repeated)) ||
		g.isWithheld(a) && g.isWithheld(b)
}

// leavesOut reports whether a validation trace is left out with all others of its source (end 0) or receiver (end 1).
func (g *Gaps) leavesOut(trace, end int) bool { return g.of[trace].stations[end] > sameStation }
