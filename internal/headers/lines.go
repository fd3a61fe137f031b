package headers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// lineHeaders makes headers a gather at a time, for data that have traces where the
// tfile has none. A gather is a line of the tfile's rows along the data's axis 2.
type lineHeaders struct {
	rows          *tfile.RowTable
	along, across AxisMap
	grid          survey.KeySet
	renumber      bool

	tfile.Census
	occupied []int // the lines that have a live trace
	model    *lineModel
	// numberings are the trends that number things, and crowded those that ran out of numbers.
	numberings []numbering
	crowded    []string

	cache   []*line
	current []PlannedTrace
	gather  int // of the data, that comes next
	done    int // traces of current
}

// numbering spreads an attribute's numbers, so that every new trace or gather has its own.
type numbering struct {
	trend       int
	low, factor float64
}

// line is a gather of the tfile, with a header for each trace of the data.
type line struct {
	index  int
	traces []PlannedTrace
	// values has each trend's value for each trace, before rounding; nil if no trace is live.
	values [][]float64
}

func NewLineHeaders(rows *tfile.RowTable, maps []AxisMap, grid survey.KeySet, fixed []segy.Key, renumber bool) (*lineHeaders, error) {
	g := &lineHeaders{rows: rows, along: maps[0], across: maps[1], grid: grid, renumber: renumber}
	if longest := max(g.along.N, g.along.Traces); longest > binning.MaxGridTraces {
		return nil, fmt.Errorf("a gather of %d traces is over the limit of %d; import with gather=", longest, binning.MaxGridTraces)
	}
	sample, err := g.sampleLines()
	if err != nil {
		return nil, err
	}
	g.model = NewLineModel(sample, grid, fixed)
	for i := range g.model.trends {
		t := &g.model.trends[i]
		// The axes know the step of their own keys, even where no two traces show it.
		if t.Name == g.along.Label && (!t.IsLength() || !t.varies) {
			t.along, t.varies, t.planar = g.along.Step, true, true
		} else if t.Name == g.across.Label {
			t.across = g.across.Step
		}
		if err := g.planNumbering(i, sample); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// sampleLines reads the whole tfile, and returns a few traces of gathers from all over it.
func (g *lineHeaders) sampleLines() (sample []sampledLine, err error) {
	const lines, traces = 256, 8
	defer g.rows.Rewind()
	stride := 1
	for index := range g.across.N {
		rows, err := g.readRows(index)
		if err != nil {
			return nil, err
		}
		for i := range rows {
			g.See(&rows[i].Header)
		}
		donors := donorsOf(rows)
		if donors == nil {
			continue
		}
		if g.occupied = append(g.occupied, index); (len(g.occupied)-1)%stride != 0 {
			continue
		}
		taken, count := sampledLine{index: float64(index)}, min(traces, len(donors))
		for i := range count {
			d := donors[i*(len(donors)-1)/max(1, count-1)]
			d.Header = new(*d.Header)
			taken.donors = append(taken.donors, d)
		}
		if sample = append(sample, taken); len(sample) == 2*lines {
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

func (g *lineHeaders) readRows(index int) ([]PlannedTrace, error) {
	rows := make([]PlannedTrace, g.along.N)
	for j := range rows {
		rows[j].Row = int64(index)*g.across.stride + int64(j)*g.along.stride
		if err := g.rows.Row(rows[j].Row, &rows[j].Header); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func (g *lineHeaders) isGridKey(t trend) bool { return slices.ContainsFunc(g.grid.All(), t.Overlaps) }

// planNumbering finds by how much a trend's numbers must spread to stay whole on the data's axes.
func (g *lineHeaders) planNumbering(i int, sample []sampledLine) error {
	t := &g.model.trends[i]
	if t.IsLength() || !g.isGridKey(*t) && !slices.ContainsFunc(slices.Concat(survey.LineKeys, survey.ShotKeys), t.Is) {
		return nil
	}
	var values survey.Extent
	for _, line := range sample {
		for _, d := range line.donors {
			values.Add(t.Value(d.Header))
		}
	}
	if t.Standard && g.Extents[t.Key].Seen {
		values = g.Extents[t.Key]
	}
	needed := func(m AxisMap, step float64) float64 {
		if !lattice.IsWhole(step) || !t.planar && t.Name != m.Label {
			step = 1
		}
		return float64(m.Parts) / lattice.Gcd(float64(m.Parts), math.Abs(math.Round(step)))
	}
	along, across := 1.0, 1.0
	if t.varies {
		along = needed(g.along, t.along)
	}
	if t.planar || t.Name == g.across.Label || t.Name != g.along.Label && (t.across != 0 || !t.varies && values.Width() > 0) {
		across = needed(g.across, t.across)
	}
	n := numbering{i, values.Low, along * across / lattice.Gcd(along, across)}
	if n.factor == 1 {
		return nil
	}
	if g.numberings = append(g.numberings, n); !g.renumber {
		return nil
	}
	if n.low+n.factor*values.Width() > t.Highest() {
		return fmt.Errorf("renumber=y would take %s beyond the %d bytes that hold it; leave it out", t.Name, t.Size)
	}
	t.along, t.across = n.factor*t.along, n.factor*t.across
	return nil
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
	at := g.across.At(g.gather)
	var own *line
	if index, there := g.across.row(g.gather); there {
		var err error
		if own, err = g.line(index); err != nil {
			return err
		}
		if g.current = append(g.current[:0], own.traces...); own.values != nil || g.occupied == nil {
			return nil
		}
	} else if g.occupied == nil {
		return errors.New("the tfile holds no live trace to take new headers from")
	}
	right := sort.Search(len(g.occupied), func(i int) bool { return float64(g.occupied[i]) > at })
	before, err := g.line(g.occupied[max(0, right-1)])
	if err != nil {
		return err
	}
	after, err := g.line(g.occupied[min(right, len(g.occupied)-1)])
	if err != nil {
		return err
	}
	g.current = g.current[:0]
	for i := range before.traces {
		t := g.between(before, after, i, at)
		if own != nil && own.traces[i].Row != NewTrace {
			dead := own.traces[i]
			dead.Revived = revive(&dead.Header, &t.Header)
			t = dead
		}
		g.current = append(g.current, t)
	}
	return nil
}

// between returns a trace of a new gather, which lies between two of the tfile's or beyond the last.
func (g *lineHeaders) between(before, after *line, i int, at float64) PlannedTrace {
	share, nearer := 0.0, before.traces[i]
	if before != after {
		share = (at - float64(before.index)) / float64(after.index-before.index)
	}
	if share > 0.5 {
		nearer = after.traces[i]
	}
	t := nearer
	t.Row, t.Revived = NewTrace, nil
	// A gather's ends lie between those of its neighbours; a place that only one reaches stays.
	t.Edge = before == after || before.traces[i].Edge && after.traces[i].Edge
	if nearer.Revived != nil {
		t.Header = *nearer.Revived
	}
	values := make([]float64, len(g.model.trends))
	for k, trend := range g.model.trends {
		value := before.values[i][k]
		if before != after {
			value += share * (after.values[i][k] - value)
		} else if trend.planar || trend.IsCoordinate() || g.isGridKey(trend) || slices.ContainsFunc(survey.ShotKeys, trend.Is) {
			value += (at - float64(before.index)) * trend.across
		}
		values[k] = value
		switch isShot := slices.ContainsFunc(survey.ShotKeys, trend.Is) && !trend.varies; {
		case slices.ContainsFunc(survey.CounterKeys, trend.Is) && trend.varies:
		case isShot && !lattice.IsWhole(value) && !lattice.IsWhole(at):
			// Each new shot has a number of its own, which does not depend on the shard.
			trend.Set(&t.Header, g.highestShot(k)+math.Round(at*float64(g.across.Parts))-math.Floor(at))
		default:
			trend.Set(&t.Header, value)
		}
	}
	g.model.offsets.apply(&t.Header)
	g.check(values)
	return t
}

func (g *lineHeaders) highestShot(trend int) float64 {
	highest := g.Extents[g.model.trends[trend].Key].High
	for _, n := range g.numberings {
		if n.trend == trend && g.renumber {
			return n.low + n.factor*(highest-n.low)
		}
	}
	return highest
}

// check notes which of a new trace's values its header cannot hold.
func (g *lineHeaders) check(values []float64) {
	for _, n := range g.numberings {
		if name := g.model.trends[n.trend].Name; !g.renumber && !lattice.IsWhole(values[n.trend]) && !slices.Contains(g.crowded, name) {
			g.crowded = append(g.crowded, name)
		}
	}
}

func (g *lineHeaders) Report(env task.Env) {
	if g.crowded != nil {
		env.Warnf("new traces lie between the whole numbers of %s, so theirs repeat or are out of order, and an import by them would lose or misplace traces; "+
			"renumber=y spreads the numbers of all traces", strings.Join(g.crowded, ", "))
	}
	if step := g.along.Step / float64(g.along.Parts); g.along.Label == segy.Offset.String() && g.along.Parts > 1 && !lattice.IsWhole(step) {
		env.Warnf("the new offsets, in steps of %g, were rounded, because offset holds whole numbers", math.Abs(step))
	}
}

// line returns a gather of the tfile, with the headers of the new traces along it.
func (g *lineHeaders) line(index int) (*line, error) {
	const cached = 4
	if i := slices.IndexFunc(g.cache, func(l *line) bool { return l.index == index }); i >= 0 {
		l := g.cache[i]
		g.cache = append(slices.Delete(g.cache, i, i+1), l)
		return l, nil
	}
	rows, err := g.readRows(index)
	if err != nil {
		return nil, err
	}
	for _, n := range g.numberings {
		for j, t := 0, g.model.trends[n.trend]; g.renumber && j < len(rows); j++ {
			if value := t.Value(&rows[j].Header); rows[j].Header != tfile.VacantHeader && (value != 0 || survey.IsLive(&rows[j].Header)) {
				t.Set(&rows[j].Header, n.low+n.factor*(value-n.low))
			}
		}
	}
	l := g.complete(index, rows)
	g.cache = append(g.cache[max(0, len(g.cache)+1-cached):], l)
	return l, nil
}

func (g *lineHeaders) complete(index int, rows []PlannedTrace) *line {
	l, donors := &line{index: index, traces: make([]PlannedTrace, g.along.Traces)}, donorsOf(rows)
	trends := g.model.trends
	if donors != nil {
		l.values = slices.Collect(slices.Chunk(make([]float64, len(l.traces)*len(trends)), len(trends)))
	}
	isDonor := make([]bool, len(rows))
	for _, d := range donors {
		isDonor[int(d.position)] = true
	}
	for i := range l.traces {
		t := &l.traces[i]
		j, there := g.along.row(i)
		there = there && rows[j].Header != tfile.VacantHeader
		switch {
		case there && isDonor[j]:
			*t = rows[j]
			self := donor{&rows[j].Header, t.Row, float64(j)}
			t.Donors = [2]donor{self, self}
			for k := range trends {
				l.values[i][k] = trends[k].Value(&t.Header)
			}
		case there && donors != nil:
			*t = g.model.estimate(donors, float64(j), l.values[i])
			t.Header, t.Row, t.Revived = rows[j].Header, rows[j].Row, revive(&rows[j].Header, &t.Header)
		case there:
			*t = rows[j]
		case donors != nil:
			*t = g.model.estimate(donors, g.along.At(i), l.values[i])
			g.check(l.values[i])
		default:
			t.Row = NewTrace
		}
	}
	for k, t := range g.model.trends {
		if donors != nil && t.varies && slices.ContainsFunc(survey.CounterKeys, t.Is) {
			g.count(l, rows, k)
		}
	}
	return l
}

// count numbers a gather's new traces. One that takes the place of a dropped
// channel gets that channel's number; the others follow the highest.
func (g *lineHeaders) count(l *line, rows []PlannedTrace, k int) {
	t := g.model.trends[k]
	if g.renumber && !g.isGridKey(t) {
		for i := range l.traces {
			if l.traces[i].Header[t.Key] = int32(i + 1); l.traces[i].Revived != nil {
				l.traces[i].Revived[t.Key] = int32(i + 1)
			}
		}
		return
	}
	used := map[int32]bool{}
	var highest int32
	for j := range rows {
		if number := rows[j].Header[t.Key]; rows[j].Header != tfile.VacantHeader {
			used[number], highest = true, max(highest, number)
		}
	}
	var rest []int
	for i := range l.traces {
		switch value, number := l.values[i][k], l.traces[i].Header[t.Key]; {
		case l.traces[i].Row != NewTrace:
		case lattice.IsWhole(value) && (number > 0 || g.isGridKey(t)) && !used[number]:
			used[number], highest = true, max(highest, number)
		default:
			rest = append(rest, i)
		}
	}
	for _, i := range rest {
		highest++
		l.traces[i].Header[t.Key] = highest
	}
}

// Keeps reports whether a key holds line numbers, which marks and sequence numbers must leave alone.
func (g *lineHeaders) Keeps(key segy.Key) bool {
	t := g.model.trendOf(key)
	if t == nil || !t.planar {
		return g.grid.Uses(key)
	}
	// A count of all traces grows along both axes, or along the only one.
	isCount := slices.Contains(survey.SequenceKeys, key) && (t.along != 0 && (t.across != 0 || len(g.occupied) == 1) || g.renumber ||
		!lattice.IsWhole(t.along/float64(g.along.Parts)) || !lattice.IsWhole(t.across/float64(g.across.Parts)))
	return g.grid.Uses(key) || !isCount
}
