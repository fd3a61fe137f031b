package scan

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// A block of a trace is resampled to so many ticks.
const blockTicks = int(scanStepsPerPeriod)

// misfitUnit is the misfit of one step in a delayTable.
const misfitUnit = 1.0 / 127

// A delayTable holds a pair's misfits by row of its first trace, and by delay
// from -reach to reach ticks.
type delayTable struct {
	reach  int
	values []int8
}

// A correlator holds the recorded traces at one tick to a sample.
type correlator struct {
	rows           int
	tick           float64 // in samples
	traces, scales [][]float32
	scratch        [][]float32
}

func (v *volume) newCorrelator() *correlator {
	c := &correlator{rows: v.rows, tick: float64(v.block) / float64(blockTicks), scratch: make([][]float32, v.env.Workers())}
	c.traces, c.scales = make([][]float32, len(v.traces)), make([][]float32, len(v.traces))
	times := make([]float32, v.rows*blockTicks)
	for i := range times {
		times[i] = float32(float64(i) * c.tick)
	}
	parallel.For(v.env.Workers(), len(v.traces), func(_, i int) {
		trace := &gather.Gather{Samples: len(v.traces[i]), Traces: 1, Data: v.traces[i]}
		if c.tick > 1 { // against aliasing
			trace = trace.Clone()
			signal.Gaussian(trace, math.Sqrt(c.tick*c.tick-1)/2, 0)
		}
		c.traces[i] = make([]float32, len(times))
		signal.SincRead(c.traces[i], trace.Data, times)
		c.scales[i] = windowScales(c.traces[i], blockTicks)
	})
	return c
}

// correlate returns a pair's correlations, laid out as in a delayTable.
func (c *correlator) correlate(one pair, reach int, scratch *[]float32) []float32 {
	width, ticks := 2*reach+1, c.rows*blockTicks
	size := (2*c.rows+2*windowRows)*width + 2*(ticks+2*reach)
	if len(*scratch) < size {
		*scratch = make([]float32, size)
	}
	memory := (*scratch)[:size]
	clear(memory)
	fits, products := memory[:c.rows*width], memory[c.rows*width:][:(c.rows+2*windowRows)*width]
	second, scales := memory[size-2*(ticks+2*reach):], memory[size-(ticks+2*reach):]
	copy(second[reach:], c.traces[one.second])
	copy(scales[reach:], c.scales[one.second])
	for row := range c.rows {
		simd.Correlate(products[(row+windowRows)*width:][:width], second[row*blockTicks:], c.traces[one.first][row*blockTicks:][:blockTicks], 1)
	}
	simd.Correlate(fits, products, windowTaps, width)
	for row := range c.rows {
		values := fits[row*width:][:width]
		simd.Mul(values, values, scales[row*blockTicks:][:width])
		simd.Scale(values, c.scales[one.first][row*blockTicks], values)
	}
	simd.Clamp(fits, -1, 1)
	return fits
}

// reachOf returns the ticks that cover a delay either way, within a trace's length.
func (c *correlator) reachOf(delay float64) int {
	return int(min(math.Abs(delay)/c.tick, float64(c.rows*blockTicks))) + 1
}

// tabulate sets a pair's misfits at every delay up to the longest, in samples.
func (c *correlator) tabulate(one *pair, longest float64, worker int) {
	table := delayTable{reach: c.reachOf(longest)}
	fits := c.correlate(*one, table.reach, &c.scratch[worker])
	table.values = make([]int8, len(fits))
	toMisfits(fits, c.scratch[worker][len(fits):][:len(fits)])
	simd.Scale(fits, 1/misfitUnit, fits)
	for i, misfit := range fits {
		table.values[i] = int8(misfit)
	}
	one.misfits = table
}

// probe sets a pair's correlation at each slope of a grid along one axis.
func (c *correlator) probe(fits []float32, one pair, axis int, grid slopeGrid) {
	reach := c.reachOf(grid.steepest() * one.lag[axis])
	byDelay := c.correlate(one, reach, new([]float32))
	for i := range fits {
		row := byDelay[i%c.rows*(2*reach+1):][:2*reach+1]
		fits[i] = moveout.LinearAt(row, float32(float64(reach)+grid.slope(i/c.rows)*one.lag[axis]/c.tick))
	}
}
