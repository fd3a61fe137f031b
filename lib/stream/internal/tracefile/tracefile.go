package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// chunkSamples is how much passes between a file and a store at a time.
const chunkSamples = 1 << 16

// traceFile reads a file's traces in any order. A file that is shorter than the
// data repeats, as one mask does for all gathers.
type traceFile struct {
	file    *rsf.Reader
	samples int  // in a trace
	traces  int  // in the file
	finite  bool // NaN and Inf are errors
	next    int
	// A pipe cannot go back, so its latest traces are kept: reach of them.
	reach  int
	latest *store
}

// newTraceFile returns a reader that can go back by reach traces.
func newTraceFile(file *rsf.Reader, samples, reach int) *traceFile {
	f := &traceFile{file: file, samples: samples, traces: file.Header.Count(1) / samples}
	if !file.CanSeek() {
		f.reach = min(reach, f.traces)
	}
	return f
}

// newSideFile is newTraceFile for a file that has to serve the given number of traces.
func newSideFile(file *rsf.Reader, samples, reach, serves int) *traceFile {
	if traces := file.Header.Count(1) / samples; traces < serves {
		reach = traces
	}
	f := newTraceFile(file, samples, reach)
	f.finite = true
	return f
}

// read fills values with whole traces, from the given one on.
func (f *traceFile) read(values []float32, first int) (err error) {
	first %= f.traces
	if f.reach == 0 {
		return f.readFile(values, first)
	}
	if f.latest == nil {
		if f.latest, err = newStore(f.samples, f.reach); err != nil {
			return err
		}
	}
	end := first + len(values)/f.samples
	var chunk []float32
	for at := max(f.next, end-f.reach); at < end; at = f.next {
		if chunk == nil {
			chunk = make([]float32, min(end-at, chunkSamples/f.samples+1)*f.samples)
		}
		part := chunk[:min(len(chunk), (end-at)*f.samples)]
		if err := f.readFile(part, at); err != nil {
			return err
		}
		if err := f.latest.write(part, at); err != nil {
			return err
		}
	}
	return f.latest.read(values, first)
}

func (f *traceFile) readFile(values []float32, first int) error {
	if first != f.next {
		if err := f.file.Skip((first - f.next) * f.samples); err != nil {
			return err
		}
	}
	if err := f.file.ReadFloats(values); err != nil {
		return err
	}
	f.next = first + len(values)/f.samples
	if f.finite {
		if at := firstNonFinite(values); at >= 0 {
			return fmt.Errorf("%s: value %d is %s; correct it", f.file.Name(), first*f.samples+at, spell(values[at]))
		}
	}
	return nil
}

// readBox returns a part of the grid whose first trace in the file is base.
func (f *traceFile) readBox(base int, grid gather.Grid, part box) (*gather.Gather, error) {
	g := gather.New(f.samples, part.grid().Traces())
	run := part[0].Len()
	for trace := 0; trace < g.Traces; trace += run {
		if err := f.read(g.Data[trace*f.samples:(trace+run)*f.samples], base+grid.Trace(part.node(trace))); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// readTraces returns the listed traces, counted from base.
func (f *traceFile) readTraces(base int, traces []int) (*gather.Gather, error) {
	g := gather.New(f.samples, len(traces))
	for i, trace := range traces {
		if err := f.read(g.Trace(i), base+trace); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// drain reads a pipe to its end, which lets the command that feeds it end well.
func (f *traceFile) drain() error {
	left := f.traces - f.next
	f.next = f.traces
	return f.file.Skip(left * f.samples)
}
