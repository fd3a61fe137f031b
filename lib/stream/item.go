package stream

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/bias"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Item is one gather, or one block of a volume, as a method sees it.
type Item struct {
	// Index is the gather's or the volume's place in the file, from 0. A result
	// must not depend on it, since flows cut files up.
	Index int
	// Data is finite, and zero where it is missing. Leave it unchanged. A Fill job
	// takes any bias out of it, and adds that to the result, unless it HandlesBias.
	Data *gather.Gather
	Mask *gather.Mask
	// Grid is the shape of the traces, after the jumps. A gather has one axis.
	Grid gather.Grid
	// Wanted is, for each axis of Grid, the nodes whose result is used. The rest
	// is a halo of input, where any finite result will do.
	Wanted []gather.Span
	// With coord=, Data has only recorded traces, From says where they lie, and
	// To where the result's do, in the file's units. Grid is then the shape of
	// To, all wanted, or nil under at=. Spacing is the step of that grid, or under
	// at= the traces' typical spacing. Without coord=, all three are zero.
	From, To gather.Positions
	Spacing  gather.Position
	// Time and Space are axes 1 and 2, after jump=.
	Time, Space rsf.Axis
	Env         task.Env

	block   *blocks.Block
	samples gather.Span     // of the input's traces
	window  *blocks.Segment // nil unless those are a part of them
	// Of the block's other windows: how many there are, and how many come after this one.
	siblings, later int
	whole           bool            // the item is all of a gather or volume, and all of it is written
	targets         []blocks.Target // if it is not
	outside         []int           // the traces that edges=n leaves empty
	coincident      []places.Coincidence
	original        *gather.Gather // Data before its biases were taken out, if it had any
	biases          *bias.Removed
	result          *gather.Gather
	complete        bool // nothing was missing
	skipped         bool // too few recorded traces
	inputs          map[*SideInput][]*gather.Gather
	outputs         map[*SideOutput][]*gather.Gather
	figures         map[*Figure]float64
	losses          *gather.Gather
	terms           []string
	warnings        []string
}

// Volume returns the data on their grid.
func (item *Item) Volume() gather.Volume { return gather.Volume{Gather: item.Data, Grid: item.Grid} }

// IsTimeWindow reports whether the item's traces were cut from longer ones. A silent one may then be recorded and sound.
func (item *Item) IsTimeWindow() bool { return item.window != nil }

func (item *Item) resultTraces() int {
	if item.To.At != nil {
		return len(item.To.At)
	}
	return item.Grid.Traces()
}

func (item *Item) removeBias() {
	original := item.Data
	if item.Data, item.biases = bias.Remove(original, item.Mask); item.biases != nil {
		item.original = original
	}
}

func (item *Item) restoreBias(result *gather.Gather) {
	if item.biases == nil {
		return
	}
	from, metric := item.From, gather.Position{}
	if item.To.At == nil {
		from = item.Grid.Positions()
	}
	for axis, step := range item.Spacing {
		metric[axis] = 1 / cmp.Or(step, 1)
	}
	item.biases.Restore(result, from, item.To, metric)
}

// asRecorded returns the data with any bias still in them.
func (item *Item) asRecorded() *gather.Gather { return cmp.Or(item.original, item.Data) }

// putBack copies the recorded samples into a result.
func (item *Item) putBack(result, recorded *gather.Gather) {
	if item.To.At == nil {
		item.Mask.Restore(result, recorded)
	}
	for _, c := range item.coincident {
		for it, v := range recorded.Trace(c.Trace) {
			if item.Mask.Known(it, c.Trace) {
				result.Trace(c.Place)[it] = v
			}
		}
	}
}

// allCoincident reports whether a whole trace was recorded on every place of a list.
func (item *Item) allCoincident() bool {
	return item.To.At != nil && len(item.coincident) == len(item.To.At) &&
		!slices.ContainsFunc(item.coincident, func(c places.Coincidence) bool { return !item.Mask.Whole(c.Trace) })
}
