package stream

import (
	"slices"

	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
)

// findOutline reads a whole volume, a line at a time, for its outline.
func (s *source) findOutline(volume int) ([]bool, error) {
	grid := s.layout.Coarse
	if s.list != nil {
		return blocks.Outline(s.list.NearestNodes(volume), grid), nil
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
