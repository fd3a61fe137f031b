package convert

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/headers"
	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// exporter writes SEG-Y or SU.
type exporter struct {
	inputs  Inputs
	options ExportOptions
	env     task.Env

	source     tfile.Source
	headers    *headers.Plan
	originals  tfile.OriginalsReader
	suKeys     []segy.Key // that hold SU's own fields
	history    history
	lengthUnit string // of the tfile, if its unit= says
	// knowsDead means that the originals show which dead traces had samples.
	knowsDead bool

	layout    *segy.Layout
	restamp   bool    // the headers need the data's ns and dt
	start     float64 // of the data, in seconds
	restoring tfile.Levelling
	mark      segy.Key
	expected  int  // traces, before any is read
	uncertain bool // of that, since some places may be empty
	ensemble  ensemble

	samples, stored  []float32 // the current trace in the data and in the file
	raw              []byte
	imported         segy.Header // its header, before the export changed it
	written          int64
	sequence         int32 // the last number given to a trace
	weight           int32 // of the last recorded trace
	filled, clipped  int
	added, stillDead int
	asideLost        int
	head             []byte // by which readers know the format

	startRounded, foreignExtension, segyKeysInSU, countsFile bool
}

func prepareTraces(inputs Inputs, options ExportOptions, env task.Env) (func(*sealedOutput) error, error) {
	data := inputs.Data.Header
	e := &exporter{inputs: inputs, options: options, env: env, expected: data.Count(2), history: historyOf(data)}
	if inputs.HeadersPath != "" {
		if err := e.openHeaders(); err != nil {
			return nil, err
		}
	} else if inputs.Places != nil {
		return nil, errors.New("at= needs the tfile= of sfimport geometry= or coord=, which knows what the coordinates are")
	} else {
		if data.Has(tfile.HeadersKey) {
			env.Warnf("the trace headers are made up; give tfile=%s to keep the imported ones", data.Text(tfile.HeadersKey))
		}
		e.headers, e.ensemble = headers.MadeUp(data.Axis(2)), ensemble{expected: data.Axis(2).N}
	}
	e.expect()
	return e.write, cmp.Or(e.chooseMark(), e.chooseLayout(data))
}

func (e *exporter) write(out *sealedOutput) error {
	total := e.inputs.Data.Header.Count(2)
	e.ensemble.byHeader = e.source.Layout != nil && !e.source.Gridded && e.inputs.Data.Header.Count(3) == 1 && e.layout.Ensemble() < e.ensemble.imported ||
		e.source.Surveyed || e.source.Pairs || e.inputs.Places != nil && !e.source.List
	if fold := e.headers.Fold; fold > 0 {
		e.layout.SetFold(fold)
		e.layout.SetSorting(e.headers.SortedBy)
	}
	e.head = e.layout.Preamble
	if !e.layout.SU {
		if err := out.begin(e.earlyLayout().Preamble); err != nil {
			return err
		}
	}
	for trace := range total {
		if err := e.writeNext(out, trace); err != nil {
			return err
		}
		if trace%1024 == 0 {
			e.env.Progress(trace, total)
		}
	}
	if e.written == 0 {
		return errors.New("no trace is left to write: the tfile has none here, and the data are all zero")
	}
	if err := out.write(e.layout.Trailer); err != nil {
		return err
	}
	e.report()
	e.layout.SetTraceCount(e.written)
	if e.countsEnsembles() && e.ensemble.longest > 0 && (e.headers.Rearranged && e.ensemble.changes || e.added > 0 || e.inputs.HeadersPath == "") {
		e.layout.SetEnsemble(e.ensemble.longest)
	}
	return cmp.Or(out.seal(e.head), e.correctSUCount(out))
}

// earlyLayout is what a pipe gets, before the traces have been counted. A count of 0 means unstated.
func (e *exporter) earlyLayout() *segy.Layout {
	early := e.layout.Clone()
	if e.uncertain {
		early.SetTraceCount(0)
	} else {
		early.SetTraceCount(int64(e.expected))
	}
	if e.ensemble.changes && e.countsEnsembles() {
		early.SetEnsemble(e.ensemble.expected)
		if e.ensemble.byHeader {
			early.SetEnsemble(0)
		}
	}
	return early
}

// countsEnsembles reports whether the file's traces per ensemble follow the data. In a stack, they are 1.
func (e *exporter) countsEnsembles() bool {
	stated := e.layout.Ensemble()
	return stated > 1 || stated == 0 && !e.ensemble.byHeader
}

func (e *exporter) report() {
	e.headers.Report(e.env)
	warnClipped(e.env, e.clipped, e.layout.Codec.Type)
	if e.startRounded {
		e.env.Warnf("the start time of %g s has more digits than delrt holds, and was rounded", e.start)
	}
	if e.mark != tfile.DefaultMarkKey && e.options.Mark == "" && e.filled > 0 {
		e.env.Warnf("bytes 237-240 hold line numbers, so new traces are marked in %s, from byte %d; mark= chooses another key", e.mark, e.mark.FirstByte())
	}
	if e.foreignExtension && e.layout.Codec.Little != e.source.Layout.Codec.Little {
		e.env.Warnf("extra trace headers other than SEG00001 keep their old byte order, since their layout is unknown")
	}
	if e.segyKeysInSU && e.source.Layout != nil {
		e.env.Warnf("bytes 181-208 keep SEG-Y's cdpx, cdpy, iline and xline, which SU's programs take for d1, f1, d2 and f2; segyclean clears them")
	}
	if e.asideLost > 0 {
		e.env.Warnf("%d traces that sfimport set aside are left out, since the time axis or the kind of file has changed", e.asideLost)
	}
	if e.stillDead > 0 && !e.knowsDead {
		e.env.Warnf("%d traces that are flagged dead have samples, and stay flagged, since the data's history shows no filling filter", e.stillDead)
	}
	e.env.Logf("%d traces written, %d of them marked as filled in %s", e.written, e.filled, e.mark)
}

// writeNext writes the data's next trace, unless it is left out, with any that were set aside beside it.
func (e *exporter) writeNext(out *sealedOutput, trace int) (err error) {
	if e.samples == nil {
		e.samples, err = e.inputs.Data.Floats(e.inputs.Data.Header.Axis(1).N)
		e.stored = e.samples
		if err == nil && e.restoring.Active() {
			e.stored = make([]float32, e.layout.Samples)
		}
		e.raw = make([]byte, e.layout.TraceBytes(len(e.stored)))
	} else {
		err = e.inputs.Data.ReadFloats(e.samples)
	}
	if err != nil {
		return err
	}
	t, err := e.headers.Next()
	if err != nil {
		return err
	}
	h := &t.Header
	e.imported = *h
	var found comparison
	if t.Row != headers.NewTrace {
		found, err = e.compare(t)
	} else {
		found.filled = (!t.Edge || !e.options.DropEdges) && survey.IsUsable(e.samples)
	}
	isEmpty := t.Row == headers.NewTrace && !found.filled
	if err != nil || t.Outside || isEmpty && !e.options.KeepEmpty {
		return err
	}
	if isEmpty {
		clear(e.samples)
		h[segy.TraceID] = segy.Dead
	}
	if err := e.writeAside(out, tfile.Before(t.Row)); err != nil {
		return err
	}
	e.written++
	e.identify(t, found.filled)
	e.ensemble.count(trace, h)
	raw, err := e.encode(t, found)
	if err != nil {
		return fmt.Errorf("trace %d: %w", trace, err)
	}
	return cmp.Or(e.put(out, raw), e.writeAside(out, tfile.Before(t.Row)+1))
}

// put writes a trace that has been counted. SU is known by its first.
func (e *exporter) put(out *sealedOutput, raw []byte) error {
	if e.layout.SU && e.written == 1 {
		e.head = slices.Clone(raw)
		return out.begin(e.head)
	}
	return out.write(raw)
}

// writeAside writes the traces that the import set aside at a place. A dead one that had no geometry
// is a gap to sfgeometry, and so gives way to the new trace.
func (e *exporter) writeAside(out *sealedOutput, beside tfile.Beside) error {
	imported := e.source.Layout
	for _, raw := range e.originals.Aside[beside] {
		var h segy.Header
		h.Decode(raw, imported.Codec.Little)
		if h.IsDead() && e.inputs.Places != nil {
			continue
		}
		if e.layout.Samples != imported.Samples || e.layout.Micros != imported.Micros || e.layout.ExtraHeaders != imported.ExtraHeaders {
			e.asideLost++
			continue
		}
		if e.layout.Codec != imported.Codec || e.layout.SU != imported.SU {
			samples := make([]float32, imported.Samples)
			imported.DecodeSamples(samples, raw)
			raw = append(raw[:imported.HeaderBytes():imported.HeaderBytes()], make([]byte, len(samples)*e.layout.Codec.Type.Size())...)
			e.layout.Stamp(&h)
			h.Encode(raw, e.layout.Codec.Little)
			if _, err := e.layout.Codec.Encode(raw[imported.HeaderBytes():], samples); err != nil {
				return err
			}
		}
		e.written++
		if err := e.put(out, raw); err != nil {
			return err
		}
	}
	return nil
}

// identify marks and numbers a trace.
func (e *exporter) identify(t *headers.PlannedTrace, filled bool) {
	h := &t.Header
	if filled && t.Revived != nil {
		*h = *t.Revived
	} else if filled && t.Row != headers.NewTrace && e.restoring.Weighted {
		h[survey.WeightKey] = e.weight // an empty trace's own says nothing of the amplitudes
	} else if !filled && survey.IsLive(h) {
		e.weight = h[survey.WeightKey]
	}
	if filled {
		e.filled++
		if h.IsDead() {
			h[segy.TraceID] = segy.Live
		}
		h[e.mark] = tfile.FilledMark
	}
	if t.Row == headers.NewTrace {
		e.added++
	}
	number := int32(e.written)
	if !e.options.Renumber && t.Row != headers.NewTrace {
		return
	} else if !e.options.Renumber {
		e.sequence++
		number = e.sequence
	}
	for _, key := range survey.SequenceKeys {
		if !e.headers.Keeps(key) && key != e.mark {
			h[key] = number
		}
	}
}

// comparison is what setting a trace against its import shows.
type comparison struct {
	// extra is the stored extra headers, and samples the stored samples if they can be reused.
	extra, samples []byte
	// filled means that the trace was missing, and no longer is.
	filled bool
}

func (e *exporter) compare(t *headers.PlannedTrace) (c comparison, err error) {
	h, imported := &t.Header, e.source.Layout
	original, err := e.originals.Find(t.Row)
	if original == nil || len(original) < imported.HeaderBytes()-segy.TraceHeaderBytes {
		if h.IsDead() && survey.IsUsable(e.samples) {
			c.filled = e.knowsDead || e.source.Gridded || e.history != notFilled
			if !c.filled {
				e.stillDead++
			}
		}
		return c, err
	}
	c.extra, c.samples = original[:imported.HeaderBytes()-segy.TraceHeaderBytes], original[imported.HeaderBytes()-segy.TraceHeaderBytes:]
	before := make([]float32, cmp.Or(e.source.Levelling.Samples, imported.Samples))
	if !h.IsDead() || !e.source.Gridded {
		stored := make([]float32, imported.Samples)
		imported.Codec.Decode(stored[:min(len(stored), len(c.samples)/imported.Codec.Type.Size())], c.samples)
		// The import zeroed a null trace, unless the data have it still.
		if !e.source.Gridded || !survey.IsConstant(stored) || survey.IsConstant(e.samples) {
			e.source.Levelling.Apply(before, stored, h, imported)
		}
	}
	same := tfile.SameBits(e.samples, before)
	c.filled = !same && survey.IsUsable(e.samples) && (!survey.IsUsable(before) || h.IsDead() && e.history != notFilled && !e.isGained(before))
	if !same || e.restamp || e.layout.Codec != imported.Codec {
		c.samples = nil
	}
	return c, nil
}

// isGained reports whether the current samples are the imported ones under some gain,
// on whatever times the two share: their signs then agree everywhere, or nowhere.
func (e *exporter) isGained(before []float32) bool {
	step := cmp.Or(e.source.Layout.Micros, 1) / 1e6
	var agree, differ bool
	for i, v := range e.samples {
		at := (e.start-e.source.Start)/step + float64(i)*cmp.Or(e.layout.Micros, 1)/1e6/step
		if !e.restamp {
			at = float64(i)
		}
		if j := int(math.Round(at)); lattice.IsWhole(at) && j >= 0 && j < len(before) && v != 0 {
			if before[j] == 0 {
				return false
			}
			agree, differ = agree || v > 0 == (before[j] > 0), differ || v > 0 != (before[j] > 0)
		}
	}
	return agree != differ
}

// updateSampling gives a header the trace's length, interval and delay.
func (e *exporter) updateSampling(h *segy.Header) error {
	// SU has no other record of a trace's length.
	if e.restamp || e.layout.SU && !e.layout.Ragged && h.Samples() != e.layout.Samples {
		e.layout.Stamp(h)
	}
	start := e.start
	if imported := e.source.Layout; imported == nil && e.inputs.HeadersPath != "" {
		start += e.layout.Start(h) - e.source.Start
	} else if imported != nil && e.restoring.Samples == e.source.Levelling.Samples {
		start += imported.Start(h) - e.source.Start
	}
	if math.Abs(start-e.layout.Start(h)) > 1e-6 && !e.layout.SetStart(h, start) {
		if math.Abs(h.Value(segy.Delay)) >= math.MaxInt16 {
			return fmt.Errorf("a start time of %g s is beyond delrt's 32.767, and SU and SEG-Y revision 0 have no time scalar; change o1=", start)
		}
		e.startRounded = true
	}
	return nil
}

// encode assembles a trace.
func (e *exporter) encode(t *headers.PlannedTrace, found comparison) ([]byte, error) {
	h := &t.Header
	if found.samples == nil && e.restoring.Active() {
		e.restoreLevel(h, found.filled)
	}
	if err := e.updateSampling(h); err != nil {
		return nil, err
	}
	e.updateSU(h)
	samples := e.stored
	if e.layout.Ragged {
		if n := h.Samples(); n > 0 && n < len(samples) && !found.filled {
			samples = samples[:n]
		}
		h[segy.SampleCount] = int32(len(samples))
	}
	raw := e.raw[:e.layout.TraceBytes(len(samples))]
	body := raw[e.layout.HeaderBytes():]
	if err := e.extraHeaders(raw[segy.TraceHeaderBytes:e.layout.HeaderBytes()], t, &e.imported, found.extra); err != nil {
		return nil, err
	}
	e.carryBytes(h)
	h.Encode(raw, e.layout.Codec.Little)
	if len(found.samples) == len(body) {
		copy(body, found.samples)
		return raw, nil
	}
	loss, err := e.layout.Codec.Encode(body, samples)
	e.clipped += loss.Clipped
	return raw, err
}

// restoreLevel gives the current samples the header's delay and weighting factor. The
// factor of a filled trace is lowered until its samples fit their type.
func (e *exporter) restoreLevel(h *segy.Header, filled bool) {
	for {
		e.restoring.Undo(e.stored, e.samples, h, e.source.Layout)
		if !filled || !e.restoring.Weighted || h[survey.WeightKey] <= 0 {
			return
		}
		if loss, err := e.layout.Codec.Encode(e.raw, e.stored); err != nil || loss.Clipped == 0 {
			return
		}
		h[survey.WeightKey] = min(h[survey.WeightKey], tfile.MaxWeight) - 1
	}
}

// carryBytes keeps the value of a grid key that is not a standard one, when the byte order changes.
func (e *exporter) carryBytes(h *segy.Header) {
	if e.source.Layout == nil || e.source.Layout.Codec.Little == e.layout.Codec.Little {
		return
	}
	before := *h
	for _, a := range e.source.All() {
		if a.Size > 0 && !a.Standard {
			value := a.Value(&before)
			a.Little = !a.Little
			a.Set(h, value)
		}
	}
}
