package headers

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// Pair is the source and the receiver of a trace.
type Pair [2]complex128

// PairOf returns those of a header.
func PairOf(f *survey.Frame, h *segy.Header) Pair {
	return Pair{f.Locate(h, survey.SourcePoint), f.Locate(h, survey.ReceiverPoint)}
}

// Position returns the four values that a geometry file has.
func (p Pair) Position() gather.Position {
	return gather.Position{real(p[0]), imag(p[0]), real(p[1]), imag(p[1])}
}

// Layout is a prestack survey in a tfile, with its gaps.
type Layout struct {
	*survey.Description
	// Frame is that of the geometry files.
	Frame *survey.Frame
	rows  []int64 // of the description's traces
}

// ReadLayout describes the survey in a tfile.
func ReadLayout(rows *tfile.RowTable, from tfile.Source) (*Layout, error) {
	defer rows.Rewind()
	l, t := &Layout{Frame: from.Frame}, &survey.Table{Little: from.Layout != nil && from.Layout.Codec.Little}
	var h segy.Header
	for row := range int64(rows.Header.Count(2)) {
		if err := rows.Row(row, &h); err != nil {
			return nil, err
		}
		if !tfile.IsVacant(&h) {
			t.Add(&h)
			l.rows = append(l.rows, row)
		}
	}
	if t.Len == 0 {
		return nil, fmt.Errorf("%s holds no recorded trace; run sfimport again", rows.Name)
	}
	l.Description = survey.Describe(t)
	frame, err := l.PairFrame()
	if !from.Pairs {
		l.Frame = &frame
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", rows.Name, err)
	}
	return l, nil
}

// Row gives the header of a slot, so that the layout is a table.
func (l *Layout) Row(slot int64, h *segy.Header) error {
	if trace := l.Slots[slot]; trace >= 0 {
		l.Header(trace, h)
	} else {
		*h = tfile.VacantRow(int64(trace))
	}
	return nil
}

// Rewind has nothing to do.
func (l *Layout) Rewind() {}

// Each visits the places of the layout, line by line, with the header that each has or would get if it were filled.
func (l *Layout) Each(fixed []segy.Key, visit func(t *PlannedTrace)) error {
	from := tfile.Source{}
	from.SetLayout(l.Description)
	maps, stride := make([]AxisMap, len(l.Shape)), int64(1)
	for i, n := range l.Shape {
		maps[i], stride = AxisMap{Traces: n, Every: 1, Parts: 1, index: i, stride: stride, Axis: rsf.Axis{N: n}}, stride*int64(n)
	}
	lines, err := newLineHeaders(newBuilder(l, from, fixed), maps, true, false)
	for slot := 0; err == nil && slot < len(l.Slots); slot++ {
		var t *PlannedTrace
		t, err = lines.Next()
		if err != nil || t.Outside {
			continue
		}
		if t.Row != NewTrace {
			t.Row = l.rows[l.Slots[t.Row]]
		}
		for i := 0; i < len(t.Donors) && t.Donors[i].Header != nil; i++ {
			t.Donors[i].Row = l.rows[l.Slots[t.Donors[i].Row]]
		}
		visit(t)
	}
	return err
}

// pairHeaders makes headers for traces at given sources and receivers: a recorded trace's own,
// the header of a gap in the survey's layout, or else one drafted from the nearest trace.
type pairHeaders struct {
	*scatter
	recorded *recordedGather
	places   []gather.Position
	maps     []AxisMap // from the data to the places
	// rowAt has the recorded row at each place, or NewTrace.
	rowAt   []int64
	gaps    map[gather.Position]*PlannedTrace
	done    int
	current PlannedTrace
}

func newPairHeaders(rows *tfile.RowTable, from tfile.Source, request Request) (*pairHeaders, error) {
	p, at := &pairHeaders{gaps: map[gather.Position]*PlannedTrace{}}, request.Places
	if at.Header.Axis(1).N != len(gather.Position{}) || at.Header.Has("coord_names") && at.Header.Text("coord_names") != tfile.PairNames {
		return nil, fmt.Errorf("%s is %s, and no geometry, which has source x and y and receiver x and y on axis 1; give the at= of the fill", at.Name(), at.Header.Shape())
	}
	data, places := SpatialAxes(request.Data), SpatialAxes(at.Header)
	if countOf(data) == countOf(places) {
		places = data
	}
	p.maps = matchAxes(places, data, true, request.Env)
	if p.maps == nil || slices.ContainsFunc(p.maps, func(m AxisMap) bool { return !m.selects() }) ||
		countOf(data) < countOf(places) && data[0].Label != places[0].Label {
		return nil, fmt.Errorf("%s has %d places, but the data have %d traces; give the at= of the fill", at.Name(), countOf(places), countOf(data))
	}
	layout, err := ReadLayout(rows, from)
	if err != nil {
		return nil, err
	}
	// The k-th listing of a place is the k-th live trace there, and dead ones come last.
	recorded := map[gather.Position][]int64{}
	var h segy.Header
	for _, dead := range []bool{false, true} {
		for trace, row := range layout.rows {
			layout.Header(trace, &h)
			if h.IsDead() == dead && !h.IsAuxiliary() {
				position := PairOf(layout.Frame, &h).Position()
				recorded[position] = append(recorded[position], row)
			}
		}
	}
	if err := p.readPlaces(at, recorded); err != nil {
		return nil, err
	}
	err = layout.Each(request.Fixed, func(t *PlannedTrace) {
		if t.Row == NewTrace {
			p.gaps[PairOf(layout.Frame, &t.Header).Position()] = new(*t)
		}
	})
	if err != nil {
		return nil, err
	}
	from.KeySet, from.Strays = survey.PairKeys(*layout.Frame), nil
	for _, trace := range layout.Strays {
		from.Strays = append(from.Strays, layout.rows[trace])
	}
	p.scatter, err = newScatter(newBuilder(rows, from, request.Fixed), rows.Header.Count(2), rows.Header.Count(2))
	if err != nil {
		return nil, err
	}
	p.pairs = true
	p.planBins(nil, false, true)
	for _, t := range p.gaps { // shots and channels that are numbered on must pass these
		p.stations[survey.SourcePoint].see(&t.Header)
		p.extents[segy.Channel].high = max(p.extents[segy.Channel].high, t.Header[segy.Channel])
	}
	p.recorded, err = p.readGather(0, rows.Header.Count(2))
	if err != nil {
		return nil, err
	}
	return p, p.checkPlaces(at.Name())
}

func (p *pairHeaders) readPlaces(at *rsf.Reader, recorded map[gather.Position][]int64) error {
	for range at.Header.Count(2) {
		var position gather.Position
		if err := at.ReadDoubles(position[:]); err != nil {
			return err
		}
		row := int64(NewTrace)
		if rows := recorded[position]; len(rows) > 0 {
			row, recorded[position] = rows[0], rows[1:]
		}
		p.places, p.rowAt = append(p.places, position), append(p.rowAt, row)
	}
	return nil
}

// checkPlaces refuses a place far from the survey, as one in another frame or unit is.
func (p *pairHeaders) checkPlaces(name string) error {
	const far = 1000.0 // unless the survey is larger
	var size float64
	for _, e := range p.ranges {
		size = max(size, e.Width())
	}
	for i, position := range p.places {
		for k, value := range position {
			if beyond := max(p.ranges[k].Low-value, value-p.ranges[k].High); p.rowAt[i] == NewTrace && !(beyond <= max(far, 2*size)) {
				return fmt.Errorf("place %d of %s has %s=%.10g, and the survey runs from %.10g to %.10g; give the at= of the fill, in the frame of sfimport geometry=",
					i, name, p.Place[k], value, p.ranges[k].Low, p.ranges[k].High)
			}
		}
	}
	return nil
}

func (p *pairHeaders) Next() (*PlannedTrace, error) {
	place, _ := rowOf(p.maps, p.done)
	position, row := p.places[place], p.rowAt[place]
	p.done++
	if gap := p.gaps[position]; gap != nil && row == NewTrace {
		p.current = *gap
		return &p.current, nil
	}
	return &p.current, p.plan(&p.current, p.recorded, position, row)
}
