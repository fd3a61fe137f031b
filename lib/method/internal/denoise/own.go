package denoise

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// This file gives back to each trace the signal that it does not share with its neighbours.

// withOwnSignal moves a prediction towards the data by the share of their difference that is not noise.
func (d *denoiser) withOwnSignal(prediction, data *gather.Gather) *gather.Gather {
	spectra := d.time.analyse(difference(data, prediction))
	missed := power(spectra)
	for i, share := range d.shares.Data {
		simd.Axpy(d.time.row(missed, i), -chanceRatio*share, d.time.row(d.variance, i))
	}
	missed = d.regions.smooth(missed)
	total := make([]float32, missed.Samples)
	for ix := range missed.Traces {
		gains := missed.Trace(ix)
		signal.Triangle(d.time.table(gains), 2, 0)
		simd.Clamp(gains, 0, math.MaxFloat32)
		simd.Add(total, gains, d.variance.Trace(ix))
		simd.Div(gains, gains, total)
		scaleCells(spectra.Trace(ix), gains)
	}
	out := d.time.synthesise(spectra)
	simd.Add(out.Data, out.Data, prediction.Data)
	return out
}

// keepTransients gives an estimate back what stands far above a trace's noise in its residual. Off a grid, and near
// a source above all, a trace has arrivals that no other predicts. The bursts that can be told from them are gone already.
func (d *denoiser) keepTransients(estimate *gather.Gather) {
	residual := difference(d.Data, estimate)
	simd.Mul(residual.Data, residual.Data, d.Recorded.Data)
	spectra := d.time.analyse(residual)
	ratios, sums := power(spectra), make([]float32, d.time.cells())
	simd.Div(ratios.Data, ratios.Data, d.level.Data)
	simd.Clamp(ratios.Data, 1e-3, 1e3)
	for ix := range ratios.Traces {
		gains := ratios.Trace(ix)
		signal.Triangle(d.time.table(gains), 3, 2)
		smoothThreshold(gains, sums)
		scaleCells(spectra.Trace(ix), gains)
	}
	simd.Add(estimate.Data, estimate.Data, d.time.synthesise(spectra).Data)
}

// keepCoupling corrects the gain and the static shift of each trace of an estimate. They differ at random
// between neighbours, as noise does. Each is fitted to the residual, and shrunk by the share that noise explains.
func (d *denoiser) keepCoupling(estimate *gather.Gather, data pair) {
	n := estimate.Samples
	shifted := gather.New(n, estimate.Traces)
	for ix := 0; ix < estimate.Traces && n > 2; ix++ {
		simd.Sub(shifted.Trace(ix)[1:n-1], estimate.Trace(ix)[2:], estimate.Trace(ix)[:n-2])
	}
	probe := difference(data[1], data[0])
	probe.Scale(1 / probeSize)
	for _, effect := range []*gather.Gather{estimate.Clone(), shifted} {
		simd.Mul(effect.Data, effect.Data, d.Recorded.Data)
		multiples, explained := d.fitMultiples(effect, difference(data[0], estimate))
		_, chance := d.fitMultiples(effect, probe)
		for ix, multiple := range multiples {
			kept := max(0, 1-chanceRatio*chance[ix]/(explained[ix]+silence))
			simd.Axpy(estimate.Trace(ix), kept*min(max(multiple, -1), 1), effect.Trace(ix))
		}
	}
}

// fitMultiples returns the multiple of an effect that best fits each trace, less that of the
// traces nearby, and the mean energy that such multiples explain there.
func (d *denoiser) fitMultiples(effect, traces *gather.Gather) (multiples, explained []float32) {
	sums := gather.New(2, traces.Traces)
	for ix := range traces.Traces {
		sums.Trace(ix)[0], sums.Trace(ix)[1] = simd.Dot(traces.Trace(ix), effect.Trace(ix)), simd.Dot(effect.Trace(ix), effect.Trace(ix))+silence
	}
	nearby, energies := d.regions.smooth(sums), gather.New(1, traces.Traces)
	for ix := range traces.Traces {
		multiple := sums.At(0, ix)/sums.At(1, ix) - nearby.At(0, ix)/nearby.At(1, ix)
		multiples, energies.Data[ix] = append(multiples, multiple), multiple*multiple*sums.At(1, ix)
	}
	return multiples, d.regions.smooth(energies).Data
}
