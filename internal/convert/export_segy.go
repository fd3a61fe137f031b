package convert

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// exporter writes SEG-Y or SU.
type exporter struct {
	inputs  Inputs
	options ExportOptions
	env     task.Env

	source    source
	layout    *segy.Layout
	restamp   bool    // the headers need the data's ns and dt
	start     float64 // of the data, in seconds
	mark      segy.Key
	headers   headerSource
	originals originalsReader

	samples, imported []float32
	raw               []byte
	written           int64
	sequence          int32 // the last number given to a new trace; 0 before the first
	filled, clipped   int
	startLost         bool
}

func prepareTraces(inputs Inputs, options ExportOptions, env task.Env) (func(*sealedOutput) error, error) {
	e := &exporter{inputs: inputs, options: options, env: env}
	var err error
	if e.mark, err = segy.ParseKey(cmp.Or(options.Mark, defaultMarkKey.String())); err != nil {
		return nil, fmt.Errorf("mark=: %w", err)
	} else if e.mark.Bytes() != 4 {
		return nil, fmt.Errorf("mark=%s has 2 bytes; choose a key of 4, such as unass1", e.mark)
	}
	data := inputs.Data.Header
	if inputs.HeadersPath == "" {
		if data.Has(headersKey) {
			env.Warnf("the trace headers are made up; give tfile=%s to keep the imported ones", data.Text(headersKey))
		}
		e.headers = &madeUpHeaders{traces: data.Axis(2)}
	} else if err := e.openHeaders(); err != nil {
		return nil, err
	}
	if err := e.chooseLayout(data); err != nil {
		return nil, err
	}
	if grid, gridded := e.headers.(*gridHeaders); inputs.HeadersPath == "" || gridded && e.source.gridded && grid.resampled() {
		e.layout.SetEnsemble(data.Axis(2).N)
	}
	return e.write, nil
}

func (e *exporter) openHeaders() error {
	tfile, err := e.inputs.Open(e.inputs.HeadersPath)
	if err != nil {
		return err
	}
	if keys := tfile.Header.Axis(1).N; tfile.Header.Type() != rsf.Int || keys < segy.NumKeys || keys > 1024 {
		return fmt.Errorf("%s is %s %s samples, not trace headers (%d ints a trace); give the file that sfimport tfile= wrote",
			tfile.Name(), tfile.Header.Shape(), tfile.Header.Type(), segy.NumKeys)
	}
	if e.source, err = loadSource(tfile.Header); err != nil {
		return fmt.Errorf("%s: %w", tfile.Name(), err)
	}
	if e.headers, err = matchHeaders(newRows(tfile), e.source, e.inputs.Data.Header, e.options.Renumber); err != nil {
		return err
	}
	if !tfile.Header.Has(originalsKey) || e.source.layout == nil {
		return nil
	}
	if rows, _ := tfile.Header.Int(rowsKey, 0); rows != tfile.Header.Count(2) {
		e.env.Warnf("the tfile has been cut since the import, so samples finer than float32 and extra trace headers are not restored")
		return nil
	}
	path := filepath.Join(filepath.Dir(e.inputs.HeadersPath), tfile.Header.Text(originalsKey))
	file, err := e.inputs.Open(path)
	if err != nil {
		return fmt.Errorf("the tfile needs the originals that sfimport wrote beside it: %w", err)
	}
	imported := e.source.layout
	e.originals = originalsReader{file: file, left: file.Header.Count(1), maxBytes: imported.TraceBytes(imported.Samples)}
	e.imported = make([]float32, imported.Samples)
	return nil
}

func (e *exporter) write(out *sealedOutput) (err error) {
	total := e.inputs.Data.Header.Count(2)
	head := e.layout.Preamble
	if !e.layout.SU {
		// A pipe gets the header before the count is known, and 0 means unstated.
		early := e.layout.Clone()
		early.SetTraceCount(0)
		if _, same := e.headers.(*rowHeaders); same {
			early.SetTraceCount(int64(total))
		}
		if err := out.begin(early.Preamble); err != nil {
			return err
		}
	}
	for trace := range total {
		stored, err := e.nextTrace(trace)
		switch {
		case err != nil:
		case stored != nil && e.layout.SU && e.written == 1:
			head = slices.Clone(stored)
			err = out.begin(head)
		default:
			err = out.write(stored)
		}
		if err != nil {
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
	warnClipped(e.env, e.clipped, e.layout.Codec.Type)
	if e.startLost {
		e.env.Warnf("the start time of %g s does not fit delrt, which holds whole milliseconds up to 32767, and was rounded", e.start)
	}
	e.env.Logf("%d traces written, %d of them marked as filled in %s", e.written, e.filled, e.mark)
	e.layout.SetTraceCount(e.written)
	return out.seal(head)
}

// nextTrace returns the next trace as it is stored, or nil if it is left out.
func (e *exporter) nextTrace(trace int) (stored []byte, err error) {
	if e.samples == nil {
		e.samples, err = e.inputs.Data.Floats(e.layout.Samples)
		e.raw = make([]byte, e.layout.TraceBytes(len(e.samples)))
	} else {
		err = e.inputs.Data.ReadFloats(e.samples)
	}
	if err != nil {
		return nil, err
	}
	planned, err := e.headers.next()
	if err != nil {
		return nil, err
	}
	header := &planned.header
	var original []byte
	switch {
	case planned.row != newTrace:
		if original, err = e.originals.find(planned.row); err != nil {
			return nil, err
		}
	case planned.edge && e.options.DropEdges || !isUsable(e.samples):
		return nil, nil
	default:
		if err := e.number(header); err != nil {
			return nil, err
		}
	}
	extra, samples, filled := e.compare(header, original)
	if filled || planned.row == newTrace {
		if header.IsDead() {
			header[segy.TraceID] = segy.Live
		}
		header[e.mark] = FilledMark
		e.filled++
	}
	e.written++
	e.updateSampling(header)
	if e.options.Renumber {
		header[segy.LineSequence], header[segy.FileSequence] = int32(e.written), int32(e.written)
	}
	if stored, err = e.encode(header, extra, samples); err != nil {
		return nil, fmt.Errorf("trace %d: %w", trace+1, err)
	}
	return stored, nil
}

// compare sets the current samples against what was imported. It returns the
// extra headers and the stored samples, where these can be reused, and whether
// a filter has filled a trace that was missing.
func (e *exporter) compare(header *segy.Header, original []byte) (extra, samples []byte, filled bool) {
	imported := e.source.layout
	if imported == nil || original == nil || len(original) < imported.HeaderBytes()-segy.TraceHeaderBytes {
		return nil, nil, imported != nil && header.IsDead() && isUsable(e.samples)
	}
	extra, samples = original[:imported.HeaderBytes()-segy.TraceHeaderBytes], original[imported.HeaderBytes()-segy.TraceHeaderBytes:]
	n := min(len(e.imported), len(samples)/imported.Codec.Type.Size())
	clear(e.imported[n:])
	imported.Codec.Decode(e.imported[:n], samples)
	same := slices.EqualFunc(e.samples, e.imported, func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }) ||
		header.IsDead() && e.source.gridded && isZero(e.samples)
	filled = !same && (header.IsDead() || isZero(e.imported)) && isUsable(e.samples)
	if !same || e.restamp || e.layout.Codec != imported.Codec {
		samples = nil
	}
	return extra, samples, filled
}

// number gives a new trace a sequence number that no recorded trace has.
func (e *exporter) number(header *segy.Header) error {
	if e.sequence == 0 && !e.options.Renumber {
		tfile, err := e.inputs.Open(e.inputs.HeadersPath)
		if err != nil {
			return err
		}
		rows := newRows(tfile)
		for range tfile.Header.Count(2) {
			row, err := rows.next()
			if err != nil {
				return err
			}
			e.sequence = max(e.sequence, row.header[segy.LineSequence], row.header[segy.FileSequence])
		}
	}
	e.sequence++
	header[segy.LineSequence], header[segy.FileSequence] = e.sequence, e.sequence
	return nil
}

func (e *exporter) updateSampling(header *segy.Header) {
	// SU has no other record of a trace's length.
	if e.restamp || e.layout.SU && !e.layout.Ragged && header.Samples() != e.layout.Samples {
		e.layout.Stamp(header)
	}
	start := e.start
	if imported := e.source.layout; imported != nil {
		start = imported.Start(header) + e.start - e.source.start
	}
	if math.Abs(start-e.layout.Start(header)) > 1e-6 && !e.layout.SetStart(header, start) {
		e.startLost = true
	}
}

// encode assembles a trace. Where stored is nil, the current samples are encoded.
func (e *exporter) encode(header *segy.Header, extra, stored []byte) ([]byte, error) {
	samples := e.samples
	if e.layout.Ragged {
		if n := header.Samples(); n > 0 && n < len(samples) && header[e.mark] != FilledMark {
			samples = samples[:n]
		}
		header[segy.SampleCount] = int32(len(samples))
	}
	raw := e.raw[:e.layout.TraceBytes(len(samples))]
	header.Encode(raw, e.layout.Codec.Little)
	extras, body := raw[segy.TraceHeaderBytes:e.layout.HeaderBytes()], raw[e.layout.HeaderBytes():]
	clear(extras[copy(extras, extra):])
	if len(stored) == len(body) {
		copy(body, stored)
		return raw, nil
	}
	loss, err := e.layout.Codec.Encode(body, samples)
	e.clipped += loss.Clipped
	return raw, err
}
