package prestack

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/signal"
)

// A Moveout says how the times of events grow with the length of the offset.
type Moveout struct {
	*Survey
	clock
	// slopes sets dt/dh on each knot of the clock, in samples per spacing, at an offset near a trace.
	slopes func(dst []float32, trace int, offset float64)
}

// A clock has knots at every few samples, on which the moveout is known.
type clock struct {
	samples, stride, knots int
	start                  float64 // the time of the first sample after the shot, in samples
	period                 float64
}

func newClock(samples int, start, period float64) clock {
	stride := max(1, int(period/2))
	return clock{samples, stride, (samples+stride-1)/stride + 1, start, period}
}

// timeOf returns a knot's time after the shot, in samples. No wavelet arrives in under a period.
func (c clock) timeOf(knot int) float64 { return max(c.start+float64(knot*c.stride), c.period) }

// onSamples interpolates values on the knots, and scales them.
func (c clock) onSamples(dst, values []float32, scale float32) {
	for knot := 0; knot*c.stride < len(dst); knot++ {
		value, step := scale*values[knot], scale*(values[knot+1]-values[knot])/float32(c.stride)
		for i := range dst[knot*c.stride : min((knot+1)*c.stride, len(dst))] {
			dst[knot*c.stride+i] = value + float32(i)*step
		}
	}
}

// Slopes returns dt/dh on every trace, in samples for the caller's unit of length.
func (m *Moveout) Slopes() *gather.Gather {
	slopes, knots := gather.New(m.samples, len(m.Offset)), make([]float32, m.knots)
	for ix, offset := range m.Offset {
		m.slopes(knots, ix, offset)
		m.onSamples(slopes.Trace(ix), knots, float32(1/m.Spacing))
	}
	return slopes
}

// WithVelocity returns the moveout of the hyperbolas t^2 = t0^2 + h^2 / v(t0)^2. The function returns v for
// a trace at a time after the shot, in the caller's unit of length per sample.
func (m *Moveout) WithVelocity(velocity func(trace int, time float64) float64) *Moveout {
	c := m.clock
	return &Moveout{m.Survey, c, func(dst []float32, trace int, offset float64) {
		c.paint(dst, func(knot int) (time, slope float32) {
			zero := max(c.start+float64(knot*c.stride), 0)
			slowness := m.Spacing / velocity(trace, zero)
			arrival := max(math.Hypot(zero, slowness*offset), c.period)
			return float32(arrival), float32(slowness * slowness * offset / arrival)
		})
	}}
}

// paint sets the slopes on the knots from those of some events, one for each knot. Where they cross, the
// later one holds. So do the outer ones, before and after all.
func (c clock) paint(dst []float32, event func(knot int) (time, slope float32)) {
	knot := c.knots - 1
	later, laterSlope := event(knot)
	for i := knot; i >= 0; i-- {
		time, slope := event(i)
		if time > later {
			continue
		}
		for ; knot >= 0 && float32(c.timeOf(knot)) >= time; knot-- {
			dst[knot] = slope + min((float32(c.timeOf(knot))-time)/max(later-time, 1e-6), 1)*(laterSlope-slope)
		}
		later, laterSlope = time, slope
	}
	for ; knot >= 0; knot-- {
		dst[knot] = laterSlope
	}
}

// An aligner reads traces along the moveout. It is one thread's.
type aligner struct {
	*Moveout
	traces                  *gather.Gather
	path, here, next, times []float32
	order                   []int
}

func (m *Moveout) newAligner(traces *gather.Gather) *aligner {
	return &aligner{m, traces, make([]float32, m.knots), make([]float32, m.knots), make([]float32, m.knots), make([]float32, m.samples), nil}
}

// align sets a column for each of some traces, as it would be at the offset of another.
func (a *aligner) align(columns *gather.Gather, traces []int, to int) {
	a.order = a.order[:0]
	for i := range traces {
		a.order = append(a.order, i)
	}
	slices.SortFunc(a.order, func(i, j int) int { return cmp.Compare(a.Offset[traces[i]], a.Offset[traces[j]]) })
	nearer, _ := slices.BinarySearchFunc(a.order, a.Offset[to], func(i int, offset float64) int { return cmp.Compare(a.Offset[traces[i]], offset) })
	slices.Reverse(a.order[:nearer])
	for _, side := range [][]int{a.order[:nearer], a.order[nearer:]} {
		offset := a.Offset[to]
		moveout.Ramp(a.path)
		moveout.Ramp(a.times)
		a.slopes(a.here, to, offset)
		for _, i := range side {
			if own := a.Offset[traces[i]]; math.Abs(own-offset) > 1e-4 {
				a.follow(to, offset, own)
				offset = own
			}
			signal.SincRead(columns.Trace(i), a.traces.Trace(traces[i]), a.times)
		}
	}
}

// follow moves the path, which is in knots, from one offset to another, and sets the times.
func (a *aligner) follow(trace int, from, to float64) {
	const longestStep, mostSteps = 3, 8
	steps := min(math.Ceil(math.Abs(to-from)/longestStep), mostSteps)
	for step := 1.0; step <= steps; step++ {
		a.slopes(a.next, trace, from+(to-from)*step/steps)
		moveout.Step(a.path, a.here, a.next, float32((to-from)/steps)/float32(a.stride))
		a.here, a.next = a.next, a.here
	}
	a.onSamples(a.times, a.path, float32(a.stride))
}
