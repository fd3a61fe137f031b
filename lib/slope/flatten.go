package slope

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// leastStretch bounds how far one step between traces may squeeze the time
// axis, so that paths never cross.
const leastStretch = 0.2

// Follow moves times, in samples and increasing, along the slope field p from
// trace from to trace to. They still increase afterwards. Beyond the ends of a
// trace the slope of its end sample holds.
func Follow(p *gather.Gather, times []float32, from, to int) {
	step := 1
	if to < from {
		step = -1
	}
	sign := float32(step)
	for ix := from; ix != to; ix += step {
		here, next := p.Trace(ix), p.Trace(ix+step)
		var before, after float32
		for i, t := range times {
			// Heun's rule: the mean of the slopes at both ends of the step.
			start := sign * linearAt(here, t)
			moved := t + (start+sign*linearAt(next, t+start))/2
			if least := after + leastStretch*(t-before); i > 0 && moved < least {
				moved = least
			}
			before, after, times[i] = t, moved, moved
		}
	}
}

// PairTimes returns where the event through each sample midway between traces a
// and b meets each of them. Trace a comes first in the gather.
func PairTimes(p *gather.Gather, a, b int) (times [2][]float32) {
	for side, ix := range [2]int{a, b} {
		times[side] = make([]float32, p.Samples)
		Ramp(times[side])
		// A midpoint between two traces starts half a step along the slope.
		from := (a + b + side) / 2
		simd.Axpy(times[side], float32(2*from-a-b)/2, p.Trace(from))
		Follow(p, times[side], from, ix)
	}
	return times
}

// Flatten integrates the slope field p to a flattened time tau(t,x), in samples.
// Tau is constant along events, increases with t, and equals t on the middle trace.
func Flatten(p *gather.Gather) *gather.Gather {
	tau := gather.New(p.Samples, p.Traces)
	if len(tau.Data) == 0 {
		return tau
	}
	middle := p.Traces / 2
	Ramp(tau.Trace(middle))
	times := make([]float32, p.Samples)
	last := float32(p.Samples - 1)
	for _, step := range []int{-1, 1} {
		for ix := middle + step; ix >= 0 && ix < p.Traces; ix += step {
			Ramp(times)
			Follow(p, times, ix, ix-step)
			inner, outer := tau.Trace(ix-step), tau.Trace(ix)
			for it, t := range times {
				// Beyond the ends of a trace, tau runs at the rate of time.
				outer[it] = linearAt(inner, t) + t - min(max(t, 0), last)
			}
		}
	}
	return tau
}

// Ramp sets times to 0, 1, 2, ...: a trace's own samples, ready for Follow.
func Ramp(times []float32) {
	for i := range times {
		times[i] = float32(i)
	}
}

// linearAt interpolates values at t, holding the end values outside.
func linearAt(values []float32, t float32) float32 {
	if !(t > 0) {
		return values[0]
	}
	if t >= float32(len(values)-1) {
		return values[len(values)-1]
	}
	i := int(t)
	return values[i] + (t-float32(i))*(values[i+1]-values[i])
}
