package pinnslope_test

import (
	"flag"
	"maps"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/lib/method/pinnslope"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

var writeFixture = flag.Bool("write-fixture", false, "train testdata/v1.rsf again")

// untrained options show what a model gives before it has learned anything more.
func untrained(model *nn.Model) pinnslope.Options {
	return pinnslope.Options{Model: model, Steps: 1, Rate: 1e-9, SlopeRate: 1e-9}
}

func TestAStoredModelStillGivesItsWavefield(t *testing.T) {
	const path = "testdata/v1.rsf"
	p := planeWave(t, 4, 1)
	if *writeFixture {
		result, _ := p.fill(t, pinnslope.Options{Slope: p.slope, Width: 6, Activation: pinnslope.Sine, Adaptive: true})
		if err := result.Model.Save(path); err != nil {
			t.Fatal(err)
		}
	}
	model, err := nn.LoadModel(path, pinnslope.ModelKind)
	if err != nil {
		t.Fatal(err)
	}
	opt := untrained(model)
	opt.Slope = p.slope
	if _, snr := p.fill(t, opt); snr < 25 {
		t.Errorf("the stored model gives %.1f dB", snr)
	}

	// Other traces and a slope that is a little off have other knots.
	other := planeWave(t, 2, 1)
	opt.Slope.Scale(1.01)
	if _, snr := other.fill(t, opt); snr < 15 {
		t.Errorf("on other knots the stored model gives %.1f dB", snr)
	}

	opt.Width = 7
	if _, err := pinnslope.Fill(p.sparse, p.mask, opt, task.Env{}); err == nil || !strings.Contains(err.Error(), "width=6") {
		t.Errorf("another width gives the error %v", err)
	}
	for key, value := range map[string]string{"width": "5", "layers": "2", "nslope": "9", "tiles1": "3", "paper": "y", "activation": "relu"} {
		damaged := *model
		damaged.Keys = maps.Clone(model.Keys)
		damaged.Set(key, value)
		if _, err := pinnslope.Fill(p.sparse, p.mask, untrained(&damaged), task.Env{}); err == nil || !strings.Contains(err.Error(), "train it again") {
			t.Errorf("a header with %s=%s gives the error %v", key, value, err)
		}
	}
}

func TestEachTileStartsFromItsOwnNetworks(t *testing.T) {
	p := newProblem(t, synth.Options{Kind: synth.Section, Samples: 400, Traces: 71}, 2)
	first, want := p.fill(t, pinnslope.Options{Steps: 200})
	if _, got := p.fill(t, untrained(first.Model)); got < want-0.2 || want < 12 {
		t.Errorf("%.2f dB after training, and %.2f dB from its model", want, got)
	}
}
