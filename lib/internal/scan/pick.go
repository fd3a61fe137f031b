package scan

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// misfits returns the cost of each trial slope at each node, one trace for each pair.
func (s *line) misfits(grid slopeGrid) *gather.Gather {
	const mostSplits = 8
	costs := gather.New(s.rows*grid.count, s.pairs())
	parallel.For(s.env.Workers(), s.pairs(), func(_, pair int) {
		s.fitPair(costs.Trace(pair), pair, grid, mostSplits)
		for row := range slices.Chunk(costs.Trace(pair), grid.count) {
			for k, fit := range row {
				row[k] = grid.steepCost(k) + misfitOf(fit)
			}
		}
	})
	return costs
}

// pick returns the slope at each node, and spends the costs.
// Dynamic programming along time, then along events, then along time again
// finds a surface that fits well and changes little.
func (s *line) pick(costs *gather.Gather, grid slopeGrid, smoothing float64) *gather.Gather {
	smoothing = max(smoothing, 1) // a looser pick would skip cycles
	workers := s.env.Workers()
	s.count(6 * relaxCost * len(costs.Data))
	perStep := smoothing / scanStepsPerPeriod * math.Sqrt(4/s.spacing)
	timeStep := float32(pickTimePenalty * perStep)
	parallel.For(workers, s.pairs(), func(_, pair int) { sweepTime(costs.Trace(pair), grid.count, timeStep) })

	var passed [2]*gather.Gather
	parallel.For(workers, len(passed), func(_, side int) {
		passed[side] = s.sweepTraces(costs, grid, 1-2*side, pickTracePenalty*perStep)
	})

	nodes := gather.New(s.rows, s.pairs())
	parallel.For(workers, s.pairs(), func(_, pair int) {
		cost, fromLeft, fromRight := costs.Trace(pair), passed[0].Trace(pair), passed[1].Trace(pair)
		for i := range cost {
			cost[i] = pickCarry * (cost[i] + (fromLeft[i] + fromRight[i]))
		}
		sweepTime(cost, grid.count, timeStep)
		grid.choose(nodes.Trace(pair), cost)
	})
	return nodes
}

// misfitOf turns a correlation into a cost. The cubic term rewards a near-perfect
// fit, which an aliased slope cannot reach.
func misfitOf(fit float32) float32 {
	return -fit * (1 - pickSharpness + pickSharpness*fit*(fit+abs32(fit))/2)
}

// steepCost is what the trial slope k costs whatever the data.
func (grid slopeGrid) steepCost(k int) float32 {
	return pickSteepPenalty / scanStepsPerPeriod * float32(max(grid.first+k, -grid.first-k))
}

// sweepTime adds to each row of costs the least cost of reaching each of its
// slopes from above and from below.
func sweepTime(costs []float32, slopes int, step float32) {
	fromAbove := make([]float32, len(costs))
	for at := slopes; at < len(costs); at += slopes {
		message := fromAbove[at:][:slopes]
		simd.Add(message, fromAbove[at-slopes:at], costs[at-slopes:at])
		relax(message, step)
	}
	fromBelow := make([]float32, slopes)
	for at := len(costs) - slopes; at >= 0; at -= slopes {
		simd.Add(fromBelow, fromBelow, costs[at:][:slopes])
		simd.Add(costs[at:][:slopes], fromBelow, fromAbove[at:][:slopes])
		relax(fromBelow, step)
	}
}

// sweepTraces returns the least cost of reaching each node and slope from one
// side, moving along that slope.
func (s *line) sweepTraces(costs *gather.Gather, grid slopeGrid, direction int, step float64) *gather.Gather {
	passed := gather.New(costs.Samples, costs.Traces)
	pair := 1
	if direction < 0 {
		pair = s.pairs() - 2
	}
	outgoing, rowShift := make([]float32, costs.Samples), make([]int, grid.count)
	for ; pair >= 0 && pair < s.pairs(); pair += direction {
		previous := pair - direction
		distance := s.midpoint(pair) - s.midpoint(previous)
		simd.Add(outgoing, costs.Trace(previous), passed.Trace(previous))
		for row := range slices.Chunk(outgoing, grid.count) {
			relax(row, float32(step*math.Sqrt(s.spacing/math.Abs(distance))))
		}
		for k := range rowShift {
			rowShift[k] = int(math.Round(grid.slope(k) * distance / float64(s.block)))
		}
		incoming := passed.Trace(pair)
		for row := range s.rows {
			for k, shift := range rowShift {
				incoming[row*grid.count+k] = outgoing[min(max(row-shift, 0), s.rows-1)*grid.count+k]
			}
		}
	}
	return passed
}

// relaxCost is the arithmetic of relax and of the sum that it works on, for each slope.
const relaxCost = 9

// relax replaces costs[k] by the least of costs[j] + step*|k-j|,
// less the least cost of all.
func relax(costs []float32, step float32) {
	lowest, reached := costs[0], costs[0]
	for k, cost := range costs {
		reached += step
		if cost <= reached {
			reached = cost
			if cost < lowest {
				lowest = cost
			}
		}
		costs[k] = reached
	}
	for k := len(costs) - 2; k >= 0; k-- {
		reached += step
		if costs[k] <= reached {
			reached = costs[k]
		}
		costs[k] = reached
	}
	simd.Offset(costs, -lowest, costs)
}

// choose sets the slope of each row to that of its least cost.
func (grid slopeGrid) choose(slopes, costs []float32) {
	for row := range slopes {
		slopes[row] = float32(grid.slope(0) + grid.step*lowestPoint(costs[row*grid.count:][:grid.count]))
	}
}

// lowestPoint returns where the costs are least, between samples.
func lowestPoint(costs []float32) float64 {
	k := 0
	for i, cost := range costs {
		if cost < costs[k] {
			k = i
		}
	}
	if k == 0 || k == len(costs)-1 {
		return float64(k)
	}
	before, after := costs[k-1]-costs[k], costs[k+1]-costs[k]
	return float64(k) + float64((before-after)/(before+after))/2
}

func abs32(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }
