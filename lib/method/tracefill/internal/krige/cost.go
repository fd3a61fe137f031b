package krige

import "github.com/tracefill/tracefill/lib/simd"

// This file counts floating-point operations. A complex multiply-add is eight.

// transformCost is that of aligning and transforming one trace, or of undoing both.
func (w *windows) transformCost() float64 { return float64(16*w.span + 2*w.spectrumSize()*w.length) }

// covarianceCost is that of a panel's covariances at one bin of one window.
func (k *kriger) covarianceCost(c *covariances) float64 {
	cost := 8 * (len(c.lags) + c.cells - c.starts[len(k.atoms)])
	for axis, a := range k.atoms {
		cost += 4 * len(a.list) * (len(c.distances[axis]) + 1)
	}
	return float64(k.Terms * cost)
}

// solveCost is that of a system whose inverse is wanted for so many of its sources.
func solveCost(sources, wanted int) float64 {
	return float64(8 * (sources*simd.Triangle(sources+1) + 2*wanted*simd.Triangle(wanted+1)) / 3)
}

// measureCost is that of one iteration. The gradient passes back twice through the covariances.
func (k *kriger) measureCost(p *panel, iteration int) float64 {
	bins, cost := (k.solvedBins-iteration%k.binStride+k.binStride-1)/k.binStride, 3*k.covarianceCost(p.learning)
	for _, one := range p.learning.systems {
		cost += solveCost(one.size, one.size) + float64(10*simd.Triangle(one.size))
	}
	return float64(bins*k.windows.count) * cost
}

// cost is that of a panel's prediction.
func (pr *predictor) cost() float64 {
	w, sources := pr.windows, len(pr.own)
	means := pr.covarianceCost(pr.covariances) + solveCost(sources, sources-pr.firstLeft) + float64(8*sources*len(pr.unseen))
	variances := float64(8 * simd.Triangle(sources) * len(pr.unseen))
	return float64(w.count)*(float64(pr.solvedBins)*means+float64((pr.solvedBins+varianceBins-1)/varianceBins)*variances) +
		float64(len(pr.unseen)+len(pr.left))*w.transformCost()
}
