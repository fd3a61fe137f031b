package scan

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
)

// A volume is the scan along several axes.
type volume struct {
	*scanner
	recorded *spatial.Index
	pairs    []pair
	nodes    []node
	pooling  float64
	centres  *spatial.Index // of the nodes
}

// A pair is two recorded traces near each other.
type pair struct {
	first, second int // among the recorded traces
	axis          int // that it runs most nearly along
	lag, middle   gather.Position
	misfits       delayTable
}

// A node is a cluster of pairs, where slopes are found.
type node struct {
	centre gather.Position
	pairs  []int
	around spatial.Neighbours
	// slopes has a column of rows for each axis, and then for each of those its
	// rates of change along every axis.
	slopes *gather.Gather
}

func newVolume(s *scanner) *volume {
	v := &volume{scanner: s, recorded: s.layout.Index(s.at)}
	v.listPairs()
	return v
}

// cluster makes the nodes, with so many times the usual number of pairs.
func (v *volume) cluster(pooling float64) {
	middles := make([]gather.Position, len(v.pairs))
	for i, one := range v.pairs {
		middles[i] = one.middle
	}
	axes, layout := v.layout.Axes, v.layout.With(middles)
	perNode := pooling * float64(axes<<(axes-1))
	var centres []gather.Position
	v.nodes, v.pooling = nil, pooling
	for _, cluster := range layout.Clusters(spatial.Ranks(len(middles)), func(int) float64 { return 1 / perNode }) {
		centres = append(centres, layout.Centroid(cluster))
		v.nodes = append(v.nodes, node{centre: layout.Centroid(cluster), pairs: cluster, slopes: gather.New(v.rows, axes*(1+axes))})
	}
	v.centres = v.layout.With(centres).Index(spatial.Ranks(len(centres)))
	// With few nodes, their distances say less than their sizes.
	if len(centres) < 1<<(axes+1) {
		v.centres.Spacing = v.recorded.Spacing * math.Pow(float64(len(v.at))/float64(len(centres)), 1/float64(axes))
	}
	v.eachNode(func(_, i int) { v.nodes[i].around = v.centres.Around(i, 1) })
}

// listPairs joins each recorded trace to its nearest neighbour on every side.
func (v *volume) listPairs() {
	const shortest = 0.1 // spacings; a closer pair says nothing of the slope
	for i, neighbours := range v.recorded.AroundEach(v.at, 2, v.env.Workers()) {
		var joined uint
		for _, one := range neighbours {
			if joined>>one.Side&1 == 0 && one.Distance >= shortest*v.recorded.Spacing {
				joined |= 1 << one.Side
				v.pairs = append(v.pairs, v.newPair(min(i, one.Rank), max(i, one.Rank), one.Side/2))
			}
		}
	}
	if len(v.pairs) == 0 {
		v.pairs = []pair{v.newPair(0, len(v.at)-1, 0)}
	}
	order := func(a, b pair) int { return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.second, b.second)) }
	slices.SortFunc(v.pairs, order)
	v.pairs = slices.CompactFunc(v.pairs, func(a, b pair) bool { return order(a, b) == 0 })
}

func (v *volume) newPair(first, second, axis int) pair {
	a, b := v.at[first], v.at[second]
	return pair{first: first, second: second, axis: axis, lag: spatial.Lag(v.layout.At[a], v.layout.At[b]), middle: v.layout.Midpoint(a, b)}
}

// aside returns the square of the pair's lag across an axis.
func (p pair) aside(axis int) float64 { return spatial.Dot(p.lag, p.lag) - p.lag[axis]*p.lag[axis] }

func (v *volume) eachNode(work func(worker, i int)) {
	parallel.For(v.env.Workers(), len(v.nodes), work)
}

// run finds one slope field for each smoothing.
func (v *volume) run(smoothings []float64) (fields []Field) {
	correlator := v.newCorrelator()
	trials := make([]slopeGrid, v.layout.Axes)
	for axis := range trials {
		trials[axis] = v.trialsAlong(axis, correlator)
		v.env.Logf("slope scan of axis %d: period %.1f samples, %d slopes from %.2f to %.2f",
			axis+2, v.period, trials[axis].count, trials[axis].slope(0), trials[axis].slope(trials[axis].count-1))
	}
	v.cluster(1)
	delays := v.firstSlopes(correlator, trials)
	v.env.Progress(2, 4)
	// Noise lowers the correlation along every axis, and of loud traces too. The error of its mean
	// falls with the root of the number of pairs.
	noise := 1/max(delays.best, 0.05) - 1
	if pooling := noise * noise; pooling > 2 {
		v.env.Logf("neighbours correlate by only %.2f, so %.0f times as many are pooled", delays.best, pooling)
		v.cluster(pooling)
		v.pick(correlator, trials)
		delays = v.measurePairs()
	}
	for i := range v.pairs {
		v.pairs[i].misfits = delayTable{}
	}
	var width float64
	for range refineSteps - 1 {
		width = v.regress(delays, 1, leastRidge)
		delays = v.measurePairs()
	}
	reach := v.trendReach(delays.fits, width)
	for _, smoothing := range smoothings {
		v.regress(delays, smoothing, leastRidge)
		fields = append(fields, v.onTraces(delays.fits, reach))
	}
	v.env.Progress(4, 4)
	return fields
}

// firstSlopes picks local slopes, or follows one moveout if that fits better. In a large survey a part of it decides.
func (v *volume) firstSlopes(c *correlator, trials []slopeGrid) pairDelays {
	const partPairs = 1500 // for each axis
	part := v
	if axes := v.layout.Axes; axes > 2 && len(v.pairs) > 2*partPairs*axes {
		part = &volume{scanner: v.scanner, recorded: v.recorded}
		for _, near := range v.centres.Nearest(v.layout.Centroid(v.at), partPairs*axes*len(v.nodes)/len(v.pairs)) {
			for _, i := range v.nodes[near.Trace].pairs {
				part.pairs = append(part.pairs, v.pairs[i])
			}
		}
		part.cluster(1)
	}
	part.pick(c, trials)
	local := part.measurePairs()
	if local.correlation < moveoutBelow {
		whole, correlation := v.fitMoveout(c)
		if part != v {
			part.follow(whole)
			correlation = part.measurePairs().correlation
		}
		v.env.Logf("neighbours correlate by %.2f along local slopes, and %.2f along one moveout", local.correlation, correlation)
		if correlation > local.correlation {
			v.follow(whole)
			return v.measurePairs()
		}
	}
	if part == v {
		return local
	}
	v.pick(c, trials)
	return v.measurePairs()
}

// trialsAlong returns the slopes to try along one axis. The pairs that follow it
// most closely give their range.
func (v *volume) trialsAlong(axis int, c *correlator) slopeGrid {
	const mostProbes = 48
	var along []pair
	var squares float64
	for _, one := range v.pairs {
		if one.axis == axis && one.lag[axis] != 0 {
			along, squares = append(along, one), squares+one.lag[axis]*one.lag[axis]
		}
	}
	if len(along) == 0 {
		return slopeGrid{count: 1, step: 1}
	}
	width := math.Sqrt(squares / float64(len(along)))
	slices.SortStableFunc(along, func(a, b pair) int { return cmp.Compare(a.aside(axis), b.aside(axis)) })
	end := min(max(len(along)/8, mostProbes), len(along))
	for end < len(along) && along[end].aside(axis) < along[end-1].aside(axis)+1e-3 {
		end++
	}
	probes := spatial.Spread(along[:end], mostProbes)
	return v.trialSlopes(width, len(probes), func(fits []float32, i int, grid slopeGrid) { c.probe(fits, probes[i], axis, grid) })
}
