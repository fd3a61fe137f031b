package survey

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"github.com/tracefill/tracefill/internal/lattice"
)

// align sets the starts of like lines in different gathers, and gives each the ends that the others agree on.
func (r *lineReading) align(lines []*line) {
	for _, l := range lines {
		l.start = 0
	}
	// Profiles are as long as they happen to be, so only their own data sets are alike.
	isProfile := !r.Prestack && r.hasPositions || r.Gather == nil
	for _, peers := range Grouped(lines, func(l *line) [5]int {
		return [5]int{r.patch[l.course.trace], l.course.spread, l.course.ordinal, l.course.kind, r.gather[l.course.trace] * count(isProfile)}
	}) {
		if len(peers) > 1 && r.setStarts(peers) {
			r.shareEnds(peers)
		}
	}
}

// setStarts aligns lines by offset, by station or by channel, whichever leaves their ends most alike.
func (r *lineReading) setStarts(peers []*line) bool {
	step := medianPoint(mapped(peers, func(l *line) complex128 { return l.course.step }))
	ways := []func(c course) float64{
		func(c course) float64 {
			if r.Moving != ReceiverPoint || c.step == c.sourceStep {
				return math.NaN()
			}
			return real((c.first - r.source[c.trace]) / (c.step - c.sourceStep))
		},
		func(c course) float64 {
			if step == 0 || real(c.step/step) < 0.8 || cmplx.Abs(c.sourceStep/step) > 0.5 {
				return math.NaN()
			}
			return real((c.first - peers[0].course.first) / step)
		},
		func(c course) float64 {
			if !c.counted {
				return math.NaN()
			}
			return c.number
		},
	}
	least := math.Inf(1)
	for _, way := range ways {
		starts := mapped(peers, func(l *line) float64 { return way(l.course) })
		usual := lattice.Median(filtered(starts, func(start float64) bool { return !math.IsNaN(start) }))
		var ends []float64
		cost, off := 0.0, 0
		for i := range starts {
			starts[i] -= usual
			if !(math.Abs(starts[i]-math.Round(starts[i])) < 0.3) {
				starts[i], off = 0, off+1
			}
			cost, ends = cost+math.Abs(math.Round(starts[i])), append(ends, math.Round(starts[i])+float64(len(peers[i].slots)))
		}
		usualEnd := lattice.Median(ends)
		for _, end := range ends {
			cost += math.Abs(end - usualEnd)
		}
		cost += float64(off)
		if 10*off <= len(peers) && cost < least {
			least = cost
			for i, l := range peers {
				l.start = int(math.Round(starts[i]))
			}
		}
	}
	return least < math.Inf(1)
}

// shareEnds widens lines to the ends of the other data sets of their gather, and then to those that many gathers have.
// A spread that rolls on or off at the ends of the survey stays as it is.
func (r *lineReading) shareEnds(peers []*line) {
	gathers := Grouped(peers, func(l *line) int { return r.gather[l.course.trace] })
	// Both ends count outwards.
	var reaches [2][]int
	longest := 0
	for _, lines := range gathers {
		low, high := slices.Max(mapped(lines, func(l *line) int { return -l.start })), slices.Max(mapped(lines, func(l *line) int { return l.start + len(l.slots) }))
		reaches[0], reaches[1], longest = append(reaches[0], low), append(reaches[1], high), max(longest, low+high)
	}
	var shared [2]int
	for end, reach := range reaches {
		shared[end] = slices.Sorted(slices.Values(reach))[len(reach)-(len(reach)+3)/4]
	}
	for end, reach := range reaches {
		first, last := rampLength(reach, shared[end]), len(reach)-rampLength(reversed(reach), shared[end])
		for i := first; i < last && shared[0]+shared[1] <= longest+count(len(reach) <= 4); {
			alike := 1
			for i+alike < last && reach[i+alike] == reach[i] {
				alike++
			}
			// Many gathers in a row that end alike were laid out so.
			if short := shared[end] - reach[i]; short > 0 && short <= max(2, longest/3) && alike < max(3, 6-short) {
				copy(reach[i:i+alike], slices.Repeat([]int{shared[end]}, alike))
			}
			i += alike
		}
	}
	for i, lines := range gathers {
		for _, l := range lines {
			if before, after := reaches[0][i]+l.start, reaches[1][i]-l.start-len(l.slots); before+after <= len(l.slots) {
				l.widen(before, after)
			}
		}
	}
}

// rampLength counts the first gathers whose reach grows steadily towards the full one, if they are more than one.
func rampLength(reach []int, full int) (length int) {
	for length+1 < len(reach) && reach[length] < min(full, reach[length+1]) {
		length++
	}
	return length * count(length > 1)
}

func reversed[A any](items []A) []A {
	items = slices.Clone(items)
	slices.Reverse(items)
	return items
}

// sourceLine is the lines of some shots that follow each other, and the nodes that have a shot. Each line's row is its shot's node.
type sourceLine struct {
	lines []*line
	nodes []int
}

// sourceLines divides shot gathers by the lines of their sources, or returns nil for other gathers.
func (r *lineReading) sourceLines(lines []*line) (found []sourceLine) {
	const fewest = 5 // shots that have a spread of their own
	if r.Moving != ReceiverPoint || r.Gather == nil || !r.Gather[0].IsAny(slices.Concat(ShotKeys, CoordinateKeys[SourcePoint])) {
		return nil
	}
	numberOf := func(shot []*line) float64 {
		if r.Gather[0].IsLength() {
			return float64(r.gather[shot[0].course.trace])
		}
		return r.value(&r.Gather[0].Attribute, shot[0].course.trace)
	}
	sourceOf := func(shot []*line) complex128 {
		return medianPoint(mapped(filtered(shot[0].slots, isTrace), func(trace int) complex128 { return r.source[trace] }))
	}
	spreads := 0
	for _, patch := range Grouped(lines, func(l *line) int { return r.patch[l.course.trace] }) {
		shots := Grouped(patch, func(l *line) int { return r.gather[l.course.trace] })
		slices.SortStableFunc(shots, func(a, b []*line) int { return cmp.Compare(numberOf(a), numberOf(b)) })
		for _, run := range SourceLines(mapped(shots, sourceOf), mapped(shots, numberOf), r.quantum) {
			spreads += count(len(run.Members) >= fewest)
			own := sourceLine{nodes: run.Nodes}
			for i, shot := range run.Members {
				for _, l := range shots[shot] {
					l.row, l.course.spread, own.lines = run.Nodes[i], max(0, spreads-1), append(own.lines, l)
				}
			}
			found = append(found, own)
		}
	}
	return found
}

func medianPoint(points []complex128) complex128 {
	return complex(lattice.Median(mapped(points, func(p complex128) float64 { return real(p) })), lattice.Median(mapped(points, func(p complex128) float64 { return imag(p) })))
}

// withAbsentShots returns panels of like lines along each source line, if the sources show that shots are absent, or a line is dead.
// Otherwise each line is a panel.
func (r *lineReading) withAbsentShots(lines []*line, sources []sourceLine) (panels [][]*line) {
	isBare := func(l *line) bool {
		recorded := filtered(l.slots, func(trace int) bool { return isTrace(trace) && !r.dead[trace] && !r.Empty[trace] })
		return len(recorded) < min(2, len(l.slots))
	}
	for _, source := range sources {
		absent := map[int]bool{}
		for _, panel := range Grouped(source.lines, func(l *line) [3]int { return [3]int{r.Set[l.course.trace], l.course.ordinal, l.course.kind} }) {
			panels = append(panels, addAbsentLines(panel, source.nodes, absent))
			r.Joint = r.Joint || len(panel) > 2 && slices.ContainsFunc(panel, isBare)
		}
		r.AbsentShots += len(absent)
	}
	r.Joint = r.Joint || r.AbsentShots > 0
	if !r.Joint {
		panels = nil
	}
	inPanel := map[*line]bool{}
	for _, l := range slices.Concat(panels...) {
		inPanel[l] = true
	}
	return append(panels, mapped(filtered(lines, func(l *line) bool { return !inPanel[l] }), func(l *line) []*line { return []*line{l} })...)
}

// addAbsentLines adds a line of gaps for each node without a shot between two lines of a panel, and notes its row.
func addAbsentLines(panel []*line, nodes []int, absent map[int]bool) []*line {
	for i, b := range panel[1:] {
		a := panel[i]
		for row := a.row + 1; row < b.row && nodes[sort.SearchInts(nodes, a.row)+1] == b.row; row++ {
			between := func(from, to int) int {
				return from + int(math.Round(float64((to-from)*(row-a.row))/float64(b.row-a.row)))
			}
			panel, absent[row] = append(panel, &line{slots: slices.Repeat([]int{Gap}, between(len(a.slots), len(b.slots))), start: between(a.start, b.start), row: row}), true
		}
	}
	return panel
}
