package prestack

import (
	"math"
	"slices"
	"sort"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// The moveout is scanned at a few offsets. Each pools the correlations of pairs of traces around it.
const (
	lagsInPeriod   = 12
	slopesInPeriod = 32   // across the usual step in offset
	leastPeriods   = 0.25 // across that step, that times may fall with offset
	nodeRatio      = 1.3  // between the offsets that are scanned, which are counted from nodeOrigin
	nodeOrigin     = -2
	pairsAtNode    = 160
	poolTraces     = 12 // recorded ones that a node pools on each side, at least
)

// A pair is two traces whose offsets differ.
type pair struct {
	near, far    int
	offset, step float64 // the mean of their offsets, and the difference
}

// ScanMoveout learns the moveout from the recorded traces, whose first sample lies start samples after the shot.
func (s *Survey) ScanMoveout(traces *gather.Gather, start, period float64, threads int) *Moveout {
	c := newClock(traces.Samples, start, period)
	var nodes []float64
	lowest, highest := max(slices.Min(s.Offset), sourceSize), slices.Max(s.Offset)
	for offset := lowest; len(nodes) < 2 || nodes[len(nodes)-1] < highest; offset = (offset-nodeOrigin)*nodeRatio + nodeOrigin {
		nodes = append(nodes, offset)
	}
	nearest, furthest := max(s.Offset[s.recorded[0]], sourceSize), max(s.Offset[s.recorded[len(s.recorded)-1]], sourceSize)
	around := func(offset float64) curves {
		return c.scanCurves(traces, offset, s.pairsWithin((offset-nodeOrigin)/nodeRatio+nodeOrigin, (offset-nodeOrigin)*nodeRatio+nodeOrigin))
	}
	var below curves
	if lowest < nearest-1 {
		below = around(nearest)
		below.refine(traces, s.pairsWithin(nearest, (nearest-nodeOrigin)*curvePool))
	}
	table := gather.New(c.knots, len(nodes))
	parallel.For(threads, len(nodes), func(_, i int) {
		if nodes[i] < nearest && below.slopes != nil {
			below.slopesAt(table.Trace(i), nodes[i])
		} else {
			around(min(max(nodes[i], nearest), furthest)).slopesAt(table.Trace(i), nodes[i])
		}
	})
	return &Moveout{s, c, func(dst []float32, _ int, offset float64) {
		i, share := bracket(nodes, max(offset, lowest))
		simd.Scale(dst, float32(1-share), table.Trace(i))
		simd.Axpy(dst, float32(share), table.Trace(i+1))
	}}
}

// pairsWithin returns some pairs of nearby traces in a range of offsets, which it widens if that has few.
func (s *Survey) pairsWithin(low, high float64) (pairs []pair) {
	const partners, leastStep = 4, 0.25
	rank := func(offset float64) int {
		return sort.Search(len(s.recorded), func(i int) bool { return s.Offset[s.recorded[i]] >= offset })
	}
	first, end := rank(low), rank(high)
	lacking := max(poolTraces-(end-first), 0)
	first = max(min(first-lacking/2, len(s.recorded)-poolTraces), 0)
	end = min(max(end, first+poolTraces), len(s.recorded))
	for _, ix := range spatial.Spread(s.recorded[first:end], pairsAtNode/partners) {
		for _, one := range s.nearest(search{ix, s.at[ix], 0.5, partners, func(other int) bool { return math.Abs(s.Offset[other]-s.Offset[ix]) < leastStep }}) {
			p := pair{ix, one.trace, (s.Offset[ix] + s.Offset[one.trace]) / 2, s.Offset[one.trace] - s.Offset[ix]}
			if p.step < 0 {
				p.near, p.far, p.step = p.far, p.near, -p.step
			}
			if !slices.Contains(pairs, p) {
				pairs = append(pairs, p)
			}
		}
	}
	return pairs
}

// scanCurves finds the slopes at an offset, for flat layers.
func (c clock) scanCurves(traces *gather.Gather, offset float64, pairs []pair) curves {
	const leastStep = 0.7
	steps := []float64{leastStep}
	for _, p := range pairs {
		steps = append(steps, p.step)
	}
	slices.Sort(steps)
	step, falling := c.period/slopesInPeriod/max(steps[len(steps)/4], leastStep), int(leastPeriods*slopesInPeriod)
	trials := make([]float32, falling+int(math.Round(steepestPeriods*slopesInPeriod))+1)
	for i := range trials {
		trials[i] = float32(float64(i-falling) * step)
	}
	scores, lags := gather.New(c.knots, len(trials)), c.newLagTable()
	for _, p := range pairs {
		lags.correlate(traces.Trace(p.near), traces.Trace(p.far))
		lags.score(scores, trials, p, offset)
	}
	wide, width := scores.Clone(), smoothedPeriods*c.period/float64(c.stride)
	signal.Gaussian(scores, width, 0)
	signal.Gaussian(wide, 5*width, 0)
	simd.Axpy(scores.Data, 0.1, wide.Data) // between events, the slopes of those further away hold
	found := curves{c, offset, make([]float32, c.knots), slices.Repeat([]float32{1}, c.knots)}
	for knot := range c.knots {
		trial, _ := peakOf(scores, knot, falling)
		found.slopes[knot] = float32((trial - float64(falling)) * step)
	}
	signal.Gaussian(&gather.Gather{Samples: c.knots, Traces: 1, Data: found.slopes}, width/2, 0)
	return found
}

// peakOf returns the column with the highest score in a row, between columns, and that score. A tie goes to the given one.
func peakOf(scores *gather.Gather, row, best int) (column float64, peak float32) {
	for column := range scores.Traces {
		if scores.At(row, column) > scores.At(row, best) {
			best = column
		}
	}
	if best == 0 || best == scores.Traces-1 {
		return float64(best), scores.At(row, best)
	}
	before, at, after := scores.At(row, best-1), scores.At(row, best), scores.At(row, best+1)
	shift := (before - after) / min(2*(before-2*at+after), -silence)
	return float64(best) + float64(shift), at - shift*(before-after)/4
}

// A lagTable has the local correlation of two traces, for each lag and around each knot.
type lagTable struct {
	clock
	values          *gather.Gather // by lag
	early, late     []float32
	levelled, power *gather.Gather
}

// The table's lags run from -earliestLag to latestLag.
const earliestLag, latestLag = lagsInPeriod, 4 * lagsInPeriod

func (c clock) newLagTable() *lagTable {
	padded := c.knots * c.stride
	return &lagTable{c, gather.New(c.knots, earliestLag+latestLag+1), make([]float32, padded), make([]float32, padded), gather.New(c.samples, 2), gather.New(c.samples, 2)}
}

// correlate evens out the amplitudes first, so that weak events count too.
func (l *lagTable) correlate(near, far []float32) {
	const levelledPeriods, quiet = 4, 0.01 // of a trace's mean power
	copy(l.levelled.Trace(0), near)
	copy(l.levelled.Trace(1), far)
	for side := range 2 {
		trace, power := l.levelled.Trace(side), l.power.Trace(side)
		simd.Scale(trace, float32(1/math.Sqrt(gather.Energy(trace)/float64(l.samples)+silence)), trace)
		simd.Mul(power, trace, trace)
	}
	signal.Triangle(l.power, int(levelledPeriods*l.period), 0)
	simd.Offset(l.power.Data, quiet, l.power.Data)
	simd.Sqrt(l.power.Data, l.power.Data)
	simd.Div(l.levelled.Data, l.levelled.Data, l.power.Data)
	centre := -float64(l.stride-1) / 2
	for lag := range l.values.Traces {
		half := float64(lag-earliestLag) * l.period / lagsInPeriod / 2
		signal.SincShift(l.early, l.levelled.Trace(0), centre-half)
		signal.SincShift(l.late, l.levelled.Trace(1), centre+half)
		simd.Mul(l.early, l.early, l.late)
		for knot, sums := 0, l.values.Trace(lag); knot < l.knots; knot++ {
			sums[knot] = 0
			for _, v := range l.early[knot*l.stride : (knot+1)*l.stride] {
				sums[knot] += v
			}
		}
	}
}

// score adds the pair's correlation along the curve of each trial slope through each knot at an offset.
func (l *lagTable) score(scores *gather.Gather, trials []float32, p pair, offset float64) {
	toLag := float32(p.step * lagsInPeriod / l.period)
	for knot := range l.knots {
		here := float32(l.timeOf(knot))
		for trial, slope := range trials {
			there, slope := along(here, slope, 1, float32(offset), float32(p.offset))
			lag, row := earliestLag+toLag*slope, int(float32(knot)+(there-here)/float32(l.stride)+0.5)
			if below := int(lag); lag >= 1 && below+2 < l.values.Traces && row >= 0 && row < l.knots {
				scores.Data[trial*l.knots+knot] += cubicAt(l.values.Data[(below-1)*l.knots+row:], l.knots, lag-float32(below))
			}
		}
	}
}

// cubicAt interpolates between the middle two of four values that lie a stride apart (Catmull and Rom).
func cubicAt(values []float32, stride int, x float32) float32 {
	a, b, c, d := values[0], values[stride], values[2*stride], values[3*stride]
	return b + x*(c-a+x*(2*a-5*b+4*c-d+x*(3*(b-c)+d-a)))/2
}
