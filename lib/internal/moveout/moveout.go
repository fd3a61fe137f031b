// Package moveout follows events from trace to trace along local slopes.
//
// An event's time obeys dt = p(t, x) . dx, with a slope p for each spatial axis.
// Heun's rule integrates that.
//
// Fomel, 2010, Predictive painting of 3D seismic volumes, Geophysics 75, A25.
package moveout

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
	"slices"
)

// leastStretch bounds how far one step between traces may squeeze the time
// axis, so that paths never cross.
const leastStretch = 0.2

// Field is the slopes on every trace of a layout.
type Field struct {
	*spatial.Layout
	Slopes []*gather.Gather // by axis, in samples per unit of position
}

// OnLine returns the field of a gather with evenly spaced traces.
func OnLine(p *gather.Gather) Field { return Field{spatial.Line(p.Traces), []*gather.Gather{p}} }

// Flat returns a field of zeros.
func Flat(layout *spatial.Layout, samples int) Field {
	f := Field{Layout: layout}
	for range layout.Axes {
		f.Slopes = append(f.Slopes, gather.New(samples, len(layout.At)))
	}
	return f
}

// NoSlopes is Flat for a caller that only reads it: all axes share one array.
func NoSlopes(layout *spatial.Layout, samples int) Field {
	return Field{layout, slices.Repeat([]*gather.Gather{gather.New(samples, len(layout.At))}, layout.Axes)}
}

// Peak returns the size of the steepest slope.
func (f Field) Peak() (peak float64) {
	for _, p := range f.Slopes {
		peak = max(peak, p.Peak())
	}
	return peak
}

// A Follower moves times along a field. It is one thread's.
type Follower struct {
	Field
	here, next []float32
}

// Follower returns a follower of the field.
func (f Field) Follower() *Follower { return &Follower{Field: f} }

// delays returns, for each sample of a trace, the delay over a lag as a scale and a column.
func (f *Follower) delays(buffer *[]float32, trace int, lag gather.Position) (float32, []float32) {
	if f.Axes == 1 {
		return float32(lag[0]), f.Slopes[0].Trace(trace)
	}
	if *buffer == nil {
		*buffer = make([]float32, f.Slopes[0].Samples)
	}
	simd.Scale(*buffer, float32(lag[0]), f.Slopes[0].Trace(trace))
	for axis := 1; axis < f.Axes; axis++ {
		simd.Axpy(*buffer, float32(lag[axis]), f.Slopes[axis].Trace(trace))
	}
	return 1, *buffer
}

// Follow moves times, in samples and increasing, from one trace to another. They
// still increase afterwards. Along a single axis it steps through the traces
// between the two: all of them, or in a wide gap enough.
func (f *Follower) Follow(times []float32, from, to int) {
	const mostSteps = 16
	for stride := 1 + max(to-from, from-to)/(mostSteps+1); from != to; {
		next := to
		if f.Axes == 1 {
			next = from + min(max(to-from, -stride), stride)
		}
		lag := spatial.Lag(f.At[from], f.At[next])
		scale, start := f.delays(&f.here, from, lag)
		_, end := f.delays(&f.next, next, lag)
		Step(times, start, end, scale)
		from = next
	}
}

// Arrive moves times from a place near a trace to that trace, by its own slopes.
func (f *Follower) Arrive(times []float32, from gather.Position, to int) {
	if scale, delays := f.delays(&f.here, to, spatial.Lag(from, f.At[to])); scale != 0 {
		Step(times, delays, delays, scale)
	}
}

// Step moves times by scale times the mean of the slopes at both ends of a step.
// Beyond the ends of a trace the slope of its end sample holds.
func Step(times, here, next []float32, scale float32) {
	var before, after float32
	for i, t := range times {
		start := scale * LinearAt(here, t)
		moved := t + (start+scale*LinearAt(next, t+start))/2
		if least := after + leastStretch*(t-before); i > 0 && moved < least {
			moved = least
		}
		before, after, times[i] = t, moved, moved
	}
}

// PairTimes returns where the event through each sample midway between traces a
// and b meets each of them.
func (f *Follower) PairTimes(a, b int) (times [2][]float32) {
	middle := f.Midpoint(a, b)
	for side, ix := range [2]int{a, b} {
		path := ownPath(f.Slopes[0].Samples)
		// The path starts along the slope of the trace next to the midpoint.
		from := ix
		for step := min(max(a+b-2*ix, -1), 1); f.Axes == 1 && from != a+b-ix && float64(step)*(middle[0]-f.At[from+step][0]) >= 0; {
			from += step
		}
		scale, delays := f.delays(&f.here, from, spatial.Lag(middle, f.At[from]))
		for i := range path {
			path[i] += scale * delays[min(i*pathStep, len(delays)-1)]
		}
		f.Follow(path, from, ix)
		times[side] = make([]float32, len(delays))
		path.TraceTimes(times[side])
	}
	return times
}

// Ramp sets times to 0, 1, 2, ...: a trace's own samples.
func Ramp(times []float32) {
	for i := range times {
		times[i] = float32(i)
	}
}

// LinearAt interpolates values at t, holding the end values outside.
func LinearAt(values []float32, t float32) float32 {
	if !(t > 0) {
		return values[0]
	}
	if t >= float32(len(values)-1) {
		return values[len(values)-1]
	}
	i := int(t)
	return values[i] + (t-float32(i))*(values[i+1]-values[i])
}
