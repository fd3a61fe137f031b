package pinnslope

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/task"
)

// pickSlopes returns the number of wavefields for tile k, by cross-validation. One and two are both
// trained briefly without some recorded traces, and then predict those.
func (p *plan) pickSlopes(k int, env task.Env) (int, error) {
	const (
		leastRecorded = 8
		leaveOut      = 4 // one recorded trace in so many
		shorter       = 8 // times fewer steps than the training itself
		// Two slopes fit more noise, and their scan has seen the left-out traces.
		margin = 0.8
	)
	var missed [MaxSlopes]float64
	for i := range missed {
		t := p.cut(k, p.priors(i+1))
		recorded, whole := t.mask.RecordedTraces(), t.mask
		if len(recorded) < leastRecorded || t.amplitude == 0 {
			return 1, nil
		}
		var held []int
		for rank := leaveOut / 2; rank < len(recorded)-1; rank += leaveOut {
			held = append(held, recorded[rank])
		}
		t.mask = whole.Without(held...)
		field, err := p.predict(t, max(1, p.stepsFor(k, i+1)/shorter), held, env.Stage(float64(i)/MaxSlopes, float64(i+1)/MaxSlopes))
		if err != nil {
			return 0, err
		}
		t.mask = whole
		misfit := t.misfit(field)
		for _, ix := range held {
			missed[i] += gather.Energy(misfit.Trace(ix))
		}
	}
	env.Logf("on left-out traces, two slopes miss %.2f times as much as one", missed[1]/missed[0])
	if missed[1] < margin*missed[0] {
		return 2, nil
	}
	return 1, nil
}

// predict trains on a tile, and returns the wavefield on some of its traces.
func (p *plan) predict(t *tile, steps int, traces []int, env task.Env) (*gather.Gather, error) {
	release, err := p.reserve(t, steps, env)
	if err != nil {
		return nil, err
	}
	defer release()
	tr, err := p.newTrainer(t, steps, env)
	if err == nil {
		err = tr.train(env)
	}
	if err != nil {
		return nil, err
	}
	field, _, err := p.evaluate(t, tr.weights, traces, env)
	return field, err
}
