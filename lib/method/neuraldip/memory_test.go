package neuraldip

import (
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/task"
)

func TestTrainingsForeseeTheirMemory(t *testing.T) {
	data, mask := nntest.Sawtooth(128, 96, 0), gather.FullMask(128, 96)
	for _, o := range []Options{{Form: Prior, Paper: true, Steps: 3}, {Form: Autoencoder, Steps: 3}} {
		nntest.CheckReserves(t, func(env task.Env) error {
			_, err := Estimate(data, mask, o, env)
			return err
		})
	}
}
