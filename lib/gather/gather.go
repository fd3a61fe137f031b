// Package gather holds the array type that every method works on, with its
// masks and its tilings.
package gather

import (
	"math"
	"slices"
)

// Gather is a 2-D array stored trace after trace: sample it of trace ix is
// Data[ix*Samples+it]. Slopes, confidences and errors use the same type.
type Gather struct {
	Samples int // axis 1, time or depth
	Traces  int // axis 2
	Data    []float32
}

// New returns a gather of zeros.
func New(samples, traces int) *Gather {
	return &Gather{Samples: samples, Traces: traces, Data: make([]float32, samples*traces)}
}

// Trace returns trace ix, sharing the gather's memory.
func (g *Gather) Trace(ix int) []float32 {
	return g.Data[ix*g.Samples : (ix+1)*g.Samples : (ix+1)*g.Samples]
}

// At returns sample it of trace ix.
func (g *Gather) At(it, ix int) float32 { return g.Data[ix*g.Samples+it] }

// Clone returns a copy that shares no memory with g.
func (g *Gather) Clone() *Gather {
	return &Gather{Samples: g.Samples, Traces: g.Traces, Data: slices.Clone(g.Data)}
}

// SameShape reports whether g and other have the same samples and traces.
func (g *Gather) SameShape(other *Gather) bool {
	return g.Samples == other.Samples && g.Traces == other.Traces
}

// Reversed returns a copy with the traces in the opposite order.
func (g *Gather) Reversed() *Gather {
	out := New(g.Samples, g.Traces)
	for ix := range g.Traces {
		copy(out.Trace(g.Traces-1-ix), g.Trace(ix))
	}
	return out
}

// Scale multiplies every sample by factor. The product is taken in float64,
// so a factor outside float32's range is safe.
func (g *Gather) Scale(factor float64) {
	for i, v := range g.Data {
		g.Data[i] = float32(float64(v) * factor)
	}
}

// Peak returns the largest absolute sample.
func (g *Gather) Peak() float64 {
	var peak float64
	for _, v := range g.Data {
		peak = max(peak, math.Abs(float64(v)))
	}
	return peak
}

// Finite reports whether no sample is NaN or infinite.
func (g *Gather) Finite() bool {
	return !slices.ContainsFunc(g.Data, func(v float32) bool { return v-v != 0 })
}

// Energy returns the sum of the squared values, accumulated in float64.
func Energy(values []float32) float64 {
	var a, b, c, d float64 // four sums need not wait for each other
	for ; len(values) >= 4; values = values[4:] {
		a, b = a+float64(values[0])*float64(values[0]), b+float64(values[1])*float64(values[1])
		c, d = c+float64(values[2])*float64(values[2]), d+float64(values[3])*float64(values[3])
	}
	for _, v := range values {
		a += float64(v) * float64(v)
	}
	return a + b + c + d
}
