package deepprior

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/checkpoint"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// resumeTile is fitTile, unless the tile's result was saved. Only the published
// method, whose tiles take far longer than the default's, is also saved on the way.
func resumeTile(p problem, o Options, env task.Env) (r Result, err error) {
	arrays := slices.DeleteFunc(append([]*gather.Gather{p.data, p.mask.Weights(), p.slope}, p.crossing...), func(g *gather.Gather) bool { return g == nil })
	file, err := checkpoint.Open(o.Checkpoint, arrays, "deepprior", env.Seed,
		o.Paper, o.Slope != nil, *cmp.Or(o.Weight, new(-1.0)), o.Cutoff, o.LowSteps, o.Steps, o.Rate, o.Width)
	if err != nil {
		return r, err
	}
	err = file.Resume(func(state *nn.Model) error {
		r = Result{Data: checkpoint.Get(state, "result"), Slope: checkpoint.Get(state, "slope"), Losses: checkpoint.Get(state, "losses")}
		if r.Data != nil && (r.Slope == nil || r.Losses == nil) {
			return checkpoint.ErrIncomplete
		}
		return nil
	})
	if err != nil {
		return r, err
	}
	if r.Data != nil {
		env.Logf("taken from its checkpoint")
		return r, nil
	}
	r, err = fitTile(p, o, file, env)
	if err != nil {
		return r, err
	}
	return r, file.Save(func(state *nn.Model) {
		checkpoint.Put(state, "result", r.Data)
		checkpoint.Put(state, "slope", r.Slope)
		checkpoint.Put(state, "losses", r.Losses)
	})
}

// store saves a fitter of the published method, and the orientation that its penalty follows.
func (f *fitter) store(state *nn.Model, guide slope.Field) {
	checkpoint.PutWeights(state, f.weights)
	f.optimiser.Store(state)
	checkpoint.Put(state, "estimate", f.averages[0])
	checkpoint.Put(state, "losses", curves(f.history))
	if guide.Slope != nil {
		checkpoint.Put(state, "slope", guide.Slope)
		checkpoint.Put(state, "anisotropy", guide.Confidence)
	}
}

// resume undoes store.
func (f *fitter) resume(state *nn.Model) (guide slope.Field, err error) {
	guide = slope.Field{Slope: checkpoint.Get(state, "slope"), Confidence: checkpoint.Get(state, "anisotropy")}
	estimate, losses := checkpoint.Get(state, "estimate"), checkpoint.Get(state, "losses")
	if estimate == nil || losses == nil {
		return guide, checkpoint.ErrIncomplete
	}
	f.averages[0], f.averaged = estimate, losses.Samples
	for step := range losses.Samples {
		f.history = append(f.history, stepLoss{misfit: float64(losses.At(step, 0)), penalty: float64(losses.At(step, 1))})
	}
	if guide.Slope != nil {
		f.penalties = []*penalty{newPenalty(guide.Slope, guide.Confidence, true)}
	}
	return guide, cmp.Or(checkpoint.GetWeights(state, f.weights), f.optimiser.Restore(state))
}
