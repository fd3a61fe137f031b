package trained_test

import (
	"flag"
	"maps"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/rim"
	"github.com/tracefill/tracefill/lib/method/steer"
	"github.com/tracefill/tracefill/lib/method/tracefill"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/method/unet"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

var writeFixture = flag.Bool("write-fixture", false, "train the models in testdata again")

// crossing returns two plane waves, of which steering can follow only one.
func crossing(t *testing.T, seed int) trained.Record {
	t.Helper()
	data, _, err := synth.Make(synth.Options{Kind: synth.Planes, Samples: 64, Traces: 33, Slopes: []float64{-0.8, 0.8}}, task.Env{}.Rand(uint64(seed)))
	if err != nil {
		t.Fatal(err)
	}
	return trained.Record{Data: data, Mask: gather.FullMask(data.Samples, data.Traces)}
}

func trainFixtures(t *testing.T) {
	var records []trained.Record
	for seed := range 24 {
		records = append(records, crossing(t, seed+1))
	}
	o := trained.Options{Options: train.Options{Epochs: 12}, Start: trained.StartSteer, Patterns: []string{"regular2"}}
	machine, _, rimErr := rim.Train(records, rim.Options{Architecture: rim.Architecture{Width: 8, Steps: 2}, Options: o}, task.Env{})
	net, _, unetErr := unet.Train(records, unet.Options{Architecture: unet.Architecture{Width: 8, Levels: 1}, Options: o}, task.Env{})
	if rimErr != nil || unetErr != nil {
		t.Fatal(rimErr, unetErr)
	}
	for _, model := range []*nn.Model{machine, net} {
		if err := model.Save("testdata/" + model.Kind + "-v1.rsf"); err != nil {
			t.Fatal(err)
		}
	}
}

// A stored model improves on its start only while the layers and the hints mean
// what they did when it was trained.
func TestStoredModelsStillImproveOnTheirStart(t *testing.T) {
	if *writeFixture {
		trainFixtures(t)
	}
	truth, mask := crossing(t, 0).Data, gather.TraceMask(64, gather.KeepRegular(33, 2, 0))
	start, err := steer.Fill(truth, mask, steer.Options{}, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	for kind, open := range map[string]func(*nn.Model) (*trained.Filler, error){rim.Kind: rim.NewFiller, unet.Kind: unet.NewFiller} {
		model, err := nn.LoadModel("testdata/"+kind+"-v1.rsf", kind)
		if err != nil {
			t.Fatal(err)
		}
		filler, err := open(model)
		if err != nil {
			t.Fatal(err)
		}
		result, err := filler.Fill(truth, mask, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		got, from := score.SNRMissing(result, truth, mask), score.SNRMissing(start, truth, mask)
		t.Logf("%s: %.1f dB, from %.1f", kind, got, from)
		if got < from+3 {
			t.Errorf("the %s gains less than 3 dB", kind)
		}
		for key, value := range map[string]string{"width": "9", "start": "flat", "scaling": "gain", "mirror": ""} {
			damaged := *model
			damaged.Keys = maps.Clone(model.Keys)
			damaged.Set(key, value)
			if _, err := open(&damaged); err == nil || !strings.Contains(err.Error(), "model") {
				t.Errorf("a %s with %s=%s gives the error %v", kind, key, value, err)
			}
		}
	}
}

// Each model was trained on other pairs of these waves.
func TestStoredMachinesOfEachLayoutStillFill(t *testing.T) {
	truth, mask := crossing(t, 0).Data, gather.TraceMask(64, gather.KeepRegular(33, 2, 0))
	start, err := tracefill.Fill(truth, mask, tracefill.Options{}, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	for layout, least := range map[string]float64{"stride2": 15, "context": 15, "members": score.SNRMissing(start.Data, truth, mask) + 1} {
		model, err := nn.LoadModel("testdata/rim-"+layout+"-v1.rsf", rim.Kind)
		if err != nil {
			t.Fatal(err)
		}
		filler, err := rim.NewFiller(model)
		if err != nil {
			t.Fatal(err)
		}
		result, err := filler.Fill(truth, mask, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		snr := score.SNRMissing(result, truth, mask)
		t.Logf("%s: %.1f dB, and at least %.1f wanted", layout, snr, least)
		if snr < least {
			t.Errorf("the %s model no longer fills as it did", layout)
		}
	}
}

// A filled start is good already, so a high score alone says nothing of the network.
func TestTrainingImprovesOnAFilledStart(t *testing.T) {
	var records []trained.Record
	for seed := range 8 {
		records = append(records, crossing(t, seed+1))
	}
	o := trained.Options{Options: train.Options{Epochs: 5, Batch: 2}, Start: trained.StartSteer, Patterns: []string{"regular2"}}
	_, machine, rimErr := rim.Train(records, rim.Options{Architecture: rim.Architecture{Width: 8, Steps: 1}, Options: o}, task.Env{})
	_, net, unetErr := unet.Train(records, unet.Options{Architecture: unet.Architecture{Width: 8, Levels: 1}, Options: o}, task.Env{})
	if rimErr != nil || unetErr != nil {
		t.Fatal(rimErr, unetErr)
	}
	for kind, history := range map[string]train.History{rim.Kind: machine, unet.Kind: net} {
		// The loss is relative to the start's.
		t.Logf("%s: %.2f", kind, history.Best)
		if history.Best > 0.6 {
			t.Errorf("the %s gains less than 2 dB on held-out gathers", kind)
		}
	}
}

// A training that collapses leaves a network that returns its start.
func TestTheBuiltInModelImprovesOnItsStart(t *testing.T) {
	filler, err := rim.NewFiller(nil)
	if err != nil {
		t.Fatal(err)
	}
	const gathers = 12
	kinds := []synth.Kind{synth.Rough, synth.Waves, synth.Random}
	mask, gain := gather.TraceMask(192, gather.KeepRegular(65, 4, 0)), 0.0
	for seed := range uint64(gathers) {
		truth, _, err := synth.Make(synth.Options{Kind: kinds[seed%3], Samples: 192, Traces: 65}, task.Env{Seed: 99}.Rand(seed))
		if err != nil {
			t.Fatal(err)
		}
		start, startErr := tracefill.Fill(truth, mask, tracefill.Options{}, task.Env{})
		result, err := filler.Fill(truth, mask, task.Env{})
		if startErr != nil || err != nil {
			t.Fatal(startErr, err)
		}
		gain += (score.SNRMissing(result, truth, mask) - score.SNRMissing(start.Data, truth, mask)) / gathers
	}
	t.Logf("it gains %.2f dB", gain)
	if gain < 0.1 {
		t.Error("that is less than 0.1 dB")
	}
}
