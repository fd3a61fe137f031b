package survey

import (
	"cmp"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
)

// numberedVolumes reads the survey as volumes with line numbers, or returns nil and changes nothing.
func (r *reading) numberedVolumes() [][]*line {
	inline, crossline := r.linePair()
	if inline == nil {
		return nil
	}
	members, strays := r.members, maps.Clone(r.strays)
	at := func(trace int) complex128 {
		return complex(r.value(&crossline.Attribute, trace), r.value(&inline.Attribute, trace))
	}
	var volumes [][]int
	grid := make([]complex128, r.Len)
	for _, patch := range Grouped(r.members, func(trace int) int { return r.patch[trace] }) {
		steps := complex(countingStep(r.values(&crossline.Attribute, patch)), countingStep(r.values(&inline.Attribute, patch)))
		parts, _ := splitPatches(patch, func(trace int) complex128 { return complex(real(at(trace))/real(steps), imag(at(trace))/imag(steps)) }, 1)
		for _, part := range parts {
			volumes = append(volumes, r.number(part, inline, crossline, grid))
		}
	}
	volumeOf := slices.Repeat([]int{-1}, r.Len)
	for i, traces := range volumes {
		for _, trace := range traces {
			volumeOf[trace] = i
		}
	}
	r.dropStrays(func(trace int) bool { return volumeOf[trace] < 0 })
	isVolume := func(traces []int) bool {
		return len(traces) > 0 && coversArea(mapped(traces, func(trace int) complex128 { return grid[trace] }))
	}
	if !slices.ContainsFunc(volumes, isVolume) || 4*len(r.members) < 3*len(members) ||
		!r.findSets(func(trace int) place { return place{gather: volumeOf[trace], source: grid[trace]} }) {
		r.members, r.strays, r.SetKeys, r.Sets = members, strays, nil, 1
		clear(r.Set)
		return nil
	}
	r.Gather, r.Order, r.Patches = []*Field{inline}, []*Field{crossline}, len(volumes)
	return r.volumePanels(Grouped(r.members, func(trace int) int { return volumeOf[trace] }), grid)
}

// number gives nodes to the traces of one volume, and returns those whose numbers are credible.
func (r *reading) number(traces []int, inline, crossline *Field, grid []complex128) []int {
	traces = r.withoutOutliers(r.withoutOutliers(traces, inline), crossline)
	if bins := r.fitBins(traces, inline, crossline); bins != nil && r.numbersAsCoordinates == nil {
		// Either the numbers or the position may be what is wrong, so the file's order decides later.
		traces = filtered(traces, func(trace int) bool { return !r.located[trace] || bins(trace) })
	}
	xs, ys := r.values(&crossline.Attribute, traces), r.values(&inline.Attribute, traces)
	xStep, yStep := lattice.CommonDivisor(xs), lattice.CommonDivisor(ys)
	for i, trace := range traces {
		grid[trace] = complex((xs[i]-xs[0])/xStep, (ys[i]-ys[0])/yStep)
	}
	return traces
}

// countingStep returns the usual difference between the distinct numbers.
func countingStep(values []float64) float64 {
	sorted := slices.Compact(slices.Sorted(slices.Values(values)))
	step, _ := lattice.Step(distances(mapped(sorted, func(v float64) complex128 { return complex(v, 0) })), 0)
	return max(1, math.Round(step))
}

// withoutOutliers leaves out the traces with a number that hardly any other has, and that lies off the others' grid or apart from it.
func (r *reading) withoutOutliers(traces []int, f *Field) []int {
	const rare = 2
	values, support := r.values(&f.Attribute, traces), map[float64]int{}
	for _, v := range values {
		support[v]++
	}
	common := filtered(slices.Sorted(maps.Keys(support)), func(v float64) bool { return support[v] > rare })
	if len(common) < 2 || 10*len(filtered(values, func(v float64) bool { return support[v] <= rare })) > len(values) {
		return traces
	}
	low, high, step := common[0], common[len(common)-1], lattice.CommonDivisor(common)
	for low-step != 0 && support[low-step] > 0 {
		low -= step
	}
	for support[high+step] > 0 {
		high += step
	}
	return filtered(traces, func(trace int) bool {
		v := r.value(&f.Attribute, trace)
		return v >= low && v <= high && math.Mod(v-low, step) == 0
	})
}

// fitBins returns a test of whether a trace lies in the bin that two numbers name, or nil if they name none.
func (r *reading) fitBins(traces []int, inline, crossline *Field) func(trace int) bool {
	some := thinned(filtered(traces, func(trace int) bool { return r.located[trace] }), 512)
	some = r.withoutOutliers(r.withoutOutliers(some, inline), crossline)
	var bins *BinGrid
	misfit := func(trace int) float64 {
		x, y := bins.Numbers(r.midpoint(trace))
		return max(math.Abs(x-r.value(&inline.Attribute, trace))/bins.inlineStep, math.Abs(y-r.value(&crossline.Attribute, trace))/bins.crosslineStep)
	}
	// The second fit does without the worst few.
	for range 2 {
		bins = fitBinsTo(r.values(&inline.Attribute, some), r.values(&crossline.Attribute, some), mapped(some, r.midpoint))
		if bins == nil {
			return nil
		}
		some = slices.SortedFunc(slices.Values(some), func(a, b int) int { return cmp.Compare(misfit(a), misfit(b)) })
		some = some[:len(some)-len(some)/16]
	}
	// Lines that lie very far apart are 2-D lines.
	aspect := cmplx.Abs(bins.PerInline) * bins.inlineStep / (cmplx.Abs(bins.PerCrossline) * bins.crosslineStep)
	if misfit(some[len(some)-1]) > 0.75 || max(aspect, 1/aspect) > 2*vast {
		return nil
	}
	allowed := 0.75 + 2*misfit(some[len(some)-1])
	return func(trace int) bool { return misfit(trace) <= allowed }
}

// linePair returns the inline and crossline numbers of a volume, wherever they are, or nil.
func (r *reading) linePair() (inline, crossline *Field) {
	if r.numbersAsCoordinates != nil && r.Varying("offset") == nil {
		pair := filtered(r.Fields, func(f *Field) bool { return slices.Contains(r.numbersAsCoordinates, f.Attribute) })
		if len(pair) == 2 {
			return pair[0], pair[1]
		}
	}
	largest := slices.MaxFunc(Grouped(r.members, func(trace int) int { return r.patch[trace] }), func(a, b []int) int { return len(a) - len(b) })
	some := thinned(largest, sampledHeaders)
	spread := distinct(some, r.midpoint) > 2 && r.numbersAsCoordinates == nil
	counters := filtered(slices.Concat(r.Varying("tracl tracr"), r.numbering("")), func(f *Field) bool {
		return f.mayCount() && distinct(some, r.keyOf([]*Field{f})) < len(some)
	})
	fewest := math.Inf(1)
	for i, a := range counters {
		for _, b := range counters[i+1:] {
			isStandard := a.Is(InlineKey) && b.Is(CrosslineKey)
			places := float64(distinct(some, r.keyOf([]*Field{a})) * distinct(some, r.keyOf([]*Field{b})))
			isShots := a.IsAny(ShotKeys) && b.IsAny(CounterKeys) || b.Is(CounterKeys[1])
			switch {
			case places >= fewest && !isStandard:
			case spread && r.fitBins(some, a, b) == nil && (!isStandard || min(a.Distinct, b.Distinct) <= 4 || r.Frame.Stacked == NoPoint):
			case !spread && !isStandard && (isShots || r.Prestack || 20*distinct(some, r.keyOf([]*Field{a, b})) < 19*len(some)):
			case isStandard:
				return a, b
			default:
				inline, crossline, fewest = a, b, places
				if a.Changes > b.Changes {
					inline, crossline = b, a
				}
			}
		}
	}
	return inline, crossline
}

// surveyedVolumes reads gathers whose positions keep to a lattice in both directions, or returns nil.
func (r *reading) surveyedVolumes() [][]*line {
	const mostGathers = 64
	gathers := Grouped(filtered(r.members, func(trace int) bool { return r.located[trace] }), func(trace int) [2]int { return [2]int{r.patch[trace], r.gather[trace]} })
	gathers = filtered(gathers, func(traces []int) bool { return len(traces) > 2 })
	if len(gathers) == 0 || len(gathers) > mostGathers || r.Gather != nil && len(gathers) > r.Patches && !r.Gather[0].IsAny(slices.Concat(CoordinateKeys[ReceiverPoint], CounterKeys)) {
		return nil
	}
	moving, points := r.movingPoint(gathers)
	grid, placed := make([]complex128, r.Len), make([]bool, r.Len)
	for i, traces := range gathers {
		if numbers := r.Varying("fldr ep tracf cdp"); numbers != nil { // their order shows which way the lines run
			slices.SortStableFunc(traces, func(a, b int) int {
				first, second := r.keyOf(numbers)(a), r.keyOf(numbers)(b)
				return slices.Compare(first.values[:], second.values[:])
			})
		}
		at := latticeNodes(mapped(traces, func(trace int) complex128 { return points[trace] }), r.quantum)
		gathers[i] = nil
		for k, node := range at {
			if !cmplx.IsNaN(node) {
				grid[traces[k]], placed[traces[k]], gathers[i] = node, true, append(gathers[i], traces[k])
			}
		}
		places := distinct(gathers[i], func(trace int) [2]complex128 { return [2]complex128{grid[trace], complex(float64(r.Set[trace]), 0)} })
		if 20*places < 19*len(traces) || !coversArea(mapped(gathers[i], func(trace int) complex128 { return grid[trace] })) {
			return nil
		}
	}
	r.dropStrays(func(trace int) bool { return !placed[trace] })
	r.Moving, r.Gathers = moving, len(gathers)
	return r.volumePanels(gathers, grid)
}

// latticeNodes returns the node of each point, NaN for one that lies off them, or nil if the points keep to no
// lattice. Staggered or uneven lines do not count, since most of the nodes that they need are no places.
func latticeNodes(points []complex128, quantum float64) []complex128 {
	radians, _ := lineDirection(thinned(Distinct(points), 2000))
	along := turned(points, radians)
	lengthwise := 0
	for i := 1; i < len(along); i++ {
		lengthwise += cmp.Compare(math.Abs(real(along[i]-along[i-1])), math.Abs(imag(along[i]-along[i-1])))
	}
	if lengthwise < 0 {
		along = turned(points, radians+math.Pi/2)
	}
	xs, ys := mapped(along, func(p complex128) float64 { return real(p) }), mapped(along, func(p complex128) float64 { return imag(p) })
	x, xFound := lattice.FindRounded(xs, quantum, 0)
	y, yFound := lattice.FindRounded(ys, quantum, 0)
	if !xFound || !yFound {
		return nil
	}
	at, occupied := make([]complex128, len(points)), map[complex128]bool{}
	for i := range at {
		at[i] = complex(x.Node(xs[i]), y.Node(ys[i]))
		if max(math.Abs(xs[i]-x.Nearest(xs[i]))/x.Step, math.Abs(ys[i]-y.Nearest(ys[i]))/y.Step) > 0.4 {
			at[i] = cmplx.NaN()
		} else {
			occupied[at[i]] = true
		}
	}
	var right, up, rows int
	rowsSeen := map[float64]bool{}
	for node := range occupied {
		right, up = right+count(occupied[node+1]), up+count(occupied[node+1i])
		rows, rowsSeen[imag(node)] = rows+count(!rowsSeen[imag(node)]), true
	}
	if rows < 3 || 4*min(right, up) < len(occupied) {
		return nil
	}
	return at
}

// coversArea reports whether nodes, in the file's order, are no mere path across the grid. On a path, few have
// others in both their row and their column. So it is in a very sparse volume, but there they do not touch.
func coversArea(at []complex128) bool {
	at = Distinct(at)
	x, y := Bounds(at)
	occupied, inRow, inColumn := map[complex128]bool{}, map[float64]int{}, map[float64]int{}
	for _, node := range at {
		occupied[node] = true
		inRow[imag(node)]++
		inColumn[real(node)]++
	}
	crossed := filtered(at, func(node complex128) bool { return inRow[imag(node)] > 2 && inColumn[real(node)] > 2 })
	touching := filtered(at, func(node complex128) bool {
		return slices.ContainsFunc([]complex128{1, 1i, 1 + 1i, 1 - 1i}, func(step complex128) bool { return occupied[node+step] })
	})
	returns := filtered(distances(at), func(d float64) bool { return d > max(4, math.Hypot(x.Width(), y.Width())/3) })
	fill := float64(len(at)) / (x.Width() + 1) / (y.Width() + 1)
	return x.Width() > 0 && y.Width() > 0 && (fill >= 0.5 || fill > 0.01 && (5*len(crossed) > 2*len(at) || 3*len(touching) < 2*len(at) && len(returns) > 1))
}

// volumePanels makes a panel of each data set in each volume. Traces that collide become strays.
func (r *reading) volumePanels(volumes [][]int, grid []complex128) (panels [][]*line) {
	r.Volume, r.Joint = true, true
	for _, traces := range volumes {
		x, y := Bounds(mapped(traces, func(trace int) complex128 { return grid[trace] }))
		sets := Grouped(traces, func(trace int) int { return r.Set[trace] })
		slices.SortFunc(sets, func(a, b []int) int { return r.Set[a[0]] - r.Set[b[0]] })
		for _, set := range sets {
			panel := make([]*line, int(y.Width())+1)
			for row := range panel {
				panel[row] = &line{slots: slices.Repeat([]int{Gap}, int(x.Width())+1), row: row}
			}
			var collided []int
			for _, trace := range set {
				c := claim{panel[int(imag(grid[trace])-y.Low)], int(real(grid[trace]) - x.Low)}
				if holder := c.line.slots[c.node]; holder != Gap {
					r.claims[trace], r.claims[holder], collided = c, c, append(collided, trace, holder)
				}
				c.line.slots[c.node] = trace
				if r.hasPositions && !r.located[trace] {
					r.strays[trace] = true
				}
			}
			outline(panel)
			for _, trace := range collided {
				r.claims[trace].line.slots[r.claims[trace].node], r.strays[trace] = Gap, true
			}
			panels = append(panels, panel)
		}
	}
	return panels
}

// outline marks the corners that lie beyond the ends of both their row and their column, if traces
// that are missing at random do not explain them: at a rate p, a corner loses about (p/(1-p))² places.
func outline(panel []*line) {
	rows, columns := make([]Extent, len(panel)), make([]Extent, len(panel[0].slots))
	recorded := 0
	for y, l := range panel {
		for x, trace := range l.slots {
			if trace != Gap {
				rows[y].Add(float64(x))
				columns[x].Add(float64(y))
				recorded++
			}
		}
	}
	within := func(e Extent, at int) bool { return e.Seen && float64(at) >= e.Low && float64(at) <= e.High }
	var beyond []*int
	for y, l := range panel {
		for x := range l.slots {
			if !within(rows[y], x) && !within(columns[x], y) && rows[y].Seen && columns[x].Seen {
				beyond = append(beyond, &l.slots[x])
			}
		}
	}
	places := len(rows) * len(columns)
	odds := float64(places-recorded-len(beyond)) / float64(recorded)
	if float64(len(beyond)) <= max(5+16*odds*(1+odds), 0.03*float64(places)) {
		return
	}
	for y, l := range panel {
		for x := range l.slots {
			if !within(rows[y], x) && !within(columns[x], y) {
				l.slots[x] = Outside
			}
		}
	}
}
