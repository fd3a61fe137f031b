package scan

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// fitMoveout returns one node for the whole volume, and the correlation along its
// slopes. At a fixed time the slope of a hyperbola is linear in offset, so one node
// holds a survey's moveout. Unlike pick, this needs no pairs that run along the axes:
// each pair chooses among its own delays, ever nearer to those of the last fit.
func (v *volume) fitMoveout(c *correlator) (node, float64) {
	const (
		pairsPerAxis = 400 // after the first
		reachPeriods = 6
	)
	axes := v.layout.Axes
	few := &volume{scanner: v.scanner, recorded: v.recorded, pairs: slices.Clone(spatial.Spread(v.pairs, pairsPerAxis*(axes-1)))}
	few.cluster(float64(len(few.pairs)))
	parallel.For(v.env.Workers(), len(few.pairs), func(worker, i int) { c.tabulate(&few.pairs[i], reachPeriods*v.period, worker) })
	whole := few.nodes[0]
	d := pairDelays{weights: gather.New(v.rows, len(few.pairs)), weighted: gather.New(v.rows, len(few.pairs))}
	for periods := float64(moveoutFirstPeriods); periods > 0.3; periods *= moveoutNarrowing {
		parallel.For(v.env.Workers(), len(few.pairs), func(_, i int) {
			delays := d.weighted.Trace(i)
			few.predictDelays(delays, few.pairs[i], whole)
			few.pairs[i].misfits.nearestPeaks(delays, d.weights.Trace(i), c.tick, periods*scanStepsPerPeriod)
			simd.Mul(delays, delays, d.weights.Trace(i))
		})
		few.regress(d, moveoutSmoothing, leastRidge/10)
	}
	return whole, few.measurePairs().correlation
}

// nearestPeaks moves the delay at each row, in samples, to the one that fits best
// within about so many ticks of it, and sets its weight. The rows are the midpoint's.
func (t delayTable) nearestPeaks(delays, weights []float32, tick, within float64) {
	const sure = 20 // the weight of a perfect fit, as in measure
	width, perWithin := 2*t.reach+1, float32(1/within)
	for row, expected := range delays {
		centre := float64(expected)/tick + float64(t.reach)
		// The first trace's time, in half ticks, is start - k and must lie on the trace.
		start, best, bestTick := (2*row+1)*blockTicks+t.reach, float32(0), -1
		first, end := max(0, int(centre-2*within), start-2*blockTicks*len(delays)+1), min(width, int(centre+2*within)+1, start+1)
		for k := first; k < end; {
			from := (start - k) / (2 * blockTicks)
			for _, misfit := range t.values[from*width:][k:min(end, start-2*blockTicks*from+1)] {
				away := (float32(k) - float32(centre)) * perWithin
				if penalty := 1 + away*away; -float32(misfit) > best*penalty {
					best, bestTick = -float32(misfit)/penalty, k
				}
				k++
			}
		}
		if weights[row] = misfitUnit * best; bestTick >= 0 {
			delays[row] = float32(float64(bestTick-t.reach) * tick)
		}
		weights[row] *= sure * weights[row]
	}
}

// follow sets every node's slopes to those of another.
func (v *volume) follow(whole node) {
	axes := v.layout.Axes
	for _, one := range v.nodes {
		copy(one.slopes.Data, whole.slopes.Data)
		away := spatial.Lag(whole.centre, one.centre)
		for rate := axes; rate < one.slopes.Traces; rate++ {
			simd.Axpy(one.slopes.Trace(rate/axes-1), float32(away[rate%axes]), whole.slopes.Trace(rate))
		}
	}
}
