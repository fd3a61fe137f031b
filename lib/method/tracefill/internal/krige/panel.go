package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// A panel is some traces to predict, and the recorded traces around them.
type panel struct {
	centre           gather.Position
	sources          []int // trace numbers, increasing
	targets, leftOut []share

	learning  *covariances         // among the sources
	paths     map[int]moveout.Path // by trace
	data      []float32            // by block, bin, source and part: the spectra over amplitude
	amplitude []float32            // by bin and window: the sources' root mean square
	holes     []float32            // by source and window: noise that stands for unrecorded samples

	skill   []binSkill
	factors []factor // by term and axis
	bursts  scales   // by source and window: each trace's own noise

	// values are the targets' means and then the left-out errors.
	values, variances *gather.Gather
	predictionCost    float64
}

// A share is a panel's part in the result for one trace.
type share struct {
	trace, column int // in the gather, and in the estimate
	weight        float32
}

// A factor is the covariance along one axis, within one term.
type factor struct {
	mix    scales // by atom, side and window
	levels scales // by group, bin and window
}

// dataAt returns the sources' spectra at one bin, for the windows from first on.
func (p *panel) dataAt(w *windows, bin, first int) []float32 {
	size := 2 * len(p.sources) * w.width
	return p.data[(first/w.width*w.bins+bin)*size:][:size]
}

func (p *panel) has(source int) bool {
	_, found := slices.BinarySearch(p.sources, source)
	return found
}

func (p *panel) include(source int) {
	if at, found := slices.BinarySearch(p.sources, source); !found {
		p.sources = slices.Insert(p.sources, at, source)
	}
}

// traces lists the sources and the targets, in order.
func (p *panel) traces() []int {
	all := slices.Clone(p.sources)
	for _, target := range p.targets {
		all = append(all, target.trace)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// planPanels shares out the targets and the validation traces.
func (k *kriger) planPanels() []*panel {
	plan := k.planClusters
	if k.Recorded.Axes == 1 {
		plan = k.planGaps
	}
	panels := plan()
	totals := [2][]float32{make([]float32, k.Mask.Traces), make([]float32, len(k.Validation))}
	for _, p := range panels {
		for kind, shares := range [2][]share{p.targets, p.leftOut} {
			for _, one := range shares {
				totals[kind][one.column] += one.weight
			}
		}
	}
	for _, p := range panels {
		for kind, shares := range [2][]share{p.targets, p.leftOut} {
			for i := range shares {
				shares[i].weight /= totals[kind][shares[i].column]
			}
		}
	}
	return panels
}

// planGaps makes a panel, along a single axis, of each few runs of missing targets,
// and of each recorded target.
func (k *kriger) planGaps() (panels []*panel) {
	at := k.Recorded.At
	for _, runs := range k.joinRuns(k.targetRuns()) {
		targets := slices.Concat(runs...)
		first, last := targets[0], targets[len(targets)-1]
		from, own := slices.BinarySearch(k.Recorded.Traces, first)
		to, _ := slices.BinarySearch(k.Recorded.Traces, last+1)
		p, widest := &panel{centre: k.Recorded.Midpoint(first, last)}, 0.0
		for _, ix := range targets {
			p.targets = append(p.targets, share{ix, ix, 1})
		}
		for _, run := range runs {
			widest = max(widest, at[run[len(run)-1]][0]-at[run[0]][0]+1)
			for _, one := range k.Recorded.Around(run[0], 1) {
				column, tested := slices.BinarySearch(k.Validation, one.Trace)
				if left := (share{one.Trace, column, 1}); tested && !slices.Contains(p.leftOut, left) {
					p.leftOut = append(p.leftOut, left)
				}
			}
		}
		// A wide gap needs a wide view.
		p.sources = k.sourcesAround(from, to, k.Neighbours/2+min(int(widest/k.Recorded.Spacing), k.Neighbours/2))
		if own {
			p.sources = slices.DeleteFunc(p.sources, func(source int) bool { return source == first })
		}
		panels = append(panels, p)
	}
	return panels
}

// targetRuns cuts the targets at each recorded trace, which is a run of its own if it is one.
func (k *kriger) targetRuns() (runs [][]int) {
	for rest := k.Targets; len(rest) > 0; {
		next, own := slices.BinarySearch(k.Recorded.Traces, rest[0])
		count := 1
		for !own && count < len(rest) && (next == len(k.Recorded.Traces) || rest[count] < k.Recorded.Traces[next]) {
			count++
		}
		runs, rest = append(runs, rest[:count]), rest[count:]
	}
	return runs
}

// joinRuns groups the runs of missing traces that lie close together. It works from
// both ends inwards, so that the direction of the axis makes no difference.
func (k *kriger) joinRuns(runs [][]int) [][][]int {
	gaps := max(k.Neighbours/2-1, 2) // between recorded traces, in a panel
	fit := func(group [][]int) bool {
		last := group[len(group)-1]
		from, _ := slices.BinarySearch(k.Recorded.Traces, group[0][0])
		to, _ := slices.BinarySearch(k.Recorded.Traces, last[len(last)-1])
		width := k.Recorded.At[last[len(last)-1]][0] - k.Recorded.At[group[0][0]][0]
		return len(group) == 1 || to-from < gaps && width < float64(gaps)*k.Recorded.Spacing &&
			!slices.ContainsFunc(group, func(run []int) bool { return k.Mask.Recorded(run[0]) })
	}
	var left, right [][][]int
	for len(runs) > 0 {
		head, tail := 1, 1
		for head < len(runs) && fit(runs[:head+1]) {
			head++
		}
		for tail < len(runs) && fit(runs[len(runs)-tail-1:]) {
			tail++
		}
		if head == len(runs) {
			left = append(left, runs)
			break
		}
		if head+tail > len(runs) {
			head, tail = len(runs)/2, len(runs)/2
		}
		left, right, runs = append(left, runs[:head]), append(right, runs[len(runs)-tail:]), runs[head:len(runs)-tail]
	}
	slices.Reverse(right)
	return append(left, right...)
}

// sourcesAround returns the recorded traces with the ranks from..to, and so many more on
// each side. What one side lacks, the other gives. Near-duplicates count as one, up to a limit.
func (k *kriger) sourcesAround(from, to, side int) []int {
	const nearDuplicate, mostAsOne = 0.5, 3
	recorded, at := k.Recorded.Traces, k.Recorded.At
	left := func() bool {
		start := from
		for from > 0 && (from == start || start-from < mostAsOne && at[recorded[start-1]][0]-at[recorded[from-1]][0] < nearDuplicate) {
			from--
		}
		return from < start
	}
	right := func() bool {
		start := to
		for to < len(recorded) && (to == start || to-start < mostAsOne && at[recorded[to]][0]-at[recorded[start]][0] < nearDuplicate) {
			to++
		}
		return to > start
	}
	for range side {
		_, _ = left() || right(), right() || left()
	}
	return slices.Clone(recorded[from:to])
}

// planClusters makes a panel of each compact cluster of traces. A trace is blended
// from the panels with the nearest centres.
func (k *kriger) planClusters() []*panel {
	axes, among := k.Recorded.Axes, clusterShare
	if k.Local {
		among = localShare
	}
	// Where most traces are recorded, those at the rim of a cluster still have near ones on all sides.
	core := float64(k.Neighbours) * among // recorded traces in a cluster
	if len(k.Targets) > 0 {
		density := float64(len(k.Validation)) / float64(len(k.Validation)+len(k.Targets))
		core = max(core, float64(k.Neighbours)*min(density, 0.5))
	}
	// Clusters of targets alone, as in a hole, are a few times as large as others.
	perTarget := among / math.Pow(k.Recorded.Spacing, float64(axes))
	wanted := slices.Compact(slices.Sorted(slices.Values(slices.Concat(k.Targets, k.Validation))))
	clusters := k.Recorded.Clusters(wanted, func(ix int) float64 {
		if k.Mask.Recorded(ix) {
			return (1 - among) / core
		}
		return perTarget / core
	})
	panels, centres, all := make([]*panel, len(clusters)), make([]gather.Position, len(clusters)), make([]int, len(clusters))
	for i, cluster := range clusters {
		centres[i], all[i] = k.Recorded.Centroid(cluster), i
		panels[i] = &panel{centre: centres[i]}
	}
	index := k.Recorded.With(centres).Index(all)
	parallel.For(k.threads, len(panels), func(_, i int) { panels[i].sources = k.sourcesNear(centres[i]) })

	near := make([]spatial.Neighbours, len(wanted))
	parallel.For(k.threads, len(wanted), func(_, i int) { near[i] = index.Nearest(k.Recorded.At[wanted[i]], nearestUsed+1) })
	// At the rim of a panel a target could lack the traces next to it, which say the most.
	needed := make([]spatial.Neighbours, len(wanted))
	parallel.For(k.threads, len(wanted), func(_, i int) {
		if !k.Mask.Recorded(wanted[i]) {
			around := k.Recorded.Around(wanted[i], 1)
			needed[i] = around[:min(2, len(around))]
		}
	})
	for i := range wanted {
		for _, one := range needed[i] {
			panels[near[i][0].Trace].include(one.Trace)
		}
	}
	for i, ix := range wanted {
		_, target := slices.BinarySearch(k.Targets, ix)
		column, tested := slices.BinarySearch(k.Validation, ix)
		weights := near[i].Shares(k.Recorded.Radius(core))
		for j, one := range near[i] {
			p, weight := panels[one.Trace], float32(weights[j]-leastPanelShare*weights[0])
			if j == 0 && k.Mask.Recorded(ix) {
				p.include(ix)
			}
			if slices.ContainsFunc(needed[i], func(one spatial.Neighbour) bool { return !p.has(one.Trace) }) {
				continue
			}
			if target && weight > 0 {
				p.targets = append(p.targets, share{ix, ix, weight})
			}
			if tested && p.has(ix) && weights[j] >= 0.99*weights[0] { // the nearest panel alone, or those that tie
				p.leftOut = append(p.leftOut, share{ix, column, weight})
			}
		}
	}
	return slices.DeleteFunc(panels, func(p *panel) bool { return len(p.targets)+len(p.leftOut) == 0 })
}

// sourcesNear returns the recorded traces for a panel: some from every side, and
// then the nearest.
func (k *kriger) sourcesNear(centre gather.Position) (sources []int) {
	recorded := k.Recorded
	for _, one := range recorded.AroundPlace(centre, k.Neighbours/(2*recorded.Axes)) {
		sources = append(sources, one.Trace)
	}
	for _, one := range recorded.Nearest(centre, k.Neighbours) {
		if len(sources) < k.Neighbours && !slices.Contains(sources, one.Trace) {
			sources = append(sources, one.Trace)
		}
	}
	slices.Sort(sources)
	return sources
}

// deliver adds the panel's shares of the means, or of the variances, to the estimate.
func (p *panel) deliver(est Estimate, variances bool) {
	from, targets, leftOut := p.values, est.Mean, est.LeftOut
	if variances {
		from, targets, leftOut = p.variances, est.Variance, est.LeftOutVariance
	}
	for i, one := range p.targets {
		simd.Axpy(targets.Trace(one.column), one.weight, from.Trace(i))
	}
	for i, one := range p.leftOut {
		simd.Axpy(leftOut.Trace(one.column), one.weight, from.Trace(len(p.targets)+i))
	}
}
