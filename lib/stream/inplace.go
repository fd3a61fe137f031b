package stream

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/tracelist"
)

// InPlace returns a job for a filter that changes the recorded traces where they are. It declares mask=, shard=,
// dims=, coord= and geometry=. With the last two, an item's data are recorded traces, and AtPlaces makes
// a result of them. A gather with fewer than two recorded traces comes out as it is, with a warning.
func InPlace(cmd *cli.Command) *Job {
	j := Masked(cmd).WithDims(1 + gather.MaxSpatialAxes)
	j.inPlace = true
	j.coordinates = tracelist.Declare(cmd)
	cmd.Group(groupOffGrid, "coord")
	return j.WithGeometry()
}

// AtPlaces takes an array with the traces of an InPlace job's data, and returns it with those of the item's result.
func (item *Item) AtPlaces(g *gather.Gather) *gather.Gather {
	if item.To.At == nil {
		return g
	}
	out := gather.New(g.Samples, len(item.To.At))
	for _, c := range item.coincident {
		copy(out.Trace(c.Place), g.Trace(c.Trace))
	}
	return out
}
