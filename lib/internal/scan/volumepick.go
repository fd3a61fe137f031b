package scan

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// pick sets the nodes' slopes, one axis at a time. While the other axes' slopes
// are unknown, only the pairs that run along an axis say anything about it.
func (v *volume) pick(c *correlator, trials []slopeGrid) {
	parallel.For(v.env.Workers(), len(v.pairs), func(worker, i int) {
		if v.pairs[i].misfits.values != nil {
			return
		}
		var longest float64
		for axis, grid := range trials {
			longest += grid.steepest() * math.Abs(v.pairs[i].lag[axis])
		}
		c.tabulate(&v.pairs[i], longest, worker)
		v.count(len(v.pairs[i].misfits.values) * (2*blockTicks + 19))
	})
	most := slices.MaxFunc(trials, func(a, b slopeGrid) int { return a.count - b.count })
	memory := make([]float32, 3*v.rows*most.count*len(v.nodes))
	// The error of the other axes' slopes in each round, as a share of their range.
	for _, uncertainty := range []float64{0.5, 0.15, 0.05} {
		// All axes start from the same slopes, so their order does not matter.
		picked := make([]*gather.Gather, len(trials))
		for axis := range trials {
			picked[axis] = v.pickAxis(axis, trials, uncertainty, memory)
		}
		for axis, slopes := range picked {
			for i, one := range v.nodes {
				copy(one.slopes.Trace(axis), slopes.Trace(i))
			}
		}
	}
}

// pickAxis returns a column of slopes for each node. The nodes pass their costs to
// their neighbours a few times, and each then finds its best path along time.
func (v *volume) pickAxis(axis int, trials []slopeGrid, uncertainty float64, memory []float32) *gather.Gather {
	grid := trials[axis]
	width := v.period / scanStepsPerPeriod / grid.step
	perStep := float32(math.Sqrt(4/width) / scanStepsPerPeriod)
	timeStep, traceStep := pickTimePenalty*perStep, pickNodePenalty*perStep

	size := v.rows * grid.count
	parts := [3]*gather.Gather{}
	for k := range parts {
		parts[k] = &gather.Gather{Samples: size, Traces: len(v.nodes), Data: memory[k*size*len(v.nodes):][:size*len(v.nodes)]}
	}
	own, costs, outgoing := parts[0], parts[1], parts[2]
	v.eachNode(func(_, i int) {
		clear(own.Trace(i))
		v.costs(own.Trace(i), v.nodes[i], axis, trials, uncertainty)
		copy(costs.Trace(i), own.Trace(i))
	})
	v.count(len(own.Data) * (messagePasses*(relaxCost+6*v.layout.Axes) + 2*relaxCost + 4*len(v.pairs)/len(v.nodes)))
	delays := gather.New(v.rows, v.env.Workers())
	for range messagePasses {
		v.eachNode(func(_, i int) {
			copy(outgoing.Trace(i), costs.Trace(i))
			simd.Relax(outgoing.Trace(i), v.rows, traceStep)
		})
		v.eachNode(func(worker, i int) {
			one := v.nodes[i]
			copy(costs.Trace(i), own.Trace(i))
			for _, other := range one.around {
				v.addMessage(costs.Trace(i), outgoing.Trace(other.Trace), delays.Trace(worker), one, spatial.Lag(one.centre, v.nodes[other.Trace].centre), axis, grid)
			}
			simd.Scale(costs.Trace(i), messageDamping, costs.Trace(i))
		})
	}
	return v.bestPaths(costs, grid, timeStep)
}

// otherDelays sets the delay over a lag at each row of a node, in some unit, from the slopes of all axes but one.
func (v *volume) otherDelays(delays []float32, one node, lag gather.Position, axis int, perSample float64) {
	clear(delays)
	for other := range v.layout.Axes {
		if other != axis {
			simd.Axpy(delays, float32(lag[other]*perSample), one.slopes.Trace(other))
		}
	}
}

// costs sets a node's mean misfit at each row and trial slope of one axis.
func (v *volume) costs(costs []float32, one node, axis int, trials []slopeGrid, uncertainty float64) {
	grid := trials[axis]
	perTick, perRow := float64(blockTicks)/float64(v.block), 1/float64(v.block)
	total := 1.0 // one pair without an opinion, so that few real ones count for less
	// Weak correlations differ little, however sure their mean is.
	contrast := float32(v.pooling)
	ticks, rows := make([]float32, v.rows), make([]float32, v.rows)
	starts, found := make([]float32, v.rows), make([]float32, v.rows)
	for _, i := range one.pairs {
		p := &v.pairs[i]
		var variance float64
		for other, grid := range trials {
			if spread := uncertainty * grid.steepest() * p.lag[other] / (phaseWidth * v.period); other != axis {
				variance += spread * spread
			}
		}
		weight := 1 / (1 + variance)
		if p.lag[axis] == 0 || weight < leastPairWeight {
			continue
		}
		total += weight
		// An event reaches the pair's first trace in another row.
		toFirst, width := spatial.Lag(one.centre, v.layout.At[v.at[p.first]]), 2*p.misfits.reach+1
		v.otherDelays(ticks, one, p.lag, axis, perTick)
		v.otherDelays(rows, one, toFirst, axis, perRow)
		simd.Add(rows, rows, v.ramp[:v.rows])
		for k := range grid.count {
			simd.Offset(starts, float32(grid.slope(k)*toFirst[axis]*perRow)+0.5, rows)
			simd.Clamp(starts, 0, float32(v.rows-1))
			simd.Offset(found, float32(grid.slope(k)*p.lag[axis]*perTick)+float32(p.misfits.reach)+0.5, ticks)
			simd.Clamp(found, 0, float32(width-1))
			for row, tick := range found {
				found[row] = float32(p.misfits.values[int(starts[row])*width+int(tick)])
			}
			simd.Axpy(costs[k*v.rows:][:v.rows], float32(weight*misfitUnit), found)
		}
	}
	simd.Scale(costs, contrast/float32(total), costs)
	grid.addSteepCosts(costs)
}

// addMessage adds the costs of a node that lies a lag away, read along each trial slope. The other axes' slopes
// shift runs of rows alike. The delays are scratch.
func (v *volume) addMessage(costs, message, delays []float32, one node, lag gather.Position, axis int, grid slopeGrid) {
	perRow, weight := 1/float64(v.block), messageWeight/float32(2*v.layout.Axes)
	v.otherDelays(delays, one, lag, axis, perRow)
	const runRows = 0.75 // by which the shifts within a run may differ from its first
	for from, to := 0, 0; from < v.rows; from = to {
		for to < v.rows && max(delays[to]-delays[from], delays[from]-delays[to]) < runRows {
			to++
		}
		others := float64(simd.Sum(delays[from:to]))/float64(to-from) + float64(from) + 0.5
		for k := range grid.count {
			addShifted(costs[k*v.rows:][from:to], weight, message[k*v.rows:][:v.rows], int(math.Floor(others+grid.slope(k)*lag[axis]*perRow)))
		}
	}
}
