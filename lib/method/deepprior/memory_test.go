package deepprior

import (
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/task"
)

func TestTrainingsForeseeTheirMemory(t *testing.T) {
	data, mask := nntest.Sawtooth(96, 49, 0), gather.TraceMask(96, gather.KeepRegular(49, 2, 0))
	for _, paper := range []bool{false, true} {
		nntest.CheckReserves(t, func(env task.Env) error {
			_, err := Fill(data, mask, Options{Paper: paper, Cutoff: 0.1, LowSteps: 1, Steps: 4}, env)
			return err
		})
	}
}
