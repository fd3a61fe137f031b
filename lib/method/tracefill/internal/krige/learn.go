package krige

import (
	"math"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// binStride is the step between the bins that one iteration reads. Neighbouring
// bins say much the same, so more iterations on fewer bins learn faster.
const binStride = 3

// Standard deviations over which evidence is pooled, in windows, spacings and bins.
const (
	mixWindows, mixSpacings = 0.5, 1
	mixWidening             = 1.5 // of both, in the first iteration
	burstWindows            = 1.5
)

var levelPools = [groups]struct{ bins, windows float64 }{aligned: {0.5, 0}, noise: {2, 1}, falling: {2, 0.5}, rising: {2, 0.5}}

// Each factor's resistance to change, in the unit of its evidence.
const (
	mixPrior   = 0.005 / binStride
	levelPrior = 0.5 / binStride
	burstPrior = 1.0 / binStride
	levelStep  = 0.7 // a full one would repeat what the mix does
)

func (k *kriger) startModel(p *panel) {
	const firstBurst = 0.002
	w := k.windows
	p.mix = newFactor(2 * len(k.atoms.list) * w.count)
	for i, one := range k.atoms.list {
		row := p.mix.value[2*i*w.count:][:2*w.count]
		simd.Offset(row, float32(one.weight/2), row)
	}
	p.levels = newFactor(groups * w.bins * w.count)
	simd.Offset(p.levels.value, 1, p.levels.value)
	p.bursts = newFactor(len(p.sources) * w.count)
	simd.Offset(p.bursts.value, firstBurst, p.bursts.value)
}

// evidence is one side of a block's gradient: what is seen, or what is expected.
type evidence struct {
	byLag, mix, levels []simd.Cell
}

// measure gathers the evidence for each factor of the panel's model, from every
// binStride-th bin.
func (k *kriger) measure(p *panel, s *scratch, iteration int) {
	a, sources := k.atoms, len(p.sources)
	b := k.newBlock(p, s, 1)
	var both [2]evidence
	for i := range both {
		both[i] = evidence{s.cellsFor(p.sourceLags), s.cellsFor(len(b.mix)), s.cellsFor(len(b.levels))}
	}
	byAtom, bySource := s.cellsFor(len(b.mix)), s.cellsFor(sources)
	for first := 0; first < k.windows.count; first += simd.CellLanes {
		b.moveTo(first)
		clear(bySource)
		for _, e := range both {
			clear(e.mix)
			clear(e.levels)
		}
		for bin := iteration % binStride; bin < k.windows.bins; bin += binStride {
			b.prepare(bin, p.sourceLags)
			b.solve(p.learning, sources+1)
			clear(both[0].byLag)
			clear(both[1].byLag)
			simd.ScatterTriangle(both[0].byLag, both[1].byLag, bySource, b.matrix, b.row(sources)[:sources], p.learning)
			for _, e := range both {
				simd.WeighCells(byAtom, e.byLag, a.at(bin), a.columns, p.rows[:p.sourceLags])
				for group := range sides {
					from, to, level := a.starts[group], a.starts[group+1], bin*len(sides)+group
					simd.UnfoldCells(e.mix[from:], &e.levels[level], byAtom[from:to], b.mix[from:], &b.levels[level])
				}
			}
		}
		b.store(both[0], p.mix.seen, p.levels.seen)
		b.store(both[1], p.mix.expected, p.levels.expected)
		for i := range bySource {
			simd.Mul(b.in(p.bursts.seen, i)[:], bySource[i].Re[:], b.in(p.bursts.value, i)[:])
			simd.Mul(b.in(p.bursts.expected, i)[:], bySource[i].Im[:], b.in(p.bursts.value, i)[:])
		}
	}
}

// store puts a block's evidence into the panel's rows.
func (b *block) store(e evidence, mix, levels []float32) {
	for i := range e.mix {
		copy(b.in(mix, 2*i)[:], e.mix[i].Re[:])
		copy(b.in(mix, 2*i+1)[:], e.mix[i].Im[:])
	}
	bins := b.windows.bins
	for bin := range bins {
		for group, side := range sides {
			level := &e.levels[bin*len(sides)+group]
			if side[0] == side[1] {
				simd.Add(b.in(levels, side[0]*bins+bin)[:], level.Re[:], level.Im[:])
				continue
			}
			copy(b.in(levels, side[0]*bins+bin)[:], level.Re[:])
			copy(b.in(levels, side[1]*bins+bin)[:], level.Im[:])
		}
	}
}

// update pools the evidence of nearby windows and takes one step. The pool for
// the mix starts wide and narrows, so each window refines its region's mix.
func (k *kriger) update(panels []*panel, iteration int) {
	w := k.windows
	widen := math.Pow(mixWidening, 1-float64(iteration)/float64(max(1, k.Iterations-1)))
	overTime := func(windows float64) []float32 {
		return gaussianTaps(windows*float64(w.length)/2/float64(w.hop), w.count)
	}
	mixTaps, burstTaps := overTime(widen*mixWindows), overTime(burstWindows)
	var levelTaps [groups][2][]float32
	for group, pool := range levelPools {
		levelTaps[group] = [2][]float32{gaussianTaps(pool.bins, w.bins), overTime(pool.windows)}
	}
	reach := widen * mixSpacings * max(2, k.spacing)
	parallel.For(k.threads, len(panels), func(worker, i int) {
		p, s := panels[i], &k.scratch[worker]
		size := len(p.mix.value)
		sums := grow(&s.pooled, 2*size)
		clear(sums)
		pooled := factor{p.mix.value, sums[:size], sums[size:]}
		for _, other := range panels {
			if away := (other.centre - p.centre) / reach; math.Abs(away) < 2.5 {
				share := float32(math.Exp(-away * away / 2))
				simd.Axpy(pooled.seen, share, other.mix.seen)
				simd.Axpy(pooled.expected, share, other.mix.expected)
			}
		}
		pooled.blurWindows(w.count, mixTaps, s)
		pooled.leap(mixPrior)

		for group, taps := range levelTaps {
			levels := p.levels.part(group*w.bins*w.count, w.bins*w.count)
			levels.blurRows(w.count, taps[0], s)
			levels.blurWindows(w.count, taps[1], s)
		}
		p.levels.step(levelStep, levelPrior)
		p.bursts.blurWindows(w.count, burstTaps, s)
		p.bursts.step(1, burstPrior)
	})
}
