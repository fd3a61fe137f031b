package headers

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
)

// smoothKeys vary along a line, so a new trace gets values between its neighbours'.
var smoothKeys = slices.Concat(survey.MustKeys("offset tstat"), slices.Concat(survey.CoordinateKeys[:]...), survey.SourceKeys, survey.ReceiverKeys, survey.MuteKeys, survey.LineKeys)

// trend is an attribute that new traces interpolate, with its mean change from one
// row of the tfile to the next along a gather and across gathers.
type trend struct {
	survey.Attribute
	along, across float64
	// planar means that these two give every trace's value, to the header's rounding.
	planar bool
	// varies means that it changes within gathers.
	varies bool
}

// lineModel estimates the header at any place in a gather.
type lineModel struct {
	trends  []trend
	offsets offsetRule
}

// sampledLine is a few of a gather's recorded traces.
type sampledLine struct {
	index  float64
	donors []donor
}

// NewLineModel interpolates the smooth keys, those of the grid, and any other that is
// planar in the sample, as line numbers in unusual bytes are.
func NewLineModel(lines []sampledLine, grid survey.KeySet, fixed []segy.Key) *lineModel {
	m := &lineModel{}
	for key := range segy.Key(segy.NumKeys) {
		t := fitTrend(survey.StandardAttribute(key), lines)
		wanted := slices.Contains(smoothKeys, key) || slices.Contains(survey.CounterKeys, key) || slices.Contains(survey.ShotKeys, key) && (!t.varies || t.planar) ||
			t.planar && (t.along != 0 || t.across != 0)
		if wanted && !grid.Uses(key) && !slices.Contains(survey.StorageKeys, key) && !slices.Contains(fixed, key) {
			m.trends = append(m.trends, t)
		}
	}
	for _, a := range grid.All() {
		if a.Size > 0 {
			a.Point = survey.NoPoint
			m.trends = append(m.trends, fitTrend(a, lines))
		}
	}
	var headers []*segy.Header
	for _, line := range lines {
		for _, d := range line.donors {
			headers = append(headers, d.Header)
		}
	}
	if !grid.Uses(segy.Offset) {
		m.offsets = findOffsetRule(headers)
	}
	return m
}

// fitTrend fits one slope within all gathers, and then one to their intercepts.
func fitTrend(a survey.Attribute, lines []sampledLine) trend {
	t := trend{Attribute: a}
	var products, squares float64
	for _, line := range lines {
		first := line.donors[0]
		for _, d := range line.donors[1:] {
			span, change := d.position-first.position, a.Value(d.Header)-a.Value(first.Header)
			products, squares, t.varies = products+span*change, squares+span*span, t.varies || change != 0
		}
	}
	if squares > 0 {
		t.along = products / squares
	}
	var indices, intercepts []float64
	for _, line := range lines {
		for _, d := range line.donors {
			indices = append(indices, line.index)
			intercepts = append(intercepts, a.Value(d.Header)-a.Value(lines[0].donors[0].Header)-t.along*d.position)
		}
	}
	if len(indices) <= min(len(lines), 2)+1 {
		return t // too few to tell a plane from chance
	}
	mean := stat.Mean(intercepts, nil)
	if len(lines) > 1 {
		mean, t.across = stat.LinearRegression(indices, intercepts, nil, false)
	}
	allowed := 1e-6
	if a.IsLength() {
		allowed = max(1.5*survey.KeyQuantum(lines[0].donors[0].Header, a.Key), 0.05*math.Hypot(t.along, t.across))
	}
	t.planar = true
	for i, intercept := range intercepts {
		t.planar = t.planar && math.Abs(intercept-mean-t.across*indices[i]) <= allowed
	}
	if math.Abs(t.across) < 1e-9 {
		t.across = 0
	}
	return t
}

func (m *lineModel) trendOf(key segy.Key) *trend {
	if i := slices.IndexFunc(m.trends, func(t trend) bool { return t.Is(key) }); i >= 0 {
		return &m.trends[i]
	}
	return nil
}

// donorsOf returns the live traces of a gather, less any that lack the others' coordinates.
func donorsOf(rows []PlannedTrace) (donors []donor) {
	located := slices.ContainsFunc(rows, func(t PlannedTrace) bool { return survey.IsLive(&t.Header) && survey.HasCoordinates(&t.Header) })
	for i := range rows {
		if h := &rows[i].Header; survey.IsLive(h) && (!located || survey.HasCoordinates(h)) {
			donors = append(donors, donor{h, rows[i].Row, float64(i)})
		}
	}
	return donors
}

// estimate returns a new trace at a position in a gather, and each trend's value before rounding.
func (m *lineModel) estimate(donors []donor, position float64, values []float64) PlannedTrace {
	right := sort.Search(len(donors), func(i int) bool { return donors[i].position >= position })
	from, to := donors[max(0, right-1)], donors[min(right, len(donors)-1)]
	t := PlannedTrace{Row: NewTrace, Edge: from == to && from.position != position}
	inner := from // gives the slope where there is no neighbour on one side
	if end, inward, found := cableEnd(donors, right, position); found {
		from, to, inner = donors[end], donors[end], donors[end+inward]
	} else if from == to {
		// A few steps give a better slope than two rounded neighbours.
		reach := max(4, 2*math.Abs(position-from.position))
		i := sort.Search(len(donors), func(i int) bool { return donors[i].position >= from.position+reach })
		if right > 0 {
			i = sort.Search(len(donors), func(i int) bool { return donors[i].position > from.position-reach }) - 1
		}
		inner = donors[max(0, min(i, len(donors)-1))]
	} else {
		t.Share = (position - from.position) / (to.position - from.position)
	}
	if t.Header, t.Donors = *from.Header, [2]donor{from, to}; t.Share > 0.5 {
		t.Header = *to.Header
	}
	for i, k := range m.trends {
		value := k.Value(from.Header)
		if beyond := position - from.position; from != to {
			value += t.Share * (k.Value(to.Header) - value)
		} else if k.planar || inner == from {
			value += beyond * k.along
		} else {
			value += beyond * (k.Value(inner.Header) - value) / (inner.position - from.position)
		}
		if values != nil {
			values[i] = value
		}
		k.Set(&t.Header, value)
	}
	if !m.offsets.apply(&t.Header) && m.offsets.sign != 0 {
		unfoldOffset(&t.Header, donors, position)
	}
	return t
}

// cableEnd looks whether the receivers jump to another cable or line between donors right-1 and
// right. If so it returns the one whose cable a trace between them continues, and the way along
// that cable: the side on which the trace stays among the gather's other receivers.
func cableEnd(donors []donor, right int, position float64) (end, inward int, found bool) {
	const jump = 3 // times the step on either side
	if right < 2 || right > len(donors)-2 {
		return 0, 0, false
	}
	at := func(i int) complex128 { return survey.OnMap(donors[i].Header, survey.ReceiverPoint) }
	step := func(i, j int) complex128 { return (at(j) - at(i)) / complex(donors[j].position-donors[i].position, 0) }
	before, after, across := step(right-2, right-1), step(right, right+1), step(right-1, right)
	width := donors[right].position - donors[right-1].position
	if before == 0 || after == 0 || width*min(cmplx.Abs(across-before), cmplx.Abs(across-after)) < jump*max(cmplx.Abs(before), cmplx.Abs(after)) ||
		math.Abs(cmplx.Phase(across/before)) < math.Pi/4 { // straight on is a gap in one line
		return 0, 0, false
	}
	overshoot := func(end int, step complex128) float64 {
		var reach survey.Extent
		for i := range donors {
			reach.Add(real((at(i) - at(end)) / step))
		}
		beyond := position - donors[end].position
		return max(0, beyond-reach.High, reach.Low-beyond) + math.Abs(beyond)/1000
	}
	if overshoot(right, after) < overshoot(right-1, before) {
		return right, 1, true
	}
	return right - 1, -1, true
}

// offsetRule is how a file's offsets follow from its coordinates.
type offsetRule struct {
	measured bool    // they are the distance from source to receiver
	sign     float64 // that all have, or 0
}

func findOffsetRule(sample []*segy.Header) (rule offsetRule) {
	var offsets survey.Extent
	agreeing := 0
	for _, h := range sample {
		offset := h.Value(segy.Offset)
		if offsets.Add(offset); math.Abs(math.Abs(offset)-distanceOf(h)) <= offsetTolerance(h) {
			agreeing++
		}
	}
	if offsets.Low >= 0 && offsets.High > 0 {
		rule.sign = 1
	} else if offsets.High <= 0 && offsets.Low < 0 {
		rule.sign = -1
	}
	rule.measured = (offsets.Low != 0 || offsets.High != 0) && 10*agreeing >= 9*len(sample)
	return rule
}

func distanceOf(h *segy.Header) float64 {
	return cmplx.Abs(survey.OnMap(h, survey.ReceiverPoint) - survey.OnMap(h, survey.SourcePoint))
}

func offsetTolerance(h *segy.Header) float64 {
	return 1 + 1.5*survey.KeyQuantum(h, survey.CoordinateKeys[survey.SourcePoint][0])
}

// apply makes the offset agree with the coordinates, and reports whether they decide it.
func (r offsetRule) apply(h *segy.Header) bool {
	if offset := h.Value(segy.Offset); r.measured && (math.Abs(math.Abs(offset)-distanceOf(h)) > offsetTolerance(h)/2 || r.sign*offset < 0) {
		h.SetValue(segy.Offset, math.Copysign(distanceOf(h), cmp.Or(r.sign, offset)))
	}
	return r.measured
}

// unfoldOffset corrects the offset in a split spread whose offsets have no sign: they
// fall to the source and rise again at the same rate.
func unfoldOffset(h *segy.Header, donors []donor, position float64) {
	first, last := donors[0], donors[len(donors)-1]
	start := first.Header.Value(segy.Offset)
	step := (start + last.Header.Value(segy.Offset)) / (last.position - first.position)
	at := func(position float64) float64 {
		return math.Copysign(start-step*(position-first.position), step)
	}
	if len(donors) > 2 && !slices.ContainsFunc(donors, func(d donor) bool {
		return math.Abs(d.Header.Value(segy.Offset)-at(d.position)) > math.Abs(step)/4
	}) {
		h.SetValue(segy.Offset, at(position))
	}
}

// revive returns the header of a dead trace that has been filled, given that of a new
// trace in its place. The trace keeps whatever geometry it had.
func revive(dead, estimate *segy.Header) *segy.Header {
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
		placed := key == segy.Offset && (!survey.HasCoordinates(dead) || distanceOf(dead) > 1) || slices.Contains(survey.LineKeys, key)
		if dead[key] == 0 && (blank || placed) && !slices.Contains(survey.SequenceKeys, key) {
			h[key] = estimate[key]
		} else if key.IsLength() {
			h.SetValue(key, dead.Value(key)) // under the neighbours' scalars
		}
	}
	return &h
}

// reviveRun prepares the revival of those traces in a run that are no donors.
func (m *lineModel) reviveRun(run []PlannedTrace) {
	donors := donorsOf(run)
	if donors == nil {
		return
	}
	headers := make([]*segy.Header, len(donors))
	for i := range donors {
		donors[i].Header = new(*donors[i].Header) // the run's own are changed as they are written
		headers[i] = donors[i].Header
	}
	m.offsets = findOffsetRule(headers)
	for i := range run {
		if h := &run[i].Header; h.IsDead() || !survey.HasCoordinates(h) && survey.HasCoordinates(headers[0]) {
			estimate := m.estimate(donors, float64(i), nil)
			run[i].Revived = revive(h, &estimate.Header)
		}
	}
}
