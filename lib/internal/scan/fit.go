package scan

import (
	"math"
	"slices"
	"sync"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

const scanPhases = 8 // shifts are rounded to this fraction of a sample

// slopeGrid is the evenly spaced trial slopes (first + k) * step.
type slopeGrid struct {
	first, count int
	step         float64
}

func newSlopeGrid(least, greatest, step float64) slopeGrid {
	first := int(math.Floor(least / step))
	return slopeGrid{first: first, count: int(math.Ceil(greatest/step)) - first + 1, step: step}
}

func (grid slopeGrid) slope(k int) float64 { return float64(grid.first+k) * grid.step }

// steepest returns the size of the steepest slope.
func (grid slopeGrid) steepest() float64 { return max(-grid.slope(0), grid.slope(grid.count-1)) }

// trialSlopes returns the slopes to scan on pairs of a typical width: the caller's
// range, or the data's. For the latter, probe correlates so many pairs at each slope of a grid.
func (s *scanner) trialSlopes(width float64, pairs int, probe func(fits []float32, i int, grid slopeGrid)) slopeGrid {
	least, greatest := s.opt.Min, s.opt.Max
	if math.IsInf(least, 0) || math.IsInf(greatest, 0) {
		low, high := s.findRange(width, pairs, probe)
		if math.IsInf(least, 0) {
			least = min(low, greatest-s.period)
		}
		if math.IsInf(greatest, 0) {
			greatest = max(high, least+s.period)
		}
	}
	// A steeper event would leave the gather between two traces.
	steepest := float64(s.mask.Samples)
	least, greatest = min(max(least, -steepest), steepest), min(max(greatest, -steepest), steepest)
	return newSlopeGrid(least, greatest, s.period/scanStepsPerPeriod/width)
}

// findRange scans a few pairs far and wide, and returns the range of slopes at
// which good fits are commoner than chance makes them.
func (s *scanner) findRange(width float64, pairs int, probe func([]float32, int, slopeGrid)) (least, greatest float64) {
	reach := min(rangeReach*s.period, float64(s.mask.Samples)/2/width)
	grid := newSlopeGrid(-reach, reach, 2*s.period/scanStepsPerPeriod/width)
	support := gather.New(grid.count, pairs)
	parallel.For(s.env.Workers(), pairs, func(_, i int) {
		fits := make([]float32, s.rows*grid.count)
		probe(fits, i, grid)
		sums := support.Trace(i)
		for row := range s.rows {
			best, at := float32(0), 0
			for k := range grid.count {
				if fit := fits[k*s.rows+row]; fit > best {
					best, at = fit, k
				}
			}
			square := best * best
			sums[at] += square * square * square * square
		}
	})
	total := support.Trace(0)
	for i := 1; i < pairs; i++ {
		for k, v := range support.Trace(i) {
			total[k] += v
		}
	}
	runningMean(total, int(math.Ceil(width/2)))
	chance := slices.Sorted(slices.Values(total))[grid.count/2]
	threshold := 3*chance + scanRangeShare*(slices.Max(total)-chance)
	greatest = min(scanLeastRange*s.period, reach)
	least = -greatest
	for k, v := range total {
		if v > threshold {
			least, greatest = min(least, grid.slope(k)), max(greatest, grid.slope(k))
		}
	}
	return least, greatest
}

// fitPair sets fits[k*rows+row] to the correlation of the pair's traces
// along trial slope k. A wide pair tries up to mostSplits slopes for each one
// of the grid, and keeps the best.
func (s *line) fitPair(fits []float32, pair int, grid slopeGrid, mostSplits int) {
	width := s.width(pair)
	steepest := grid.steepest() + grid.step
	longest := min(steepest*width/2, float64(s.mask.Samples))
	spare := spareMemory.Get().(*[2][]float32)
	defer spareMemory.Put(spare)
	left, right := s.newShifter(pair, int(longest)+2, spare[0]), s.newShifter(pair+1, int(longest)+2, spare[1])
	*spare = [2][]float32{left.memory, right.memory}
	splits := min(mostSplits, max(1, int(math.Round(width/s.spacing))))
	s.count(2*16*scanPhases*s.mask.Samples + grid.count*splits*s.rows*(2*s.block+9))
	products, trial := make([]float32, s.rows+2*windowRows), make([]float32, s.rows)
	for k := range grid.count {
		best := fits[k*s.rows:][:s.rows] // negated until the last split
		clear(best)
		simd.Offset(best, 1, best)
		for split := range splits {
			slope := grid.slope(k) + grid.step*((float64(split)+0.5)/float64(splits)-0.5)
			ticks := int(math.Round(min(max(slope*width/2, -longest), longest) * scanPhases))
			a, b, sums := left.shifted(-ticks), right.shifted(ticks), products[windowRows:][:s.rows]
			clear(sums)
			for i := range s.block {
				simd.MulAdd(sums, a.sample(i), b.sample(i))
			}
			simd.Correlate(trial, products, windowTaps, 1)
			simd.Mul(trial, trial, a.scale())
			simd.Mul(trial, trial, b.scale())
			simd.Scale(trial, -1, trial)
			simd.Min(best, trial, best)
		}
	}
	simd.Scale(fits, -1, fits)
}

// windowRows is how many blocks the correlation window reaches either way.
const windowRows = 2

var windowTaps = []float32{1.0 / 9, 2.0 / 9, 3.0 / 9, 2.0 / 9, 1.0 / 9}

// windowSum weights five values by windowTaps.
func windowSum(values []float32) float32 {
	return (values[0] + values[4] + 2*(values[1]+values[3]) + 3*values[2]) * (1.0 / 9)
}

// spareMemory is that of a pair's shifters, which would otherwise be an eighth of all that a fill allocates.
var spareMemory = sync.Pool{New: func() any { return new([2][]float32) }}

// shifter serves a trace at any shift without further arithmetic. Its arrays have a column for each sample of a block, with
// that sample of every block.
type shifter struct {
	pad, rows int
	phases    [scanPhases]*gather.Gather
	scales    *gather.Gather
	memory    []float32 // that holds them all
}

func (s *line) newShifter(trace, pad int, spare []float32) *shifter {
	sh := &shifter{pad: pad, rows: s.rows}
	blocks := s.rows + 2*pad/s.block + 1
	memory := slices.Grow(spare[:0], (scanPhases+2)*blocks*s.block)
	sh.memory = memory
	next := func() []float32 {
		memory = memory[len(memory):][:blocks*s.block]
		return memory
	}
	byBlock := func(values []float32) *gather.Gather {
		columns := &gather.Gather{Samples: blocks, Traces: s.block, Data: next()}
		for i := range s.block {
			pickOut(columns.Trace(i), values[i:], s.block)
		}
		return columns
	}
	shifted := next()
	for phase := range sh.phases {
		signal.SincShift(shifted, s.traces[trace], float64(phase)/scanPhases-float64(pad))
		if sh.phases[phase] = byBlock(shifted); phase == scanPhases/2 {
			// The spare samples of the last block would lower the power around the trace's end.
			copy(shifted, windowScales(shifted[:s.rows*s.block+2*pad], s.block))
			sh.scales = byBlock(shifted)
		}
	}
	return sh
}

// windowScales returns 1 / sqrt(energy) of the window whose middle block starts at each sample.
func windowScales(trace []float32, block int) []float32 {
	length := len(trace)
	lead := windowRows * block
	energy := make([]float32, length+2*lead)
	var running float64
	for i := len(energy) - 1; i >= 0; i-- {
		if at := i - lead; at >= 0 && at < length {
			running += float64(trace[at] * trace[at])
		}
		if at := i - lead + block; at >= 0 && at < length {
			running -= float64(trace[at] * trace[at])
		}
		energy[i] = float32(max(running, 0))
	}
	around := slices.Clone(energy[lead:][:length])
	runningMean(around, 4*lead)
	scales := make([]float32, length)
	simd.Correlate(scales, energy, windowTaps, block)
	simd.Axpy(scales, scanLocalQuiet, around)
	simd.Offset(scales, scanGlobalQuiet*float32(block), scales)
	simd.Sqrt(around, scales)
	simd.Div(scales, around, scales)
	return scales
}

// A shift is a shifter's trace from some sample of some phase on.
type shift struct {
	*shifter
	values        *gather.Gather
	block, offset int
}

// shifted returns the trace read ticks/scanPhases samples later.
func (sh *shifter) shifted(ticks int) shift {
	ticks += sh.pad * scanPhases
	return shift{sh, sh.phases[ticks%scanPhases], ticks / scanPhases / sh.scales.Traces, ticks / scanPhases % sh.scales.Traces}
}

// sample returns that of every block.
func (s shift) sample(i int) []float32 {
	if i += s.offset; i >= s.values.Traces {
		return s.values.Trace(i - s.values.Traces)[s.block+1:][:s.rows]
	}
	return s.values.Trace(i)[s.block:][:s.rows]
}

func (s shift) scale() []float32 { return s.scales.Trace(s.offset)[s.block:][:s.rows] }
