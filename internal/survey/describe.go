// Package survey works out from trace headers how a survey was laid out.
//
// Describe reads the headers in four steps.
//
//  1. Patches. A span without midpoints that is vast beside the survey parts it.
//  2. Gathers, and data sets. Traces that share a place and differ in a key, such as
//     components and sectors, belong to separate sets.
//  3. Places. In a volume, two line numbers or a lattice of positions give each trace a node. Any other
//     gather is a sequence of lines, along which a counter and the distances give the nodes.
//  4. Strays. A trace whose header disagrees with its neighbours' takes the vacant node
//     that its place in the file suggests, or else has none.
//
// A vacant node within a line or a volume's outline is a gap.
package survey

import (
	"slices"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// What a slot holds in place of a trace's number.
const (
	Gap     = -1 // a trace is missing
	Outside = -2 // the survey has no place here
)

// Description says which traces of a file belong together, what orders them, and which are missing.
type Description struct {
	*Table
	// Sample is some live headers that are no strays, and Frame measures along the map's axes.
	Sample []segy.Header
	Frame  Frame
	Fields []*Field

	// Prestack means that the offset varies, and Volume that the lines lie side by side on one grid.
	Prestack, Volume bool
	// Gather is what a gather's traces share, and Order what places them: in a volume the inline and
	// the crossline. Where the positions do that, Order is empty and Moving is the point that moves.
	Gather, Order []*Field
	Moving        Point
	Gathers       int
	// Unordered means that the traces follow no lines.
	Unordered bool

	// SetKeys tell the data sets apart. If there are none, traces at one place take turns. Set is that of each trace.
	SetKeys       []*Field
	Set           []int
	Sets, Patches int

	// Slots has a trace, Gap or Outside for each place of an array of Shape: places along a line, lines,
	// and panels. Panels are separate; so are lines, unless Joint.
	Slots             []int
	Shape             [3]int
	Joint             bool
	Gaps, AbsentShots int
	// Strays have a header that disagrees with the others'. Aside are those that have no slot, and the auxiliary traces.
	Strays, Aside []int

	live []int
	// located traces have a credible position, if the survey has positions.
	located      []bool
	hasPositions bool
}

// reading is a description in the making.
type reading struct {
	*Description
	numbersAsCoordinates []Attribute
	placing              []*Field // that tell places apart, besides the positions
	// members are the traces that lay the survey out.
	members       []int
	dead          []bool
	patch, gather []int
	// source and receiver are equal in a stack. They are known where located.
	source, receiver []complex128
	quantum          float64
	strays           map[int]bool
	// claims are the lines and nodes of strays that still name one.
	claims map[int]claim
}

// line is a run of places. Its start and row place it in its panel.
type line struct {
	slots      []int
	start, row int
	course     course
}

type claim struct {
	line *line
	node int
}

// describingBytes is the most that Describe holds for a trace, besides its header.
const describingBytes = 180

// CheckDescribing refuses a table that will be too large to describe, when so many of a file's headers have been read.
func (t *Table) CheckDescribing(env task.Env, read, total int) error {
	return CheckAsRead(env, read, total, "the description of the survey", func(multiple float64) float64 {
		return multiple * (t.Bytes() + describingBytes*float64(t.Len))
	})
}

// Describe works out the survey in a table, which must not be empty.
func Describe(t *Table) *Description {
	r := &reading{
		Description: &Description{Table: t, Set: make([]int, t.Len), Sets: 1},
		dead:        make([]bool, t.Len), gather: make([]int, t.Len), strays: map[int]bool{}, claims: map[int]claim{},
	}
	var h segy.Header
	for trace := range t.Len {
		t.Header(trace, &h)
		r.dead[trace] = h.IsDead()
		if h.IsAuxiliary() {
			r.Aside = append(r.Aside, trace)
			continue
		} else if !h.IsDead() {
			r.live = append(r.live, trace)
		}
		r.members = append(r.members, trace)
	}
	all := r.members
	r.Sample = r.headers(r.live)
	r.Frame = PlainFrame(r.Sample)
	r.readFields(r.live)
	if len(r.live) < 2 || !r.assemble(r.read()) {
		r.readAsOneLine(all)
	}
	r.placeStrays()
	r.Sample = r.headers(filtered(r.live, func(trace int) bool { return !r.strays[trace] }))
	return r.Description
}

func (r *reading) headers(traces []int) []segy.Header {
	return mapped(thinned(traces, sampledHeaders), func(trace int) (h segy.Header) {
		r.Header(trace, &h)
		return h
	})
}

// read returns the panels of the likeliest reading.
func (r *reading) read() [][]*line {
	r.locate()
	r.findBlanks()
	// Shots that have numbers are how a prestack survey was recorded, whatever bins it has besides.
	if r.Prestack && (r.tryGathers(r.Varying("fldr")) || r.tryGathers(r.Varying("ep"))) {
		r.preferMidpoints()
	} else {
		if panels := r.numberedVolumes(); panels != nil {
			return panels
		}
		candidates := [][]*Field{r.Varying("fldr"), r.Varying("ep"), r.Varying("iline")}
		if r.Frame.Stacked == NoPoint && (r.isOnePlace(r.source) || r.isOnePlace(r.receiver)) {
			candidates = nil
		} else if r.Prestack {
			candidates = [][]*Field{r.Varying("sx sy"), r.Varying("cdp"), r.Varying("iline xline"), r.Varying("cdpx cdpy")}
		}
		_ = slices.ContainsFunc(candidates, r.tryGathers)
	}
	r.transposeShortGathers()
	r.findSets(r.placeOf)
	if panels := r.surveyedVolumes(); panels != nil {
		return panels
	}
	return r.lines()
}

// readAsOneLine keeps the file's order, where the headers give no other that makes sense.
func (r *reading) readAsOneLine(traces []int) {
	r.Volume, r.Joint, r.Unordered, r.Gather, r.Order, r.Gathers, r.AbsentShots = false, false, true, nil, nil, 1, 0
	clear(r.strays)
	r.Slots, r.Shape = traces, [3]int{len(traces), 1, 1}
}

// assemble lays panels into the slots. It refuses an array that would be nearly all empty.
func (r *reading) assemble(panels [][]*line) bool {
	const sparsest, small = 100, 1 << 12
	r.Shape = [3]int{0, 0, len(panels)}
	corners := make([][2]int, len(panels))
	for i, panel := range panels {
		corners[i] = [2]int{slices.Min(mapped(panel, func(l *line) int { return l.start })), slices.Min(mapped(panel, func(l *line) int { return l.row }))}
		for _, l := range panel {
			l.start, l.row = l.start-corners[i][0], l.row-corners[i][1]
			r.Shape[0], r.Shape[1] = max(r.Shape[0], l.start+len(l.slots)), max(r.Shape[1], l.row+1)
		}
	}
	if places := float64(r.Shape[0]) * float64(r.Shape[1]) * float64(r.Shape[2]); places == 0 || places > float64(sparsest*r.Len+small) {
		return false
	}
	r.Slots = slices.Repeat([]int{Outside}, r.Shape[0]*r.Shape[1]*r.Shape[2])
	for i, panel := range panels {
		for _, l := range panel {
			l.start += (i*r.Shape[1] + l.row) * r.Shape[0]
			copy(r.Slots[l.start:], l.slots)
		}
	}
	return true
}

// dropStrays takes traces out of the members.
func (r *reading) dropStrays(isStray func(trace int) bool) {
	r.members = filtered(r.members, func(trace int) bool {
		if isStray(trace) {
			r.strays[trace] = true
		}
		return !r.strays[trace]
	})
}

// IsLive reports whether a trace claims to be a recording of the ground.
func (d *Description) IsLive(trace int) bool {
	_, live := slices.BinarySearch(d.live, trace)
	return live
}

// HasPair reports whether a trace has a source and a receiver within the survey, and is not auxiliary.
func (d *Description) HasPair(trace int) bool {
	var h segy.Header
	d.Header(trace, &h)
	return !h.IsAuxiliary() && (!d.hasPositions || d.located[trace])
}

// Lines counts the lines that have a place.
func (d *Description) Lines() int {
	return len(filtered(slices.Collect(slices.Chunk(d.Slots, d.Shape[0])), func(slots []int) bool { return slices.Max(slots) != Outside }))
}

// IsAreal reports whether the survey is 3-D, given the frame along its lines.
// A crooked line covers an area too, but each of its gathers is one line, and so are its shots.
func (d *Description) IsAreal(frame *Frame) bool {
	along, across := Bounds(PointsOf(d.Sample, frame, OffsetVector))
	x, y := Bounds(PointsOf(d.Sample, frame, Midpoint))
	severalLines := 2*d.Lines() >= 3*d.Gathers*d.Sets && (across.Width() > along.Width()/20 || !d.Prestack && y.Width() > x.Width()/20)
	return d.Volume || severalLines || d.Unordered && y.Width() > x.Width()/10 || d.Prestack && (FitBins(d.Sample, frame) != nil || across.Width() > along.Width()/2)
}
