package gather

import (
	"errors"
	"fmt"
	"slices"
)

// ErrTooFewTraces means that a gather has too few recorded traces to work from.
var ErrTooFewTraces = errors.New("fewer than two recorded traces")

// Mask says which samples of a gather were recorded.
type Mask struct {
	Samples int
	Traces  int
	counts  []int  // known samples in each trace
	known   []bool // per sample; nil when every trace is whole or absent
}

// FullMask returns the mask of a complete gather.
func FullMask(samples, traces int) *Mask {
	return TraceMask(samples, slices.Repeat([]bool{true}, traces))
}

// TraceMask returns the mask that keeps whole traces.
func TraceMask(samples int, recorded []bool) *Mask {
	m := &Mask{Samples: samples, Traces: len(recorded), counts: make([]int, len(recorded))}
	for ix, kept := range recorded {
		if kept {
			m.counts[ix] = samples
		}
	}
	return m
}

// SampleMask returns the mask with one flag a sample, in a gather's order.
// The mask keeps the slice.
func SampleMask(samples, traces int, known []bool) *Mask {
	m := &Mask{Samples: samples, Traces: traces, counts: make([]int, traces)}
	for i, kept := range known {
		if kept {
			m.counts[i/samples]++
		}
	}
	if slices.ContainsFunc(m.counts, func(n int) bool { return n > 0 && n < samples }) {
		m.known = known
	}
	return m
}

// Detect returns the mask that the data imply: a trace that is all zero or
// holds a NaN is missing.
func Detect(g *Gather) *Mask {
	recorded := make([]bool, g.Traces)
	for ix := range recorded {
		trace := g.Trace(ix)
		recorded[ix] = slices.ContainsFunc(trace, func(v float32) bool { return v != 0 }) &&
			!slices.ContainsFunc(trace, func(v float32) bool { return v != v })
	}
	return TraceMask(g.Samples, recorded)
}

// Known reports whether sample it of trace ix was recorded.
func (m *Mask) Known(it, ix int) bool {
	if m.known == nil {
		return m.counts[ix] > 0
	}
	return m.known[ix*m.Samples+it]
}

// Recorded reports whether trace ix has any recorded sample.
func (m *Mask) Recorded(ix int) bool { return m.counts[ix] > 0 }

// Whole reports whether every sample of trace ix was recorded.
func (m *Mask) Whole(ix int) bool { return m.counts[ix] == m.Samples }

// PerSample reports whether some trace is only partly recorded.
func (m *Mask) PerSample() bool { return m.known != nil }

// Complete reports whether nothing is missing.
func (m *Mask) Complete() bool { return m.Count() == m.Samples*m.Traces }

// Count returns the number of recorded samples.
func (m *Mask) Count() int {
	total := 0
	for _, n := range m.counts {
		total += n
	}
	return total
}

// RecordedTraces lists, in order, the traces with any recorded sample.
func (m *Mask) RecordedTraces() []int {
	var list []int
	for ix := range m.Traces {
		if m.Recorded(ix) {
			list = append(list, ix)
		}
	}
	return list
}

// Spacings returns the distance from each recorded trace to the next, narrowest
// first. With fewer than two recorded traces it returns a single 1.
func (m *Mask) Spacings() []int {
	recorded := m.RecordedTraces()
	if len(recorded) < 2 {
		return []int{1}
	}
	spacings := make([]int, len(recorded)-1)
	for i := range spacings {
		spacings[i] = recorded[i+1] - recorded[i]
	}
	slices.Sort(spacings)
	return spacings
}

// Without returns a copy of the mask in which the given traces are missing.
func (m *Mask) Without(traces ...int) *Mask {
	out := &Mask{Samples: m.Samples, Traces: m.Traces, counts: slices.Clone(m.counts), known: slices.Clone(m.known)}
	for _, ix := range traces {
		out.counts[ix] = 0
		if out.known != nil {
			clear(out.known[ix*m.Samples : (ix+1)*m.Samples])
		}
	}
	return out
}

// Weights returns the mask as a gather: 1 where recorded, 0 elsewhere.
func (m *Mask) Weights() *Gather {
	g := New(m.Samples, m.Traces)
	for ix := range m.Traces {
		trace := g.Trace(ix)
		for it := range trace {
			if m.Known(it, ix) {
				trace[it] = 1
			}
		}
	}
	return g
}

// MaskOf is the inverse of Weights: a non-zero value marks a recorded sample.
func MaskOf(weights *Gather) *Mask {
	known := make([]bool, len(weights.Data))
	for i, v := range weights.Data {
		known[i] = v != 0
	}
	return SampleMask(weights.Samples, weights.Traces, known)
}

// Apply zeroes the missing samples of g.
func (m *Mask) Apply(g *Gather) {
	for ix := range m.Traces {
		if m.Whole(ix) {
			continue
		}
		trace := g.Trace(ix)
		for it := range trace {
			if !m.Known(it, ix) {
				trace[it] = 0
			}
		}
	}
}

// Restore copies the recorded samples of data over those of result.
func (m *Mask) Restore(result, data *Gather) {
	for _, ix := range m.RecordedTraces() {
		to := result.Trace(ix)
		for it, v := range data.Trace(ix) {
			if m.Known(it, ix) {
				to[it] = v
			}
		}
	}
}

// Check returns an error unless the mask fits g and leaves two recorded traces.
func (m *Mask) Check(g *Gather) error {
	if m.Samples != g.Samples || m.Traces != g.Traces {
		return fmt.Errorf("the mask is %d x %d but the gather is %d x %d", m.Samples, m.Traces, g.Samples, g.Traces)
	}
	if len(m.RecordedTraces()) < 2 {
		return ErrTooFewTraces
	}
	return nil
}
