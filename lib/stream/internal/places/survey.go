package places

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
)

const (
	// guidingTraces is how many of the nearest recorded traces each place brings into its block.
	guidingTraces = 96
	// No trace says anything of a place that is further than farSpacings, and than a long offset.
	farSpacings = 64
)

// Survey chooses the recorded traces for places that have a source and a receiver.
type Survey struct {
	Spacing float64 // between the traces
	Reach   float64 // beyond which a trace says nothing of a place
	// Of the gather under way: its recorded traces, and for each output place the one that was recorded there, or -1.
	index  *spatial.Index
	paired []int
}

// NewSurvey takes the index of all gathers' traces.
func NewSurvey(all *spatial.Index) *Survey {
	var offsets []float64
	for _, p := range spatial.Spread(all.At, 256) {
		offsets = append(offsets, Offset(p))
	}
	slices.Sort(offsets)
	spacing := all.Step()
	return &Survey{Spacing: spacing, Reach: max(farSpacings*spacing, offsets[len(offsets)*3/4])}
}

// Offset returns the distance from source to receiver.
func Offset(p gather.Position) float64 { return math.Hypot(p[2]-p[0], p[3]-p[1]) }

// Group halves a list of places until each part is the size of a block. It keeps the
// offsets of a midpoint together for longest, and parts that lie out of each other's reach apart.
func (v *Survey) Group(to []gather.Position, places []int, most int) [][]int {
	const offsetWeight = 0.25
	coordinate := func(place, axis int) float64 {
		p := &to[place]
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
			if coordinate(places[i], axis)-coordinate(places[i-1], axis) > v.Reach {
				cut = i
			}
		}
	}
	if cut == 0 {
		parts := blocks.CeilDiv(len(places), most)
		if parts == 1 {
			return [][]int{slices.Sorted(slices.Values(places))}
		}
		sortAlong(widest)
		cut = len(places) * (parts / 2) / parts
	}
	return append(v.Group(to, places[:cut], most), v.Group(to, places[cut:], most)...)
}

// TurnTo indexes a gather's recorded traces. Without places, each trace is its own. Otherwise the k-th listing of a place gets
// the k-th trace that was recorded there, so that a shot which was fired twice keeps both records.
func (v *Survey) TurnTo(from gather.Positions, recorded []int, to []gather.Position, tolerance float64) {
	v.index = spatial.New(from).Index(recorded)
	if to == nil {
		v.paired = slices.Repeat([]int{-1}, len(from.At))
		for _, trace := range recorded {
			v.paired[trace] = trace
		}
		return
	}
	v.paired = slices.Repeat([]int{-1}, len(to))
	listings := make([]int32, len(from.At))
	for place, p := range to {
		near := v.index.Nearest(p, 2)
		for count := 4; len(near) == count/2 && near[len(near)-1].Distance <= 2*tolerance; count *= 2 {
			near = v.index.Nearest(p, count)
		}
		near = slices.DeleteFunc(near, func(one spatial.Neighbour) bool { return one.Distance > 2*tolerance })
		if len(near) > 0 {
			v.paired[place] = near[int(listings[near[0].Trace])%len(near)].Trace
			listings[near[0].Trace]++
		}
	}
}

// Guides returns, in order, the recorded traces that a block's places need. Those are given by number and by position.
// A survey with no more traces than a block has places teaches the most as a whole.
func (v *Survey) Guides(places []int, at []gather.Position, blockPlaces int) (traces []int) {
	taken, count, whole := map[int]bool{}, guidingTraces, len(v.index.Traces) <= blockPlaces
	if whole {
		count = 1
	}
	for i, place := range places {
		if v.paired[place] >= 0 {
			taken[v.paired[place]] = true
		}
		for _, one := range v.index.Nearest(at[i], count) {
			if one.Distance <= v.Reach {
				taken[one.Trace] = true
			}
		}
	}
	if whole {
		for _, trace := range BoundsOf(at).Widened(gather.Position{v.Reach, v.Reach, v.Reach, v.Reach}).Within(v.index.At, v.index.Traces) {
			taken[trace] = true
		}
	}
	return slices.Sorted(maps.Keys(taken))
}

// Pairs returns the places of a block that keep one of its traces, which are listed in order.
func (v *Survey) Pairs(places, traces []int) (found []Coincidence) {
	for i, place := range places {
		if trace, kept := slices.BinarySearch(traces, v.paired[place]); kept {
			found = append(found, Coincidence{i, trace})
		}
	}
	return found
}
