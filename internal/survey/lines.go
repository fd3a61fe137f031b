package survey

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sort"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
)

// course is where a line lies, which aligns it with the lines of other gathers.
type course struct {
	trace         int // the first that was recorded
	first, step   complex128
	sourceStep    complex128 // where the receiver is what moves most
	number        float64    // of the first, in the counter's steps
	counted       bool       // the numbers rise with the nodes
	spread        int        // counts the source lines, each of which may have its own
	ordinal, kind int        // among the lines of its gather and data set, and how many those are
}

// order is a way to put the traces of a gather in sequence.
type order struct {
	counter *Field // or nil
	step    float64
	cable   []*Field // that comes first in the sorting, if the counter starts anew on each
	jumps   bool     // the counter shows gaps
	sorted  bool     // by the counter, or else along the line; otherwise the file's order stays
}

// lineReading reads gathers as lines.
type lineReading struct {
	*reading
	// points is what moves along a gather, or nil. It is a position, unless Moving is NoPoint.
	points  []complex128
	quantum float64
	folded  bool
}

// movingPoint returns the end of the traces that moves more within the gathers.
func (r *reading) movingPoint(gathers [][]int) (Point, []complex128) {
	usualStep := func(points []complex128) float64 {
		return lattice.Median(slices.Concat(mapped(thinned(gathers, 16), func(traces []int) []float64 {
			return distances(slices.Compact(mapped(traces, func(trace int) complex128 { return points[trace] })))
		})...)) * float64(distinct(gathers[0], func(trace int) complex128 { return points[trace] })-1)
	}
	if r.Frame.Stacked != NoPoint {
		return Midpoint, r.receiver
	} else if usualStep(r.source) > 2*usualStep(r.receiver) && distinct(gathers[0], func(trace int) complex128 { return r.source[trace] }) > 3 {
		return SourcePoint, r.source
	}
	return ReceiverPoint, r.receiver
}

// lines reads each data set of each gather as one or more lines.
func (r *reading) lines() [][]*line {
	group := func() [][]int {
		return Grouped(r.members, func(trace int) [3]int { return [3]int{r.patch[trace], r.gather[trace], r.Set[trace]} })
	}
	lr := &lineReading{reading: r}
	lr.chooseCourse(group())
	if lr.points != nil && r.Moving != NoPoint {
		r.dropStrays(func(trace int) bool { return !r.located[trace] })
	}
	groups := group()
	if len(groups) == 0 {
		return nil
	}
	best := lr.chooseOrder(groups)
	if best.counter != nil && (r.Order == nil || !best.counter.IsAny(SequenceKeys)) {
		r.Order = []*Field{best.counter}
	}
	lines := make([][]*line, len(groups))
	inParallel(len(groups), func(i int) { lines[i], _ = lr.linesOf(groups[i], best) })
	lines = lr.withoutStrays(lines)
	r.Gathers = distinct(lines, func(own []*line) int { return r.gather[own[0].course.trace] })
	all := slices.Concat(lines...)
	sources := lr.sourceLines(all)
	lr.align(all)
	return lr.withAbsentShots(all, sources)
}

// chooseCourse finds what measures the way along a gather: a position, a depth, the offset, or a pair of line numbers.
func (r *lineReading) chooseCourse(groups [][]int) {
	groups = thinned(filtered(groups, func(traces []int) bool { return len(traces) > 2 }), 16)
	if len(groups) == 0 {
		return
	}
	usualStep := func(at func(int) complex128) float64 {
		steps := slices.Concat(mapped(groups, func(traces []int) []float64 { return distances(mapped(traces, at)) })...)
		if still := filtered(steps, func(d float64) bool { return d == 0 }); 5*len(still) > len(steps) {
			return 0
		}
		return lattice.Median(steps)
	}
	moving, points := r.movingPoint(groups)
	onMap := usualStep(func(trace int) complex128 { return points[trace] })
	for _, names := range []string{"gelev", "sdepth", "selev", "gwdep", "gdel", "offset", "xline iline"} {
		fields := r.Varying(names)
		at := func(trace int) complex128 {
			values := r.keyOf(fields)(trace).values
			return complex(values[0], values[1])
		}
		// Only a well is steeper than it is long.
		if step := usualStep(at); len(fields) == len(strings.Fields(names)) && step > onMap && (onMap == 0 || fields[0].IsAny(slices.Concat(SourceKeys, ReceiverKeys))) {
			r.points, r.Order, r.folded = make([]complex128, r.Len), fields, names == "offset"
			if fields[0].IsLength() {
				r.quantum = fields[0].Quantum(&r.Sample[0])
			}
			for _, trace := range r.members {
				r.points[trace] = at(trace)
			}
			return
		}
	}
	if onMap > 0 {
		r.Moving, r.points, r.quantum = moving, points, math.Sqrt2*r.reading.quantum
	}
}

// chooseOrder tries the counters, as the file has them and sorted, for the one that makes the fewest faults.
// Between equals it takes the one that shows more gaps.
func (r *lineReading) chooseOrder(groups [][]int) (best order) {
	some := mapped(thinned(groups, 16), func(traces []int) []int { return traces[:min(len(traces), 1<<16)] })
	var orders []order
	add := func(fields []*Field) {
		for _, f := range fields {
			var steps []float64
			rising := 0
			for _, traces := range some {
				values := r.values(&f.Attribute, traces)
				for i := 1; i < len(values); i++ {
					rising += cmp.Compare(values[i], values[i-1])
				}
				slices.Sort(values)
				steps = append(steps, distances(mapped(slices.Compact(values), func(v float64) complex128 { return complex(v, 0) }))...)
			}
			step, regular := lattice.Step(steps, 0)
			step = math.Round(step)
			if regular && 16*len(steps) > len(slices.Concat(some...)) && 2*f.Changes > len(r.live)/r.Sets {
				o := order{counter: f, step: math.Copysign(step, float64(rising)), jumps: slices.Max(steps) > 1.5*step}
				orders = append(orders, o)
				o.sorted, o.cable = true, r.cableKey(some[0], f)
				orders = append(orders, o)
			}
		}
	}
	add(filtered(r.numbering("tracf cdp xline iline cdpt fldr ep"), (*Field).mayCount))
	// Distances serve where no counter does, and the count of the file's traces where there are no distances either.
	penalty := count(orders != nil) * (2*len(some) + 1)
	if r.points != nil {
		orders = append(orders, order{})
	}
	if penalty == 0 {
		add(r.Varying("tracl tracr"))
	}
	orders = append(orders, order{sorted: r.points != nil})
	least, traces := [2]int{math.MaxInt}, len(slices.Concat(some...))
	for _, o := range orders {
		var score [2]int
		rough := 0
		for _, group := range some {
			lines, faults := r.linesOf(group, o)
			score[0] += faults
			if chain, _ := r.chain(group, o); r.points != nil && len(group) > 3 {
				rough += len(group) * count(!chain.isSmooth())
			}
			for _, l := range lines {
				score[1] -= len(l.slots)
			}
		}
		score[0] += rough + count(o.sorted)
		if o.counter == nil {
			score[0] += penalty + traces/8*count(r.points == nil)
		}
		if slices.Compare(score[:], least[:]) < 0 {
			best, least, r.Unordered = o, score, 2*rough > traces && o.counter == nil
		}
	}
	return best
}

// cableKey returns the field that tells apart the traces of a gather that repeat a number, if most do, or nil.
func (r *lineReading) cableKey(traces []int, counter *Field) []*Field {
	if 3*distinct(traces, r.keyOf([]*Field{counter})) > 2*len(traces) {
		return nil
	}
	for _, f := range r.numbering("") {
		if 4*f.Distinct <= len(traces) && 10*distinct(traces, r.keyOf([]*Field{counter, f})) > 9*len(traces) {
			return []*Field{f}
		}
	}
	return nil
}

func (c Chain) isSmooth() bool {
	members := make([]int, len(c.Points))
	for i := range members {
		members[i] = i
	}
	_, smooth := c.links(members)
	return smooth
}

// chain returns a gather's traces in an order.
func (r *lineReading) chain(traces []int, o order) (Chain, []int) {
	c := Chain{Quantum: r.quantum, folded: r.folded}
	position := func(trace int) float64 { return r.value(&o.counter.Attribute, trace) / o.step }
	if o.counter != nil && o.counter.IsAny(SequenceKeys) { // which counts the auxiliary traces too
		position = func(trace int) float64 {
			return (r.value(&o.counter.Attribute, trace) - float64(sort.SearchInts(r.Aside, trace))) / o.step
		}
	}
	if o.counter == nil && o.sorted {
		x, y := Bounds(mapped(traces, func(trace int) complex128 { return r.points[trace] }))
		way := complex(float64(count(x.Width() >= y.Width())), float64(count(x.Width() < y.Width())))
		position = func(trace int) float64 { return real(r.points[trace] / way) }
	}
	if o.sorted {
		traces = slices.SortedStableFunc(slices.Values(traces), func(a, b int) int {
			return cmp.Or(cmp.Compare(r.keyOf(o.cable)(a).values[0], r.keyOf(o.cable)(b).values[0]), cmp.Compare(position(a), position(b)))
		})
	}
	if o.counter != nil {
		c.Numbers = mapped(traces, position)
	}
	if r.points != nil {
		c.Points = mapped(traces, func(trace int) complex128 { return r.points[trace] })
	}
	if o.jumps && r.Moving == ReceiverPoint && r.source[traces[0]] == r.source[traces[len(traces)-1]] {
		c.source = &r.source[traces[0]]
	} else if o.jumps && r.folded {
		c.source = new(0i)
	}
	return c, traces
}

func (r *lineReading) linesOf(traces []int, o order) (lines []*line, faults int) {
	c, traces := r.chain(traces, o)
	runs, faults := c.Runs(len(traces))
	for _, run := range runs {
		first, last, length := run.Members[0], run.Members[len(run.Members)-1], run.Nodes[len(run.Nodes)-1]
		l := &line{slots: slices.Repeat([]int{Gap}, length+1), course: course{trace: traces[first]}}
		for i, member := range run.Members {
			l.slots[run.Nodes[i]] = traces[member]
		}
		if c.Points != nil && length > 0 {
			l.course.first, l.course.step = c.Points[first], (c.Points[last]-c.Points[first])/complex(float64(length), 0)
			if r.Moving == ReceiverPoint {
				l.course.sourceStep = (r.source[traces[last]] - r.source[traces[first]]) / complex(float64(length), 0)
			}
		}
		if c.Numbers != nil {
			l.course.number, l.course.counted = c.Numbers[first], math.Round(c.Numbers[last]-c.Numbers[first]) == float64(length)
		}
		lines = append(lines, l)
	}
	return lines, faults
}

// withoutStrays drops the lines of a trace or two, where most traces lie on long ones, and makes strays of all traces that are on no line.
func (r *lineReading) withoutStrays(groups [][]*line) [][]*line {
	const long = 6
	onLong := 0
	for _, l := range slices.Concat(groups...) {
		onLong += len(l.slots) * count(len(l.slots) >= long)
	}
	placed := make([]bool, r.Len)
	for i, lines := range groups {
		groups[i] = filtered(lines, func(l *line) bool { return len(l.slots) > 1 || 5*onLong < 4*len(r.members) })
		for k, l := range groups[i] {
			l.course.ordinal, l.course.kind = k, len(groups[i])
			for _, trace := range filtered(l.slots, isTrace) {
				placed[trace] = true
			}
		}
		r.completeCables(groups[i])
	}
	r.dropStrays(func(trace int) bool { return !placed[trace] })
	groups = filtered(groups, func(lines []*line) bool { return len(lines) > 0 })
	// A dead trace without a position may be the first or the last of a line.
	for _, l := range slices.Concat(groups...) {
		ends := filtered(l.slots, isTrace)
		for way, end := range [2]int{ends[0], ends[len(ends)-1]} {
			for next := end + 2*way - 1; r.Sets == 1 && next >= 0 && next < r.Len && r.dead[next] && r.strays[next] && !placed[next] && r.keyOf(r.Gather)(next) == r.keyOf(r.Gather)(end); next += 2*way - 1 {
				if l.course.kind == 1 && ends[len(ends)-1]-ends[0] < len(l.slots) && ends[0] < ends[len(ends)-1] {
					l.widen(1-way, way)
				}
			}
		}
	}
	return groups
}

func isTrace(slot int) bool { return slot >= 0 }

// widen adds gaps at the ends of a line.
func (l *line) widen(before, after int) {
	l.slots = slices.Concat(slices.Repeat([]int{Gap}, before), l.slots, slices.Repeat([]int{Gap}, after))
	l.start, l.course.number, l.course.first = l.start-before, l.course.number-float64(before), l.course.first-complex(float64(before), 0)*l.course.step
}

// completeCables gives the channels that are missing between two cables to the one that is shorter at that end.
func (r *lineReading) completeCables(lines []*line) {
	for i := 1; i < len(lines) && r.Moving == ReceiverPoint; i++ {
		a, b := lines[i-1], lines[i]
		missing := int(math.Round(b.course.number-a.course.number)) - len(a.slots)
		if !a.course.counted || !b.course.counted || missing <= 0 || 2*missing > len(a.slots) || a.course.step == 0 || cmplx.Abs(b.course.step/a.course.step-1) > 0.2 {
			continue
		}
		lag := int(math.Round(real((b.course.first - a.course.first) / a.course.step)))
		if after, before := max(0, lag+len(b.slots)-len(a.slots)), max(0, lag); after+before == missing {
			a.widen(0, after)
			b.widen(before, 0)
		}
	}
}
