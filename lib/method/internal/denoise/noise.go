package denoise

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// noise is what is known of it.
type noise struct {
	level    *gather.Gather // its power in each cell of each trace
	variance *gather.Gather // the same, but never far above that of the typical trace nearby
	misfit   *gather.Gather // of each sample with its best neighbour
	probe    *gather.Gather // a random draw of it
}

// measureNoise sets the noise, and returns the data with that of loud traces evened out.
func (d *denoiser) measureNoise(aligned *steered, fourier []frame) pair {
	estimate := aligned.filter(d.Data, nil, nil)
	floor := d.lowestFloor(d.lattice, estimate, aligned.leftOver())
	recorded := gather.MaskOf(d.Recorded).RecordedTraces()
	if len(recorded) > 0 && float64(len(recorded)) < 0.8*float64(d.Data.Traces) {
		// A fill repeats its neighbours' noise, which then passes for signal. Without the fill, aliased signal passes for noise.
		var lines *lattice
		if d.lattice != nil {
			lines = d.lattice.recordedLines(recorded)
		}
		sparse, withFill := newSteered(d.index.Index(recorded), d.Slopes, d.time), floor
		floor = d.lowestFloor(lines, sparse.filter(d.Data, nil, nil), sparse.leftOver())
		lower(floor, withFill, float32(chanceRatio+hiddenNoise*d.Widening))
	}
	index := d.index.Index(recorded)
	lower(floor, d.typicalFloor(index), chanceRatio)
	d.steady(floor)
	misfit := d.excessMisfit(index)
	if d.lattice != nil {
		estimate = fourier[0].filter(d.Data, nil, floor)
	}
	d.discountScatter(floor, estimate)
	d.setLevels(estimate, floor, misfit)
	if d.lattice != nil { // the first estimate has let some of the loudest noise pass
		estimate = fourier[0].filter(d.evened(d.Data, estimate, nil), nil, floor)
		d.setLevels(estimate, floor, misfit)
	}
	d.level.Scale(d.Strength)
	d.variance.Scale(d.Strength)
	d.probe = d.drawProbe()
	d.data = pair{d.Data, d.Data.Clone()}
	simd.Axpy(d.data[1].Data, probeSize, d.probe.Data)
	return pairOf(func(side int) *gather.Gather { return d.evened(d.data[side], estimate, nil) })
}

// setLevels sets each trace's level and variance from the floor, and from what an estimate of the signal leaves.
func (d *denoiser) setLevels(estimate, floor, misfit *gather.Gather) {
	own, typical := d.ownNoise(estimate, floor)
	simd.Mul(own.Data, own.Data, floor.Data)
	typical.Scale(chanceRatio)
	d.level, d.variance = own, d.time.scaleWindows(floor.Clone(), typical)
	d.limitExcess(d.level, d.variance, misfit)
	lower(d.variance, d.level, 1)
}

// lower sets each of the least to a multiple of another value, if that is less.
func lower(least, others *gather.Gather, multiple float32) {
	for i, v := range others.Data {
		if v *= multiple; v < least.Data[i] {
			least.Data[i] = v
		}
	}
}

// drawProbe returns noise of the measured level on the recorded samples. Shaping it in windows
// blurs its spectrum, so a second draw allows for what the first one lacks at each frequency.
func (d *denoiser) drawProbe() *gather.Gather {
	time, random, white := d.time, d.env.Rand(0), gather.New(d.Data.Samples, d.Data.Traces)
	for i := range white.Data {
		white.Data[i] = float32(2*int(random.Uint32()&1) - 1)
	}
	draw := func(level *gather.Gather) *gather.Gather {
		spectra, amplitude := time.analyse(white), make([]float32, time.cells())
		for ix := range spectra.Traces {
			simd.Sqrt(amplitude, level.Trace(ix))
			scaleCells(spectra.Trace(ix), amplitude)
		}
		probe := time.synthesise(spectra)
		simd.Mul(probe.Data, probe.Data, d.Recorded.Data)
		return probe
	}
	drawn, level := power(time.analyse(draw(d.level))), d.level.Clone()
	simd.Div(drawn.Data, drawn.Data, level.Data)
	powerRatio := make([]float32, time.bins)
	for i := range d.shares.Data {
		simd.Add(powerRatio, powerRatio, time.row(drawn, i))
	}
	simd.Scale(powerRatio, 1/(simd.Sum(d.shares.Data)+silence), powerRatio)
	simd.Clamp(powerRatio, 0.5, 2)
	for i := range d.shares.Data {
		simd.Div(time.row(level, i), time.row(level, i), powerRatio)
	}
	return draw(level)
}

// evened moves the data towards an estimate where their noise is above the typical, by the ratio
// of the two. That is a step of expectation maximisation. Where kept is zero, it moves them all the way.
func (d *denoiser) evened(data, estimate, kept *gather.Gather) *gather.Gather {
	residual := difference(data, estimate)
	if kept != nil {
		simd.Mul(residual.Data, residual.Data, kept.Data)
	}
	spectra, gains := d.time.analyse(residual), make([]float32, d.time.cells())
	for ix := range spectra.Traces {
		simd.Div(gains, d.variance.Trace(ix), d.level.Trace(ix))
		scaleCells(spectra.Trace(ix), gains)
	}
	out := d.time.synthesise(spectra)
	simd.Add(out.Data, out.Data, estimate.Data)
	return out
}

// The radii over which the power of a few cells of one trace is averaged.
const nearbyBins, nearbyWindows = 4, 2

// slowWindows is the radius along time over which a trace's own level is averaged.
const slowWindows = 10

// ownNoise returns by what each cell's noise exceeds the floor, and the same for each window of the typical
// trace nearby. A trace's level changes slowly, unless a few cells of the residual stand out beyond chance.
func (d *denoiser) ownNoise(estimate, floor *gather.Gather) (own, typical *gather.Gather) {
	time, own := d.time, d.residualPower(estimate)
	simd.Div(own.Data, own.Data, floor.Data)
	simd.Clamp(own.Data, 0, 1e9)
	levels := gather.New(time.windows, own.Traces)
	for i := range levels.Data {
		levels.Data[i] = simd.Sum(time.row(own, i)) / float32(time.bins)
	}
	mean, typical := d.relativeLevels(levels)
	for ix := range own.Traces {
		cells := time.table(own.Trace(ix))
		signal.Triangle(cells, nearbyBins, nearbyWindows)
		for window, level := range levels.Trace(ix) {
			row, scale := cells.Trace(window), 1/(chanceRatio*max(mean.At(window, ix), 1))
			if !d.onGrid {
				scale = 0 // the residual holds all that does not follow the slopes
			}
			simd.Scale(row, scale, row)
			simd.Clamp(row, level, math.MaxFloat32)
		}
	}
	return own, typical
}

// relativeLevels smooths the powers of each trace's windows, and divides them by their mean over the traces nearby.
// It takes away the share of their scatter that chance explains. It returns that mean, and their geometric mean.
func (d *denoiser) relativeLevels(levels *gather.Gather) (mean, typical *gather.Gather) {
	const prior = 1e-4 // the share of recorded samples that the mean counts for
	shares := d.shares.Clone()
	signal.Triangle(shares, slowWindows, 0)
	if d.onGrid {
		signal.Triangle(levels, slowWindows, 0)
	} else {
		d.smoothGeometrically(levels, shares)
	}
	meanShares := d.regions.smooth(shares)
	simd.Offset(meanShares.Data, silence, meanShares.Data)
	average := func(weighted *gather.Gather) *gather.Gather {
		sums := d.regions.smooth(weighted)
		simd.Div(sums.Data, sums.Data, meanShares.Data)
		return sums
	}
	// The floor is the mean of the traces' noise, or their geometric mean, or in between.
	mean, logs, weighted := average(levels), levels, gather.New(levels.Samples, levels.Traces)
	for i, share := range shares.Data {
		weighted.Data[i] = share * float32(math.Log(float64(levels.Data[i]/(share+silence)+silence)))
	}
	for i, log := range average(weighted).Data {
		mean.Data[i] = min(mean.Data[i], float32(math.Exp(float64(max(log, 0)))))
	}
	for i, level := range levels.Data {
		logs.Data[i] = float32(math.Log(float64((level/(mean.Data[i]+silence) + prior) / (shares.Data[i] + prior))))
		weighted.Data[i] = shares.Data[i] * logs.Data[i] * logs.Data[i]
	}
	chance := chanceLevel / float32(d.time.bins*max(min(slowWindows, d.time.windows-1), 1))
	for i, variance := range average(weighted).Data {
		logs.Data[i] *= max(0, 1-chance/(variance+silence))
	}
	simd.Mul(weighted.Data, shares.Data, logs.Data)
	typical = average(weighted)
	simd.Exp(typical.Data, typical.Data)
	simd.Exp(levels.Data, logs.Data)
	return mean, typical
}

// smoothGeometrically is a smoothing along time of the powers of windows that loud arrivals hardly move. The
// powers are in proportion to the share of recorded samples, before and after it is smoothed.
func (d *denoiser) smoothGeometrically(levels, smoothShares *gather.Gather) {
	for i, share := range d.shares.Data {
		levels.Data[i] = share * float32(math.Log(float64(levels.Data[i]/(share+silence)+silence)))
	}
	signal.Triangle(levels, slowWindows, 0)
	for i, share := range smoothShares.Data {
		levels.Data[i] = share * float32(math.Exp(float64(levels.Data[i]/(share+silence))))
	}
}
