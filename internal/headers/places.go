package headers

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// samePlace is the distance, in steps, within which a filter takes a recorded trace
// for the one at an output place.
const samePlace = 1e-6

// placeHeaders makes headers for traces at any positions: those predicted from a list,
// and those on a grid of several keys.
type placeHeaders struct {
	*scatter
	// The data's traces lie on the grid, whose axes may be in any order, or at places.
	grid   []placeAxis
	places *rsf.Reader
	shared []gather.Position // the places, if every gather has the same
	// nodes maps a grid of several keys, and gathers the gathers of a list.
	nodes, gathers           []AxisMap
	rowsPerGather, perGather int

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

// listPlaces reads where the data's traces lie, given that they were predicted from a list.
func listPlaces(rows *tfile.RowTable, keys survey.KeySet, request Request) (*placeHeaders, error) {
	header, places := request.Data, request.Places
	data, imported := SpatialAxes(header), SpatialAxes(rows.Header)
	p := &placeHeaders{places: places, rowsPerGather: imported[0].N, perGather: 1}
	used := 1
	if p.places != nil {
		h := p.places.Header
		if len(keys.Place) == 1 && h.Count(2) == 1 {
			h = rsf.NewHeader(rsf.Axis{N: 1}, h.Axis(1))
		}
		if imported[1].N == 1 {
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
			if key >= 0 && !slices.ContainsFunc(p.grid, func(a placeAxis) bool { return a.key == key }) && (axis.N == 1 || countOf(rest) == 1) {
				p.grid, p.perGather = append(p.grid, placeAxis{axis, key}), p.perGather*axis.N
			} else {
				rest = append(rest, axis)
			}
		}
		if len(p.grid) < len(keys.Place) {
			return nil, fmt.Errorf("the data's axes are not labelled %s, so they are no grid of the imported keys; give the at= of the fill", survey.JoinNames(keys.Place))
		}
		data, used = rest, 0
	}
	later := merged(append(data[used:], rsf.Axis{N: 1}, rsf.Axis{N: 1}))
	if imported[1].N == 1 && later.N == 1 {
		later = imported[1]
	}
	p.gathers = matchAxes(imported[1:2], []rsf.Axis{later}, true, request.Env)
	if p.gathers == nil || !p.gathers[0].selects() {
		return nil, mismatch(rows, header)
	}
	return p, nil
}

// gridPlaces is listPlaces for data that were imported on a grid of several keys.
func gridPlaces(rows *tfile.RowTable, keys survey.KeySet, nodes []AxisMap) *placeHeaders {
	p := &placeHeaders{nodes: nodes, rowsPerGather: rows.Header.Count(2), perGather: 1}
	for _, m := range nodes {
		if m.index < len(keys.Place) {
			axis := rsf.Axis{N: m.Traces, Origin: m.Origin + m.At(0)*m.Step, Step: (m.At(1) - m.At(0)) * m.Step}
			p.grid, p.perGather = append(p.grid, placeAxis{axis, m.index}), p.perGather*m.Traces
		}
	}
	return p
}

func (p *placeHeaders) Next() (*PlannedTrace, error) {
	trace := p.done % p.perGather
	if trace == 0 {
		first, _ := rowOf(p.gathers, p.done/p.perGather)
		var err error
		p.recorded, err = p.readGather(first*int64(p.rowsPerGather), p.rowsPerGather)
		if err != nil {
			return nil, err
		}
	}
	p.done++
	position, err := p.position(trace)
	if err != nil {
		return nil, err
	}
	row, found := p.recordedAt(position, trace)
	if !found {
		row = NewTrace
	}
	return &p.current, p.plan(&p.current, p.recorded, position, row)
}

func (p *placeHeaders) position(trace int) (position gather.Position, err error) {
	switch {
	case p.shared != nil:
		position = p.shared[trace]
	case p.places != nil:
		err = p.places.ReadDoubles(position[:len(p.Place)])
	}
	for _, axis := range p.grid {
		position[axis.key], trace = axis.value(trace%axis.N), trace/axis.N
	}
	if err == nil && slices.ContainsFunc(position[:], func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		err = errors.New("at= holds NaN or Inf; give the at= of the fill")
	}
	return position, err
}

// recordedAt returns the row of the one trace that was recorded at a place.
func (p *placeHeaders) recordedAt(position gather.Position, trace int) (row int64, found bool) {
	if p.nodes != nil {
		return rowOf(p.nodes, trace)
	}
	if len(p.recorded.traces.Counts) == 0 {
		return NewTrace, false
	}
	nearest, _ := p.recorded.traces.Nearest(p.site(position, NewTrace))
	for key := range p.Place {
		tolerance := samePlace * p.ranges[key].Width() / math.Pow(float64(len(p.recorded.traces.Counts)), 1/float64(len(p.Place)))
		if p.places == nil {
			tolerance = samePlace * math.Abs(p.grid[slices.IndexFunc(p.grid, func(a placeAxis) bool { return a.key == key })].Step)
		} else if p.places.Header.Type() == rsf.Float {
			rounding := 0x1.1p-24 * max(p.ranges[key].High, -p.ranges[key].Low)
			tolerance = max(tolerance, min(rounding, tolerance/samePlace/20))
		}
		if math.Abs(nearest.At[key]/p.scales[key]-position[key]) > tolerance+1e-15*math.Abs(position[key]) {
			return NewTrace, false
		}
	}
	return nearest.Row, p.recorded.traces.Counts[nearest.At] == 1
}
