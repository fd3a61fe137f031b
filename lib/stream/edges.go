package stream

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
)

// findOutline reads a whole volume, a line at a time, for its outline.
func (s *source) findOutline(volume int) ([]bool, error) {
	grid := s.layout.Coarse
	if s.list != nil {
		return blocks.Outline(s.nearestNodes(volume), grid), nil
	}
	recorded := make([]bool, grid.Traces())
	for start, line := range blocks.WholeBox(grid).Runs(grid[0]) {
		item := &Item{Index: volume}
		if err := s.readRecorded(item, line); err != nil {
			return nil, err
		}
		for _, ix := range item.Mask.RecordedTraces() {
			recorded[start+ix] = true
		}
	}
	return blocks.Outline(recorded, grid), nil
}

func (item *Item) isOutside(trace int) bool {
	_, found := slices.BinarySearch(item.outside, trace)
	return found
}

// allOutside reports whether a block gives the output nothing within the outline.
func (item *Item) allOutside() bool {
	return !item.whole && item.outside != nil && !slices.ContainsFunc(item.targets, func(t blocks.Target) bool { return !item.isOutside(t.From) })
}

// nearestNodes marks the nodes of the output grid that are nearest to a gather's traces.
func (s *source) nearestNodes(volume int) []bool {
	grid, positions := s.layout.Fine, s.list.from.of(volume, s.traces)
	marked := make([]bool, grid.Traces())
	for _, trace := range s.list.recorded[volume] {
		var node gather.Node
		for i, axis := range s.axes[1:] {
			node[i] = int(max(0, min(float64(axis.N-1), math.Round((positions[trace][i]-axis.Origin)/axis.Step))))
		}
		marked[grid.Trace(node)] = true
	}
	return marked
}
