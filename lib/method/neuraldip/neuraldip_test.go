package neuraldip_test

import (
	"flag"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/neuraldip"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

var writeFixture = flag.Bool("write-fixture", false, "train testdata/v1.rsf again")

var forms = []neuraldip.Form{neuraldip.Prior, neuraldip.Autoencoder}

func synthetic(t *testing.T, o synth.Options, seed uint64) (data, slope *gather.Gather) {
	t.Helper()
	data, slope, err := synth.Make(o, task.Env{Seed: seed}.Rand(0))
	if err != nil {
		t.Fatal(err)
	}
	return data, slope
}

func full(g *gather.Gather) *gather.Mask { return gather.FullMask(g.Samples, g.Traces) }

func estimate(t *testing.T, g *gather.Gather, mask *gather.Mask, o neuraldip.Options) neuraldip.Result {
	t.Helper()
	result, err := neuraldip.Estimate(g, mask, o, task.Env{Threads: 1, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func rmsError(got, want *gather.Gather) float64 {
	var sum float64
	for i, v := range got.Data {
		sum += math.Pow(float64(v-want.Data[i]), 2)
	}
	return math.Sqrt(sum / float64(len(got.Data)))
}

func TestPlaneWavesGiveTheirSlopeAtAnyAmplitude(t *testing.T) {
	for slope, amplitude := range map[float64]float64{0.7: 1e-12, -2.5: 1e12} {
		data, want := synthetic(t, synth.Options{Kind: synth.Planes, Samples: 81, Traces: 23, Slopes: []float64{slope}}, 1)
		data.Scale(amplitude)
		if miss := rmsError(estimate(t, data, full(data), neuraldip.Options{}).Slope, want); miss > 0.06 {
			t.Errorf("the slope %g is off by %.3f", slope, miss)
		}
	}
}

// A rate of nearly zero freezes the network. Were the slope to come from the scan
// that starts a fill, or from any other estimator, it would still be right.
func TestTheSlopeComesFromTheTraining(t *testing.T) {
	data, want := synthetic(t, synth.Options{Kind: synth.Planes, Samples: 48, Traces: 21, Slopes: []float64{0.7}}, 1)
	mask := gather.TraceMask(data.Samples, gather.KeepRegular(data.Traces, 2, 0))
	for _, form := range forms {
		o, taught := neuraldip.Options{Form: form, Steps: 80, Cycles: 1}, mask
		if form == neuraldip.Autoencoder { // on so few traces, rounding decides where its training ends
			taught = full(data)
		}
		trained := rmsError(estimate(t, data, taught, o).Slope, want)
		o.Steps, o.Rate = 2, 1e-12
		if frozen := rmsError(estimate(t, data, mask, o).Slope, want); trained > 0.15 || frozen < 0.6 {
			t.Errorf("%s: the slope of 0.7 is off by %.3f, and by %.3f with the network frozen", form, trained, frozen)
		}
	}
}

func TestThePublishedFormsLearnAPlaneWave(t *testing.T) {
	data, want := synthetic(t, synth.Options{Kind: synth.Planes, Samples: 64, Traces: 32, Slopes: []float64{0.6}}, 1)
	for _, o := range []neuraldip.Options{{Form: neuraldip.Prior, Steps: 200, Rate: 0.005}, {Form: neuraldip.Autoencoder, Steps: 60}} {
		o.Paper = true
		if miss := rmsError(estimate(t, data, full(data), o).Slope, want); miss > 0.15 {
			t.Errorf("%s: the slope is off by %.3f", o.Form, miss)
		}
	}
}

// Noise in u_t shrinks a least-squares slope: here to under a half, without smoothing.
func TestThePublishedLossKeepsMostOfTheSlopeInNoise(t *testing.T) {
	data, want := synthetic(t, synth.Options{Kind: synth.Planes, Samples: 64, Traces: 32, Slopes: []float64{0.6}, Noise: 1}, 1)
	miss := rmsError(estimate(t, data, full(data), neuraldip.Options{Form: neuraldip.Autoencoder, Paper: true, Steps: 100}).Slope, want)
	if miss > 0.25 {
		t.Errorf("the slope of 0.6 is off by %.3f", miss)
	}
}

func TestNoiseHurtsLessThanInLeastSquares(t *testing.T) {
	data, want := synthetic(t, synth.Options{Kind: synth.Section, Samples: 128, Traces: 64, Noise: 1}, 5)
	classical, err := slope.LeastSquares(data, nil, slope.WindowOptions{}, false)
	if err != nil {
		t.Fatal(err)
	}
	for _, form := range forms {
		got := rmsError(estimate(t, data, full(data), neuraldip.Options{Form: form, Steps: 300}).Slope, want)
		if limit := 0.7 * rmsError(classical.Slope, want); got > limit {
			t.Errorf("%s: the error is %.3f, above %.3f", form, got, limit)
		}
	}
}

func TestSigmoidIsDestroyedBetterThanByLeastSquares(t *testing.T) {
	data := testkit.Gather(t, "sigmoid")
	left := func(p *gather.Gather) float64 {
		residual, err := slope.Residual(data, full(data), slope.Between(p), slope.Filter{})
		if err != nil {
			t.Fatal(err)
		}
		return gather.Energy(residual.Data)
	}
	classical, err := slope.LeastSquares(data, nil, slope.WindowOptions{}, false)
	if err != nil {
		t.Fatal(err)
	}
	for _, form := range forms {
		if ratio := left(estimate(t, data, full(data), neuraldip.Options{Form: form, Steps: 350}).Slope) / left(classical.Slope); ratio > 1 {
			t.Errorf("%s leaves %.2f times the energy", form, ratio)
		}
	}
}

func TestAlternationFillsMissingTraces(t *testing.T) {
	truth, want := synthetic(t, synth.Options{Kind: synth.Section, Samples: 96, Traces: 61}, 1)
	mask, sparse := gather.TraceMask(truth.Samples, gather.KeepRegular(truth.Traces, 3, 0)), truth.Clone()
	mask.Apply(sparse)
	result := estimate(t, sparse, mask, neuraldip.Options{})
	if miss, snr := rmsError(result.Slope, want), score.SNRMissing(result.Data, truth, mask); !(miss <= 0.17 && snr >= 14) {
		t.Errorf("the slope is off by %.3f, and the fill has %.1f dB", miss, snr)
	}
	mask.Apply(result.Data)
	if !slices.Equal(result.Data.Data, sparse.Data) {
		t.Error("recorded traces have changed")
	}
}

func TestAStoredModelMeasuresOtherData(t *testing.T) {
	const path = "testdata/v1.rsf"
	if *writeFixture {
		data, _ := synthetic(t, synth.Options{Kind: synth.Section, Samples: 512, Traces: 201}, 1)
		if err := estimate(t, data, full(data), neuraldip.Options{Form: neuraldip.Autoencoder}).Model.Save(path); err != nil {
			t.Fatal(err)
		}
	}
	model, err := nn.LoadModel(path, neuraldip.ModelKind)
	if err != nil {
		t.Fatal(err)
	}
	for _, slope := range []float64{0.6, -0.3} {
		data, want := synthetic(t, synth.Options{Kind: synth.Planes, Samples: 150, Traces: 50, Slopes: []float64{slope}}, 2)
		if miss := rmsError(estimate(t, data, full(data), neuraldip.Options{Model: model}).Slope, want); miss > 0.08 {
			t.Errorf("the slope %g is off by %.3f", slope, miss)
		}
	}
	for _, weight := range model.Weights.All() {
		clear(weight.Data)
	}
	planes, _ := synthetic(t, synth.Options{Kind: synth.Planes, Samples: 64, Traces: 16, Slopes: []float64{0.6}}, 2)
	if peak := estimate(t, planes, full(planes), neuraldip.Options{Model: model}).Slope.Peak(); peak != 0 {
		t.Errorf("a model without weights gives a slope of %g", peak)
	}
	model.SetBool("paper", true)
	data := gather.New(16, 4)
	if _, err := neuraldip.Estimate(data, full(data), neuraldip.Options{Model: model}, task.Env{}); err == nil {
		t.Error("weights of another architecture are accepted")
	}
}

func TestOddGathers(t *testing.T) {
	for _, form := range forms {
		o := neuraldip.Options{Form: form, Steps: 3}
		for _, size := range [][2]int{{8, 2}, {9, 3}, {8, 401}, {6001, 3}} {
			data := gather.New(size[0], size[1])
			nn.Normal(1)(task.Env{}.Rand(0), data.Data)
			if p := estimate(t, data, full(data), o).Slope; !p.SameShape(data) || !p.Finite() {
				t.Errorf("%s: %v gives no slope", form, size)
			}
		}
		constant := &gather.Gather{Samples: 40, Traces: 10, Data: slices.Repeat([]float32{3}, 400)}
		if peak := estimate(t, constant, full(constant), o).Slope.Peak(); peak > 1e-6 {
			t.Errorf("%s: a constant has a slope of %g", form, peak)
		}
		short := gather.New(7, 10)
		if _, err := neuraldip.Estimate(short, full(short), o, task.Env{}); err == nil || !strings.Contains(err.Error(), "at least 8") {
			t.Errorf("%s: short traces give the error %v", form, err)
		}
	}
}
