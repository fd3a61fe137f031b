package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A trace's misfit is its squared difference from the neighbour that fits it best, along the slopes.
// At a fault some neighbour does fit, and under even noise or crossing events all traces have the same
// misfit. So a burst is where a trace's misfit is far above those of its neighbours.

// A burstSearch cuts the trusted traces into rows of samples. Its arrays have a column for each of those traces.
type burstSearch struct {
	*problem
	block, rows   int
	power, misfit *gather.Gather // means over each row
	peak          *gather.Gather // the greatest misfit of a single sample in each row
}

// findBursts returns the blocks of samples that hold a burst or a spike.
func findBursts(p *problem, block int, env task.Env) []gather.Tile {
	traces, rows := len(p.Recorded.Traces), (p.Mask.Samples+block-1)/block
	s := burstSearch{p, block, rows, gather.New(rows, traces), gather.New(rows, traces), gather.New(rows, traces)}
	means, bursts := make([]float64, traces), make([][]gather.Tile, traces)
	parallel.For(env.Workers(), traces, func(_, rank int) {
		s.measure(rank)
		means[rank] = float64(simd.Sum(s.power.Trace(rank))) / float64(rows)
	})
	harmless := float32(harmlessBurst * robust.Median(means))
	parallel.For(env.Workers(), traces, func(_, rank int) { bursts[rank] = s.find(rank, harmless) })
	return slices.Concat(bursts...)
}

func (s burstSearch) span(row int) gather.Span {
	return gather.Span{Start: row * s.block, End: min((row+1)*s.block, s.Mask.Samples)}
}

// compared returns the nearest trace on each side, and more if those are few.
func (s burstSearch) compared(ix int) spatial.Neighbours {
	const fewest = 4
	around := s.around[ix]
	if len(around) < fewest {
		around = s.Recorded.Around(ix, fewest)
	}
	return around[:min(len(around), max(fewest, len(around.First(1))))]
}

func (s burstSearch) measure(rank int) {
	ix, samples, follower := s.Recorded.Traces[rank], s.Mask.Samples, s.smooth.Follower()
	own, misfit := s.Traces.Trace(ix), s.misfit.Trace(rank)
	for row := range s.rows {
		values := own[s.span(row).Start:s.span(row).End]
		s.power.Trace(rank)[row] = simd.Dot(values, values) / float32(s.block)
	}
	// What a trace lacks is no burst, so a misfit is at most its own power.
	times, squares, least := make([]float32, samples), make([]float32, samples), make([]float32, samples)
	copy(misfit, s.power.Trace(rank))
	simd.Mul(least, own, own)
	for _, other := range s.compared(ix) {
		follower.Path(samples, ix, other.Trace).TraceTimes(times)
		signal.SincRead(squares, s.Traces.Trace(other.Trace), times)
		simd.Sub(squares, squares, own)
		simd.Mul(squares, squares, squares)
		// Where the event leaves the neighbour's time axis, nothing is known.
		first, _ := slices.BinarySearch(times, 0)
		end, _ := slices.BinarySearch(times, float32(samples)-0.5)
		clear(squares[:first])
		clear(squares[end:])
		simd.Min(least, squares, least)
		for row := range misfit {
			misfit[row] = min(misfit[row], simd.Sum(squares[s.span(row).Start:s.span(row).End])/float32(s.block))
		}
	}
	for row := range s.rows {
		s.peak.Trace(rank)[row] = slices.Max(least[s.span(row).Start:s.span(row).End])
	}
}

// usualMisfit returns the greatest misfit near each row's event on all but one of a trace's neighbours.
// A share of their power counts too, since a trace is not replaced for a small blemish. Across a gap it is a larger one.
func (s burstSearch) usualMisfit(ix int, least float32) []float32 {
	around, times, follower := s.compared(ix), make([]float32, s.rows), s.smooth.Follower()
	greatest, second := slices.Repeat([]float32{least}, s.rows), slices.Repeat([]float32{least}, s.rows)
	for _, other := range around {
		moveout.Ramp(times)
		simd.Offset(times, 0.5, times)
		simd.Scale(times, float32(s.block), times)
		follower.Follow(times, ix, other.Trace)
		rowsAway := 2 + int(reach*other.Distance)
		spacing := other.Distance / s.layout.Metric[other.Side/2] / float64(other.Order+1)
		share := float32(min(burstShare*max(spacing*spacing, 1), 1.5))
		for row, t := range times {
			centre := int(min(max(t/float32(s.block), 0), float32(s.rows-1)))
			from, to := max(centre-rowsAway, 0), min(centre+rowsAway+1, s.rows)
			level := max(slices.Max(s.misfit.Trace(other.Rank)[from:to]), share*slices.Max(s.power.Trace(other.Rank)[from:to]))
			greatest[row], second[row] = max(greatest[row], level), max(second[row], min(greatest[row], level))
		}
	}
	if !around.Surround() { // a source may lie just outside
		return greatest
	}
	return second
}

func (s burstSearch) find(rank int, harmless float32) (bursts []gather.Tile) {
	ix := s.Recorded.Traces[rank]
	usual, ratios := s.usualMisfit(ix, harmless+math.SmallestNonzeroFloat32), make([]float32, s.rows)
	for row := range ratios {
		const spikeRatio = 3 // by which one sample of noise passes the mean of a row
		ratios[row] = max(s.misfit.At(row, rank), s.peak.At(row, rank)/spikeRatio) / usual[row]
	}
	for row := 0; row < s.rows; row++ {
		start := row
		for row < s.rows && ratios[row] > burstEdge {
			row++
		}
		// A long burst need not be as loud: what its rows have above the edge adds up.
		if simd.Sum(ratios[start:row])-burstEdge*float32(row-start-1) > burstRatio {
			// A burst may reach into the next row on each side with too few samples to show there.
			samples := gather.Span{Start: s.span(max(start-1, 0)).Start, End: s.span(min(row, s.rows-1)).End}
			bursts = append(bursts, gather.Tile{Samples: samples, Traces: gather.Span{Start: ix, End: ix + 1}})
		}
	}
	if len(bursts) > 0 && slices.Sorted(slices.Values(ratios))[s.rows/3] > 1 { // little of the trace is sound
		return []gather.Tile{{Samples: gather.Span{End: s.Mask.Samples}, Traces: gather.Span{Start: ix, End: ix + 1}}}
	}
	return bursts
}
