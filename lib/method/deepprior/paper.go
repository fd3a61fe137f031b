package deepprior

import (
	"cmp"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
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

func (t *tile) publishedDesign() design {
	width := cmp.Or(t.Width, defaultWidth)
	return design{wavefields: 1, fold: 1, memory: 1,
		net: nn.UNet{Widths: []int{width, 2 * width, 4 * width, 8 * width}, Norm: nn.InstanceNorm, Act: nn.LeakyReLU}}
}

// publishedGuide returns the orientation of an estimate's low band. A fit may leave the missing traces weak. The tensor takes
// those stripes for upright events, under whose slope they then stay. Smoothing over the spacing of the recorded traces removes them.
func (t *tile) publishedGuide(estimate *gather.Gather) (slope.Field, error) {
	signal.Triangle(estimate, 0, int(math.Round(float64(t.mask.Traces)/float64(len(t.mask.RecordedTraces())))))
	return orientation(estimate, t.Cutoff, slope.WindowOptions{Rect1: paperRect, Rect2: paperRect})
}

// fitAsPublished fits the low band, and then all of it under the penalty.
func (t *tile) fitAsPublished() (*fitter, error) {
	d := t.publishedDesign()
	d.noise = make([]float32, len(t.data.Data)*paperChannels)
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
	lowSteps, guided := 0, !t.plain() && t.Slope == nil
	if guided {
		lowSteps, f.target = cmp.Or(t.LowSteps, paperLowSteps), t.lowPassed()
	}
	t.planned += lowSteps
	var guide slope.Field
	err = t.file.Resume(func(state *nn.Model) (err error) {
		guide, err = f.resume(state)
		t.taken = len(f.history)
		t.env.Logf("resuming from step %d", t.taken)
		return err
	})
	for err == nil && t.taken < t.planned {
		if t.taken >= lowSteps {
			f.target = t.data
		}
		if guided && t.taken >= lowSteps && (t.taken-lowSteps)%paperRefresh == 0 {
			guide, err = t.publishedGuide(f.estimate())
			if err != nil {
				return nil, err
			}
			f.penalties = []*penalty{newPenalty(guide.Slope, guide.Confidence, true)}
		}
		err = f.train(1, rate)
		if err == nil && t.file.Due(t.taken, t.planned) {
			err = t.file.Save(func(state *nn.Model) { f.store(state, guide) })
		}
	}
	return f, err
}
