package krige

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// levelPools are the standard deviations over which each group's levels share evidence.
var levelPools = [groups]struct{ bins, windows float64 }{
	aligned: {alignedBins, 0}, noise: {otherBins, pooledWindows}, falling: {otherBins, pooledWindows}, rising: {otherBins, pooledWindows},
}

// learningGroups returns the ranks of a panel's sources in compact groups. Learning takes those as independent: the cost
// of a system grows as the cube of its size, and the short lags within a group say the most.
func (k *kriger) learningGroups(p *panel) [][]int {
	if k.Recorded.Axes == 1 {
		return [][]int{spatial.Ranks(len(p.sources))}
	}
	groups := k.Recorded.Clusters(p.sources, func(int) float64 { return 1 / float64(groupSources*k.Recorded.Axes) })
	for _, group := range groups {
		for i, ix := range group {
			group[i], _ = slices.BinarySearch(p.sources, ix)
		}
	}
	return groups
}

// evidence is one side of a block's gradient: what is seen, or what is expected.
type evidence struct {
	byLag   []simd.Cell
	factors []factorCells
}

// measure gathers the evidence for each parameter of the panel's model, from some of
// the bins.
func (k *kriger) measure(p *panel, s *scratch, iteration int) {
	b := k.newBlock(p, p.learning, s)
	seen, expected := evidence{s.cellsFor(len(b.lags)), k.newFactorCells(s)}, evidence{s.cellsFor(len(b.lags)), k.newFactorCells(s)}
	byCell, bySource := s.cellsFor(b.cells), s.cellsFor(len(p.sources))
	for _, f := range p.factors {
		clear(f.levels.seen)
		clear(f.levels.expected)
	}
	for first := 0; first < k.windows.count; first += k.windows.width {
		b.moveTo(first)
		clear(bySource)
		for i := range b.factors {
			clear(seen.factors[i].mix)
			clear(expected.factors[i].mix)
		}
		for bin := iteration % k.binStride; bin < k.solvedBins; bin += len(b.bins) * k.binStride {
			b.setBins(bin, k.binStride)
			b.silenceRepeats()
			clear(seen.byLag)
			clear(expected.byLag)
			for _, one := range b.systems {
				weights := b.solve(one, 0, nil)
				simd.ScatterTriangle(seen.byLag, expected.byLag, bySource[one.first:], b.matrix, weights, one.layout)
				if k.testsBand(iteration) {
					b.addSkill(one, weights)
				}
			}
			b.toFactors(seen, byCell)
			b.toFactors(expected, byCell)
			for i, f := range p.factors {
				b.storeLevels(f.levels.seen, seen.factors[i].levels)
				b.storeLevels(f.levels.expected, expected.factors[i].levels)
			}
		}
		for i, f := range p.factors {
			b.storeMix(f.mix.seen, seen.factors[i].mix)
			b.storeMix(f.mix.expected, expected.factors[i].mix)
		}
		for i, source := range b.order {
			b.sumBins(b.in(p.bursts.seen, source), &bySource[i].Re)
			b.sumBins(b.in(p.bursts.expected, source), &bySource[i].Im)
		}
	}
	simd.Mul(p.bursts.seen, p.bursts.seen, p.bursts.value)
	simd.Mul(p.bursts.expected, p.bursts.expected, p.bursts.value)
	if axes := len(k.atoms); axes > 1 {
		halvings := bits.Len(uint(axes - 1))
		for _, f := range p.factors {
			f.mix.shareScale(k.windows.count, mixHalvings+halvings, s)
			f.levels.shareScale(k.windows.bins*k.windows.count, halvings, s)
		}
	}
}

// silenceRepeats buries the lanes of a repeated bin in noise, so that they give no evidence.
func (b *block) silenceRepeats() {
	const hugeVariance = 1e20
	variances := b.byLag[0].Re[b.live*b.width:]
	simd.Offset(variances, hugeVariance, variances)
}

// toFactors takes the evidence for the covariances back to the factors.
func (b *block) toFactors(e evidence, byCell []simd.Cell) {
	for r, term := range b.terms {
		clear(byCell)
		b.wholeGradient.Apply(byCell, e.byLag, term)
		b.partialGradient.Apply(byCell, byCell, term)
		for axis, a := range b.atoms {
			f, sums := b.factors[r*len(b.atoms)+axis], e.factors[r*len(b.atoms)+axis]
			b.weigh(b.power, byCell[b.starts[axis]:], a, a.columns, b.rows[axis])
			for group := range sides {
				from, to := a.starts[group], a.starts[group+1]
				simd.UnfoldCells(sums.mix[from:], &sums.levels[group], b.power[from:to], f.mix[from:], &f.levels[group])
			}
		}
	}
}

// storeLevels puts the evidence for the block's levels into the panel's rows.
func (b *block) storeLevels(rows []float32, levels []simd.Cell) {
	for i, bin := range b.bins[:b.live] {
		for group, side := range sides {
			own := b.in(rows, side[0]*b.windows.bins+bin)
			if side[0] == side[1] {
				simd.Add(own, b.run(&levels[group].Re, i), b.run(&levels[group].Im, i))
				continue
			}
			move(own, b.run(&levels[group].Re, i))
			move(b.in(rows, side[1]*b.windows.bins+bin), b.run(&levels[group].Im, i))
		}
	}
}

// storeMix puts the evidence for the block's mix into the panel's rows.
func (b *block) storeMix(rows []float32, mix []simd.Cell) {
	for atom := range mix {
		b.sumBins(b.in(rows, 2*atom), &mix[atom].Re)
		b.sumBins(b.in(rows, 2*atom+1), &mix[atom].Im)
	}
}

// update pools the evidence of nearby windows, and in a volume of nearby panels, and takes one step.
func (k *kriger) update(panels []*panel) {
	w := k.windows
	overTime := func(windows float64) []float32 {
		return gaussianTaps(windows*float64(w.length)/2/float64(w.hop), w.count)
	}
	mixTaps, burstTaps := overTime(pooledWindows), overTime(burstWindows)
	var levelTaps [groups][2][]float32
	for group, pool := range levelPools {
		levelTaps[group] = [2][]float32{gaussianTaps(pool.bins, w.bins), overTime(pool.windows)}
	}
	reach := mixRadii * k.Recorded.Radius(k.Pooling*float64(k.Neighbours))
	parallel.For(k.threads, len(panels), func(worker, i int) {
		p, s := panels[i], &k.scratch[worker]
		var near []*panel
		var shares []float32
		for _, other := range panels {
			if away := k.Recorded.Distance(other.centre, p.centre) / reach; other == p || len(k.atoms) > 1 && away < 2.5 {
				near, shares = append(near, other), append(shares, float32(math.Exp(-away*away/2)))
			}
		}
		for n, f := range p.factors {
			mix := f.mix.pooled(shares, func(j int) scales { return near[j].factors[n].mix }, s)
			mix.blurWindows(w.count, mixTaps, s)
			mix.leap(mixPrior/float64(k.binStride), len(k.atoms) > 1 && k.Pooling == 1)

			levels := f.levels
			if k.Pooling > 1 {
				levels = levels.pooled(shares, func(j int) scales { return near[j].factors[n].levels }, s)
			}
			for group, taps := range levelTaps {
				part := levels.part(group*w.bins*w.count, w.bins*w.count)
				part.blurRows(w.count, taps[0], s)
				part.blurWindows(w.count, taps[1], s)
			}
			levels.step(levelStep, levelPrior/float64(k.binStride))
		}
		p.bursts.blurWindows(w.count, burstTaps, s)
		p.bursts.step(1, levelPrior/float64(k.binStride)*k.Pooling)
	})
}
