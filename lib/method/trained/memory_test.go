package trained_test

import (
	"errors"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/rim"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/method/unet"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/task"
)

func sawteeth(count, samples, traces int) (records []trained.Record) {
	for shift := range count {
		records = append(records, trained.Record{Data: nntest.Sawtooth(samples, traces, shift), Mask: gather.FullMask(samples, traces)})
	}
	return records
}

func TestTrainingsForeseeTheirMemory(t *testing.T) {
	o := trained.Options{Options: train.Options{Minutes: 1e-9, Batch: 2}, Paper: true, Patterns: []string{"regular2"}, Validation: 0.01}
	nntest.CheckReserves(t, func(env task.Env) error { // mostly the graph
		_, _, err := rim.Train(sawteeth(8, 64, 32), rim.Options{Architecture: rim.Architecture{Steps: 3}, Options: o}, env)
		return err
	})
	nntest.CheckReserves(t, func(env task.Env) error { // mostly the weights
		_, _, err := unet.Train(sawteeth(8, 16, 16), unet.Options{Architecture: unet.Architecture{Width: 16}, Options: o}, env)
		return err
	})
	o.Patterns, o.Scaling = nil, trained.ScaleLocal
	nntest.CheckReserves(t, func(env task.Env) error { // mostly the examples
		_, _, err := unet.Train(sawteeth(40, 128, 64), unet.Options{Architecture: unet.Architecture{Width: 2, Levels: 1}, Options: o}, env)
		return err
	})
}

func TestLittleMemoryMeansFewerGraphsAndTheSameResult(t *testing.T) {
	run := func(threads int, limit float64) (loss, reserved float64) {
		o := trained.Options{Options: train.Options{Epochs: 1}, Start: trained.StartZero, Paper: true, Patterns: []string{"regular2"}}
		_, history, err := rim.Train(sawteeth(8, 16, 16), rim.Options{Architecture: rim.Architecture{Width: 8, Steps: 2}, Options: o},
			task.Env{Threads: threads, OnReserve: func(bytes float64, _ string) (func(), error) {
				if bytes > limit {
					return nil, errors.New("no memory")
				}
				reserved = bytes
				return func() {}, nil
			}})
		if err != nil {
			t.Fatal(err)
		}
		return history.Best, reserved
	}
	want, ample := run(4, 1e12)
	if got, tight := run(4, ample-1); got != want || tight >= ample {
		t.Errorf("a loss of %g in %.0f bytes, and %g in %.0f", got, tight, want, ample)
	}
}
