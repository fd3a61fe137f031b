package stream

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// InPlace returns a job for a filter that changes the recorded traces where they are. It declares mask=, shard=,
// dims=, coord= and geometry=. With the last two, an item's data are recorded traces, and AtPlaces makes
// a result of them. A gather with fewer than two recorded traces comes out as it is, with a warning.
func InPlace(cmd *cli.Command) *Job {
	j := Masked(cmd).WithDims(1 + gather.MaxSpatialAxes)
	j.inPlace = true
	j.coordinates = &coordinates{from: j.declareCoord(), at: &cli.Input{Param: new(cli.Param)}}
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

// ownPlaces makes the input's places the output's, and returns its axes. A missing trace with no position gets the given one.
func (l *traceList) ownPlaces(s *source, absent gather.Position) []rsf.Axis {
	l.at = l.from
	for i, p := range l.at.At {
		if !finitePosition(p) {
			l.at.At[i] = absent
		}
	}
	axes := laterAxes(s.header, 1)
	if s.volumes > 1 || len(axes) > gather.MaxSpatialAxes {
		axes = []rsf.Axis{s.header.Axis(2)}
		axes[0].N = s.traces
	}
	return axes
}
