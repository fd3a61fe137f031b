package headers

import (
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
)

// smoothKeys vary along a line, so a new trace gets values between its neighbours'. Any other key does so only where it is linear.
var smoothKeys = slices.Concat(survey.MustKeys("offset tstat"), slices.Concat(survey.CoordinateKeys[:]...),
	survey.SourceKeys, survey.ReceiverKeys, survey.MuteKeys, survey.LineKeys, survey.CounterKeys)

// trend is a field's mean change from one row of the tfile to the next, along a gather and across gathers.
type trend struct {
	survey.Attribute
	along, across float64
	// planar means that these two give every trace's value, to the header's rounding, and varies that it changes within gathers.
	planar, varies bool
	smooth         bool
	quantum        float64 // 0 for a counter
}

// sampledLine is a few of a gather's recorded traces.
type sampledLine struct {
	index  float64
	donors []Donor
}

// fitTrends returns a trend for each field.
func (b *builder) fitTrends(lines []sampledLine) (trends []trend) {
	for _, a := range b.fields {
		t := trend{Attribute: a, smooth: a.IsAny(smoothKeys) || slices.ContainsFunc(b.All(), a.Overlaps)}
		if a.IsLength() && b.sample != nil {
			t.quantum = a.Quantum(&b.sample[0])
		}
		t.fit(lines)
		trends = append(trends, t)
	}
	return trends
}

// fit finds one slope within all gathers, and then one of their intercepts.
func (t *trend) fit(lines []sampledLine) {
	var products, squares float64
	for _, line := range lines {
		first := line.donors[0]
		for _, d := range line.donors[1:] {
			span, change := d.position-first.position, t.Value(d.Header)-t.Value(first.Header)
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
			intercepts = append(intercepts, t.Value(d.Header)-t.Value(lines[0].donors[0].Header)-t.along*d.position)
		}
	}
	if len(indices) <= min(len(lines), 2)+1 {
		return // too few to tell a plane from chance
	}
	mean := stat.Mean(intercepts, nil)
	if slices.Min(indices) < slices.Max(indices) {
		mean, t.across = stat.LinearRegression(indices, intercepts, nil, false)
	}
	allowed := 1e-6
	if t.IsLength() {
		allowed = max(1.5*t.quantum, 0.05*math.Hypot(t.along, t.across))
	}
	t.planar = true
	for i, intercept := range intercepts {
		t.planar = t.planar && math.Abs(intercept-mean-t.across*indices[i]) <= allowed
	}
	if math.Abs(t.across) < 1e-9 {
		t.across = 0
	}
}

// curve is a field's values v at some rising positions x along a line, which were rounded to a quantum.
type curve struct {
	x, v    []float64
	quantum float64
}

func (c curve) slope(i, j int) float64 { return (c.v[j] - c.v[i]) / (c.x[j] - c.x[i]) }

// curvature returns half the second derivative at an inner point.
func (c curve) curvature(i int) float64 {
	return (c.slope(i, i+1) - c.slope(i-1, i)) / (c.x[i+1] - c.x[i-1])
}

// straight returns the value at a position of the line through the points from i to j, if it fits them but for rounding.
func (c curve) straight(i, j int, at float64) (value float64, fits bool) {
	x, v := c.x[max(0, i):min(j+1, len(c.x))], c.v[max(0, i):min(j+1, len(c.x))]
	if !slices.ContainsFunc(v, func(other float64) bool { return other != v[0] }) {
		return v[0], len(v) > 1
	}
	intercept, slope := stat.LinearRegression(x, v, nil, false)
	for k := range x {
		if math.Abs(intercept+slope*x[k]-v[k]) > 0.75*c.quantum+1e-12*math.Abs(v[k])+1e-9*math.Abs(slope) {
			return 0, false
		}
	}
	return intercept + slope*at, true
}

// between returns the value at a position between points right-1 and right. It lies on the line through all points but a stray,
// or on one of two lines that meet in a bend, and is then exact. Otherwise it follows the curvature, where both sides show the same.
func (c curve) between(right int, at float64) (value float64, exact bool) {
	if value, fits := c.straight(0, len(c.x), at); fits {
		return value, len(c.x) > 2
	}
	left := right - 1
	for _, stray := range []int{left, right} {
		if stray == 0 || stray == len(c.x)-1 || len(c.x) < 6 {
			continue
		}
		others := curve{slices.Concat(c.x[:stray], c.x[stray+1:]), slices.Concat(c.v[:stray], c.v[stray+1:]), c.quantum}
		if value, fits := others.straight(0, len(c.x), at); fits {
			return value, true
		}
	}
	chord := c.slope(left, right)
	value = c.v[left] + chord*(at-c.x[left])
	if left == 0 || right == len(c.x)-1 {
		_, before := c.straight(left-2, right, at)
		_, after := c.straight(left, right+2, at)
		return value, before && left > 0 || after && left == 0
	}
	in, out := c.slope(left-1, left), c.slope(right, right+1)
	before, beforeFits := c.straight(left-2, left, at)
	after, afterFits := c.straight(right, right+2, at)
	beforeFits = beforeFits && len(c.x) > 4 // two pairs meet in a bend whatever they are
	switch bends := c.curvature(left)*c.curvature(right) > 0 && math.Abs(out-in) > 2.5*c.quantum; {
	case bends && beforeFits && afterFits && out > in:
		return max(before, after), true
	case bends && beforeFits && afterFits:
		return min(before, after), true
	}
	// Scatter bends one way and then the other.
	curvature, steady := (c.curvature(left)+c.curvature(right))/2, c.quantum > 0
	for i := max(1, left-1); i <= min(right+1, len(c.x)-2); i++ {
		steady = steady && c.curvature(i)*curvature > curvature*curvature/4
	}
	if steady && math.Abs(out-in) > 2.5*c.quantum {
		return value + curvature*(at-c.x[left])*(at-c.x[right]), false
	}
	return value, beforeFits && math.Abs(before-value) <= c.quantum+1e-9 || afterFits && math.Abs(after-value) <= c.quantum+1e-9
}

// beyond returns the value at a position outside two or more points, from as many of them as are straight.
func (c curve) beyond(at float64) (value float64, exact bool) {
	end, inward := 0, 1
	if at > c.x[0] {
		end, inward = len(c.x)-1, -1
	}
	for n := len(c.x) - 1; n >= 2; n /= 2 {
		if value, fits := c.straight(min(end, end+n*inward), max(end, end+n*inward), at); fits {
			return value, true
		}
	}
	if value, fits := c.straight(min(end, end+2*inward), max(end, end+2*inward), at); fits {
		return value, len(c.x) > 2
	}
	return c.v[end] + c.slope(end, end+inward)*(at-c.x[end]), false
}

// estimate drafts a new trace at a position among the donors of a gather.
func (b *builder) estimate(trends []trend, donors []Donor, position float64) draft {
	const window = 8 // donors on either side
	right := sort.Search(len(donors), func(i int) bool { return donors[i].position >= position })
	from, to := donors[max(0, right-1)], donors[min(right, len(donors)-1)]
	first, last, edge := max(0, right-window), min(len(donors), right+window), right == 0 || right == len(donors)
	if end, inward, found := b.cableEnd(donors, right, position); found {
		from, to, first, last = donors[end], donors[end], min(end, end+inward), max(end, end+inward)+1
	}
	d := b.newDraft(from, to, nil)
	d.edge = edge
	if from.Row != to.Row {
		d.share = (position - from.position) / (to.position - from.position)
	}
	var x, v [2 * window]float64
	c := curve{x: x[:last-first], v: v[:last-first]}
	for i := first; i < last; i++ {
		c.x[i-first] = donors[i].position
		if donors[i].values == nil {
			donors[i].values = b.valuesOf(donors[i].Header)
		}
	}
	for k, t := range trends {
		for i := range c.v {
			c.v[i], c.quantum = donors[first+i].values[k], t.quantum
		}
		value, exact := t.Value(from.Header)+(position-from.position)*t.along, true
		if from.Row != to.Row {
			value, exact = c.between(right-first, position)
		} else if !t.planar && len(c.x) > 1 {
			value, exact = c.beyond(position)
		}
		if t.smooth || t.planar || exact && len(c.x) > 2 {
			d.values[k] = value
		}
		// Only stations know where a crooked line runs, and only whole rows are stations.
		d.snap = d.snap || t.IsCoordinate() && !exact && lattice.IsWhole(position)
	}
	for end := survey.SourcePoint; end <= survey.ReceiverPoint && len(c.x) > 1; end++ {
		near := [2]int{max(first, min(right-1, last-2)), max(first+1, min(right, last-1))}
		b.allowStation(&d, end, cmplx.Abs(b.Frame.Locate(donors[near[1]].Header, end)-b.Frame.Locate(donors[near[0]].Header, end))/(donors[near[1]].position-donors[near[0]].position))
	}
	return d
}

// allowStation lets an end that moves by a step from row to row take the values of a station.
func (b *builder) allowStation(d *draft, end survey.Point, step float64) {
	if step == 0 || !b.stations[end].areFixed() {
		return
	}
	d.reach[end] = min(0.1*step, 2*b.Frame.Quantum(d.donors[0].Header))
	if d.snap {
		d.reach[end] = 0.35 * step
	}
}

func (b *builder) valuesOf(h *segy.Header) []float64 {
	values := make([]float64, len(b.fields))
	for i := range b.fields {
		values[i] = b.fields[i].Value(h)
	}
	return values
}

// donorsOf returns the live traces of a gather, less any that lack the others' coordinates.
func (b *builder) donorsOf(rows []PlannedTrace) (donors []Donor) {
	located := slices.ContainsFunc(rows, func(t PlannedTrace) bool { return b.isDonor(t.Row, &t.Header) && survey.HasCoordinates(&t.Header) })
	for i := range rows {
		if h := &rows[i].Header; b.isDonor(rows[i].Row, h) && (!located || survey.HasCoordinates(h)) {
			donors = append(donors, Donor{Header: h, Row: rows[i].Row, position: float64(i)})
		}
	}
	return donors
}

// cableEnd looks whether the receivers jump to another cable or line between donors right-1 and
// right. If so it returns the one whose cable a trace between them continues, and the way along
// that cable: the side on which the trace stays among the gather's other receivers.
func (b *builder) cableEnd(donors []Donor, right int, position float64) (end, inward int, found bool) {
	const jump = 3 // times the step on either side
	if right < 2 || right > len(donors)-2 {
		return 0, 0, false
	}
	at := func(i int) complex128 { return b.Frame.Locate(donors[i].Header, survey.ReceiverPoint) }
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
