package headers

import (
	"fmt"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Pair is the source and the receiver of a trace.
type Pair [2]complex128

// PairOf returns those of a header.
func PairOf(f *survey.Frame, h *segy.Header) Pair {
	return Pair{f.Locate(h, survey.SourcePoint), f.Locate(h, survey.ReceiverPoint)}
}

// Position returns the four values that a geometry file has.
func (p Pair) Position() gather.Position {
	return gather.Position{real(p[0]), imag(p[0]), real(p[1]), imag(p[1])}
}

// Layout is a prestack survey in a tfile, with its gaps.
type Layout struct {
	*survey.Description
	// Frame is that of the geometry files.
	Frame *survey.Frame
	rows  []int64 // of the description's traces
}

// ReadLayout describes the survey in a tfile.
func ReadLayout(rows *tfile.RowTable, from tfile.Source, env task.Env) (*Layout, error) {
	defer rows.Rewind()
	l, t := &Layout{Frame: from.Frame}, &survey.Table{Little: from.Layout != nil && from.Layout.Codec.Little}
	var h segy.Header
	total := rows.Header.Count(2)
	for row := range total {
		if err := rows.Row(int64(row), &h); err != nil {
			return nil, err
		}
		if !tfile.IsVacant(&h) {
			t.Add(&h)
			l.rows = append(l.rows, int64(row))
		}
		if err := t.CheckDescribing(env, row+1, total); err != nil {
			return nil, err
		}
	}
	if t.Len == 0 {
		return nil, fmt.Errorf("%s holds no recorded trace; run sfimport again", rows.Name)
	}
	l.Description = survey.Describe(t)
	frame, err := l.PairFrame()
	if !from.Pairs {
		l.Frame = &frame
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", rows.Name, err)
	}
	return l, nil
}

// Bytes returns the memory that the layout takes.
func (l *Layout) Bytes() float64 {
	const traceBytes, slotBytes = 32, 8 // its row and its part in the description
	return l.Table.Bytes() + traceBytes*float64(l.Len) + slotBytes*float64(len(l.Slots))
}

// Row gives the header of a slot, so that the layout is a table.
func (l *Layout) Row(slot int64, h *segy.Header) error {
	if trace := l.Slots[slot]; trace >= 0 {
		l.Header(trace, h)
	} else {
		*h = tfile.VacantRow(int64(trace))
	}
	return nil
}

// Rewind has nothing to do.
func (l *Layout) Rewind() {}

// Each visits the places of the layout, line by line, with the header that each has or would get if it were filled.
func (l *Layout) Each(fixed []segy.Key, env task.Env, visit func(t *PlannedTrace)) error {
	from := tfile.Source{}
	from.SetLayout(l.Description)
	maps, stride := make([]AxisMap, len(l.Shape)), int64(1)
	for i, n := range l.Shape {
		maps[i], stride = AxisMap{Traces: n, Every: 1, Parts: 1, index: i, stride: stride, Axis: rsf.Axis{N: n}}, stride*int64(n)
	}
	lines, err := newLineHeaders(newBuilder(l, from, fixed), maps, true, false, env)
	for slot := 0; err == nil && slot < len(l.Slots); slot++ {
		var t *PlannedTrace
		t, err = lines.Next()
		if err != nil || t.Outside {
			continue
		}
		if t.Row != NewTrace {
			t.Row = l.rows[l.Slots[t.Row]]
		}
		for i := 0; i < len(t.Donors) && t.Donors[i].Header != nil; i++ {
			t.Donors[i].Row = l.rows[l.Slots[t.Donors[i].Row]]
		}
		visit(t)
	}
	return err
}
