package rim

import (
	"math"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit/nntest"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/task"
)

func trainAsPublished(checkpoint string, env task.Env) (*nn.Model, train.History, error) {
	var records []trained.Record
	for shift := range 8 {
		records = append(records, trained.Record{Data: nntest.Sawtooth(16, 12, shift), Mask: gather.FullMask(16, 12)})
	}
	training := train.Options{Epochs: 12, Batch: 4, Rate: 0.01, Checkpoint: checkpoint}
	return Train(records, Options{Architecture: Architecture{Width: 4, Steps: 2}, Options: trained.Options{Paper: true, Options: training}}, env)
}

func TestAnUndilatedCheckpointIsFinishedAsItBegan(t *testing.T) {
	nntest.CheckFinishes(t, "testdata/paper-checkpoint-v1.rsf", 0.017985, func(checkpoint string, env task.Env) (train.History, error) {
		_, history, err := trainAsPublished(checkpoint, env)
		return history, err
	})
}

func TestThePublishedMachineIsDilated(t *testing.T) {
	model, history, err := trainAsPublished("", task.Env{})
	if err != nil || model.Keys["dilated"] != "y" || history.Best > history.First/4 {
		t.Errorf("keys %v, a loss of %g from %g, error %v", model.Keys, history.Best, history.First, err)
	}
}

// Each model came from trainAsPublished, and scored this when it was stored.
func TestStoredPublishedMachinesFillAsTheyDid(t *testing.T) {
	truth, mask := nntest.Sawtooth(16, 13, 9), gather.TraceMask(16, gather.KeepRegular(13, 2, 0))
	for name, want := range map[string]float64{"paper-v1": 11.201, "paper-dilated-v1": 8.789} {
		model, err := nn.LoadModel("testdata/"+name+".rsf", Kind)
		if err != nil {
			t.Fatal(err)
		}
		filler, err := NewFiller(model)
		if err != nil {
			t.Fatal(err)
		}
		result, err := filler.Fill(truth, mask, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		if snr := score.SNRMissing(result, truth, mask); math.Abs(snr-want) > 0.01 {
			t.Errorf("%s: %.3f dB, want %.3f", name, snr, want)
		}
	}
}
