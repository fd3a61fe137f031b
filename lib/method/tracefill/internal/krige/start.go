package krige

import (
	"math"

	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// learnStart fits a few of a volume's panels. The mean of their models, with some of the prior for what they
// lack, is a start from which the others need fewer iterations.
func (k *kriger) learnStart(panels []*panel) {
	if k.Recorded.Axes == 1 || k.Pooling > 1 || len(panels) < 4*pilotPanels {
		return
	}
	var few []*panel
	for _, p := range spatial.Spread(panels, pilotPanels) {
		few = append(few, &panel{centre: p.centre, sources: p.sources})
	}
	k.learn(few)
	start := k.newFactors()
	for i, f := range start {
		simd.Scale(f.mix.value, priorShare, f.mix.value)
		simd.Scale(f.levels.value, priorShare, f.levels.value)
		for _, p := range few {
			simd.Axpy(f.mix.value, (1-priorShare)/pilotPanels, p.factors[i].mix.value)
			simd.Axpy(f.levels.value, (1-priorShare)/pilotPanels, p.factors[i].levels.value)
		}
	}
	k.start = start
}

// newFactors returns those that learning starts from. Under the prior the terms start
// apart: the first on the aligned events, and the others on steeper ones.
func (k *kriger) newFactors() (factors []factor) {
	w := k.windows
	for term := range k.Terms {
		for axis, a := range k.atoms {
			f := factor{newScales(2 * len(a.list) * w.count), newScales(groups * w.bins * w.count)}
			if k.start != nil {
				copy(f.mix.value, k.start[len(factors)].mix.value)
				copy(f.levels.value, k.start[len(factors)].levels.value)
			} else {
				for i, weight := range a.startingMix(term, k.Terms, axis, len(k.atoms), k.Pooling) {
					simd.Offset(f.mix.value[i*w.count:][:w.count], weight, f.mix.value[i*w.count:][:w.count])
				}
				simd.Offset(f.levels.value, 1, f.levels.value)
			}
			factors = append(factors, f)
		}
	}
	return factors
}

// startingMix returns the weights of each atom and its mirror image.
func (a *atoms) startingMix(term, terms, axis, axes int, pooling float64) []float32 {
	mix := make([]float32, 2*len(a.list))
	var before float32
	for i, one := range a.list {
		up, down := float32(one.weight/2), float32(one.weight/2)
		before += up + down
		steep := i >= a.starts[falling]
		switch {
		case terms == 1:
		case term == 0 && steep, term > 0 && !steep:
			up, down = up*termsApart, down*termsApart
		case terms > 2 && term > 0 && (term+axis*((term-1)/2))%2 == 0:
			up *= termsApart
		case terms > 2 && term > 0:
			down *= termsApart
		}
		mix[2*i], mix[2*i+1] = up, down
	}
	if pooling > 1 {
		signal := math.Pow(pooling, -1/float64(axes))
		sum := simd.Sum(mix)
		simd.Scale(mix, float32(signal), mix)
		mix[2*a.starts[noise]] += float32(1-signal) * sum / 2
		mix[2*a.starts[noise]+1] += float32(1-signal) * sum / 2
	}
	share := 1.0
	if terms > 1 {
		if share = 0.5; term > 0 { // half goes to the aligned events
			share /= float64(terms - 1)
		}
	}
	simd.Scale(mix, float32(math.Pow(share, 1/float64(axes)))*before/simd.Sum(mix), mix)
	return mix
}
