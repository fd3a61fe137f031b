package headers

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// AxisMap says where the traces along one axis of the data lie among the tfile's
// rows: trace i is at row (First + i*Every) / Parts.
type AxisMap struct {
	Traces              int
	First, Every, Parts int
	// Of the tfile's axis: its place, from 0 for axis 2, the rows from one node to the next, and its description.
	index  int
	stride int64
	rsf.Axis
}

// At returns where a trace lies, in rows.
func (m AxisMap) At(trace int) float64 { return float64(m.First+trace*m.Every) / float64(m.Parts) }

// row returns the row that a trace is, if the tfile has one there.
func (m AxisMap) row(trace int) (int, bool) {
	at := m.First + trace*m.Every
	return at / m.Parts, at%m.Parts == 0 && at >= 0 && at/m.Parts < m.N
}

func (m AxisMap) inside() bool {
	return min(m.At(0), m.At(m.Traces-1)) >= 0 && max(m.At(0), m.At(m.Traces-1)) <= float64(m.N-1)
}

// selects reports whether every trace is one of the rows.
func (m AxisMap) selects() bool { return m.Parts == 1 && m.inside() }

func (m AxisMap) unchanged() bool { return m.selects() && m.Traces == m.N }

// SpatialAxes returns axes 2 to 9.
func SpatialAxes(h *rsf.Header) (axes []rsf.Axis) {
	for axis := 2; axis <= rsf.MaxAxes; axis++ {
		axes = append(axes, h.Axis(axis))
	}
	return axes
}

func countOf(axes []rsf.Axis) int {
	count := 1
	for _, axis := range axes {
		count *= axis.N
	}
	return count
}

// merged returns all the axes as one that only counts, and is unchanged if just the first is longer than 1.
func merged(axes []rsf.Axis) rsf.Axis {
	if countOf(axes[1:]) == 1 {
		return axes[0]
	}
	return rsf.Axis{N: countOf(axes), Step: 1}
}

// matchAxes returns a map for each axis of the data, from axis 2. Axes pair by their labels,
// else by their order, and traces by their values. It returns nil if the two do not line up.
func matchAxes(tfile, data []rsf.Axis, gridded bool, env task.Env) []AxisMap {
	cut := !gridded && countOf(tfile[1:]) == 1 && countOf(data[1:]) > 1 && tfile[0].N%countOf(data[1:]) == 0
	if cut { // into gathers, after the import
		gathers := countOf(data[1:])
		tfile = []rsf.Axis{{N: tfile[0].N / gathers, Step: 1, Label: tfile[0].Label}, {N: gathers, Step: 1}}
		data = []rsf.Axis{data[0], merged(data[1:])}
	}
	order := pairAxes(tfile, data)
	maps := make([]AxisMap, len(data))
	for i, j := range order {
		m, found := matchAxis(tfile[j], data[i], gridded, env)
		// Cutting often comes with a new description of axis 2, so a finer one is told by its length.
		if within := found && m.inside(); cut && i == 0 && !within && (data[0].N-1)%max(1, tfile[0].N-1) == 0 && data[0].N > 1 {
			m, found = AxisMap{Traces: data[0].N, Every: 1, Parts: (data[0].N - 1) / max(1, tfile[0].N-1), Axis: tfile[0]}, true
		}
		if i == 0 && !m.inside() && data[0].N > tfile[j].N && countOf(data) == countOf(tfile) && !cut {
			return nil // gathers that were joined end to end would pass for longer ones
		}
		// A gather may grow, but further gathers would more likely belong to another import.
		// sflpad adds less than one.
		if !found || j > 0 && !m.inside() && (m.At(0) < 0 || m.Every < 0 || m.At(m.Traces-1) >= float64(m.N)) {
			if len(data) > 2 && countOf(data[1:]) == countOf(tfile[1:]) && countOf(data[2:])+countOf(tfile[2:]) > 2 {
				counted := rsf.Axis{N: countOf(data[1:]), Step: 1} // the gathers were put on other axes
				return matchAxes([]rsf.Axis{tfile[0], counted}, []rsf.Axis{data[0], counted}, gridded, env)
			}
			return nil
		}
		m.index, m.stride = j, int64(countOf(tfile[:j]))
		maps[i] = m
	}
	return maps
}

// pairAxes returns, for each axis of the data, the tfile's that it came from.
func pairAxes(tfile, data []rsf.Axis) []int {
	order := slices.Repeat([]int{-1}, len(data))
	for i, axis := range data {
		if j := slices.IndexFunc(tfile, func(a rsf.Axis) bool { return a.Label == axis.Label }); axis.Label != "" && !slices.Contains(order, j) {
			order[i] = j
		}
	}
	for i := range order {
		for j := 0; order[i] < 0; j++ {
			if !slices.Contains(order, j) {
				order[i] = j
			}
		}
	}
	return order
}

// matchAxis goes by the axes' values. It counts instead if the data's axis has the
// same length and was only given another description.
func matchAxis(tfile, data rsf.Axis, gridded bool, env task.Env) (AxisMap, bool) {
	counted := AxisMap{Traces: data.N, Every: 1, Parts: 1, Axis: tfile}
	differ := func(a, b string) bool { return a != b && a != "" && b != "" }
	undescribed := data.Origin == 0 && data.Step == 1 && data.Label == ""
	m, found := matchValues(tfile, data)
	switch {
	case tfile.N != data.N:
		return m, found && (m.inside() || abs(m.Every) <= m.Parts)
	case undescribed, differ(tfile.Unit, data.Unit), differ(tfile.Label, data.Label) && !gridded:
		return counted, true
	case found && m.inside():
		return m, true
	case !gridded, differ(tfile.Label, data.Label), tfile.N == 1 && tfile.Label == "":
		return counted, true
	case found && abs(m.Every) < m.Parts:
		return m, true
	case math.Abs(math.Abs(data.Step/tfile.Step)-1) < 1e-4:
		return m, false
	}
	env.Warnf("the data's axis from %g in steps of %g is not the tfile's %s, from %g in steps of %g, but is as long; traces are matched by count",
		data.Origin, data.Step, tfile.Label, tfile.Origin, tfile.Step)
	return counted, true
}

func abs(n int) int { return max(n, -n) }

// matchValues finds the coarsest subdivision of the tfile's axis on which the data's lies.
func matchValues(tfile, data rsf.Axis) (AxisMap, bool) {
	const (
		finestShift = 16   // parts of a step that only the origin shows
		finest      = 4096 // parts of a step
		// Madagascar writes six digits, hence the tolerances.
		stepTolerance, originTolerance = 2e-5, 0.02
	)
	first, step := binning.StepsAlong(tfile, data.Origin), data.Step/tfile.Step
	if data.N == 1 {
		step = 1
	}
	if last := first + step*float64(data.N-1); !(math.Abs(first) < binning.MaxGridTraces*64 && max(first, last) > -0.5 && min(first, last) < float64(tfile.N)-0.5) {
		return AxisMap{}, false
	}
	slack := min(0.1, 1e-6+5e-6*math.Abs(data.Origin/tfile.Step))
	for parts := 1.0; parts <= finest && parts*min(1, math.Abs(step)) <= finestShift; parts++ {
		if f, s := first*parts, step*parts; math.Abs(s-math.Round(s)) <= stepTolerance*math.Abs(s) && math.Abs(f-math.Round(f)) <= max(originTolerance, slack*parts) && s != 0 {
			return AxisMap{Traces: data.N, First: int(math.Round(f)), Every: int(math.Round(s)), Parts: int(parts), Axis: tfile}, true
		}
	}
	return AxisMap{}, false
}

func mismatch(rows *tfile.RowTable, data *rsf.Header) error {
	describe := func(h *rsf.Header) string {
		return fmt.Sprintf("%d gathers (o3=%g d3=%g) of %d traces (o2=%g d2=%g)",
			h.Count(3), h.Axis(3).Origin, h.Axis(3).Step, h.Axis(2).N, h.Axis(2).Origin, h.Axis(2).Step)
	}
	return fmt.Errorf("%s has %s and the data %s, which do not line up; give the tfile from these data's import",
		rows.Name, describe(rows.Header), describe(data))
}

// rowOf returns the row that a trace of the data is, if the tfile has one there.
func rowOf(maps []AxisMap, trace int) (row int64, found bool) {
	for _, m := range maps {
		node, there := m.row(trace % m.Traces)
		if !there {
			return NewTrace, false
		}
		row, trace = row+int64(node)*m.stride, trace/m.Traces
	}
	return row, true
}
