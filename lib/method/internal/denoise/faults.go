package denoise

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// No smooth estimate fits the traces at a fault, so their residual is loud, as if they were noisy. But each
// of their samples has a neighbour on one side that fits as well as neighbours do anywhere.

// typicalFloor returns the noise's power on the typical trace nearby. It is a geometric mean over the traces of their
// departures from their nearest neighbours, so that a fault touches few of them.
func (d *denoiser) typicalFloor(recorded *spatial.Index) *gather.Gather {
	flags := make([]bool, d.Data.Traces)
	for _, ix := range recorded.Traces {
		flags[ix] = true
	}
	logs := d.residualPower(d.Slopes.Steer(d.Data, gather.TraceMask(d.Data.Samples, flags), recorded.Traces, d.threads))
	simd.Offset(logs.Data, silence, logs.Data)
	logarithm(logs.Data)
	simd.Offset(logs.Data, eulerGamma-float32(math.Log1p(0.5/float64(recorded.Axes))), logs.Data) // the neighbours have noise too
	weights := gather.New(logs.Samples, logs.Traces)
	for ix := range logs.Traces {
		copy(weights.Trace(ix), d.time.weighLogarithms(logs.Trace(ix), d.shares.Trace(ix)))
	}
	return logMean{d.regions.smooth(logs), d.regions.smooth(weights)}.level(d.time)
}

// excessMisfit returns, for each window of each trace, by how much its power differs more from its best neighbour than is usual nearby.
func (d *denoiser) excessMisfit(recorded *spatial.Index) *gather.Gather {
	misfit := gather.New(d.Data.Samples, d.Data.Traces)
	parallel.For(d.threads, len(recorded.Traces), func(_, rank int) {
		ix := recorded.Traces[rank]
		d.leastMisfit(misfit.Trace(ix), ix, recorded.Around(ix, 1))
	})
	simd.Mul(misfit.Data, misfit.Data, d.Recorded.Data)
	d.misfit = misfit
	means := d.time.means(misfit)
	simd.Axpy(means.Data, -1, d.typicalOf(means).Data)
	simd.Clamp(means.Data, 0, math.MaxFloat32)
	return means
}

// leastMisfit sets a trace's squared difference, period by period, from the neighbour that fits it best.
// The slopes bend at a fault, so delays of up to a quarter period from them are tried too.
func (d *denoiser) leastMisfit(misfit []float32, ix int, around spatial.Neighbours) {
	const steps = 4 // to each side
	samples, block, follower := len(misfit), max(int(d.Period/2), 1), d.Slopes.Follower()
	times, delayed, squares := make([]float32, samples), make([]float32, samples), make([]float32, samples)
	sums := gather.New((samples+block-1)/block, 1)
	least := sums.Clone()
	for trial := range len(around) * (2*steps + 1) {
		other, step := around[trial/(2*steps+1)].Trace, trial%(2*steps+1)
		if step == 0 {
			follower.Path(samples, ix, other).TraceTimes(times)
		}
		simd.Offset(delayed, float32(d.Period/4*float64(step-steps)/steps), times)
		signal.SincRead(squares, d.Data.Trace(other), delayed)
		simd.Sub(squares, squares, d.Data.Trace(ix))
		for i := range sums.Data {
			part := squares[i*block : min((i+1)*block, samples)]
			sums.Data[i] = simd.Dot(part, part) / float32(len(part))
		}
		if signal.Triangle(sums, 2, 0); trial == 0 {
			least.Data = slices.Clone(sums.Data)
		}
		lower(least, sums, 1)
	}
	for it := range misfit {
		misfit[it] = least.Data[it/block]
	}
}

// limitExcess lowers each window's noise towards the typical, until it passes that by no more than its misfit allows.
func (d *denoiser) limitExcess(level, typical, misfit *gather.Gather) {
	const allowed = 3 // times the misfit, which the best of many trials understates
	aboveTypical := make([]float32, d.time.bins)
	for i, most := range misfit.Data {
		row := d.time.row(level, i)
		simd.Sub(aboveTypical, row, d.time.row(typical, i))
		simd.Clamp(aboveTypical, 0, math.MaxFloat32)
		if mean := simd.Sum(aboveTypical) / float32(len(aboveTypical)); mean > allowed*most {
			kept := allowed * most / mean
			for bin, v := range aboveTypical {
				row[bin] = min(row[bin], d.time.row(typical, i)[bin]+kept*v)
			}
		}
	}
}

// keepFaults gives an estimate back its residual where that is well above the noise that the misfit
// allows, under a signal that is too.
func (d *denoiser) keepFaults(estimate *gather.Gather) {
	const margin = 2
	residual := difference(d.Data, estimate)
	simd.Mul(residual.Data, residual.Data, d.Recorded.Data)
	missed, strength := residual.Clone(), estimate.Clone()
	simd.Mul(missed.Data, missed.Data, missed.Data)
	simd.Mul(strength.Data, strength.Data, strength.Data)
	// A trace with k times the typical noise has (k + 1) / 2 times the typical misfit, and one at a fault a little more than that.
	typical, misfits := d.typicalOf(d.time.means(missed)), d.time.means(d.misfit)
	for i, usual := range d.typicalOf(misfits).Data {
		typical.Data[i] *= max(2*misfits.Data[i]/(usual+silence)-2, 1)
	}
	for _, power := range []*gather.Gather{missed, strength, d.misfit} {
		signal.Triangle(power, int(1.5*d.Period), 0)
	}
	for ix := range estimate.Traces {
		for it, v := range residual.Trace(ix) {
			bound := max(d.misfit.At(it, ix), margin*moveout.LinearAt(typical.Trace(ix), float32(it)/float32(d.time.hop))) + silence
			if ratio := bound / missed.At(it, ix); ratio < 1 && bound < strength.At(it, ix) {
				estimate.Trace(ix)[it] += (1 - ratio*ratio) * (1 - bound/strength.At(it, ix)) * v
			}
		}
	}
}

// typicalOf turns the mean power of each window into that of its recorded samples, and returns its geometric mean over the traces nearby.
func (d *denoiser) typicalOf(powers *gather.Gather) *gather.Gather {
	logs := d.shares.Clone()
	for i, share := range d.shares.Data {
		powers.Data[i] /= share + silence
		logs.Data[i] *= float32(math.Log(float64(powers.Data[i] + silence)))
	}
	logs, shares := d.regions.smooth(logs), d.regions.smooth(d.shares)
	simd.Offset(shares.Data, silence, shares.Data)
	simd.Div(logs.Data, logs.Data, shares.Data)
	simd.Exp(logs.Data, logs.Data)
	return logs
}
