package train

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/memo"
	"github.com/tracefill/tracefill/lib/nn"
)

// A checkpoint is a model file of this kind.
const checkpointKind = "checkpoint"

// ErrOtherTraining is why Run refuses a checkpoint whose data or settings are not the job's.
var ErrOtherTraining = errors.New("it belongs to a training with other data or parameters")

// Fingerprint returns a digest of gathers and of settings that hold no pointers.
func Fingerprint(gathers []*gather.Gather, settings ...any) string {
	return memo.Digest(gathers, settings...)
}

// identify digests all that decides the result, the first weights included.
func (r *run) identify() string {
	var weights []*gather.Gather
	for _, weight := range r.job.Model.Weights.All() {
		weights = append(weights, &gather.Gather{Samples: len(weight.Data), Traces: 1, Data: weight.Data})
	}
	o := r.options
	return Fingerprint(weights, r.job.Fingerprint, r.job.Model.Kind, r.job.Model.Keys, r.job.Examples, r.job.Terms,
		r.env.Seed, o.Epochs, o.Minutes, o.Batch, o.Rate, o.Schedule, o.Adam)
}

func (r *run) save() error {
	if r.options.Checkpoint == "" {
		return nil
	}
	state := &nn.Model{Kind: checkpointKind, Weights: nn.NewWeights(0)}
	state.Set("training", r.identity)
	state.Set("finished", fmt.Sprint(r.finished))
	state.SetInt("steps", r.steps)
	state.SetFloat("seconds", r.elapsed().Seconds())
	for _, weight := range r.job.Model.Weights.All() {
		state.Weights.Put("now."+weight.Name, weight.Shape, weight.Data)
		state.Weights.Put("best."+weight.Name, weight.Shape, r.best.Get(weight.Name).Data)
	}
	state.Weights.Put("losses", nn.Shape{len(r.losses)}, r.losses)
	state.Weights.Put("validations", nn.Shape{len(r.validations)}, r.validations)
	r.adam.Store(state)
	if err := state.Save(r.options.Checkpoint); err != nil {
		return fmt.Errorf("cannot save the checkpoint: %w", err)
	}
	return nil
}

// resume takes up the checkpoint, if there is one.
func (r *run) resume() error {
	path := r.options.Checkpoint
	if path == "" {
		return nil
	}
	r.identity = r.identify()
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	state, err := nn.LoadModel(path, checkpointKind)
	if err != nil {
		return err
	}
	if err := r.restore(state); err != nil {
		return fmt.Errorf("cannot resume from %s: %w; remove it or name another checkpoint", path, err)
	}
	r.env.Logf("resuming from step %d of %s", r.steps, path)
	return nil
}

func (r *run) restore(state *nn.Model) error {
	if state.Keys["training"] != r.identity {
		return ErrOtherTraining
	}
	errIncomplete := errors.New("it is incomplete")
	steps, stepsErr := state.Int("steps", 0, math.MaxInt32)
	seconds, secondsErr := state.Float("seconds")
	losses, validations := state.Weights.Get("losses"), state.Weights.Get("validations")
	if stepsErr != nil || secondsErr != nil || losses == nil || validations == nil ||
		len(losses.Data) != steps*(len(r.job.Terms)+1) || len(validations.Data) == 0 {
		return errIncomplete
	}
	for _, weight := range r.job.Model.Weights.All() {
		now, best := state.Weights.Get("now."+weight.Name), state.Weights.Get("best."+weight.Name)
		if now == nil || best == nil {
			return errIncomplete
		}
		copy(weight.Data, now.Data)
		copy(r.best.Get(weight.Name).Data, best.Data)
	}
	r.steps, r.finished = steps, state.Keys["finished"] == "true"
	r.earlier = time.Duration(seconds * float64(time.Second))
	r.losses, r.validations = slices.Clone(losses.Data), slices.Clone(validations.Data)
	return r.adam.Restore(state)
}
