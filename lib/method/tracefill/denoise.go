package tracefill

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/bias"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/internal/denoise"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// DenoiseOptions tune Denoise and DenoiseAt. The zero value takes everything from the data.
type DenoiseOptions struct {
	// Strength below one is the share of the noise to remove. Above one it multiplies the
	// noise's estimated power, which removes more, and weak signal with it. Zero means one.
	Strength float64
}

// Denoised is the signal of the recorded traces. Missing samples are zero.
type Denoised struct {
	Data *gather.Gather
	// Kept is the mask less the erratic traces, bursts and spikes, which were replaced.
	Kept *gather.Mask
	// InputSNR and OutputSNR are estimates, in dB.
	InputSNR, OutputSNR float64
}

// Denoise removes the noise that is independent from trace to trace, on a grid with one to four spatial axes.
func Denoise(v gather.Volume, m *gather.Mask, opt DenoiseOptions, env task.Env) (Denoised, error) {
	if err := v.Check(); err != nil {
		return Denoised{}, err
	}
	if err := m.Check(v.Gather); err != nil {
		return Denoised{}, err
	}
	recorded := v.Clone()
	m.Apply(recorded)
	return denoiseTraces(recorded, m, spatial.New(v.Grid.Positions()), opt, env)
}

// DenoiseAt is Denoise for traces that lie anywhere, in any order. Those at one place are taken to share their signal.
func DenoiseAt(g *gather.Gather, m *gather.Mask, at gather.Positions, opt DenoiseOptions, env task.Env) (Denoised, error) {
	a, err := spatial.Arrange(g, m, at, at, gather.Position{})
	if err != nil {
		return Denoised{}, err
	}
	d, err := denoiseTraces(a.Data, a.Mask, a.Layout, opt, env)
	if err != nil {
		return Denoised{}, err
	}
	kept := a.AtWanted(d.Kept.Weights())
	d.Data = a.AtWanted(d.Data)
	m.Apply(kept)
	m.Apply(d.Data)
	d.Kept = gather.MaskOf(kept)
	return d, nil
}

// A denoising asks a fill to estimate the signal of the recorded samples too, and receives what is found.
type denoising struct {
	strength float64
	Denoised
}

// denoisingIf returns the usual denoising, or nil.
func denoisingIf(wanted bool) *denoising {
	if !wanted {
		return nil
	}
	return &denoising{strength: 1}
}

func denoiseTraces(recorded *gather.Gather, m *gather.Mask, layout *spatial.Layout, opt DenoiseOptions, env task.Env) (Denoised, error) {
	if !(opt.Strength >= 0) || math.IsInf(opt.Strength, 0) {
		return Denoised{}, fmt.Errorf("the strength is %g; it must be positive", opt.Strength)
	}
	d := &denoising{strength: opt.Strength}
	if opt.Strength == 0 {
		d.strength = 1
	}
	env.OnWarning = env.OnLog // they are about the fill of the missing traces, which is dropped
	result, err := fill(request{recorded: recorded, mask: m, layout: layout, denoise: d, wanted: m.Recorded, bounded: layout.Axes > 1}, env)
	if err != nil {
		return Denoised{}, err
	}
	d.Data = result.Data
	m.Apply(d.Data)
	return d.Denoised, nil
}

// removeNoise takes a fill of all that is not trusted, and its standard error. It replaces the fill by the signal of every trace.
func (p *problem) removeNoise(filled, standardError, recorded *gather.Gather, env task.Env) {
	p.Mask.Restore(filled, recorded)
	simd.Mul(filled.Data, filled.Data, unmuted(recorded, p.mask).Data)
	all := gather.FullMask(filled.Samples, filled.Traces)
	live, noisy := unmuted(filled, all), p.Mask.Weights()
	simd.Mul(noisy.Data, noisy.Data, live.Data)
	data, _ := bias.Remove(filled, all)
	_, biases := bias.Remove(filled, p.Mask) // an erratic trace gets that of its neighbours
	data.Scale(1 / p.unit)
	found := denoise.Run(denoise.Problem{
		Data: data, Recorded: noisy, Slopes: p.smooth, Period: p.Period, Widening: p.widening,
		Predictions: p.leftOutPredictions(env), Strength: max(p.denoise.strength, 1),
	}, env)
	left := float32(max(1-p.denoise.strength, 0)) // the share of the noise
	simd.Scale(found.Signal.Data, 1-left, found.Signal.Data)
	simd.Axpy(found.Signal.Data, left, data.Data)
	p.mask.Apply(data)
	signal := gather.Energy(data.Data)
	for i, v := range found.Signal.Data {
		filled.Data[i] = bounded(float64(v) * p.unit)
	}
	biases.Restore(filled, p.layout.Positions, gather.Positions{}, p.layout.Metric)
	simd.Mul(filled.Data, filled.Data, live.Data)

	// The fill's error holds the noise that a replaced sample would have had.
	var replaced, uncertain float64
	for ix := range filled.Traces {
		for it, v := range filled.Trace(ix) {
			if p.mask.Known(it, ix) && !p.Mask.Known(it, ix) {
				replaced += math.Pow((float64(recorded.At(it, ix))-float64(v))/p.unit, 2)
				uncertain += math.Pow(float64(standardError.At(it, ix))/p.unit, 2)
			}
		}
	}
	uncertain = max(uncertain-found.Noise*(float64(p.mask.Count())/float64(p.Mask.Count())-1), 0)
	missed := found.Error + uncertain + float64(left*left)*(found.Noise-found.Error)
	signal = max(signal-found.Noise, 1e-3*signal)
	p.denoise.Kept, p.denoise.InputSNR, p.denoise.OutputSNR = p.Mask, decibels(signal, found.Noise+replaced), decibels(signal, missed)
}

// decibels returns a ratio of energies, up to what a float32 can tell.
func decibels(signal, noise float64) float64 {
	const precision = 1e-14
	return 10 * math.Log10(signal/max(noise, precision*signal))
}

// leftOutPredictions runs those of the fill's members that add to the denoiser's own, and returns their predictions
// of every trace at unit power. On a grid, f-k windows do what kriging does, and faster.
func (p *problem) leftOutPredictions(env task.Env) (predictions []denoise.Prediction) {
	data, members := p.Data, []member{planesMember()}
	data.Targets, data.Validation = spatial.Ranks(p.Mask.Traces), nil
	if !denoise.IsGrid(p.layout.Positions) {
		members = append(members, farMember(p.layout.Axes))
	}
	for _, m := range slices.DeleteFunc(members, func(m member) bool { return !m.applies(p) }) {
		e, err := m.predict(p, data, task.Env{Threads: env.Threads})
		if err != nil {
			continue // the denoiser does without it
		}
		for ix, gain := range p.gains.of {
			simd.Scale(e.Mean.Trace(ix), gain, e.Mean.Trace(ix))
		}
		predictions = append(predictions, denoise.Prediction{Name: m.name, Traces: e.Mean})
	}
	return predictions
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
