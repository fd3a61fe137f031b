package aeprecond

import (
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

func TestTrainingsForeseeTheirMemory(t *testing.T) {
	examples := []Example{{nntest.Sawtooth(128, 64, 0), gather.FullMask(128, 64)}}
	for _, arch := range []Architecture{{Samples: 32, Traces: 32, Width: 8, Latent: 32, Published: true}, {Samples: 32, Traces: 16, Latent: 256}} {
		nntest.CheckReserves(t, func(env task.Env) error {
			_, _, err := Train(examples, TrainOptions{Architecture: arch, Training: train.Options{Epochs: 1, Batch: 32}, Patches: 64}, env)
			return err
		})
	}
}
