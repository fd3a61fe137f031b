package headers

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
)

// Geometry makes the header of a trace at any position. A trace has a midpoint m and an
// offset vector h, in the survey's frame; its source is m − h/2 and its receiver m + h/2.
// Both start from the nearest recorded trace, follow the gather's linear trend, and are
// then corrected so that the keys have exactly the wanted values.
type Geometry struct {
	survey.KeySet
	Counts  tfile.Census
	sample  []segy.Header
	extents [survey.MaxKeys]survey.Extent
	scales  gather.Position // make distances along the keys comparable
	// steady is what changes least within gathers, and stays where the keys leave a choice.
	steady  survey.Point
	offsets offsetRule
	fixed   []segy.Key

	sources, receivers survey.SiteIndex
	shots              map[[2]int32]int32 // of new sources, by their place
	channels           map[int32]int32    // the last number given in each shot
	binNumbering
}

// onMidpoint gives each point as a multiple of m, and onOffset of h.
var (
	onMidpoint = [...]float64{survey.SourcePoint: 1, survey.ReceiverPoint: 1, survey.BinPoint: 1, survey.Midpoint: 1, survey.OffsetVector: 0}
	onOffset   = [...]float64{survey.SourcePoint: -0.5, survey.ReceiverPoint: 0.5, survey.OffsetVector: 1}
)

// NewGeometry reads the whole tfile.
func NewGeometry(rows *tfile.RowTable, keys survey.KeySet, rowsPerGather int, fixed []segy.Key) (*Geometry, error) {
	g := &Geometry{KeySet: keys, fixed: fixed, shots: map[[2]int32]int32{}, channels: map[int32]int32{}}
	var sample survey.Reservoir
	var h segy.Header
	var first *segy.Header // of the gather
	defer rows.Rewind()
	for row := range int64(rows.Header.Count(2)) {
		if err := rows.Row(row, &h); err != nil {
			return nil, err
		}
		if g.Counts.See(&h); survey.IsLive(&h) {
			sample.Offer(&h)
		}
	}
	if g.sample = sample.Headers; g.sample == nil {
		return nil, errors.New("the tfile holds no live trace to take new headers from")
	}
	if !g.NeedsFrame() {
		*g.Frame, _ = survey.PlainFrame(g.sample)
	}
	rows.Rewind()
	var spreads [survey.OffsetVector + 1]float64
	for row := range int64(rows.Header.Count(2)) {
		if err := rows.Row(row, &h); err != nil {
			return nil, err
		}
		if row%int64(rowsPerGather) == 0 {
			first = nil
		}
		if !survey.IsLive(&h) {
			continue
		} else if first == nil {
			first = new(h)
		}
		for i, value := range g.PositionOf(&h) {
			g.extents[i].Add(value)
		}
		for _, p := range []survey.Point{survey.SourcePoint, survey.ReceiverPoint, survey.Midpoint, survey.OffsetVector} {
			spreads[p] += cmplx.Abs(g.Frame.Locate(&h, p) - g.Frame.Locate(first, p))
		}
		if g.Frame.Stacked == survey.NoPoint {
			g.sources.Add(survey.MapSite(g.Frame.Locate(&h, survey.SourcePoint), row))
			g.receivers.Add(survey.MapSite(g.Frame.Locate(&h, survey.ReceiverPoint), row))
		}
	}
	g.steady = slices.MinFunc([]survey.Point{survey.OffsetVector, survey.SourcePoint, survey.Midpoint, survey.ReceiverPoint}, func(a, b survey.Point) int { return cmp.Compare(spreads[a], spreads[b]) })
	allLengths := !slices.ContainsFunc(g.Place, func(a survey.Attribute) bool { return !a.IsLength() })
	for i := range g.Place {
		if g.scales[i] = 1; !allLengths {
			g.scales[i] = 1 / cmp.Or(g.extents[i].Width(), 1)
		}
	}
	headers := make([]*segy.Header, len(g.sample))
	for i := range headers {
		headers[i] = &g.sample[i]
	}
	g.offsets = findOffsetRule(headers)
	return g, nil
}

func (g *Geometry) site(position gather.Position, row int64) survey.Site {
	for i := range position {
		position[i] *= g.scales[i]
	}
	return survey.Site{At: position, Axes: len(g.Place), Row: row}
}

// recordedGather is the live traces of one gather.
type recordedGather struct {
	traces survey.SiteIndex
	// fit gives the header's keys, then the parts of m and h, from the position.
	fit    survey.LinearFit
	planar []segy.Key // the keys that it gives exactly, lengths aside
}

func (g *Geometry) readGather(rows *tfile.RowTable, first int64, count int) (*recordedGather, error) {
	r := &recordedGather{}
	var sample survey.Reservoir
	var h segy.Header
	for row := first; row < first+int64(count); row++ {
		if err := rows.Row(row, &h); err != nil {
			return nil, err
		}
		if survey.IsLive(&h) {
			r.traces.Add(g.site(g.PositionOf(&h), row))
			sample.Offer(&h)
		}
	}
	var inputs, outputs [][]float64
	for i := range sample.Headers {
		h := &sample.Headers[i]
		values := make([]float64, segy.NumKeys, segy.NumKeys+4)
		for key := range values {
			values[key] = float64(h[key])
		}
		position, m, offset := g.PositionOf(h), g.Frame.Locate(h, survey.Midpoint), g.Frame.Locate(h, survey.OffsetVector)
		inputs, outputs = append(inputs, position[:len(g.Place)]), append(outputs, append(values, real(m), imag(m), real(offset), imag(offset)))
	}
	r.fit = survey.FitLinear(inputs, outputs)
	for key := segy.Key(0); key < segy.NumKeys && len(inputs) > r.fit.Rank+1; key++ {
		if !key.IsLength() && !slices.Contains(survey.StorageKeys, key) && !slices.Contains(g.fixed, key) && r.fit.Misfits[key] < 0.02 &&
			survey.StandardAttribute(key).ExtentIn(sample.Headers).Width() > 0 {
			r.planar = append(r.planar, key)
		}
	}
	return r, nil
}

// newTrace returns the header of a trace at a position, but for the numbers of its bin.
func (g *Geometry) newTrace(rows *tfile.RowTable, r *recordedGather, position gather.Position) (PlannedTrace, error) {
	nearest, _ := r.traces.Nearest(g.site(position, NewTrace))
	from := new(segy.Header)
	if err := rows.Row(nearest.Row, from); err != nil {
		return PlannedTrace{}, err
	}
	t := PlannedTrace{Header: *from, Row: NewTrace, Donors: [2]donor{{Header: from, Row: nearest.Row}, {Header: from, Row: nearest.Row}}}
	h, f, start := &t.Header, g.Frame, g.PositionOf(from)
	change := func(output int) float64 { return r.fit.At(position[:], output) - r.fit.At(start[:], output) }
	ownChannel := false
	for _, key := range r.planar {
		value := float64(from[key]) + change(int(key))
		h.SetValue(key, value)
		ownChannel = ownChannel || key == segy.Channel && value > 0.5 && math.Abs(value-math.Round(value)) < 0.05
	}
	m, offset := g.constrain(position,
		f.Locate(from, survey.Midpoint)+complex(change(segy.NumKeys), change(segy.NumKeys+1)),
		f.Locate(from, survey.OffsetVector)+complex(change(segy.NumKeys+2), change(segy.NumKeys+3)))
	if f.Stacked == survey.NoPoint {
		g.setEnds(h, m, offset)
		if err := g.describeEnds(rows, h, ownChannel); err != nil {
			return t, err
		}
	}
	for p := survey.SourcePoint; p <= survey.BinPoint && f.Stacked != survey.NoPoint; p++ {
		if survey.Holds(from, p) || p == f.Stacked && m != 0 {
			f.Put(h, p, f.Locate(from, p)+m-f.Locate(from, survey.Midpoint))
		}
	}
	for i, a := range g.Place {
		if a.Point == survey.NoPoint {
			a.Set(h, position[i])
		} else if a.Point == survey.SignedOffset && f.Stacked != survey.NoPoint {
			h.SetValue(segy.Offset, position[i])
		}
	}
	return t, nil
}

// constrain returns the m and h that give the keys their values, and change least otherwise.
func (g *Geometry) constrain(position gather.Position, m, h complex128) (complex128, complex128) {
	type equation struct {
		point survey.Point
		value float64
	}
	var known [2][]equation // for x and for y
	require := func(p survey.Point, at complex128) {
		known[0], known[1] = append(known[0], equation{p, real(at)}), append(known[1], equation{p, imag(at)})
	}
	var inline, crossline *float64
	var length *complex128
	for i, a := range g.Place {
		switch value := position[i]; {
		case a.Point == survey.SignedOffset || a.Is(segy.Offset) && g.offsets.measured:
			direction := complex(1, 0)
			if h != 0 {
				direction = h / complex(cmplx.Abs(h), 0)
			}
			if a.Point == survey.SignedOffset && survey.SignedLength(direction)*value < 0 {
				direction = -direction
			}
			length = new(direction * complex(math.Abs(value), 0))
		case a.Point != survey.NoPoint && a.Y:
			known[1] = append(known[1], equation{a.Point, value})
		case a.Point != survey.NoPoint:
			known[0] = append(known[0], equation{a.Point, value})
		case a.Is(survey.InlineKey):
			inline = &value
		case a.Is(survey.CrosslineKey):
			crossline = &value
		}
	}
	if inline != nil && crossline != nil && g.bins != nil {
		require(survey.Midpoint, g.bins.Centre(*inline, *crossline))
	}
	if length != nil {
		require(survey.OffsetVector, *length)
	}
	solve := func(known []equation, m, h float64) (float64, float64) {
		if len(known) == 0 {
			return m, h
		}
		for _, p := range []survey.Point{g.steady, survey.OffsetVector, survey.Midpoint} {
			known = append(known, equation{p, onMidpoint[p]*m + onOffset[p]*h})
		}
		a := known[0]
		if g.Frame.Stacked != survey.NoPoint && a.point != survey.OffsetVector {
			return a.value, 0
		}
		for _, b := range known[1:] {
			if det := onMidpoint[a.point]*onOffset[b.point] - onOffset[a.point]*onMidpoint[b.point]; det != 0 {
				return (a.value*onOffset[b.point] - b.value*onOffset[a.point]) / det, (b.value*onMidpoint[a.point] - a.value*onMidpoint[b.point]) / det
			}
		}
		return m, h
	}
	mx, hx := solve(known[0], real(m), real(h))
	my, hy := solve(known[1], imag(m), imag(h))
	return complex(mx, my), complex(hx, hy)
}

// setEnds writes the source, the receiver, their midpoint and their distance.
func (g *Geometry) setEnds(h *segy.Header, m, offset complex128) {
	// The nearest trace shows how the file signs its offsets.
	sign := cmp.Or(g.offsets.sign, h.Value(segy.Offset)*survey.SignedLength(g.Frame.Locate(h, survey.OffsetVector))*survey.SignedLength(offset), 1)
	g.Frame.Put(h, survey.SourcePoint, m-offset/2)
	g.Frame.Put(h, survey.ReceiverPoint, m+offset/2)
	g.Frame.Put(h, survey.BinPoint, m)
	h.SetValue(segy.Offset, math.Copysign(cmplx.Abs(offset), sign))
}

// describeEnds takes elevations and statics from the nearest recorded source and receiver,
// and numbers the shot: as the recorded one if it is in the same place, else as a new one.
func (g *Geometry) describeEnds(rows *tfile.RowTable, h *segy.Header, ownChannel bool) error {
	var other segy.Header
	receiver, _ := g.receivers.Nearest(survey.MapSite(g.Frame.Locate(h, survey.ReceiverPoint), NewTrace))
	if err := rows.Row(receiver.Row, &other); err != nil {
		return err
	}
	for _, key := range survey.ReceiverKeys {
		if !g.Uses(key) {
			h.SetValue(key, other.Value(key))
		}
	}
	source, squared := g.sources.Nearest(survey.MapSite(g.Frame.Locate(h, survey.SourcePoint), NewTrace))
	if err := rows.Row(source.Row, &other); err != nil {
		return err
	}
	for _, key := range survey.SourceKeys {
		if !g.Uses(key) {
			h.SetValue(key, other.Value(key))
		}
	}
	isShotGather := slices.ContainsFunc(survey.ShotKeys, g.Uses)
	for _, key := range survey.ShotKeys {
		numbers := g.Counts.Extents[key]
		if isShotGather || numbers.Low == 0 && numbers.High == 0 {
			continue
		}
		if h[key] = other[key]; math.Sqrt(squared) > 3*g.Frame.Quantum(h) {
			x, y := survey.CoordinateKeys[survey.SourcePoint][0], survey.CoordinateKeys[survey.SourcePoint][1]
			place := [2]int32{h[x], h[y]}
			if g.shots[place] == 0 {
				g.shots[place] = int32(len(g.shots) + 1)
			}
			h.SetValue(key, numbers.High+float64(g.shots[place]))
		}
	}
	if channels := g.Counts.Extents[segy.Channel]; !ownChannel && !g.Uses(segy.Channel) && channels.Width() > 0 {
		g.channels[h[segy.Record]]++
		h.SetValue(segy.Channel, channels.High+float64(g.channels[h[segy.Record]]))
	}
	return nil
}
