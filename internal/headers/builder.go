package headers

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
)

// table gives the rows of a tfile. Reading them in rising order, and rewinding in between, is fastest.
type table interface {
	Row(row int64, h *segy.Header) error
	Rewind()
}

// Census is what the export must know of a whole tfile before it writes.
type Census struct {
	Traces, Gaps int
	Sequence     int32 // the highest number of any trace
}

// builder makes the header of every new trace. Its callers say which recorded traces the new one lies
// among, and estimate its fields; it makes the header hold them, and agree with the survey's stations.
type builder struct {
	survey.KeySet
	Census
	rows   table
	strays map[int64]bool
	// fixed keys hold something else than their names say, and are only ever copied.
	fixed []segy.Key

	// extents are those of the donors' stored numbers.
	extents   [segy.NumKeys]struct{ low, high int32 }
	reservoir survey.Reservoir
	sample    []segy.Header
	stations  [survey.ReceiverPoint + 1]stations
	// fields are what a new trace may have values of its own for.
	fields []survey.Attribute
	// fieldOf has the place of each key among them, or -1.
	fieldOf [segy.NumKeys]int
	// used keys hold part of the key set, and lent ones are those that a station gives to a new trace.
	used    [segy.NumKeys]bool
	lent    [survey.ReceiverPoint + 1][]segy.Key
	offsets offsetRule
	// lengthUnit is the file's.
	lengthUnit string
	// channels counts those that were numbered on in each shot, by the counter's key and a run of shots.
	channels map[[2]int32]*[shotsTogether]int32
}

// shotsTogether is how many shots with successive numbers share an entry. A regular grid may have as many shots as traces.
const shotsTogether = 16

func newBuilder(rows table, from tfile.Source, fixed []segy.Key) *builder {
	b := &builder{KeySet: from.KeySet, rows: rows, strays: map[int64]bool{}, fixed: slices.Concat(fixed, from.SetKeys), channels: map[[2]int32]*[shotsTogether]int32{}}
	for key := range segy.Key(segy.NumKeys) {
		b.used[key] = b.KeySet.Uses(key)
	}
	if b.Frame == nil {
		b.Frame = new(survey.Frame)
	}
	if from.Layout != nil {
		b.lengthUnit = from.Layout.LengthUnit()
	}
	for _, row := range from.Strays {
		b.strays[row] = true
	}
	b.stations[survey.SourcePoint] = newStations(survey.SourcePoint, slices.Concat(survey.SourceKeys, survey.ShotKeys))
	b.stations[survey.ReceiverPoint] = newStations(survey.ReceiverPoint, append([]segy.Key{segy.Channel}, survey.ReceiverKeys...))
	return b
}

// Uses is that of the key set, but quick enough to ask for every trace.
func (b *builder) Uses(key segy.Key) bool { return b.used[key] }

// isDonor reports whether new traces may take their headers from a row.
func (b *builder) isDonor(row int64, h *segy.Header) bool { return survey.IsLive(h) && !b.strays[row] }

// see takes each row of the tfile once, before any trace is built.
func (b *builder) see(row int64, h *segy.Header) {
	if tfile.IsVacant(h) {
		if *h == tfile.GapHeader {
			b.Gaps++
		}
		return
	}
	b.Traces, b.Sequence = b.Traces+1, max(b.Sequence, h[segy.LineSequence], h[segy.FileSequence])
	if !b.isDonor(row, h) {
		return
	}
	if b.reservoir.Headers == nil {
		for key, value := range h {
			b.extents[key].low, b.extents[key].high = value, value
		}
	}
	for key := range h {
		if e, value := &b.extents[key], h[key]; value < e.low || value > e.high {
			e.low, e.high = min(e.low, value), max(e.high, value)
		}
	}
	b.reservoir.Offer(h)
	b.stations[survey.SourcePoint].see(h)
	b.stations[survey.ReceiverPoint].see(h)
}

func (b *builder) varies(key segy.Key) bool { return b.extents[key].low != b.extents[key].high }

func (b *builder) isBlank(key segy.Key) bool { return !b.varies(key) && b.extents[key].low == 0 }

// prepare follows the last see. It chooses the fields: those that vary, the grid's, and any that the caller needs.
func (b *builder) prepare(needed []segy.Key) {
	b.sample = b.reservoir.Headers
	if !b.NeedsFrame() {
		*b.Frame = survey.PlainFrame(b.sample)
	}
	for key := range segy.Key(segy.NumKeys) {
		if (b.varies(key) || slices.Contains(needed, key)) && !b.Uses(key) && !slices.Contains(survey.StorageKeys, key) && !slices.Contains(b.fixed, key) {
			b.fields = append(b.fields, survey.StandardAttribute(key).In(b.Frame))
		}
	}
	for _, a := range b.All() {
		a.Point = survey.NoPoint
		if a.Size > 0 {
			b.fields = append(b.fields, a.In(b.Frame))
		}
	}
	for key := range segy.Key(segy.NumKeys) {
		b.fieldOf[key] = slices.IndexFunc(b.fields, func(a survey.Attribute) bool { return a.Is(key) })
	}
	for end, keys := range groundKeys {
		b.lent[end] = slices.DeleteFunc(slices.Clone(keys), func(key segy.Key) bool { return b.Uses(key) || b.isBlank(key) || slices.Contains(b.fixed, key) })
	}
	b.offsets = findOffsetRule(b.sample, b.Frame, b.lengthUnit)
}

// draft is a new trace before it has a header.
type draft struct {
	// The trace lies a share of the way from one recorded trace to another, and starts as a copy of the nearer.
	donors [2]Donor
	share  float64
	// values has one for each field, before rounding. NaN keeps the copy's.
	values []float64
	// reach is how far a recorded source and receiver may lie to lend their elevations and statics.
	// With snap they lend their position too.
	reach [survey.ReceiverPoint + 1]float64
	snap  bool
	edge  bool
}

// newDraft returns one whose values are all NaN. They reuse the spare ones, which may be nil.
func (b *builder) newDraft(from, to Donor, spare []float64) draft {
	values := slices.Grow(spare[:0], len(b.fields))[:len(b.fields)]
	for i := range values {
		values[i] = math.NaN()
	}
	return draft{donors: [2]Donor{from, to}, values: values}
}

// set gives a value to the field of a key, if there is one.
func (b *builder) set(d *draft, key segy.Key, value float64) {
	if i := b.fieldOf[key]; i >= 0 {
		d.values[i] = value
	}
}

// build makes t the trace.
func (b *builder) build(t *PlannedTrace, d *draft) {
	t.Header, t.Row, t.Edge, t.Outside, t.Revived, t.Donors, t.Share = *d.donors[0].Header, NewTrace, d.edge, false, nil, d.donors, d.share
	h := &t.Header
	if d.share > 0.5 {
		*h = *d.donors[1].Header
	}
	for i, value := range d.values {
		if !math.IsNaN(value) {
			b.fields[i].Set(h, value)
		}
	}
	for end := survey.SourcePoint; end <= survey.ReceiverPoint && b.Frame.Stacked == survey.NoPoint; end++ {
		if d.reach[end] == 0 {
			continue
		}
		station := b.stations[end].nearest(b.Frame, h)
		if station.distance > d.reach[end] {
			continue
		}
		for _, key := range b.lent[end] {
			h.SetValue(key, station.Value(key))
		}
		if d.snap {
			b.Frame.Put(h, end, station.at)
		}
	}
	if !b.Uses(segy.Offset) && !slices.Contains(b.fixed, segy.Offset) {
		b.offsets.apply(h)
	}
}

var groundKeys = [...][]segy.Key{survey.SourcePoint: survey.SourceKeys, survey.ReceiverPoint: survey.ReceiverKeys}

// numberOn gives a new trace the next value of a counter in its shot, after a number.
func (b *builder) numberOn(h *segy.Header, key segy.Key, after int32) {
	shot := uint32(h[segy.Record])
	run := [2]int32{int32(key), int32(shot / shotsTogether)}
	counts := b.channels[run]
	if counts == nil {
		counts = new([shotsTogether]int32)
		b.channels[run] = counts
	}
	counts[shot%shotsTogether]++
	h[key] = after + counts[shot%shotsTogether]
}

// revive returns the header of a dead trace that has been filled, given that of a new
// trace in its place. The trace keeps whatever geometry it had.
func (b *builder) revive(dead, estimate *segy.Header) *segy.Header {
	h := *dead
	lacks := func(p survey.Point) bool { return !survey.Holds(dead, p) && survey.Holds(estimate, p) }
	blank := lacks(survey.SourcePoint) || lacks(survey.ReceiverPoint) || lacks(survey.BinPoint)
	if !survey.HasCoordinates(estimate) {
		blank = !slices.ContainsFunc(survey.LineKeys, func(key segy.Key) bool { return dead[key] != 0 }) && dead[segy.Offset] == 0
	}
	for _, key := range slices.Concat(survey.StorageKeys, survey.MuteKeys) {
		h[key] = estimate[key]
	}
	for key := range segy.Key(segy.NumKeys) {
		// Where zero is the true offset or line number, it is the estimate too.
		placed := key == segy.Offset && (!survey.HasCoordinates(dead) || b.offsets.distance(dead) > 1) || slices.Contains(survey.LineKeys, key)
		if dead[key] == 0 && (blank || placed) && !slices.Contains(survey.SequenceKeys, key) {
			h[key] = estimate[key]
		} else if a := survey.StandardAttribute(key).In(b.Frame); key.IsLength() && !slices.Contains(b.fixed, key) {
			a.Set(&h, a.Value(dead)) // under the neighbours' scalars
		}
	}
	return &h
}
