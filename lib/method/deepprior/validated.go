package deepprior

import (
	"cmp"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
)

const (
	defaultWidth  = 16
	defaultRate   = 0.02
	defaultWeight = 0.4
	defaultLow    = 60 // steps of the first stage

	round         = 25 // steps between looks at the left-out traces
	openingRounds = 3  // in which one slope and two compete
	mostRounds    = 16 // of the search for the stopping point
	closingRounds = 4  // with the left-out traces back in

	weightFactor = 4.0  // between the weights that are tried
	worthwhile   = 0.98 // of an error, which a rival or a further round must stay under
)

// fitByValidation runs the first stage, and then the second in three parts. In
// the opening and the middle some recorded traces are left out, and their error
// decides the number of slopes, the weight and the end. The close fits them too.
func (t *tile) fitByValidation() (*fitter, error) {
	held := leftOut(t.mask)
	opening, closing := openingRounds*round, closingRounds*round
	middle := mostRounds * round
	if t.Steps > 0 {
		opening, closing = (t.Steps+3)/4, t.Steps/3
		middle = t.Steps - opening - closing
	} else if held == nil {
		middle /= 2
	}
	t.planned = opening + middle + closing
	if t.crossing != nil {
		t.planned += cmp.Or(t.LowSteps, defaultLow) + opening
	}
	f, err := t.open(opening, middle, held)
	if err != nil {
		return nil, err
	}
	if t.Steps > 0 {
		middle = t.Steps - f.averaged - closing
	}
	if t.Weight == nil && held != nil && middle >= round {
		middle -= round
		if err := t.chooseWeight(f, held); err != nil {
			return nil, err
		}
	}
	if err := t.persevere(f, middle, held); err != nil {
		return nil, err
	}
	t.env.Logf("slopes %d, eps %.3g, %d steps", len(f.penalties), f.weight, len(f.history)+closing)
	if held != nil {
		t.env.Logf("error %.1f dB on %d left-out traces", 10*math.Log10(f.validation), len(held))
	}
	f.fitted = t.mask.Weights().Data
	const lastShare = 0.1 // of the rate
	return f, f.train(closing, func(done float64) float64 { return t.rate() * (1 - (1-lastShare)*done*done) })
}

func (t *tile) rate() float64          { return cmp.Or(t.Rate, defaultRate) }
func (t *tile) steady(float64) float64 { return t.rate() }

// rising spends the first steps of a run on reaching the rate.
func (t *tile) rising(done float64) float64 {
	const first, rise = 0.05, 0.3
	return t.rate() * min(first+done/rise, 1)
}

// defaultDesign returns a network that as yet has no noise.
func (t *tile) defaultDesign(wavefields int) design {
	width := cmp.Or(t.Width, defaultWidth)
	return design{
		net:        nn.UNet{Widths: []int{width, 2 * width, 2 * width}, Norm: nn.InstanceNorm, Act: nn.LeakyReLU, Gain: 0.1},
		wavefields: wavefields, fold: 2,
		jitter: 0.1, memory: 2 * round, adam: nn.AdamOptions{Beta2: 0.99},
	}
}

// design returns a network with one wavefield for each slope, and at least one.
func (t *tile) design(slopes []*gather.Gather) design {
	d := t.defaultDesign(max(len(slopes), 1))
	d.noise = coherentNoise(t.problem, slopes, d.pixels(t.data.Samples)*d.fold, t.env.Rand(noiseStream))
	return d
}

// firstStage fits the alias-free band with no help from slopes. The structure
// tensor of the result then replaces the scan's slope where it does better.
func (t *tile) firstStage() ([]stepLoss, error) {
	d := t.design(nil)
	d.net.Convs = 1
	f, err := t.newFitter(d, t.lowPassed(), t.mask)
	if err != nil {
		return nil, err
	}
	if err := f.train(cmp.Or(t.LowSteps, defaultLow), t.rising); err != nil {
		return nil, err
	}
	field, err := orientation(f.estimate(), t.Cutoff, slope.WindowOptions{})
	if err != nil {
		return nil, err
	}
	t.slope, err = betterSlope(t.slope, field.Slope, t.data, t.mask, t.env)
	return f.history, err
}

// open starts the second stage, with a second slope if left-out traces favour it.
// It may use spare steps to decide.
func (t *tile) open(steps, spare int, held []int) (_ *fitter, err error) {
	var history []stepLoss
	var fitters []*fitter
	rivals := [][]*gather.Gather{nil}
	switch {
	case t.crossing != nil:
		history, err = t.firstStage()
		if err != nil {
			return nil, err
		}
		rivals[0] = []*gather.Gather{t.slope}
		if held != nil {
			rivals = append(rivals, t.crossing)
		}
	case t.slope != nil:
		rivals[0] = []*gather.Gather{t.slope}
	}
	for _, slopes := range rivals {
		f, err := t.newFitter(t.design(slopes), t.data, t.mask.Without(held...))
		if err != nil {
			return nil, err
		}
		f.weight = defaultWeight
		if t.Weight != nil {
			f.weight = *t.Weight
		}
		for _, p := range slopes {
			f.penalties = append(f.penalties, newPenalty(p, nil, false))
		}
		f.history = append(f.history, history...)
		if err := f.train(steps, t.rising); err != nil {
			return nil, err
		}
		f.validate(held, t.mask)
		fitters = append(fitters, f)
	}
	if len(fitters) == 1 {
		return fitters[0], nil
	}
	return t.chooseSlopes(fitters[0], fitters[1], spare, held)
}

// chooseSlopes returns the fitter with two slopes if it is clearly better on the
// left-out traces: it fits more noise, so a chance win is costly. It is slower to
// get there, so a much lower loss on the other traces earns it a longer contest.
func (t *tile) chooseSlopes(one, two *fitter, spare int, held []int) (*fitter, error) {
	const clearly, promising, mostExtraRounds = 0.9, 0.7, 6
	extra := 0
	if two.latestLoss() < promising*one.latestLoss() {
		extra = min(spare/round, mostExtraRounds)
	}
	for ; two.validation >= clearly*one.validation; extra-- {
		if extra == 0 {
			return one, nil
		}
		if err := cmp.Or(t.persevere(one, round, held), t.persevere(two, round, held)); err != nil {
			return nil, err
		}
	}
	return two, nil
}

// chooseWeight runs one round from the same point with several weights, and keeps
// the best. It climbs in the first direction that helps.
func (t *tile) chooseWeight(f *fitter, held []int) error {
	const mostClimbs = 3
	start := f.save()
	var best *snapshot
	improves := func(weight float64) (bool, error) {
		if err := f.restore(start); err != nil {
			return false, err
		}
		f.weight = weight
		if err := f.train(round, t.steady); err != nil {
			return false, err
		}
		miss := f.validate(held, t.mask)
		if weight < start.weight {
			miss /= worthwhile // a light penalty learns sooner, but fits more noise in the end
		}
		if best != nil && miss >= best.validation {
			return false, nil
		}
		best = f.save()
		return true, nil
	}
	if _, err := improves(start.weight); err != nil {
		return err
	}
	for _, factor := range []float64{weightFactor, 1 / weightFactor} {
		for range mostClimbs {
			if better, err := improves(factor * best.weight); err != nil {
				return err
			} else if !better {
				break
			}
		}
		if best.weight != start.weight {
			break
		}
	}
	return f.restore(best)
}

// persevere trains in rounds, and refreshes the slopes after each. Unless the
// steps were given, it stops when the left-out traces stop improving.
func (t *tile) persevere(f *fitter, steps int, held []int) error {
	const patience = 2 // rounds
	lowest, stale := f.validation, 0
	for done := 0; done < steps && stale < patience; done += round {
		if err := t.refresh(f, held); err != nil {
			return err
		}
		if err := f.train(min(round, steps-done), t.steady); err != nil {
			return err
		}
		if miss := f.validate(held, t.mask); miss < worthwhile*lowest {
			lowest, stale = miss, 0
		} else if t.Steps == 0 && held != nil {
			stale++
		}
	}
	return nil
}

// refresh takes each wavefield's anisotropy from its structure tensor, and its
// slope too where that is better at predicting the wavefield's share of the data.
func (t *tile) refresh(f *fitter, held []int) error {
	for k, old := range f.penalties {
		field, err := orientation(f.averages[k], 0, slope.WindowOptions{})
		if err != nil {
			return err
		}
		p := old.slope
		if t.Slope == nil {
			share := f.estimate()
			simd.Sub(share.Data, t.data.Data, share.Data)
			simd.Add(share.Data, share.Data, f.averages[k].Data)
			p, err = betterSlope(p, field.Slope, share, t.mask.Without(held...), t.env)
			if err != nil {
				return err
			}
		}
		f.penalties[k] = newPenalty(p, field.Confidence, false)
	}
	return nil
}
