package headers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// lineHeaders makes headers a gather at a time, for data on the tfile's own axes, however
// windowed or refined. A gather is a line of rows along the data's axis 2, and a panel is lines side by side.
type lineHeaders struct {
	*builder
	along, across, panels AxisMap
	// surveyed means that sfimport laid the survey out, so that a shot may have several lines.
	surveyed, renumber bool

	occupied [][]int // for each panel, the lines that have a donor
	trends   []trend
	// numberings are the trends that number things, and crowded those that ran out of numbers.
	numberings []numbering
	crowded    []string

	cache   []*line
	current []PlannedTrace
	gather  int // of the data, that comes next
	done    int // traces of current
}

const (
	cachedLines = 6 // of the tfile
	// lineBytes is the memory of a row in such a line, and plannedBytes that of a trace in the current gather, with the values of 20 fields.
	lineBytes, plannedBytes = 700, 700
)

// line is a gather of the tfile.
type line struct {
	panel, index int
	rows         []PlannedTrace
	donors       []Donor
}

func newLineHeaders(b *builder, maps []AxisMap, surveyed, renumber bool, env task.Env) (*lineHeaders, error) {
	const mostStations = 1 << 16
	g := &lineHeaders{builder: b, along: maps[0], across: maps[1], panels: AxisMap{Traces: 1, Parts: 1, Axis: rsf.Axis{N: 1}}, surveyed: surveyed, renumber: renumber}
	if surveyed && len(maps) > 2 {
		g.panels = maps[2]
	}
	if longest := max(g.along.N, g.along.Traces); longest > binning.MaxGridTraces {
		return nil, fmt.Errorf("a gather of %d traces is over the limit of %d; import with gather=", longest, binning.MaxGridTraces)
	}
	need := lineBytes*float64(g.along.N)*float64(min(cachedLines, g.across.N*g.panels.N)) + plannedBytes*float64(g.along.Traces)
	if err := survey.CheckMemory(env, need, exportWork); err != nil {
		return nil, err
	}
	b.stations[survey.SourcePoint].most, b.stations[survey.ReceiverPoint].most = mostStations, mostStations
	sample, err := g.sampleLines()
	if err != nil {
		return nil, err
	}
	b.prepare(nil)
	g.trends = b.fitTrends(sample)
	for i := range g.trends {
		t := &g.trends[i]
		// The axes know the step of their own keys, even where no two traces show it.
		if t.Name == g.along.Label && (!t.IsLength() || !t.varies) {
			t.along, t.varies, t.planar = g.along.Step, true, true
		} else if t.Name == g.across.Label {
			t.across = g.across.Step
		}
		if err := g.planNumbering(i); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// sampleLines reads the whole tfile, and returns a few traces of gathers from all over it.
func (g *lineHeaders) sampleLines() (sample []sampledLine, err error) {
	const lines, traces = 256, 8
	defer g.rows.Rewind()
	g.occupied = make([][]int, g.panels.N)
	rows, stride, seen := make([]PlannedTrace, g.along.N), 1, 0
	for n := range g.panels.N * g.across.N {
		panel, index := n/g.across.N, n%g.across.N
		if err := g.readRows(rows, panel, index); err != nil {
			return nil, err
		}
		for i := range rows {
			g.see(rows[i].Row, &rows[i].Header)
		}
		donors := g.donorsOf(rows)
		if donors == nil {
			continue
		}
		g.occupied[panel], seen = append(g.occupied[panel], index), seen+1
		if (seen-1)%stride != 0 {
			continue
		}
		taken, count := sampledLine{index: float64(index)}, min(traces, len(donors))
		for i := range count {
			d := donors[i*(len(donors)-1)/max(1, count-1)]
			d.Header = new(*d.Header)
			taken.donors = append(taken.donors, d)
		}
		sample = append(sample, taken)
		if len(sample) == 2*lines {
			for i := range lines {
				sample[i] = sample[2*i]
			}
			sample, stride = sample[:lines], 2*stride
		}
	}
	if g.Traces == 0 {
		return nil, errors.New("the tfile holds no recorded trace; run sfimport again")
	}
	return sample, nil
}

func (g *lineHeaders) readRows(rows []PlannedTrace, panel, index int) error {
	for j := range rows {
		rows[j].Row = int64(panel)*g.panels.stride + int64(index)*g.across.stride + int64(j)*g.along.stride
		if err := g.rows.Row(rows[j].Row, &rows[j].Header); err != nil {
			return err
		}
	}
	return nil
}

// line returns a gather of the tfile, renumbered if that was asked for.
func (g *lineHeaders) line(panel, index int) (*line, error) {
	if i := slices.IndexFunc(g.cache, func(l *line) bool { return l.panel == panel && l.index == index }); i >= 0 {
		l := g.cache[i]
		g.cache = append(slices.Delete(g.cache, i, i+1), l)
		return l, nil
	}
	l := &line{panel: panel, index: index, rows: make([]PlannedTrace, g.along.N)}
	if err := g.readRows(l.rows, panel, index); err != nil {
		return nil, err
	}
	g.spreadNumbers(l.rows)
	l.donors = g.donorsOf(l.rows)
	g.cache = append(g.cache[max(0, len(g.cache)+1-cachedLines):], l)
	return l, nil
}

func (g *lineHeaders) Next() (*PlannedTrace, error) {
	if g.done == len(g.current) {
		if err := g.nextGather(); err != nil {
			return nil, err
		}
		g.gather, g.done = g.gather+1, 0
	}
	g.done++
	return &g.current[g.done-1], nil
}

func (g *lineHeaders) nextGather() error {
	panel, _ := g.panels.row(g.gather / g.across.Traces)
	at := g.across.At(g.gather % g.across.Traces)
	// The tfile's lines on either side are one, if the gather is that line.
	sides, err := g.lines(panel, int(max(0, math.Floor(at))), min(g.across.N-1, int(math.Ceil(at))))
	if err != nil {
		return err
	}
	own, occupied := sides[0], g.occupied[panel]
	if at != float64(own.index) {
		own = &line{}
	}
	near := [2]*line{own, own}
	if own.donors == nil && occupied != nil {
		right := sort.Search(len(occupied), func(i int) bool { return float64(occupied[i]) > at })
		near, err = g.lines(panel, occupied[max(0, right-1)], occupied[min(right, len(occupied)-1)])
		if err != nil {
			return err
		}
	} else if own.rows == nil && !g.surveyed {
		return errors.New("the tfile holds no live trace to take new headers from")
	}
	g.current = slices.Grow(g.current[:0], g.along.Traces)[:g.along.Traces]
	values := make([][]float64, len(g.current))
	for i := range g.current {
		t, position := &g.current[i], g.along.At(i)
		j, there := g.along.row(i)
		there = there && own.rows != nil && !tfile.IsVacant(&own.rows[j].Header)
		switch _, isDonor := own.donorAt(position); {
		case there && (isDonor || near[0].donors == nil):
			*t = own.rows[j]
		case !there && (near[0].donors == nil || g.surveyed && (sides[0].isOutside(position) || sides[1].isOutside(position))):
			*t = PlannedTrace{Row: NewTrace, Outside: g.surveyed}
		default:
			d := g.between(near, position, at)
			g.build(t, &d)
			if there {
				t.Header, t.Row, t.Revived = own.rows[j].Header, own.rows[j].Row, g.revive(&own.rows[j].Header, &t.Header)
			} else {
				values[i] = d.values
				g.check(d.values)
			}
		}
	}
	g.count(own.rows, values)
	return nil
}

func (g *lineHeaders) lines(panel, before, after int) (pair [2]*line, err error) {
	pair[0], err = g.line(panel, before)
	if err == nil {
		pair[1], err = g.line(panel, after)
	}
	return pair, err
}

func (l *line) donorAt(position float64) (int, bool) {
	return slices.BinarySearchFunc(l.donors, position, func(d Donor, position float64) int { return cmp.Compare(d.position, position) })
}

// isOutside reports whether a position touches a row at which the survey has no place.
func (l *line) isOutside(position float64) bool {
	return position < 0 || position > float64(len(l.rows)-1) ||
		l.rows[int(position)].Header == tfile.OutsideHeader || l.rows[int(math.Ceil(position))].Header == tfile.OutsideHeader
}

// draftOn drafts the trace at a position of a line that has donors.
func (g *lineHeaders) draftOn(l *line, position float64) draft {
	i, isDonor := l.donorAt(position)
	if !isDonor {
		return g.estimate(g.trends, l.donors, position)
	}
	d := g.newDraft(l.donors[i], l.donors[i], nil)
	d.values = g.valuesOf(l.donors[i].Header)
	return d
}

// between drafts a trace of a gather that is one of the tfile's, lies between two, or lies beyond the last.
func (g *lineHeaders) between(near [2]*line, position, at float64) draft {
	before := g.draftOn(near[0], position)
	if at == float64(near[0].index) {
		return before
	}
	after, share := before, 0.0
	if near[0] != near[1] {
		after, share = g.draftOn(near[1], position), (at-float64(near[0].index))/float64(near[1].index-near[0].index)
	}
	d := before
	if share > 0.5 {
		d = after
	}
	// A gather's ends lie between those of its neighbours; a place that only one reaches stays.
	d.edge, d.values, d.snap, d.reach = near[0] == near[1] || before.edge && after.edge, slices.Clone(d.values), false, [3]float64{}
	for k, t := range g.trends {
		isShot := t.IsAny(survey.ShotKeys) && !t.varies
		switch value := before.values[k]; {
		case near[0] != near[1] && (t.smooth || t.planar || isShot):
			d.values[k] = value + share*(after.values[k]-value)
		case near[0] == near[1] && (t.planar || t.IsCoordinate() || g.isGridKey(t) || isShot):
			d.values[k] = value + (at-float64(near[0].index))*t.across
		}
		if isShot && !lattice.IsWhole(d.values[k]) && !lattice.IsWhole(at) {
			// Each new shot has a number of its own, which does not depend on the shard.
			g.crowd(k)
			d.values[k] = g.highest(k) + math.Round(at*float64(g.across.Parts)) - math.Floor(at)
		}
	}
	return d
}

// keeps reports whether a key holds line numbers, which marks and sequence numbers must leave alone.
func (g *lineHeaders) keeps(key segy.Key) bool {
	i := slices.IndexFunc(g.trends, func(t trend) bool { return t.Is(key) })
	if i < 0 || !g.trends[i].planar || g.trends[i].along == 0 && g.trends[i].across == 0 || g.Uses(key) {
		return g.Uses(key)
	}
	// A count of all traces grows along both axes, or along the only one.
	t := g.trends[i]
	return !slices.Contains(survey.SequenceKeys, key) || !(t.along != 0 && (t.across != 0 || len(g.occupied[0]) == 1) || g.renumber ||
		!lattice.IsWhole(t.along/float64(g.along.Parts)) || !lattice.IsWhole(t.across/float64(g.across.Parts)))
}
