package headers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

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

	// tolerances are how far along each key a recorded trace of this gather may lie from a place, and be the one there.
	tolerances gather.Position
	// While the traces of one batch get their headers, another thread finds the donors of the next.
	batch, ahead []target
	searching    sync.WaitGroup
	done         int
	current      PlannedTrace
}

// target is the place of one of the data's traces, and the donor nearest to it.
type target struct {
	position gather.Position
	nearest  donorSite
}

const batchTraces = 4096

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
		if err := p.readGather(first * int64(p.rowsPerGather)); err != nil {
			return nil, err
		}
		p.setTolerances()
		if err := p.lookAhead(0); err != nil {
			return nil, err
		}
	}
	if trace%batchTraces == 0 {
		p.searching.Wait()
		p.batch, p.ahead = p.ahead, p.batch
		if err := p.lookAhead(trace + batchTraces); err != nil {
			return nil, err
		}
	}
	p.done++
	t := &p.batch[trace%batchTraces]
	row, found := p.recordedAt(t, trace)
	if !found {
		row = NewTrace
	}
	p.plan(&p.current, t.position, row, &t.nearest)
	return &p.current, nil
}

// lookAhead starts on the batch that begins at a trace of the gather, if the gather goes on so far.
func (p *placeHeaders) lookAhead(first int) error {
	if first >= p.perGather {
		return nil
	}
	traces := min(batchTraces, p.perGather-first)
	p.ahead = slices.Grow(p.ahead[:0], traces)[:traces]
	for i := range p.ahead {
		if err := p.locate(&p.ahead[i].position, first+i); err != nil {
			return err
		}
	}
	if targets := p.ahead; p.recorded.hasDonors {
		p.searching.Go(func() {
			for i := range targets {
				targets[i].nearest = p.nearest(targets[i].position)
			}
		})
	}
	return nil
}

// locate gives the position of the gather's next trace.
func (p *placeHeaders) locate(position *gather.Position, trace int) (err error) {
	switch {
	case p.shared != nil:
		*position = p.shared[trace]
	case p.places != nil:
		err = p.places.ReadDoubles(position[:len(p.Place)])
	}
	for i := range p.grid {
		axis := &p.grid[i]
		position[axis.key], trace = axis.value(trace%axis.N), trace/axis.N
	}
	if err == nil && slices.ContainsFunc(position[:], func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
		err = errors.New("at= holds NaN or Inf; give the at= of the fill")
	}
	return err
}

// recordedAt returns the row of the one trace that was recorded at a place.
func (p *placeHeaders) recordedAt(t *target, trace int) (row int64, found bool) {
	if p.nodes != nil {
		return rowOf(p.nodes, trace)
	}
	if !p.recorded.hasDonors {
		return NewTrace, false
	}
	for key := range p.Place {
		if math.Abs(t.nearest.At[key]/p.scales[key]-t.position[key]) > p.tolerances[key]+1e-15*math.Abs(t.position[key]) {
			return NewTrace, false
		}
	}
	return p.recorded.rowOf(int(t.nearest.Number)), !t.nearest.Shared
}

func (p *placeHeaders) setTolerances() {
	for _, axis := range p.grid {
		p.tolerances[axis.key] = samePlace * math.Abs(axis.Step)
	}
	for key := 0; key < len(p.Place) && p.places != nil; key++ {
		tolerance := samePlace * p.ranges[key].Width() / math.Pow(float64(p.recorded.donors.Len()), 1/float64(len(p.Place)))
		if p.places.Header.Type() == rsf.Float {
			rounding := 0x1.1p-24 * max(p.ranges[key].High, -p.ranges[key].Low)
			tolerance = max(tolerance, min(rounding, tolerance/samePlace/20))
		}
		p.tolerances[key] = tolerance
	}
}
