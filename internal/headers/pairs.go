package headers

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// pairHeaders makes headers for traces at given sources and receivers: a recorded trace's own,
// the header of a gap in the survey's layout, or else one drafted from the nearest trace.
type pairHeaders struct {
	*scatter
	places []pairPlace
	maps   []AxisMap // from the data to the places
	gaps   layoutGaps

	done    int
	current PlannedTrace
}

// pairPlace is a source and a receiver, with the row that was recorded there or NewTrace.
type pairPlace struct {
	position gather.Position
	row      int64
}

const pairPlaceBytes = 40

// layoutGaps has the traces that fill the gaps of a layout.
type layoutGaps struct {
	headers survey.Table
	origins []gapOrigin
	at      map[gather.Position]int
	donors  [2]segy.Header // of the last that was asked for
}

// gapOrigin is the rest of a gap's PlannedTrace.
type gapOrigin struct {
	rows  [2]int64 // of the donors, or NewTrace
	share float64
	edge  bool
}

func (g *layoutGaps) add(position gather.Position, t *PlannedTrace) {
	origin := gapOrigin{[2]int64{NewTrace, NewTrace}, t.Share, t.Edge}
	for i, d := range t.Donors {
		if d.Header != nil {
			origin.rows[i] = d.Row
		}
	}
	g.at[position], g.origins = len(g.origins), append(g.origins, origin)
	g.headers.Add(&t.Header)
}

// gapBytes is the memory of a gap's origin and of its entry in the map.
const gapBytes = 40 + 96

// plan makes t the trace of the gap at a position, if there is one.
func (g *layoutGaps) plan(t *PlannedTrace, position gather.Position, recorded *recordedGather) bool {
	gap, found := g.at[position]
	if !found {
		return false
	}
	origin := g.origins[gap]
	*t = PlannedTrace{Row: NewTrace, Edge: origin.edge, Share: origin.share}
	g.headers.Header(gap, &t.Header)
	for i, row := range origin.rows {
		if i > 0 && row == origin.rows[0] {
			t.Donors[i] = t.Donors[0]
		} else if recorded.find(row, &g.donors[i]) {
			t.Donors[i] = Donor{Header: &g.donors[i], Row: row}
		}
	}
	return true
}

func newPairHeaders(rows *tfile.RowTable, from tfile.Source, request Request) (*pairHeaders, error) {
	p, at := &pairHeaders{}, request.Places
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
	from, err := p.readLayout(rows, from, request)
	if err != nil {
		return nil, err
	}
	held := p.gaps.headers.Bytes() + gapBytes*float64(p.gaps.headers.Len) + pairPlaceBytes*float64(len(p.places)) + newShotBytes*p.mostSources()
	p.scatter, err = newScatter(newBuilder(rows, from, request.Fixed), rows.Header.Count(2), rows.Header.Count(2), held, request.Env)
	if err != nil {
		return nil, err
	}
	p.pairs = true
	p.planBins(nil, false, true)
	var h segy.Header
	for gap := range p.gaps.headers.Len { // shots and channels that are numbered on must pass these
		p.gaps.headers.Header(gap, &h)
		p.stations[survey.SourcePoint].see(&h)
		p.extents[segy.Channel].high = max(p.extents[segy.Channel].high, h[segy.Channel])
	}
	p.fitGather()
	return p, p.checkPlaces(at.Name())
}

// readLayout finds the gaps, and the row at each place. It returns the source with the layout's keys and strays.
func (p *pairHeaders) readLayout(rows *tfile.RowTable, from tfile.Source, request Request) (tfile.Source, error) {
	layout, err := ReadLayout(rows, from, request.Env)
	if err != nil {
		return from, err
	}
	gaps := float64(layout.Gaps) * (gapBytes + layout.Table.Bytes()/float64(layout.Len))
	places := pairPlaceBytes * float64(layout.Len+request.Places.Header.Count(2))
	if err := survey.CheckMemory(request.Env, layout.Bytes()+gaps+places, exportWork); err != nil {
		return from, err
	}
	if err := p.readPlaces(request.Places, layout); err != nil {
		return from, err
	}
	from.KeySet, from.Strays = survey.PairKeys(*layout.Frame), nil
	for _, trace := range layout.Strays {
		from.Strays = append(from.Strays, layout.rows[trace])
	}
	p.gaps.at = make(map[gather.Position]int, layout.Gaps)
	return from, layout.Each(request.Fixed, request.Env, func(t *PlannedTrace) {
		if t.Row == NewTrace {
			p.gaps.add(PairOf(layout.Frame, &t.Header).Position(), t)
		}
	})
}

// readPlaces gives the k-th listing of a place the k-th live trace there. Dead ones come last.
func (p *pairHeaders) readPlaces(at *rsf.Reader, layout *Layout) error {
	const dead, taken = 1 << 62, -1 // a flag in a trace's row, and what replaces the row
	recorded := make([]pairPlace, 0, layout.Len)
	var h segy.Header
	for trace, row := range layout.rows {
		layout.Header(trace, &h)
		if h.IsDead() {
			row |= dead
		}
		if !h.IsAuxiliary() {
			recorded = append(recorded, pairPlace{PairOf(layout.Frame, &h).Position(), row})
		}
	}
	order := func(a, b pairPlace) int {
		for i := range a.position {
			if a.position[i] != b.position[i] {
				return cmp.Compare(a.position[i], b.position[i])
			}
		}
		return cmp.Compare(a.row, b.row)
	}
	slices.SortFunc(recorded, order)
	p.places = make([]pairPlace, at.Header.Count(2))
	for i := range p.places {
		place := &p.places[i]
		if err := at.ReadDoubles(place.position[:]); err != nil {
			return err
		}
		// The traces that are taken stay in order, before the others at their place.
		k, _ := slices.BinarySearchFunc(recorded, pairPlace{position: place.position}, order)
		place.row = NewTrace
		if k < len(recorded) && recorded[k].position == place.position {
			place.row, recorded[k].row = recorded[k].row&^dead, taken
		}
	}
	return nil
}

// mostSources bounds the distinct sources among the places.
func (p *pairHeaders) mostSources() (sources float64) {
	for i, place := range p.places {
		if i == 0 || [2]float64(place.position[:]) != [2]float64(p.places[i-1].position[:]) {
			sources++
		}
	}
	return sources
}

// checkPlaces refuses a place far from the survey, as one in another frame or unit is.
func (p *pairHeaders) checkPlaces(name string) error {
	const far = 1000.0 // unless the survey is larger
	var size float64
	for _, e := range p.ranges {
		size = max(size, e.Width())
	}
	for i, place := range p.places {
		for k, value := range place.position {
			if beyond := max(p.ranges[k].Low-value, value-p.ranges[k].High); place.row == NewTrace && !(beyond <= max(far, 2*size)) {
				return fmt.Errorf("place %d of %s has %s=%.10g, and the survey runs from %.10g to %.10g; give the at= of the fill, in the frame of sfimport geometry=",
					i, name, p.Place[k], value, p.ranges[k].Low, p.ranges[k].High)
			}
		}
	}
	return nil
}

func (p *pairHeaders) Next() (*PlannedTrace, error) {
	i, _ := rowOf(p.maps, p.done)
	place := p.places[i]
	p.done++
	if place.row != NewTrace || !p.gaps.plan(&p.current, place.position, &p.recorded) {
		p.plan(&p.current, place.position, place.row, nil)
	}
	return &p.current, nil
}
