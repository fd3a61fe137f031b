package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/bias"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/internal/denoise"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/prestack"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// removeNoise takes a fill of all that is not trusted, and its standard error. It replaces the fill by the signal of every trace.
func (p *problem) removeNoise(filled, standardError, recorded *gather.Gather, env task.Env) {
	kept := p.keptSamples()
	kept.Restore(filled, recorded)
	simd.Mul(filled.Data, filled.Data, unmuted(recorded, p.mask).Data)
	all := gather.FullMask(filled.Samples, filled.Traces)
	live, noisy := unmuted(filled, all), p.Mask.Weights()
	simd.Mul(noisy.Data, noisy.Data, live.Data)
	data, _ := bias.Remove(filled, all)
	_, biases := bias.Remove(filled, kept) // an erratic trace gets that of its neighbours
	data.Scale(1 / p.unit)
	noise, energies := p.findNoise(data, noisy, env)

	removed := min(p.denoise.strength, 1)
	for ix := range data.Traces {
		for it, v := range data.Trace(ix) {
			if p.mask.Known(it, ix) {
				energies.all += float64(v) * float64(v)
			}
			filled.Trace(ix)[it] = bounded((float64(v) - removed*float64(noise.At(it, ix))) * p.unit)
		}
	}
	biases.Restore(filled, p.layout.Positions, gather.Positions{}, p.layout.Metric)
	simd.Mul(filled.Data, filled.Data, live.Data)
	energies.missed += (1 - removed) * (1 - removed) * (energies.noise - energies.missed)
	p.denoise.Kept = kept
	p.denoise.InputSNR, p.denoise.OutputSNR = p.estimateSNR(energies, filled, standardError, recorded)
}

// noiseEnergies are those of the recorded samples, of their noise, and of the error in their signal, at unit power.
type noiseEnergies struct{ all, noise, missed float64 }

// findNoise takes complete data at unit power, and a one for each sample that holds noise. The denoiser
// sees a survey without the gains and the statics of its stations.
func (p *problem) findNoise(data, noisy *gather.Gather, env task.Env) (noise *gather.Gather, energies noiseEnergies) {
	gainOf := func(int) float32 { return 1 }
	if p.survey != nil {
		gainOf = func(ix int) float32 { return p.gains.of[ix] }
		data = data.Clone()
		for ix := range data.Traces {
			prestack.Delay(data.Trace(ix), -p.survey.statics.Of(ix))
			simd.Scale(data.Trace(ix), 1/gainOf(ix), data.Trace(ix))
		}
	}
	predictions := p.leftOutPredictions(env)
	for _, one := range predictions {
		for ix, gain := range p.gains.of {
			simd.Scale(one.Traces.Trace(ix), gain/gainOf(ix), one.Traces.Trace(ix))
		}
	}
	found := denoise.Run(denoise.Problem{
		Data: data, Recorded: noisy, Slopes: p.smooth, Period: p.Period, Widening: p.widening, Predictions: predictions, Strength: max(p.denoise.strength, 1),
	}, env)
	noise = found.Signal
	simd.Sub(noise.Data, data.Data, noise.Data)
	shares := slices.Repeat([]float32{1}, noise.Traces)
	if p.survey != nil {
		for ix := range noise.Traces {
			simd.Scale(noise.Trace(ix), gainOf(ix), noise.Trace(ix))
			prestack.Delay(noise.Trace(ix), p.survey.statics.Of(ix))
		}
		shares = p.ambientShares(noise)
	}
	for ix, share := range shares {
		simd.Scale(noise.Trace(ix), share, noise.Trace(ix))
		scale := float64(share * gainOf(ix) * gainOf(ix))
		energies.noise, energies.missed = energies.noise+scale*found.Noise[ix], energies.missed+scale*found.Error[ix]
	}
	return noise, energies
}

// keptSamples returns the trusted ones, and those that were recorded at their source. They are like no others, but no noise.
func (p *problem) keptSamples() *gather.Mask {
	if p.survey == nil {
		return p.Mask
	}
	kept, recorded := p.Mask.Weights(), p.mask.Weights()
	for ix, offset := range p.survey.Offset {
		if offset < 1 {
			copy(kept.Trace(ix), recorded.Trace(ix))
		}
	}
	return gather.MaskOf(kept)
}

// ambientShares returns how much of what was found on each trace of a survey is noise. The loud traces near
// a source have no more noise than the others. What they have beyond that is signal that changes fast.
func (p *problem) ambientShares(found *gather.Gather) []float32 {
	const loud = 3 // times the usual amplitude
	var gains, energies []float64
	for _, ix := range p.Recorded.Traces {
		gains, energies = append(gains, float64(p.gains.of[ix])), append(energies, gather.Energy(found.Trace(ix)))
	}
	usualGain, most := robust.Median(gains), loud*loud*robust.Median(energies)
	shares := slices.Repeat([]float32{1}, found.Traces)
	for _, ix := range p.mask.RecordedTraces() {
		if energy := gather.Energy(found.Trace(ix)); energy > most && (float64(p.gains.of[ix]) > loud*usualGain || p.survey.Offset[ix] < 1) {
			shares[ix] = float32(most / energy)
		}
	}
	return shares
}

// leftOutPredictions runs those of the fill's members that add to the denoiser's own, and returns their predictions
// of every trace, at the balanced amplitudes. On a grid, f-k windows do what kriging does, and faster.
func (p *problem) leftOutPredictions(env task.Env) (predictions []denoise.Prediction) {
	data, members := p.Data, []member{planesMember()}
	data.Targets, data.Validation, data.Together = spatial.Ranks(p.Mask.Traces), nil, nil
	switch {
	case p.survey != nil && p.layout.Axes > 1:
		members = []member{surfaceMember("the moveout", p.survey.moveout)}
	case !denoise.IsGrid(p.layout.Positions):
		members = append(members, farMember(p.layout.Axes))
	}
	for _, m := range members {
		if !m.applies(p) {
			continue
		}
		estimate, err := m.predict(p, data, task.Env{Threads: env.Threads})
		if err == nil { // the denoiser does without one that fails
			predictions = append(predictions, denoise.Prediction{Name: m.name, Traces: estimate.Mean})
		}
	}
	return predictions
}

// estimateSNR returns that of the recorded samples before and after, in dB, with those that were replaced.
func (p *problem) estimateSNR(e noiseEnergies, result, standardError, recorded *gather.Gather) (before, after float64) {
	var replaced, uncertain float64
	for ix := range result.Traces {
		for it, v := range result.Trace(ix) {
			if p.mask.Known(it, ix) && !p.denoise.Kept.Known(it, ix) {
				replaced += math.Pow((float64(recorded.At(it, ix))-float64(v))/p.unit, 2)
				uncertain += math.Pow(float64(standardError.At(it, ix))/p.unit, 2)
			}
		}
	}
	// The fill's error holds the noise that a replaced sample would have had.
	uncertain = max(uncertain-e.noise*(float64(p.mask.Count())/float64(p.denoise.Kept.Count())-1), 0)
	const leastSignal, precision = 1e-3, 1e-14 // shares of the energy that can be told from noise, and from rounding
	signal := max(e.all-e.noise, leastSignal*e.all)
	decibels := func(noise float64) float64 { return 10 * math.Log10(signal/max(noise, precision*signal)) }
	return decibels(e.noise + replaced), decibels(e.missed + uncertain)
}

// unmuted returns zero on the runs of recorded zeros that reach an end of a trace or are too long for chance, and one elsewhere.
func unmuted(recorded *gather.Gather, m *gather.Mask) *gather.Gather {
	const shortest = 8
	live := gather.New(recorded.Samples, recorded.Traces)
	simd.Offset(live.Data, 1, live.Data)
	for ix := range live.Traces {
		trace := recorded.Trace(ix)
		for it := 0; it < len(trace); it++ {
			start := it
			for it < len(trace) && trace[it] == 0 && m.Known(it, ix) {
				it++
			}
			if start == 0 || it == len(trace) || it-start >= shortest {
				clear(live.Trace(ix)[start:it])
			}
		}
	}
	return live
}
