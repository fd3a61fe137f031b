package pinnslope

import (
	"cmp"
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/checkpoint"
	"github.com/tracefill/tracefill/lib/nn"
)

// openCheckpoint names the file by all that decides the training, the first weights included.
func (tr *trainer) openCheckpoint(seed uint64) (*checkpoint.File, error) {
	p, t := tr.plan, tr.tile
	if p.checkpoint == "" {
		return nil, nil
	}
	arrays := []*gather.Gather{t.data, t.mask.Weights()}
	for _, f := range t.frames {
		arrays = append(arrays, f.slopes...)
	}
	if t.coherence.spread != nil {
		arrays = append(arrays, t.coherence.spread, t.coherence.length)
	}
	for _, weight := range tr.weights.All() {
		arrays = append(arrays, &gather.Gather{Samples: len(weight.Data), Traces: 1, Data: weight.Data})
	}
	return checkpoint.Open(p.checkpoint, arrays, ModelKind, p.architecture, p.corrected, t.places, t.reach, p.coordinates, tr.losses.Samples, p.batch, p.rate, p.slopeRate, p.weight, seed)
}

func (tr *trainer) store(state *nn.Model) {
	state.SetInt("steps", tr.steps)
	checkpoint.Put(state, "losses", tr.losses)
	checkpoint.PutWeights(state, tr.weights)
	for _, o := range tr.optimisers {
		o.Store(state) // they have taken equally many steps, on different weights
	}
}

func (tr *trainer) resume(state *nn.Model) (err error) {
	losses := checkpoint.Get(state, "losses")
	tr.steps, err = state.Int("steps", 0, tr.losses.Samples)
	if err != nil || losses == nil || !losses.SameShape(tr.losses) {
		return fmt.Errorf("%w, or has other steps", checkpoint.ErrIncomplete)
	}
	tr.losses, err = losses, checkpoint.GetWeights(state, tr.weights)
	for _, o := range tr.optimisers {
		err = cmp.Or(err, o.Restore(state))
	}
	// Drawing the points again costs little, and spares storing their order.
	for step := 0; step < tr.steps && tr.steps < tr.losses.Samples; step++ {
		tr.sampler.draw()
	}
	return err
}
