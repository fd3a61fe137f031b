package headers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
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
	shotNumbering
	binNumbering

	recorded recordedGather
	// The current new trace's donor, and its values of the fields.
	donor  segy.Header
	values []float64
}

// onMidpoint gives each point as a multiple of m, and onOffset of h.
var (
	onMidpoint = [...]float64{survey.SourcePoint: 1, survey.ReceiverPoint: 1, survey.BinPoint: 1, survey.Midpoint: 1, survey.OffsetVector: 0}
	onOffset   = [...]float64{survey.SourcePoint: -0.5, survey.ReceiverPoint: 0.5, survey.OffsetVector: 1}
)

// newScatter reads the whole tfile. It refuses one that the memory cannot hold beside so many other bytes.
func newScatter(b *builder, rows, rowsPerGather int, otherBytes float64, env task.Env) (*scatter, error) {
	if rowsPerGather > math.MaxInt32 {
		return nil, fmt.Errorf("a gather of %d traces is over the limit of %d; import with gather=", rowsPerGather, math.MaxInt32)
	}
	g := &scatter{builder: b, recorded: recordedGather{length: rowsPerGather}}
	g.shots = map[[2]int32]int32{}
	sources, receivers := &b.stations[survey.SourcePoint], &b.stations[survey.ReceiverPoint]
	if b.NeedsFrame() && b.Frame.Stacked != survey.NoPoint {
		sources.forget()
		receivers.forget()
	}
	// The receivers' index is dropped before their tree is made, and is no larger.
	need := func(multiple float64) float64 {
		stations := receivers.bytes() + sources.bytes() + 3*entryBytes*float64(len(sources.index))
		return otherBytes + max(1, multiple*float64(rowsPerGather)/float64(rows))*g.recorded.bytes() + multiple*stations
	}
	defer b.rows.Rewind()
	var h segy.Header
	var first points // of the gather
	var spreads [survey.OffsetVector + 1]float64
	frame := survey.MapFrame()
	for row, started := int64(0), false; row < int64(rows); row++ {
		if err := b.rows.Row(row, &h); err != nil {
			return nil, err
		}
		b.see(row, &h)
		if row < int64(rowsPerGather) {
			g.recorded.hold(row, &h)
		}
		if err := survey.CheckAsRead(env, int(row)+1, rows, exportWork, need); err != nil {
			return nil, err
		}
		started = started && row%int64(rowsPerGather) != 0
		if !b.isDonor(row, &h) {
			continue
		} else if !started {
			first, started = pointsOf(&frame, &h), true
		}
		for i, value := range g.PositionOf(&h) {
			g.ranges[i].Add(value)
		}
		for p, at := range pointsOf(&frame, &h) {
			spreads[p] += cmplx.Abs(at - first[p])
		}
	}
	receivers.index = nil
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

// points has the source, the receiver, the midpoint and the offset vector of a trace.
type points [survey.OffsetVector + 1]complex128

func pointsOf(f *survey.Frame, h *segy.Header) points {
	source, receiver := f.Locate(h, survey.SourcePoint), f.Locate(h, survey.ReceiverPoint)
	return points{survey.SourcePoint: source, survey.ReceiverPoint: receiver, survey.Midpoint: (source + receiver) / 2, survey.OffsetVector: receiver - source}
}

// plan gives t the header of the row that was recorded at a position, or of a new trace there. It searches
// for the nearest donor unless it is given that.
func (g *scatter) plan(t *PlannedTrace, position gather.Position, row int64, nearest *donorSite) {
	isRecorded := row != NewTrace && g.recorded.find(row, &t.Header)
	if isRecorded {
		*t = PlannedTrace{Header: t.Header, Row: row}
	}
	switch {
	case isRecorded && survey.IsLive(&t.Header):
		g.numberBin(&t.Header, position, false)
	case isRecorded && g.recorded.hasDonors:
		var made PlannedTrace
		g.newTrace(&made, position, nearest)
		t.Revived = g.revive(&t.Header, &made.Header)
	case g.recorded.hasDonors:
		g.newTrace(t, position, nearest)
	case !isRecorded: // and nothing can have been predicted here
		*t = PlannedTrace{Header: tfile.GapHeader, Row: NewTrace}
	}
}

// newTrace makes t the trace at a position.
func (g *scatter) newTrace(t *PlannedTrace, position gather.Position, nearest *donorSite) {
	r := &g.recorded
	if nearest == nil {
		nearest = new(g.nearest(position))
	}
	r.headers.Header(int(nearest.Number), &g.donor)
	from := Donor{Header: &g.donor, Row: r.rowOf(int(nearest.Number))}
	d, f, start, n := g.newDraft(from, from, g.values), g.Frame, g.PositionOf(from.Header), len(g.fields)
	g.values = d.values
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
		for i := range g.Place {
			if a := &g.Place[i]; a.Point == p && a.Y {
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
	for i := range g.Place {
		if a := &g.Place[i]; a.Point == survey.NoPoint {
			d.values[slices.IndexFunc(g.fields, func(b survey.Attribute) bool { return b.Name == a.Name })] = position[i]
		} else if a.Point == survey.SignedOffset && f.Stacked != survey.NoPoint {
			g.set(&d, segy.Offset, position[i])
		}
	}
	g.build(t, &d)
	if f.Stacked == survey.NoPoint {
		g.numberShot(&t.Header, ownChannel)
	}
	g.numberBin(&t.Header, position, true)
}

// constrain returns the m and h that give the keys their values, and change least otherwise.
func (g *scatter) constrain(position gather.Position, m, h complex128) (complex128, complex128) {
	type equation struct {
		point survey.Point
		value float64
	}
	// For x and for y: the keys' equations, a bin's, a length's, and three that keep what was.
	var known [2][survey.MaxKeys + 5]equation
	var counts [2]int
	add := func(part int, p survey.Point, value float64) {
		known[part][counts[part]] = equation{p, value}
		counts[part]++
	}
	require := func(p survey.Point, at complex128) {
		add(0, p, real(at))
		add(1, p, imag(at))
	}
	var inline, crossline *float64
	length := cmplx.NaN()
	for i := range g.Place {
		switch a, value := &g.Place[i], position[i]; {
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
			length = direction * complex(math.Abs(value), 0)
		case a.Point != survey.NoPoint && a.Y:
			add(1, a.Point, value)
		case a.Point != survey.NoPoint:
			add(0, a.Point, value)
		case a.Is(survey.InlineKey):
			inline = &position[i]
		case a.Is(survey.CrosslineKey):
			crossline = &position[i]
		}
	}
	if inline != nil && crossline != nil && g.bins != nil {
		require(survey.Midpoint, g.bins.Centre(*inline, *crossline))
	}
	if !cmplx.IsNaN(length) {
		require(survey.OffsetVector, length)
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
	mx, hx := solve(known[0][:counts[0]], real(m), real(h))
	my, hy := solve(known[1][:counts[1]], imag(m), imag(h))
	return complex(mx, my), complex(hx, hy)
}
