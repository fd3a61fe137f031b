package binning

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Layout arranges a file's traces by the description of its survey, and leaves none out: those
// that have no place in the data are set aside, for the export to put back.
type Layout struct {
	tfile.Source
	Levels tfile.Levels

	survey *survey.Description
	axes   []rsf.Axis
	slots  []int
	// traces gives the number in the file of each that the description has.
	traces []int
	aside  []int
}

// NewLayout lays out the places of the survey, or with options.Pairs lists its traces in the file's order.
func NewLayout(reader *segy.Reader, options GridOptions, env task.Env) (*Layout, error) {
	env.OnProgress = nil // which follows the traces that are written
	table, err := survey.ReadTable(reader, env)
	if err != nil {
		return nil, err
	}
	l := &Layout{survey: survey.Describe(table), traces: make([]int, table.Len)}
	for i := range l.traces {
		l.traces[i] = i
	}
	if set, d := options.Set, l.survey; set != nil && *set >= d.Sets {
		return nil, fmt.Errorf("set=%d is beyond the file's data sets, which count from 0 to %d; sfinspect lists them", *set, d.Sets-1)
	} else if set != nil {
		l.traces = slices.DeleteFunc(l.traces, func(trace int) bool { return d.Set[trace] != *set })
		l.survey = survey.Describe(table.Select(l.traces))
	}
	if options.Pairs {
		err = l.listPairs(options)
	} else {
		err = l.layOut()
	}
	var h segy.Header
	for i, trace := range l.slots {
		if trace >= 0 {
			l.survey.Header(trace, &h)
			if survey.IsLive(&h) {
				l.Levels.See(int64(l.traces[trace]), &h, &reader.Layout, i%l.axes[0].N > 0)
			}
		}
	}
	return l, err
}

func (l *Layout) layOut() error {
	d := l.survey
	if len(d.Slots) == 0 {
		return errAuxiliary
	}
	l.SetLayout(d)
	l.slots, l.aside = d.Slots, d.Aside
	l.axes = []rsf.Axis{{N: d.Shape[0], Step: 1, Label: TraceLabel}, {N: d.Shape[1] * d.Shape[2], Step: 1, Label: "Line"}}
	if d.Joint {
		l.axes = append(l.axes, rsf.Axis{N: d.Shape[2], Step: 1, Label: "Panel"})
		l.axes[1].N = d.Shape[1]
	}
	return nil
}

func (l *Layout) listPairs(options GridOptions) error {
	d := l.survey
	frame, err := d.PairFrame()
	if err != nil {
		return err
	}
	if options.Angle != nil {
		frame.SetAngle(*options.Angle)
	}
	if options.Origin != nil {
		frame.Origin = complex(options.Origin[0], options.Origin[1])
	}
	l.KeySet, l.Gridded, l.List, l.Pairs = survey.PairKeys(frame), true, true, true
	for trace := range d.Len {
		if d.HasPair(trace) {
			l.slots = append(l.slots, trace)
		} else {
			l.aside = append(l.aside, trace)
		}
	}
	l.axes = []rsf.Axis{{N: len(l.slots), Step: 1, Label: TraceLabel}}
	return nil
}

// Axes returns axis 2 and any further ones.
func (l *Layout) Axes() []rsf.Axis { return l.axes }

// Each calls visit with the number in the file of each trace, or survey.Gap or survey.Outside.
func (l *Layout) Each(visit func(trace int64) error) error {
	for _, trace := range l.slots {
		if trace >= 0 {
			trace = l.traces[trace]
		}
		if err := visit(int64(trace)); err != nil {
			return err
		}
	}
	return nil
}

// Aside is a trace that is set aside, and where it goes in the export.
type Aside struct {
	Trace  int64
	Beside tfile.Beside
}

// Aside returns those traces in the order of the rows. Each stays before the trace that follows it in the file.
func (l *Layout) Aside() (aside []Aside) {
	rowOf := slices.Repeat([]int64{-1}, l.survey.Len)
	for row, trace := range l.slots {
		if trace >= 0 {
			rowOf[trace] = int64(row)
		}
	}
	next, last := 0, slices.Max(rowOf)
	for _, trace := range l.aside {
		for next = max(next, trace); next < len(rowOf) && rowOf[next] < 0; {
			next++
		}
		beside := tfile.Before(last) + 1
		if next < len(rowOf) {
			beside = tfile.Before(rowOf[next])
		}
		aside = append(aside, Aside{int64(l.traces[trace]), beside})
	}
	slices.SortStableFunc(aside, func(a, b Aside) int { return cmp.Compare(a.Beside, b.Beside) })
	return aside
}

// Regrouped returns the key of gathers whose traces were not together in the file.
func (l *Layout) Regrouped() (key segy.Key, regrouped bool) {
	if d := l.survey; !l.Pairs && len(d.Gather) > 0 && d.Gather[0].Changes > 2*d.Gather[0].Distinct*d.Sets*d.Patches {
		return d.Gather[0].Key, true
	}
	return 0, false
}

// Report names the traces whose headers did not place them.
func (l *Layout) Report(restored bool, env task.Env) {
	var placed, aside survey.Findings
	for _, trace := range l.aside {
		aside.Add(int64(l.traces[trace]))
	}
	var h segy.Header
	for _, trace := range l.survey.Strays {
		_, isAside := slices.BinarySearch(l.aside, trace)
		l.survey.Header(trace, &h)
		if !l.Pairs && !h.IsDead() && !isAside {
			placed.Add(int64(l.traces[trace]))
		}
	}
	placed.Warn(env, "with a header that disagrees with the neighbours', and placed by the file's order")
	if restored {
		aside.Warn(env, "auxiliary or without a place in the survey, and set aside; sfexport puts such traces back")
	} else {
		aside.Warn(env, "auxiliary or without a place in the survey, and left out; tfile= keeps such traces for sfexport")
	}
}
