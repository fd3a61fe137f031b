package headers

import (
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// NewTrace is the row of a trace that the tfile does not have.
const NewTrace = -1

// PlannedTrace is the header for one trace of the data.
type PlannedTrace struct {
	Header segy.Header
	Row    int64 // in the tfile, or NewTrace
	// Edge means new, and beyond its gather's recorded traces. Outside means that the survey has no such place.
	Edge, Outside bool
	// Revived replaces the header of a dead trace if a filter has filled it.
	Revived *segy.Header
	// A new trace lies a Share of the way from one recorded trace to another.
	Donors [2]Donor
	Share  float64
}

// Donor is a recorded trace that new ones take their headers from.
type Donor struct {
	Header   *segy.Header
	Row      int64
	position float64   // along its gather, in rows
	values   []float64 // of the fields, once they are needed
}

// Source gives a header for each trace of the data in turn.
type Source interface {
	// Next returns the next, which is the caller's to change until the next call.
	Next() (*PlannedTrace, error)
	// Report warns of what the headers could not hold.
	Report(env task.Env)
}

// madeUpHeaders numbers the traces, for data that have no tfile.
type madeUpHeaders struct {
	traces  rsf.Axis
	offsets rsf.Axis // Step is 0 if axis 2 is no length
	rounded bool
	done    int
	current PlannedTrace
}

func newMadeUpHeaders(traces rsf.Axis) *madeUpHeaders {
	m := &madeUpHeaders{traces: traces}
	if traces.Unit == "km" {
		m.offsets = rsf.Axis{Origin: 1000 * traces.Origin, Step: 1000 * traces.Step}
	} else if traces.Unit == "m" || traces.Unit == "ft" || strings.EqualFold(traces.Label, "offset") {
		m.offsets = traces
	}
	m.rounded = !lattice.IsWhole(m.offsets.Origin) || !lattice.IsWhole(m.offsets.Origin+m.offsets.Step)
	return m
}

func (m *madeUpHeaders) Next() (*PlannedTrace, error) {
	m.current = PlannedTrace{}
	h, ix := &m.current.Header, m.done%m.traces.N
	h[segy.Record], h[segy.Channel], h[segy.TraceID] = int32(m.done/m.traces.N+1), int32(ix+1), segy.Live
	m.done++
	h[segy.LineSequence], h[segy.FileSequence] = int32(m.done), int32(m.done)
	offset := m.offsets.Origin + float64(ix)*m.offsets.Step
	h.SetValue(segy.Offset, offset)
	if m.rounded {
		h[survey.CoordinateScalarKey] = -1000
		h.SetValue(survey.CoordinateKeys[survey.ReceiverPoint][0], offset)
	}
	return &m.current, nil
}

func (m *madeUpHeaders) Report(env task.Env) {
	if m.rounded {
		env.Warnf("offsets from %g in steps of %g were rounded, because offset holds whole numbers; gx has them to three decimals", m.offsets.Origin, m.offsets.Step)
	}
}

// rowHeaders gives rows of a tfile that has no grid. It reads a run of one shot or
// inline at a time, so that a dead trace has neighbours.
type rowHeaders struct {
	*builder
	maps        []AxisMap
	read, total int
	run         []PlannedTrace // and the first trace of the next, if it has been read
	length      int
	done        int
}

func (r *rowHeaders) Next() (*PlannedTrace, error) {
	if r.done == r.length {
		if err := r.readRun(); err != nil {
			return nil, err
		}
	}
	r.done++
	return &r.run[r.done-1], nil
}

func (r *rowHeaders) readRun() error {
	const longest = 1024
	r.run, r.done = append(r.run[:0], r.run[r.length:]...), 0
	var id int32
	for r.length = 0; r.length < longest || !survey.IsLive(&r.run[r.length-1].Header) && r.length < 4*longest; r.length++ {
		if r.length == len(r.run) {
			if r.read == r.total {
				break
			}
			row, _ := rowOf(r.maps, r.read)
			r.run, r.read = append(r.run, PlannedTrace{Row: row}), r.read+1
			if err := r.rows.Row(row, &r.run[r.length].Header); err != nil {
				return err
			}
		}
		h := &r.run[r.length].Header
		own := h[segy.Record]
		if own == 0 {
			own = h[survey.InlineKey]
		}
		if own != 0 && id != 0 && own != id {
			break
		} else if own != 0 {
			id = own
		}
	}
	run := r.run[:r.length]
	if slices.ContainsFunc(run, func(t PlannedTrace) bool {
		return t.Header.IsDead() || survey.HasCoordinates(&t.Header) != survey.HasCoordinates(&run[0].Header)
	}) {
		r.reviveRun(run)
	}
	return nil
}

// reviveRun prepares the revival of those traces in a run that are no donors. The run is all that its builder sees.
func (r *rowHeaders) reviveRun(run []PlannedTrace) {
	donors := r.donorsOf(run)
	if donors == nil {
		return
	}
	b := newBuilder(nil, tfile.Source{}, r.fixed)
	for i := range donors {
		donors[i].Header = new(*donors[i].Header) // the run's own are changed as they are written
		b.see(donors[i].Row, donors[i].Header)
	}
	b.prepare(nil)
	trends := b.fitTrends(nil)
	for i := range run {
		if h := &run[i].Header; h.IsDead() || !survey.HasCoordinates(h) && survey.HasCoordinates(donors[0].Header) {
			var estimate PlannedTrace
			b.build(&estimate, new(b.estimate(trends, donors, float64(i))))
			run[i].Revived = b.revive(h, &estimate.Header)
		}
	}
}

func (r *rowHeaders) Report(task.Env) {}
