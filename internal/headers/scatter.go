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

// scatter drafts a trace at any position. A trace has a midpoint m and an offset vector h,
// in the survey's frame; its source is m − h/2 and its receiver m + h/2. Both start from the
// nearest recorded trace, follow the gather's linear trend, and are then corrected so that
// the keys have exactly the wanted values.
type scatter struct {
	*builder
	ranges [survey.MaxKeys]survey.Extent // of the keys
	scales gather.Position               // make distances along the keys comparable
	// steady is what changes least within gathers, and stays where the keys leave a choice.
	steady survey.Point
	// pairs means that the keys are the source and the receiver. New traces are then no dropped channels,
	// which the layout has, and get cdpx and cdpy only if the file has them.
	pairs bool
	shots map[[2]int32]int32 // of new sources, by their place
	// owners has the source of each shot number, by its key.
	owners map[[2]int32][2]int32
	binNumbering
}

// onMidpoint gives each point as a multiple of m, and onOffset of h.
var (
	onMidpoint = [...]float64{survey.SourcePoint: 1, survey.ReceiverPoint: 1, survey.BinPoint: 1, survey.Midpoint: 1, survey.OffsetVector: 0}
	onOffset   = [...]float64{survey.SourcePoint: -0.5, survey.ReceiverPoint: 0.5, survey.OffsetVector: 1}
)

// newScatter reads the whole tfile.
func newScatter(b *builder, rows, rowsPerGather int) (*scatter, error) {
	g := &scatter{builder: b, shots: map[[2]int32]int32{}}
	defer b.rows.Rewind()
	var h, first segy.Header // of the gather
	var spreads [survey.OffsetVector + 1]float64
	frame := survey.MapFrame()
	for row, started := int64(0), false; row < int64(rows); row++ {
		if err := b.rows.Row(row, &h); err != nil {
			return nil, err
		}
		b.see(row, &h)
		started = started && row%int64(rowsPerGather) != 0
		if !b.isDonor(row, &h) {
			continue
		} else if !started {
			first, started = h, true
		}
		for i, value := range g.PositionOf(&h) {
			g.ranges[i].Add(value)
		}
		for _, p := range []survey.Point{survey.SourcePoint, survey.ReceiverPoint, survey.Midpoint, survey.OffsetVector} {
			spreads[p] += cmplx.Abs(frame.Locate(&h, p) - frame.Locate(&first, p))
		}
	}
	if b.reservoir.Headers == nil {
		return nil, errors.New("the tfile holds no live trace to take new headers from")
	}
	b.prepare(append(slices.Concat(survey.CoordinateKeys[:]...), segy.Offset))
	g.steady = slices.MinFunc([]survey.Point{survey.OffsetVector, survey.SourcePoint, survey.Midpoint, survey.ReceiverPoint}, func(a, b survey.Point) int { return cmp.Compare(spreads[a], spreads[b]) })
	allLengths := !slices.ContainsFunc(g.Place, func(a survey.Attribute) bool { return !a.IsLength() })
	for i := range g.Place {
		g.scales[i] = 1
		if !allLengths {
			g.scales[i] = 1 / cmp.Or(g.ranges[i].Width(), 1)
		}
	}
	return g, nil
}

func (g *scatter) site(position gather.Position, row int64) survey.Site {
	for i := range position {
		position[i] *= g.scales[i]
	}
	return survey.Site{At: position, Axes: len(g.Place), Row: row}
}

// recordedGather is the live traces of one gather.
type recordedGather struct {
	traces survey.SiteIndex
	// fit gives the fields, then the parts of m and h, from the position.
	fit    survey.LinearFit
	planar []int // the fields that it gives exactly, lengths aside
}

func (g *scatter) readGather(first int64, count int) (*recordedGather, error) {
	r := &recordedGather{}
	var sample survey.Reservoir
	var h segy.Header
	for row := first; row < first+int64(count); row++ {
		if err := g.rows.Row(row, &h); err != nil {
			return nil, err
		}
		if g.isDonor(row, &h) {
			r.traces.Add(g.site(g.PositionOf(&h), row))
			sample.Offer(&h)
		}
	}
	var inputs, outputs [][]float64
	for i := range sample.Headers {
		h := &sample.Headers[i]
		position, m, offset := g.PositionOf(h), g.Frame.Locate(h, survey.Midpoint), g.Frame.Locate(h, survey.OffsetVector)
		inputs, outputs = append(inputs, position[:len(g.Place)]), append(outputs, append(g.valuesOf(h), real(m), imag(m), real(offset), imag(offset)))
	}
	r.fit = survey.FitLinear(inputs, outputs)
	for k, a := range g.fields {
		if len(inputs) > r.fit.Rank+1 && !a.IsLength() && r.fit.Misfits[k] < 0.02 && a.ExtentIn(sample.Headers).Width() > 0 {
			r.planar = append(r.planar, k)
		}
	}
	return r, nil
}

// plan gives t the header of the row that was recorded at a position, or of a new trace there.
func (g *scatter) plan(t *PlannedTrace, r *recordedGather, position gather.Position, row int64) error {
	*t = PlannedTrace{Header: tfile.GapHeader, Row: NewTrace}
	if row != NewTrace {
		if err := g.rows.Row(row, &t.Header); err != nil {
			return err
		}
		if !tfile.IsVacant(&t.Header) {
			t.Row = row
		}
	}
	if survey.IsLive(&t.Header) {
		g.numberBin(&t.Header, position, false)
		return nil
	} else if len(r.traces.Counts) == 0 {
		return nil // nothing can have been predicted here
	}
	made, err := g.newTrace(r, position)
	if t.Row == NewTrace {
		*t = made
	} else {
		t.Revived = g.revive(&t.Header, &made.Header)
	}
	return err
}

// newTrace returns the trace at a position.
func (g *scatter) newTrace(r *recordedGather, position gather.Position) (PlannedTrace, error) {
	nearest, _ := r.traces.Nearest(g.site(position, NewTrace))
	from := Donor{Header: new(segy.Header), Row: nearest.Row}
	if err := g.rows.Row(from.Row, from.Header); err != nil {
		return PlannedTrace{}, err
	}
	d, f, start, n := g.newDraft(from, from, 0), g.Frame, g.PositionOf(from.Header), len(g.fields)
	change := func(output int) float64 { return r.fit.At(position[:], output) - r.fit.At(start[:], output) }
	ownChannel := false
	for _, k := range r.planar {
		value := g.fields[k].Value(from.Header) + change(k)
		d.values[k], ownChannel = value, ownChannel || !g.pairs && g.fields[k].Is(segy.Channel) && value > 0.5 && math.Abs(value-math.Round(value)) < 0.05
	}
	oldMidpoint, oldOffset := f.Locate(from.Header, survey.Midpoint), f.Locate(from.Header, survey.OffsetVector)
	m, offset := g.constrain(position, oldMidpoint+complex(change(n), change(n+1)), oldOffset+complex(change(n+2), change(n+3)))
	for p := survey.SourcePoint; p <= survey.BinPoint; p++ {
		at, held := m+complex(onOffset[p], 0)*offset, p != survey.BinPoint || !g.pairs || survey.Holds(from.Header, p)
		if f.Stacked != survey.NoPoint {
			at, held = f.Locate(from.Header, p)+m-oldMidpoint, survey.Holds(from.Header, p) || p == f.Stacked && m != 0
		}
		// The traces of a shot must round alike, so a key's own value comes before any arithmetic.
		for i, a := range g.Place {
			if a.Point == p && a.Y {
				at = complex(real(at), position[i])
			} else if a.Point == p {
				at = complex(position[i], imag(at))
			}
		}
		if held {
			g.set(&d, survey.CoordinateKeys[p][0], real(f.ToMap(at)))
			g.set(&d, survey.CoordinateKeys[p][1], imag(f.ToMap(at)))
		}
	}
	if f.Stacked == survey.NoPoint {
		// The nearest trace shows how the file signs its offsets.
		sign := cmp.Or(g.offsets.sign, from.Header.Value(segy.Offset)*survey.SignedLength(oldOffset)*survey.SignedLength(offset), 1)
		g.set(&d, segy.Offset, math.Copysign(g.offsets.perLength*cmplx.Abs(offset), sign))
		d.reach = [3]float64{0, math.Inf(1), math.Inf(1)}
	}
	for i, a := range g.Place {
		if a.Point == survey.NoPoint {
			d.values[slices.IndexFunc(g.fields, func(b survey.Attribute) bool { return b.Name == a.Name })] = position[i]
		} else if a.Point == survey.SignedOffset && f.Stacked != survey.NoPoint {
			g.set(&d, segy.Offset, position[i])
		}
	}
	t := g.build(d)
	if f.Stacked == survey.NoPoint {
		g.numberShot(&t.Header, ownChannel)
	}
	g.numberBin(&t.Header, position, true)
	return t, nil
}

// constrain returns the m and h that give the keys their values, and change least otherwise.
func (g *scatter) constrain(position gather.Position, m, h complex128) (complex128, complex128) {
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
			if a.Point != survey.SignedOffset {
				value /= g.offsets.perLength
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

// numberShot gives a trace the numbers of the recorded shot in its place, or else those of a new one, and then its channel.
func (g *scatter) numberShot(h *segy.Header, ownChannel bool) {
	recorded, distance := g.stations[survey.SourcePoint].nearest(g.Frame, h)
	isNew := distance > 3*g.Frame.Quantum(h) && !slices.ContainsFunc(survey.ShotKeys, g.Uses)
	for _, key := range survey.ShotKeys {
		if slices.ContainsFunc(survey.ShotKeys, g.Uses) || g.isBlank(key) {
			continue
		}
		h[key] = recorded[key]
		if isNew {
			h[key] = g.newShotNumber(h, recorded, key)
		}
	}
	if g.Uses(segy.Channel) || !g.varies(segy.Channel) {
		return
	}
	receivers := &g.stations[survey.ReceiverPoint]
	station, distance := receivers.nearest(g.Frame, h)
	switch isSpread := receivers.areFixed() && !receivers.wavering; {
	case isSpread && distance <= 3*g.Frame.Quantum(h):
		h[segy.Channel] = station[segy.Channel]
	case g.pairs && isNew && !isSpread:
		g.numberOn(h, segy.Channel, g.extents[segy.Channel].low-1)
	case !ownChannel || isSpread:
		g.numberOn(h, segy.Channel, g.extents[segy.Channel].high)
	}
}

// newShotNumber returns the free number that a new shot's place between two recorded ones implies, or else the next after the highest.
func (g *scatter) newShotNumber(h, nearest *segy.Header, key segy.Key) int32 {
	sources := &g.stations[survey.SourcePoint]
	placeOf := func(h *segy.Header) [2]int32 { return [2]int32{h[sources.keys[0]], h[sources.keys[1]]} }
	at, from, i := g.Frame.Locate(h, survey.SourcePoint), g.Frame.Locate(nearest, survey.SourcePoint), sources.index[placeOf(nearest)]
	for _, k := range []int{i - 1, i + 1} {
		if k < 0 || k >= len(sources.index) {
			continue
		}
		other := sources.header(k)
		share, numbers := (at-from)/(g.Frame.Locate(other, survey.SourcePoint)-from), float64(other[key]-nearest[key])
		steps := math.Round(real(share) * numbers)
		number := nearest[key] + int32(steps)
		if cmplx.Abs(share*complex(numbers, 0)-complex(steps, 0)) < 0.2 && steps/numbers > 0 && steps/numbers < 1 && g.claim(key, number, placeOf(h)) {
			return number
		}
	}
	if g.shots[placeOf(h)] == 0 {
		g.shots[placeOf(h)] = int32(len(g.shots) + 1)
	}
	return g.extents[key].high + g.shots[placeOf(h)]
}

// claim reports whether a shot's number is free, or already that of the source at a place.
func (g *scatter) claim(key segy.Key, number int32, place [2]int32) bool {
	sources := &g.stations[survey.SourcePoint]
	if g.owners == nil {
		g.owners = map[[2]int32][2]int32{}
		for at, i := range sources.index {
			for _, key := range survey.ShotKeys {
				g.owners[[2]int32{int32(key), sources.header(i)[key]}] = at
			}
		}
	}
	owner, taken := g.owners[[2]int32{int32(key), number}]
	if !taken {
		g.owners[[2]int32{int32(key), number}] = place
	}
	return !taken || owner == place
}
