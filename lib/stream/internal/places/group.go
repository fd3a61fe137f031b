package places

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
)

// Group halves a list of places until each part, with the traces around
// it, is the size of a block. The parts do not depend on the shard.
func Group(from gather.Positions, to []gather.Position, halo gather.Position, places, traces []int) [][]int {
	at := make([]gather.Position, len(places))
	for i, place := range places {
		at[i] = to[place]
	}
	own := BoundsOf(at)
	traces = own.Widened(halo).Within(from.At, traces)
	widest := 0
	for axis := range from.Axes {
		if own.length(axis)/halo[axis] > own.length(widest)/halo[widest] {
			widest = axis
		}
	}
	if most := blocks.MostTraces(from.Axes); len(places) <= most && (len(traces) <= most || own.length(widest) < 3*halo[widest]) {
		return [][]int{slices.Sorted(slices.Values(places))}
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(to[a][widest], to[b][widest]) })
	half := len(places) / 2
	return append(Group(from, to, halo, places[:half], traces), Group(from, to, halo, places[half:], traces)...)
}
