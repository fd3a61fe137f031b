// Package headers gives each exported trace its header: the recorded one, or a new one.
//
// One builder makes all new headers. What differs is how a trace's place is known: by its row and line
// on the tfile's axes, by the values of some keys, or by its source and receiver.
package headers

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// exportWork is what a refusal for lack of memory names.
const exportWork = "the export of these trace headers"

// Request describes the data that need headers.
type Request struct {
	Data *rsf.Header
	// Places has the position of each trace, if they were predicted off any grid.
	Places *rsf.Reader
	// Fixed keys hold something else than their names say.
	Fixed            []segy.Key
	Renumber, Filled bool
	Env              task.Env
}

// Plan is the headers for the data, and what the file's own headers must say of them.
type Plan struct {
	Source
	// Census is empty if the tfile was not read ahead, since the data have only its rows.
	Census
	// Along maps the data's axis 2, if it is one of the tfile's.
	Along AxisMap
	// Rearranged means that the data's places are not the tfile's, in its order, and Changed that they are others.
	Rearranged, Changed bool
	// Keeps tells the keys that hold line numbers, which marks and sequence numbers must leave alone.
	Keeps func(segy.Key) bool
	// Fold, if it is not 0, is the number of traces in each bin of a new grid, and SortedBy the key that changes slowest on it.
	Fold     int
	SortedBy segy.Key
}

// MadeUp numbers the traces, for data that have no tfile.
func MadeUp(traces rsf.Axis) *Plan {
	return &Plan{Source: newMadeUpHeaders(traces), Changed: true, Keeps: func(segy.Key) bool { return false }}
}

// Match works out which trace of the data each row of the tfile is.
func Match(rows *tfile.RowTable, from tfile.Source, request Request) (*Plan, error) {
	data, b := request.Data, newBuilder(rows, from, request.Fixed)
	plan := &Plan{Rearranged: true, Changed: true, Keeps: b.Uses}
	isRegularised := from.List && (request.Places != nil || data.Has("coord_names") || data.Axis(2).Label != binning.TraceLabel)
	switch at := request.Places; {
	case at != nil && (from.Pairs || !from.List || at.Header.Text("coord_names") == tfile.PairNames && survey.JoinNames(from.Place) != tfile.PairNames):
		pairs, err := newPairHeaders(rows, from, request)
		if err != nil {
			return nil, err
		}
		plan.Source, plan.Census = pairs, pairs.Census
		return plan, nil
	case isRegularised && !from.Pairs:
		places, err := listPlaces(rows, from.KeySet, request)
		if err != nil {
			return nil, err
		}
		return plan, plan.usePlaces(places, b, rows, request)
	}
	maps := matchAxes(SpatialAxes(rows.Header), SpatialAxes(data), from.Gridded, request.Env)
	selects := !slices.ContainsFunc(maps, func(m AxisMap) bool { return !m.selects() })
	switch {
	case from.Pairs && (maps == nil || !selects || data.Axis(2).Label != rows.Header.Axis(2).Label):
		return nil, fmt.Errorf("the data's %d traces are not the %d of %s; give the at= of the fill", data.Count(2), rows.Header.Count(2), rows.Name)
	case maps == nil:
		return nil, mismatch(rows, data)
	}
	plan.Along, plan.Changed = maps[0], slices.ContainsFunc(maps, func(m AxisMap) bool { return !m.unchanged() })
	plan.Rearranged = plan.Changed || slices.ContainsFunc(maps, func(m AxisMap) bool { return m.Every < 0 })
	later := maps[2:]
	if from.Surveyed && len(later) > 0 && later[0].selects() {
		later = later[1:]
	}
	switch {
	case len(from.Place) > 1 && !from.List && !from.Surveyed:
		return plan, plan.usePlaces(gridPlaces(rows, from.KeySet, maps), b, rows, request)
	case !from.Gridded && selects:
		plan.Source = &rowHeaders{builder: b, maps: maps, total: data.Count(2)}
		return plan, nil
	case from.List && len(from.Gather) == 0 && selects && !request.Filled && !request.Renumber:
		// A list of a whole survey is too long to hold as one line, and here none of its headers changes.
		plan.Source, plan.Traces = &rowHeaders{builder: b, maps: maps, total: data.Count(2)}, rows.Header.Count(2)
		return plan, nil
	case slices.ContainsFunc(later, func(m AxisMap) bool { return m.Traces > 1 || m.First != 0 }):
		return nil, mismatch(rows, data)
	}
	lines, err := newLineHeaders(b, maps, from.Surveyed, request.Renumber, request.Env)
	if err != nil {
		return nil, err
	}
	plan.Source, plan.Census = lines, lines.Census
	plan.Keeps = func(key segy.Key) bool { return lines.keeps(key) || slices.Contains(from.SetKeys, key) }
	return plan, nil
}

func (p *Plan) usePlaces(places *placeHeaders, b *builder, rows *tfile.RowTable, request Request) (err error) {
	shots := newShotBytes * mostNewShots(b.KeySet, places.grid, request.Data.Count(2))
	places.scatter, err = newScatter(b, rows.Header.Count(2), places.rowsPerGather, shots, request.Env)
	if err != nil {
		return err
	}
	places.planBins(places.grid, request.Renumber, request.Filled || p.Rearranged)
	p.Source, p.Census = places, places.Census
	if request.Filled || p.Rearranged {
		p.Fold, p.SortedBy = places.planFold(places.grid, places.nodes == nil)
	}
	return nil
}
