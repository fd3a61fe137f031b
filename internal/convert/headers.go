package convert

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// newTrace is the row of a trace that the tfile does not have.
const newTrace = -1

// plannedTrace is the header for one trace of the data.
type plannedTrace struct {
	header segy.Header
	row    int64 // in the tfile, or newTrace
	edge   bool  // new, and beyond its gather's recorded traces
}

// headerSource gives a header for each trace of the data in turn. The result is
// the caller's to change until the next call.
type headerSource interface {
	next() (*plannedTrace, error)
}

// madeUpHeaders numbers the traces, for data that have no tfile.
type madeUpHeaders struct {
	traces  rsf.Axis
	done    int
	current plannedTrace
}

func (m *madeUpHeaders) next() (*plannedTrace, error) {
	m.current = plannedTrace{}
	h, ix := &m.current.header, m.done%m.traces.N
	h[segy.Record], h[segy.Channel], h[segy.TraceID] = int32(m.done/m.traces.N+1), int32(ix+1), segy.Live
	m.done++
	h[segy.LineSequence], h[segy.FileSequence] = int32(m.done), int32(m.done)
	if position := m.traces.Origin + float64(ix)*m.traces.Step; m.traces.Unit == "km" {
		h.SetValue(segy.Offset, 1000*position)
	} else if m.traces.Unit == "m" || m.traces.Unit == "ft" || strings.EqualFold(m.traces.Label, "offset") {
		h.SetValue(segy.Offset, position)
	}
	return &m.current, nil
}

// rowHeaders gives a tfile's rows as they are.
type rowHeaders struct {
	file    *rsf.Reader
	values  []int32 // Madagascar may add keys after the standard ones
	current plannedTrace
	done    int64
}

func newRows(file *rsf.Reader) *rowHeaders {
	return &rowHeaders{file: file, values: make([]int32, file.Header.Axis(1).N)}
}

func (r *rowHeaders) next() (*plannedTrace, error) {
	err := r.file.ReadInts(r.values)
	r.current = plannedTrace{header: segy.Header(r.values), row: r.done}
	r.done++
	return &r.current, err
}

// matchHeaders works out which trace of the data each row of the tfile is.
func matchHeaders(rows *rowHeaders, from source, data *rsf.Header, renumber bool) (headerSource, error) {
	tfile := rows.file.Header
	if !from.gridded && tfile.Count(2) == data.Count(2) {
		return rows, nil
	}
	g := &gridHeaders{rows: rows, traces: data.Axis(2).N, stride: 1, gatherStride: 1, renumber: renumber}
	inTfile, gathers := tfile.Axis(2), data.Count(3)
	g.gathersLeft = tfile.Count(3)
	switch {
	case g.gathersLeft == gathers:
	case g.gathersLeft == 1 && !from.gridded && inTfile.N%gathers == 0:
		// The data were cut into gathers after the import.
		g.gathersLeft, inTfile = gathers, rsf.Axis{N: inTfile.N / gathers}
	case g.gathersLeft > 1 && gathers > 1 && (gathers-1)%(g.gathersLeft-1) == 0:
		g.gatherStride = (gathers - 1) / (g.gathersLeft - 1)
	default:
		return nil, mismatch(rows.file, data)
	}
	g.rowsPerGather, g.step = inTfile.N, inTfile.Step
	if max(g.rowsPerGather, g.traces) > maxGridTraces {
		return nil, fmt.Errorf("a gather of %d traces is over the limit of %d; import with gather=", max(g.rowsPerGather, g.traces), maxGridTraces)
	}
	if !g.align(inTfile, data.Axis(2)) {
		return nil, mismatch(rows.file, data)
	}
	keys, err := parseKeys(append(slices.Clone(from.gather), strings.Fields(from.key)...))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", rows.file.Name(), err)
	}
	if g.gatherKeys = keys[:len(from.gather)]; from.key != "" {
		g.key = keys[len(from.gather):]
	}
	return g, nil
}

func mismatch(tfile *rsf.Reader, data *rsf.Header) error {
	describe := func(h *rsf.Header) string {
		return fmt.Sprintf("%d gathers of %d traces (o2=%g d2=%g)", h.Count(3), h.Axis(2).N, h.Axis(2).Origin, h.Axis(2).Step)
	}
	return fmt.Errorf("%s has %s and the data %s, which do not line up; give the tfile from these data's import",
		tfile.Name(), describe(tfile.Header), describe(data))
}

// align finds the stride and the shift from the two axes: after jump= the data
// are finer, and after a window they are shorter or coarser.
func (g *gridHeaders) align(tfile, data rsf.Axis) bool {
	isWhole := func(v, tolerance float64) bool {
		return math.Abs(v-math.Round(v)) <= tolerance && math.Abs(v) < maxGridTraces
	}
	if tfile.Step == 0 { // no axis to go by
		g.stride = float64(data.N-1) / float64(max(1, tfile.N-1))
		return g.stride >= 1 && isWhole(g.stride, 0)
	}
	stride := tfile.Step / data.Step
	switch size := math.Abs(stride); {
	case size > 0.75 && isWhole(stride, 1e-4*size):
		g.stride = math.Round(stride)
	case size > 0 && size <= 0.75 && isWhole(1/stride, 1e-4/size):
		g.stride = 1 / math.Round(1/stride)
	default:
		g.stride = 1
		return tfile.N == data.N // only the sampling was relabelled
	}
	if tfile.N == data.N && g.stride != -1 {
		g.stride = 1
		return true
	}
	// Madagascar rounds an origin to float32, hence the tolerance.
	unit := min(1, math.Abs(g.stride))
	shift := (tfile.Origin - data.Origin) / data.Step / unit
	g.shift = math.Round(shift) * unit
	last := g.shift + g.stride*float64(tfile.N-1)
	return g.stride > 0 && isWhole(shift, 0.1) && last >= 0 && g.shift < float64(data.N)
}
