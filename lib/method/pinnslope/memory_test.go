package pinnslope

import (
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/task"
)

func TestTrainingsForeseeTheirMemory(t *testing.T) {
	data, mask := nntest.Sawtooth(96, 25, 0), gather.TraceMask(96, gather.KeepRegular(25, 2, 0))
	for _, opt := range []Options{{Paper: true, Width: 128, Steps: 3}, {Batch: 4096, Steps: 8}} {
		nntest.CheckReserves(t, func(env task.Env) error {
			_, err := Fill(data, mask, opt, env)
			return err
		})
	}
}
