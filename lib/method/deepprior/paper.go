package deepprior

import (
	"cmp"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/slope"
)

// The settings of the paper's marine shot.
const (
	paperLowSteps, paperSteps = 2000, 6000
	paperRefresh              = 1000 // steps between estimates of the slopes
	paperWeight, paperRate    = 0.05, 1e-3
	paperNoise                = 0.1 // deviation
	paperChannels             = 64
	paperRect                 = 12 // a Gaussian of deviation 5
)

// fitAsPublished fits the low band, and then all of it under the penalty.
func (t *tile) fitAsPublished() (*fitter, error) {
	width := cmp.Or(t.Width, defaultWidth)
	d := design{wavefields: 1, fold: 1, memory: 1, noise: make([]float32, len(t.data.Data)*paperChannels),
		net: nn.UNet{Widths: []int{width, 2 * width, 4 * width, 8 * width}, Norm: nn.InstanceNorm, Act: nn.LeakyReLU}}
	nn.Normal(paperNoise)(t.env.Rand(noiseStream), d.noise)
	f, err := t.newFitter(d, t.data, t.mask)
	if err != nil {
		return nil, err
	}
	rate := func(float64) float64 { return cmp.Or(t.Rate, paperRate) }
	steps := cmp.Or(t.Steps, paperSteps)
	t.planned, f.weight = steps, paperWeight
	if t.Weight != nil {
		f.weight = *t.Weight
	}
	if t.Slope != nil {
		f.penalties = []*penalty{newPenalty(t.slope, nil, true)}
	}
	if t.plain() || t.Slope != nil {
		return f, f.train(steps, rate)
	}
	lowSteps := cmp.Or(t.LowSteps, paperLowSteps)
	t.planned, f.target = steps+lowSteps, t.lowPassed()
	if err := f.train(lowSteps, rate); err != nil {
		return nil, err
	}
	f.target = t.data
	for done := 0; done < steps; done += paperRefresh {
		field, err := orientation(f.estimate(), t.Cutoff, slope.WindowOptions{Rect1: paperRect, Rect2: paperRect})
		if err != nil {
			return nil, err
		}
		f.penalties = []*penalty{newPenalty(field.Slope, field.Confidence, true)}
		if err := f.train(min(paperRefresh, steps-done), rate); err != nil {
			return nil, err
		}
	}
	return f, nil
}
