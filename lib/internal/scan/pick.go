package scan

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// The costs of a node are a run of rows for each trial slope, so that work on them goes along the rows in vectors.

// misfits returns the cost of each trial slope at each node, one trace for each pair.
func (s *line) misfits(grid slopeGrid) *gather.Gather {
	const mostSplits = 8
	costs := gather.New(s.rows*grid.count, s.pairs())
	parallel.For(s.env.Workers(), s.pairs(), func(_, pair int) {
		s.fitPair(costs.Trace(pair), pair, grid, mostSplits)
		toMisfits(costs.Trace(pair), make([]float32, costs.Samples))
		grid.addSteepCosts(costs.Trace(pair))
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
	s.sweepTimes(costs, timeStep, nil)

	var passed [2]*gather.Gather
	parallel.For(workers, len(passed), func(_, side int) {
		passed[side] = s.sweepTraces(costs, grid, 1-2*side, pickTracePenalty*perStep)
	})

	simd.Add(passed[0].Data, passed[0].Data, passed[1].Data)
	simd.Add(costs.Data, costs.Data, passed[0].Data)
	simd.Scale(costs.Data, pickCarry, costs.Data)
	return s.bestPaths(costs, grid, timeStep)
}

// toMisfits turns correlations into costs. A cubic term rewards a near-perfect
// fit, which an aliased slope cannot reach. The second slice is scratch.
func toMisfits(fits, factors []float32) {
	copy(factors, fits)
	simd.Clamp(factors, 0, math.MaxFloat32)
	simd.Mul(factors, factors, factors)
	simd.Scale(factors, -pickSharpness, factors)
	simd.Offset(factors, pickSharpness-1, factors)
	simd.Mul(fits, fits, factors)
}

// addSteepCosts adds to a node's costs what each trial slope costs whatever the data.
func (grid slopeGrid) addSteepCosts(costs []float32) {
	rows := len(costs) / grid.count
	for k := range grid.count {
		simd.Offset(costs[k*rows:][:rows], pickSteepPenalty/scanStepsPerPeriod*float32(max(grid.first+k, -grid.first-k)), costs[k*rows:][:rows])
	}
}

// bestPaths returns each node's slopes along its path of least cost through time.
func (s *scanner) bestPaths(costs *gather.Gather, grid slopeGrid, step float32) *gather.Gather {
	nodes := gather.New(s.rows, costs.Traces)
	s.sweepTimes(costs, step, func(node, row int, byLane []float32) {
		nodes.Trace(node)[row] = float32(grid.slope(0) + grid.step*lowestPoint(byLane, grid.count))
	})
	return nodes
}

const sweepLanes = 16 // nodes that are swept side by side

// sweepTimes adds to the costs at each row the least cost of reaching each of its slopes from above and from below.
// If there is a visitor, it gets the sums instead, sweepLanes apart.
func (s *scanner) sweepTimes(costs *gather.Gather, step float32, visit func(node, row int, byLane []float32)) {
	slopes := costs.Samples / s.rows
	memory, width := make([]*gather.Gather, s.env.Workers()), slopes*sweepLanes
	parallel.For(len(memory), (costs.Traces+sweepLanes-1)/sweepLanes, func(worker, group int) {
		if memory[worker] == nil {
			memory[worker] = gather.New(width, 2*s.rows+1)
		}
		own, fromAbove, fromBelow := memory[worker].Trace, func(row int) []float32 { return memory[worker].Trace(s.rows + row) }, memory[worker].Trace(2*s.rows)
		first, lanes := group*sweepLanes, min(sweepLanes, costs.Traces-group*sweepLanes)
		for k := range slopes {
			for lane := range lanes {
				spreadOut(memory[worker].Data[k*sweepLanes+lane:], costs.Trace(first + lane)[k*s.rows:][:s.rows], width)
			}
		}
		for row := 1; row < s.rows; row++ {
			simd.Add(fromAbove(row), fromAbove(row-1), own(row-1))
			simd.Relax(fromAbove(row), sweepLanes, step)
		}
		clear(fromBelow)
		for row := s.rows - 1; row >= 0; row-- {
			simd.Add(fromBelow, fromBelow, own(row))
			simd.Add(own(row), fromBelow, fromAbove(row))
			simd.Relax(fromBelow, sweepLanes, step)
			for lane := 0; visit != nil && lane < lanes; lane++ {
				visit(first+lane, row, own(row)[lane:])
			}
		}
		for k := 0; visit == nil && k < slopes; k++ {
			for lane := range lanes {
				pickOut(costs.Trace(first + lane)[k*s.rows:][:s.rows], memory[worker].Data[k*sweepLanes+lane:], width)
			}
		}
	})
}

// spreadOut puts values a stride apart.
func spreadOut(dst, values []float32, stride int) {
	for i, v := range values {
		dst[i*stride] = v
	}
}

// pickOut is the inverse of spreadOut.
func pickOut(dst, values []float32, stride int) {
	for i := range dst {
		dst[i] = values[i*stride]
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
	outgoing := gather.New(s.rows, grid.count)
	for ; pair >= 0 && pair < s.pairs(); pair += direction {
		previous := pair - direction
		distance := s.midpoint(pair) - s.midpoint(previous)
		simd.Add(outgoing.Data, costs.Trace(previous), passed.Trace(previous))
		simd.Relax(outgoing.Data, s.rows, float32(step*math.Sqrt(s.spacing/math.Abs(distance))))
		for k := range grid.count {
			addShifted(passed.Trace(pair)[k*s.rows:][:s.rows], 1, outgoing.Trace(k), -int(math.Round(grid.slope(k)*distance/float64(s.block))))
		}
	}
	return passed
}

// addShifted adds weight times values[i+shift] to each sums[i]. The values at the ends hold beyond them.
func addShifted(sums []float32, weight float32, values []float32, shift int) {
	from := min(max(-shift, 0), len(sums))
	to := max(min(len(values)-shift, len(sums)), from)
	for i := range from {
		sums[i] += weight * values[0]
	}
	if to > from {
		simd.Axpy(sums[from:to], weight, values[from+shift:to+shift])
	}
	for i := to; i < len(sums); i++ {
		sums[i] += weight * values[len(values)-1]
	}
}

// relaxCost is the arithmetic of simd.Relax and of the sum that it works on, for each slope.
const relaxCost = 9

// lowestPoint returns where so many costs, which lie sweepLanes apart, are least, between samples.
func lowestPoint(costs []float32, count int) float64 {
	k, lowest := 0, int32(math.MaxInt32)
	for i := range count {
		// As integers in the same order, they are compared without a branch.
		bits := int32(math.Float32bits(costs[i*sweepLanes]))
		if ordered := bits ^ bits>>31&math.MaxInt32; ordered < lowest {
			k, lowest = i, ordered
		}
	}
	if k == 0 || k == count-1 {
		return float64(k)
	}
	at := k * sweepLanes
	before, after := costs[at-sweepLanes]-costs[at], costs[at+sweepLanes]-costs[at]
	return float64(k) + float64((before-after)/(before+after+math.SmallestNonzeroFloat32))/2
}
