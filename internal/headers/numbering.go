package headers

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// numbering spreads a trend's numbers, so that every new trace or gather has its own.
type numbering struct {
	trend       int
	low, factor float64
}

func (n numbering) of(value float64) float64 { return n.low + n.factor*(value-n.low) }

func (g *lineHeaders) isGridKey(t trend) bool { return slices.ContainsFunc(g.All(), t.Overlaps) }

func (g *lineHeaders) extentOf(t trend) survey.Extent {
	if t.Standard {
		return survey.Extent{Low: float64(g.extents[t.Key].low), High: float64(g.extents[t.Key].high)}
	}
	return t.ExtentIn(g.sample)
}

// planNumbering finds by how much a trend's numbers must spread to stay whole on the data's axes.
func (g *lineHeaders) planNumbering(i int) error {
	t := &g.trends[i]
	numbersShots := t.IsAny(survey.ShotKeys) && (!t.varies || t.planar)
	if t.IsLength() || !g.isGridKey(*t) && !t.IsAny(survey.LineKeys) && !numbersShots {
		return nil
	}
	needed := func(m AxisMap, step float64) float64 {
		if !lattice.IsWhole(step) || !t.planar && t.Name != m.Label {
			step = 1
		}
		return float64(m.Parts) / lattice.GCD(float64(m.Parts), math.Abs(math.Round(step)))
	}
	values, along, across := g.extentOf(*t), 1.0, 1.0
	if t.varies {
		along = needed(g.along, t.along)
	}
	if t.planar || t.Name == g.across.Label || t.Name != g.along.Label && (t.across != 0 || !t.varies && values.Width() > 0) {
		across = needed(g.across, t.across)
	}
	n := numbering{i, values.Low, along * across / lattice.GCD(along, across)}
	if n.factor == 1 {
		return nil
	}
	g.numberings = append(g.numberings, n)
	if !g.renumber {
		return nil
	}
	if n.of(values.High) > t.Highest() {
		return fmt.Errorf("renumber=y would take %s beyond the %d bytes that hold it; leave it out", t.Name, t.Size)
	}
	t.along, t.across = n.factor*t.along, n.factor*t.across
	return nil
}

func (g *lineHeaders) spreadNumbers(rows []PlannedTrace) {
	for _, n := range g.numberings {
		for j, t := 0, g.trends[n.trend]; g.renumber && j < len(rows); j++ {
			if h := &rows[j].Header; !tfile.IsVacant(h) && (t.Value(h) != 0 || survey.IsLive(h)) {
				t.Set(h, n.of(t.Value(h)))
			}
		}
	}
}

// highest returns a trend's highest recorded number, as it is written.
func (g *lineHeaders) highest(trend int) float64 {
	highest := g.extentOf(g.trends[trend]).High
	if i := slices.IndexFunc(g.numberings, func(n numbering) bool { return n.trend == trend }); i >= 0 && g.renumber {
		return g.numberings[i].of(highest)
	}
	return highest
}

// check notes which of a new trace's values its header cannot hold.
func (g *lineHeaders) check(values []float64) {
	for _, n := range g.numberings {
		if value := values[n.trend]; !lattice.IsWhole(value) && !math.IsNaN(value) {
			g.crowd(n.trend)
		}
	}
}

func (g *lineHeaders) crowd(trend int) {
	if name := g.trends[trend].Name; !g.renumber && !slices.Contains(g.crowded, name) {
		g.crowded = append(g.crowded, name)
	}
}

// count gives the current gather's new traces, which have values, their channels. One that takes
// the place of a dropped channel gets that channel's number; the others follow the highest.
func (g *lineHeaders) count(rows []PlannedTrace, values [][]float64) {
	if !g.renumber && !slices.ContainsFunc(values, func(v []float64) bool { return v != nil }) {
		return
	}
	for k, t := range g.trends {
		if !t.varies || !t.IsAny(survey.CounterKeys) {
			continue
		}
		// A surveyed shot counts on from one of its lines to the next.
		var highest int32
		if g.surveyed {
			highest = int32(g.highest(k))
		}
		used, recorded, anew := map[int32]bool{}, 0, g.renumber && !g.isGridKey(t)
		var rest []*PlannedTrace
		for j := range rows {
			if h := &rows[j].Header; !tfile.IsVacant(h) && !g.strays[rows[j].Row] {
				used[h[t.Key]], highest, recorded = true, max(highest, h[t.Key]), recorded+1
			}
		}
		if !anew && 2*len(used) < recorded {
			continue // it counts something else than this gather's traces
		}
		for i := range g.current {
			switch number := g.current[i].Header[t.Key]; {
			case g.current[i].Outside || !anew && values[i] == nil:
			case !anew && lattice.IsWhole(values[i][k]) && (number > 0 || g.isGridKey(t)) && !used[number]:
				used[number], highest = true, max(highest, number)
			default:
				rest = append(rest, &g.current[i])
			}
		}
		for i, trace := range rest {
			switch {
			case g.surveyed && anew:
				g.numberOn(&trace.Header, t.Key, 0)
			case g.surveyed:
				g.numberOn(&trace.Header, t.Key, highest)
			case anew:
				trace.Header[t.Key] = int32(i + 1)
			default:
				trace.Header[t.Key] = highest + int32(i+1)
			}
			if trace.Revived != nil {
				trace.Revived[t.Key] = trace.Header[t.Key]
			}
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
