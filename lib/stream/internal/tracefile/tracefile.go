// Package tracefile reads and holds traces in any order, through a scratch file where they come from a pipe or are too many for memory.
package tracefile

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/rsf"
)

// ChunkSamples is how much passes between a file and a store at a time.
const ChunkSamples = 1 << 16

// File reads a file's traces in any order. A file that is shorter than the
// data repeats, as one mask does for all gathers.
type File struct {
	file    *rsf.Reader
	samples int  // in a trace
	traces  int  // in the file
	finite  bool // NaN and Inf are errors
	next    int
	// A pipe cannot go back, so its latest traces are kept: reach of them.
	reach  int
	latest *Store
	whole  []float32 // scratch of readWindows
}

// New returns a reader that can go back by reach traces.
func New(file *rsf.Reader, samples, reach int) *File {
	f := &File{file: file, samples: samples, traces: file.Header.Count(1) / samples}
	if !file.CanSeek() {
		f.reach = min(reach, f.traces)
	}
	return f
}

// NewSide is New for a file that has to serve the given number of traces.
func NewSide(file *rsf.Reader, samples, reach, serves int) *File {
	if traces := file.Header.Count(1) / samples; traces < serves {
		reach = traces
	}
	f := New(file, samples, reach)
	f.finite = true
	return f
}

// Read fills values with whole traces, from the given one on.
func (f *File) Read(values []float32, first int) (err error) {
	first %= f.traces
	if f.reach == 0 {
		return f.readFile(values, first)
	}
	if f.latest == nil {
		if f.latest, err = NewStore(f.samples, f.reach); err != nil {
			return err
		}
	}
	end := first + len(values)/f.samples
	var chunk []float32
	for at := max(f.next, end-f.reach); at < end; at = f.next {
		if chunk == nil {
			chunk = make([]float32, min(end-at, ChunkSamples/f.samples+1)*f.samples)
		}
		part := chunk[:min(len(chunk), (end-at)*f.samples)]
		if err := f.readFile(part, at); err != nil {
			return err
		}
		if err := f.latest.Write(part, at); err != nil {
			return err
		}
	}
	return f.latest.Read(values, first)
}

func (f *File) readFile(values []float32, first int) error {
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
		if at := FirstNonFinite(values); at >= 0 {
			return fmt.Errorf("%s: value %d is %s; correct it", f.file.Name(), first*f.samples+at, Spell(values[at]))
		}
	}
	return nil
}

// ReadBox returns some samples of a part of the grid whose first trace in the file is base.
func (f *File) ReadBox(base int, grid gather.Grid, part blocks.Box, samples gather.Span) (*gather.Gather, error) {
	g := gather.New(samples.Len(), part.Grid().Traces())
	for first, run := range part.Runs(ChunkSamples/f.samples + 1) {
		if err := f.readWindows(g.Data[first*g.Samples:][:run[0].Len()*g.Samples], base+grid.Trace(run.Node(0)), samples); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// ReadTraces returns some samples of the listed traces, counted from base.
func (f *File) ReadTraces(base int, traces []int, samples gather.Span) (*gather.Gather, error) {
	g := gather.New(samples.Len(), len(traces))
	for i, trace := range traces {
		if err := f.readWindows(g.Trace(i), base+trace, samples); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// readWindows is Read for some samples of each trace.
func (f *File) readWindows(values []float32, first int, samples gather.Span) error {
	if samples.Len() == f.samples {
		return f.Read(values, first)
	}
	traces := len(values) / samples.Len()
	f.whole = slices.Grow(f.whole[:0], traces*f.samples)[:traces*f.samples]
	err := f.Read(f.whole, first)
	for i := range traces {
		copy(values[i*samples.Len():], f.whole[i*f.samples:][samples.Start:samples.End])
	}
	return err
}

// AllSamples returns those of a trace.
func (f *File) AllSamples() gather.Span { return gather.Span{End: f.samples} }

// Name returns what messages call the file.
func (f *File) Name() string { return f.file.Name() }

// Drain reads a pipe to its end, which lets the command that feeds it end well.
func (f *File) Drain() error {
	left := f.traces - f.next
	f.next = f.traces
	return f.file.Skip(left * f.samples)
}

// FirstNonFinite returns the index of the first NaN or Inf, or -1.
func FirstNonFinite(values []float32) int {
	return slices.IndexFunc(values, func(v float32) bool { return v-v != 0 })
}

// Spell says which of the two a value is.
func Spell(nonFinite float32) string {
	if math.IsInf(float64(nonFinite), 0) {
		return "Inf"
	}
	return "NaN"
}
