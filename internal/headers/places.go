package headers

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// samePlace is the distance, in steps, within which a filter takes a recorded trace
// for the one at an output place.
const samePlace = 1e-6

// PlaceHeaders makes headers for traces at any positions: those predicted from a list,
// and those on a grid of several keys.
type PlaceHeaders struct {
	Rows *tfile.RowTable
	*Geometry
	// The data's traces lie on the grid, whose axes may be in any order, or at places.
	Grid   []placeAxis
	places *rsf.Reader
	shared []gather.Position // the places, if every gather has the same
	// nodes maps a grid of several keys, and gathers the gathers of a list.
	nodes, gathers           []AxisMap
	RowsPerGather, perGather int

	recorded *recordedGather
	done     int
	current  PlannedTrace
}

// placeAxis is an axis of the data, along which one of the keys changes.
type placeAxis struct {
	rsf.Axis
	key int
}

func (a placeAxis) value(node int) float64 { return a.Origin + float64(float64(node)*a.Step) }

// IsRegularised reports whether the data have other places than the list that was imported.
func IsRegularised(from tfile.Source, data *rsf.Header, places *rsf.Reader) bool {
	return from.List && (places != nil || data.Has("coord_names") || data.Axis(2).Label != binning.TraceLabel)
}

// ListPlaces reads where the data's traces lie, given that they were predicted from a list.
func ListPlaces(rows *tfile.RowTable, keys survey.KeySet, header *rsf.Header, places *rsf.Reader, env task.Env) (*PlaceHeaders, error) {
	data, tfile := SpatialAxes(header), SpatialAxes(rows.Header)
	p := &PlaceHeaders{Rows: rows, places: places, RowsPerGather: tfile[0].N, perGather: 1}
	used := 1
	if p.places != nil {
		h := p.places.Header
		if len(keys.Place) == 1 && h.Count(2) == 1 {
			h = rsf.NewHeader(rsf.Axis{N: 1}, h.Axis(1))
		}
		if tfile[1].N == 1 {
			used = len(data)
		}
		p.perGather = countOf(data[:used])
		if h.Axis(1).N != len(keys.Place) || h.Count(2) != p.perGather && h.Count(2) != countOf(data) {
			return nil, fmt.Errorf("%s is %s, but the data need %d coordinates (%s) for each of %d traces; give the at= of the fill",
				p.places.Name(), h.Shape(), len(keys.Place), survey.JoinNames(keys.Place), countOf(data))
		}
		for trace := 0; h.Count(2) < countOf(data) && trace < p.perGather; trace++ {
			p.shared = append(p.shared, gather.Position{})
			if err := p.places.ReadDoubles(p.shared[trace][:len(keys.Place)]); err != nil {
				return nil, err
			}
		}
	} else {
		// A window moves the axes of length 1 to the end.
		var rest []rsf.Axis
		for _, axis := range data {
			key := slices.IndexFunc(keys.Place, func(a survey.Attribute) bool { return a.Name == axis.Label })
			if key >= 0 && !slices.ContainsFunc(p.Grid, func(a placeAxis) bool { return a.key == key }) && (axis.N == 1 || countOf(rest) == 1) {
				p.Grid, p.perGather = append(p.Grid, placeAxis{axis, key}), p.perGather*axis.N
			} else {
				rest = append(rest, axis)
			}
		}
		if len(p.Grid) < len(keys.Place) {
			return nil, fmt.Errorf("the data's axes are not labelled %s, so they are no grid of the imported keys; give the at= of the fill", survey.JoinNames(keys.Place))
		}
		data, used = rest, 0
	}
	later := merged(append(data[used:], rsf.Axis{N: 1}, rsf.Axis{N: 1}))
	if tfile[1].N == 1 && later.N == 1 {
		later = tfile[1]
	}
	if p.gathers = MatchAxes(tfile[1:2], []rsf.Axis{later}, true, env); p.gathers == nil || !p.gathers[0].Selects() {
		return nil, Mismatch(rows, header)
	}
	return p, nil
}

// GridPlaces is listPlaces for data that were imported on a grid of several keys.
func GridPlaces(rows *tfile.RowTable, keys survey.KeySet, nodes []AxisMap) *PlaceHeaders {
	p := &PlaceHeaders{Rows: rows, nodes: nodes, RowsPerGather: rows.Header.Count(2), perGather: 1}
	for _, m := range nodes {
		if m.index < len(keys.Place) {
			axis := rsf.Axis{N: m.Traces, Origin: m.Origin + m.At(0)*m.Step, Step: (m.At(1) - m.At(0)) * m.Step}
			p.Grid, p.perGather = append(p.Grid, placeAxis{axis, m.index}), p.perGather*m.Traces
		}
	}
	return p
}

func (p *PlaceHeaders) Next() (*PlannedTrace, error) {
	trace := p.done % p.perGather
	if trace == 0 {
		first, _ := rowOf(p.gathers, p.done/p.perGather)
		var err error
		if p.recorded, err = p.readGather(p.Rows, first*int64(p.RowsPerGather), p.RowsPerGather); err != nil {
			return nil, err
		}
	}
	p.done++
	position, err := p.position(trace)
	if err != nil {
		return nil, err
	}
	t := &p.current
	*t = PlannedTrace{Header: tfile.VacantHeader, Row: NewTrace}
	if row, found := p.recordedAt(position, trace); found {
		if err := p.Rows.Row(row, &t.Header); err != nil {
			return nil, err
		}
		if t.Header != tfile.VacantHeader {
			t.Row = row
		}
	}
	if !survey.IsLive(&t.Header) {
		if len(p.recorded.traces.Counts) == 0 {
			return t, nil // nothing can have been predicted here
		}
		made, err := p.newTrace(p.Rows, p.recorded, position)
		if err != nil {
			return nil, err
		}
		p.numberBin(&made.Header, position, true)
		if t.Row == NewTrace {
			*t = made
		} else {
			t.Revived = revive(&t.Header, &made.Header)
		}
		return t, nil
	}
	p.numberBin(&t.Header, position, false)
	return t, nil
}

func (p *PlaceHeaders) position(trace int) (position gather.Position, err error) {
	switch {
	case p.shared != nil:
		position = p.shared[trace]
	case p.places != nil:
		err = p.places.ReadDoubles(position[:len(p.Place)])
	}
	for _, axis := range p.Grid {
		position[axis.key], trace = axis.value(trace%axis.N), trace/axis.N
	}
	if err == nil && slices.ContainsFunc(position[:], func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		err = errors.New("at= holds NaN or Inf; give the at= of the fill")
	}
	return position, err
}

// recordedAt returns the row of the one trace that was recorded at a place.
func (p *PlaceHeaders) recordedAt(position gather.Position, trace int) (row int64, found bool) {
	if p.nodes != nil {
		return rowOf(p.nodes, trace)
	}
	if len(p.recorded.traces.Counts) == 0 {
		return NewTrace, false
	}
	nearest, _ := p.recorded.traces.Nearest(p.site(position, NewTrace))
	for key := range p.Place {
		tolerance := samePlace * p.extents[key].Width() / math.Pow(float64(len(p.recorded.traces.Counts)), 1/float64(len(p.Place)))
		if p.places == nil {
			tolerance = samePlace * math.Abs(p.Grid[slices.IndexFunc(p.Grid, func(a placeAxis) bool { return a.key == key })].Step)
		} else if p.places.Header.Type() == rsf.Float {
			rounding := 0x1.1p-24 * max(p.extents[key].High, -p.extents[key].Low)
			tolerance = max(tolerance, min(rounding, tolerance/samePlace/20))
		}
		if math.Abs(nearest.At[key]/p.scales[key]-position[key]) > tolerance+1e-15*math.Abs(position[key]) {
			return NewTrace, false
		}
	}
	return nearest.Row, p.recorded.traces.Counts[nearest.At] == 1
}

// Keeps reports whether a key holds positions, which marks and sequence numbers must leave alone.
func (p *PlaceHeaders) Keeps(key segy.Key) bool { return p.Uses(key) }
