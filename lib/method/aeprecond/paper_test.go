package aeprecond

import (
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

func trainAsPublished(checkpoint string, env task.Env) (train.History, error) {
	var examples []Example
	for shift := range 4 {
		examples = append(examples, Example{nntest.Sawtooth(16, 12, shift), gather.FullMask(16, 12)})
	}
	_, history, err := Train(examples, TrainOptions{
		Architecture: Architecture{Samples: 8, Traces: 8, Levels: 1, Width: 4, Kernel: 3, Latent: 4, Published: true},
		Training:     train.Options{Epochs: 4, Checkpoint: checkpoint}, Patches: 256,
	}, env)
	return history, err
}

func TestThePublishedTrainingIsTheAuthors(t *testing.T) {
	adam := nn.AdamOptions{Beta1: 0.5, Beta2: 0.9, Decay: 1e-5}
	for loss, want := range map[Loss]train.Options{
		MSEAndCCC: {Epochs: 20, Batch: 256, Rate: 1e-3, Schedule: train.LateCycle, Adam: adam},
		MSE:       {Epochs: 20, Batch: 256, Rate: 1e-4, Schedule: train.Plateau, Adam: adam},
	} {
		o, err := TrainOptions{Architecture: Architecture{Published: true}, Loss: loss}.withDefaults(nil)
		if err != nil || o.Training != want {
			t.Errorf("%s: %+v, want %+v; error %v", loss, o.Training, want, err)
		}
	}
}

func TestAnEarlierCheckpointIsFinishedAsItBegan(t *testing.T) {
	nntest.CheckFinishes(t, "testdata/paper-checkpoint-v1.rsf", 0.89205, trainAsPublished)
}
