package tracefill

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// DenoiseFootprint is about the peak memory of denoising, in multiples of the data's.
const DenoiseFootprint = 80

// DenoiseOptions tune Denoise and DenoiseAt. The zero value takes everything from the data.
type DenoiseOptions struct {
	// Strength below one is the share of the noise to remove. Above one it multiplies the
	// noise's estimated power, which removes more, and weak signal with it. Zero means one.
	Strength float64
	// TimeWindow says that the traces were cut from longer ones, so that a silent one is not taken for dead.
	TimeWindow bool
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
	return denoiseTraces(request{recorded: recorded, mask: m, layout: spatial.New(v.Grid.Positions())}, opt, env)
}

// DenoiseAt is Denoise for traces that lie anywhere, in any order.
func DenoiseAt(g *gather.Gather, m *gather.Mask, at gather.Positions, opt DenoiseOptions, env task.Env) (Denoised, error) {
	a, err := spatial.Arrange(g, m, at, at, gather.Position{})
	if err != nil {
		return Denoised{}, err
	}
	return denoiseArranged(g, m, a, nil, opt, env)
}

// DenoiseSurvey is DenoiseAt for the prestack traces of FillSurvey. Their first sample is start samples after the shot.
func DenoiseSurvey(g *gather.Gather, m *gather.Mask, at gather.Positions, start float64, opt DenoiseOptions, env task.Env) (Denoised, error) {
	a, coordinates, err := arrangeSurvey(g, m, at, at)
	if err != nil {
		return Denoised{}, err
	}
	return denoiseArranged(g, m, a, newSurvey(a, coordinates, at.At, at.At, SurveyOptions{Start: start}), opt, env)
}

func denoiseArranged(g *gather.Gather, m *gather.Mask, a *spatial.Arrangement, s *survey, opt DenoiseOptions, env task.Env) (Denoised, error) {
	d, err := denoiseTraces(request{recorded: a.Data, mask: a.Mask, layout: a.Layout, survey: s}, opt, env)
	if err != nil {
		return Denoised{}, err
	}
	kept := a.AtWanted(d.Kept.Weights())
	d.Data = a.AtWanted(d.Data)
	tellRepeatsApart(d.Data, g, m, a)
	m.Apply(kept)
	m.Apply(d.Data)
	d.Kept = gather.MaskOf(kept)
	return d, nil
}

// tellRepeatsApart takes the signal of the mean of the traces at each place. It gives each of them back its
// departure from that mean, as far as that is more than the noise that the mean has lost.
func tellRepeatsApart(signal, g *gather.Gather, m *gather.Mask, a *spatial.Arrangement) {
	counts := make([]int, len(a.At))
	for _, ix := range m.RecordedTraces() {
		counts[a.Wanted[ix]]++
	}
	live, departure, lost := unmuted(g, m), make([]float32, g.Samples), make([]float32, g.Samples)
	m.Apply(live)
	for _, ix := range m.RecordedTraces() {
		if others := counts[a.Wanted[ix]] - 1; others > 0 {
			const margin = 2
			simd.Sub(lost, a.Data.Trace(a.Wanted[ix]), signal.Trace(ix))
			simd.Sub(departure, g.Trace(ix), a.Data.Trace(a.Wanted[ix]))
			simd.Mul(departure, departure, live.Trace(ix))
			if noise, all := margin*float64(others)*gather.Energy(lost), gather.Energy(departure); all > noise {
				simd.Axpy(signal.Trace(ix), float32(1-noise/all), departure)
			}
			simd.Mul(signal.Trace(ix), signal.Trace(ix), live.Trace(ix))
		}
	}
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

func denoiseTraces(r request, opt DenoiseOptions, env task.Env) (Denoised, error) {
	if !(opt.Strength >= 0) || math.IsInf(opt.Strength, 0) {
		return Denoised{}, fmt.Errorf("the strength is %g; it must be positive", opt.Strength)
	}
	d := &denoising{strength: opt.Strength}
	if opt.Strength == 0 {
		d.strength = 1
	}
	env.OnWarning = env.OnLog // they are about the fill of the missing traces, which is dropped
	r.denoise, r.wanted, r.bounded, r.timeWindow = d, r.mask.Recorded, r.layout.Axes > 1, opt.TimeWindow
	result, err := fill(r, env)
	if err != nil {
		return Denoised{}, err
	}
	d.Data = result.Data
	r.mask.Apply(d.Data)
	return d.Denoised, nil
}
