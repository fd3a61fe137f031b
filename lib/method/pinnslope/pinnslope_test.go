package pinnslope_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/pinnslope"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/score"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

// problem is a synthetic gather of which one trace in jump is recorded.
type problem struct {
	truth, slope, sparse *gather.Gather
	mask                 *gather.Mask
}

func newProblem(t testing.TB, options synth.Options, jump int) problem {
	t.Helper()
	truth, p, err := synth.Make(options, task.Env{}.Rand(0))
	if err != nil {
		t.Fatal(err)
	}
	recorded := make([]bool, truth.Traces)
	for ix := range recorded {
		recorded[ix] = ix%jump == 0
	}
	return problem{truth: truth, slope: p}.masked(gather.TraceMask(truth.Samples, recorded))
}

func (p problem) masked(m *gather.Mask) problem {
	p.sparse, p.mask = p.truth.Clone(), m
	m.Apply(p.sparse)
	return p
}

func planeWave(t testing.TB, jump int, slopes ...float64) problem {
	return newProblem(t, synth.Options{Kind: synth.Planes, Samples: 96, Traces: 33, Slopes: slopes}, jump)
}

func (p problem) fill(t testing.TB, opt pinnslope.Options) (result pinnslope.Result, snr float64) {
	t.Helper()
	result, err := pinnslope.Fill(p.sparse, p.mask, opt, task.Env{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	return result, score.SNRMissing(result.Data, p.truth, p.mask)
}

// slopeError is the median error where the data have energy.
func (p problem) slopeError(found *gather.Gather) float64 {
	var misses []float64
	for i, v := range p.truth.Data {
		if math.Abs(float64(v)) > 0.1 {
			misses = append(misses, math.Abs(float64(found.Data[i]-p.slope.Data[i])))
		}
	}
	slices.Sort(misses)
	return misses[len(misses)/2]
}

func TestFillsAliasedGathersAndFindsTheirSlopes(t *testing.T) {
	for kind, least := range map[synth.Kind]float64{synth.Hyperbolas: 30, synth.Section: 15} {
		p := newProblem(t, synth.Options{Kind: kind}, 5)
		result, snr := p.fill(t, pinnslope.Options{Slopes: 1})
		miss := p.slopeError(result.Slopes[0])
		t.Logf("%s: %.2f dB, median slope error %.4f", kind, snr, miss)
		if snr < least || miss > 0.02 {
			t.Errorf("%s: want %g dB and a slope error under 0.02", kind, least)
		}
		if misfit := result.Losses.Trace(0); misfit[len(misfit)-1] > misfit[0]/50 {
			t.Errorf("%s: the misfit went from %g to %g", kind, misfit[0], misfit[len(misfit)-1])
		}
	}
}

func TestTheSlopeNetworkCorrectsAWrongScan(t *testing.T) {
	p := planeWave(t, 4, 1)
	opt := pinnslope.Options{Slopes: 1, Scan: slope.ScanOptions{Min: 0.5, Max: 0.75}}
	result, snr := p.fill(t, opt)
	opt.NoSlopeNetwork = true
	control, without := p.fill(t, opt)
	miss, scanMiss := p.slopeError(result.Slopes[0]), p.slopeError(control.Slopes[0])
	t.Logf("slope error %.3f and %.1f dB; without the slope network, %.3f and %.1f dB", miss, snr, scanMiss, without)
	if miss > 0.03 || math.Abs(scanMiss-0.25) > 0.01 || snr < max(20, without+3) {
		t.Error("the slope network must mend a scan that is 0.25 off")
	}
}

func TestAFixedSlopeIsFollowedAndKept(t *testing.T) {
	p := planeWave(t, 4, 1)
	_, right := p.fill(t, pinnslope.Options{Slope: p.slope, Steps: 300})
	flat := gather.New(p.truth.Samples, p.truth.Traces)
	result, wrong := p.fill(t, pinnslope.Options{Slope: flat, Steps: 300})
	if right < 20 || wrong > 5 || result.Slopes[0].Peak() != 0 {
		t.Errorf("%.1f dB on the true slope, %.1f dB on none, which moved by %g", right, wrong, result.Slopes[0].Peak())
	}
}

func TestThePaperFindsASlopeFromNothing(t *testing.T) {
	p := newProblem(t, synth.Options{Kind: synth.Planes, Samples: 48, Traces: 13, Slopes: []float64{0.8}, Frequency: 0.05}, 2)
	result, snr := p.fill(t, pinnslope.Options{Paper: true, Width: 32, Layers: 2, Batch: 128, Steps: 2500})
	if miss := p.slopeError(result.Slopes[0]); miss > 0.1 || snr < 15 {
		t.Errorf("a slope error of %.3f and %.1f dB", miss, snr)
	}
}

func TestTwoSlopesKeepCrossingEvents(t *testing.T) {
	p := planeWave(t, 2, 1, -0.7)
	_, one := p.fill(t, pinnslope.Options{Steps: 600, Slopes: 1})
	result, two := p.fill(t, pinnslope.Options{Steps: 600, Slopes: 2})
	found := []float32{result.Slopes[0].At(48, 16), result.Slopes[1].At(48, 16)}
	if two < one+6 || math.Abs(float64(slices.Max(found))-1) > 0.1 || math.Abs(float64(slices.Min(found))+0.7) > 0.1 {
		t.Errorf("%.1f dB with one slope, %.1f dB with the two %v", one, two, found)
	}
}

// Events cross on the left alone.
func TestLeftOutTracesChooseTheSlopesOfEachTile(t *testing.T) {
	options := synth.Options{Kind: synth.Planes, Samples: 64, Traces: 117, Slopes: []float64{1}}
	p := newProblem(t, options, 2)
	options.Slopes = []float64{-0.7}
	for i, v := range newProblem(t, options, 2).truth.Data {
		p.truth.Data[i] += 0.7 * v * min(max(float32(54-i/options.Samples)/10, 0), 1)
	}
	p = p.masked(p.mask)
	result, picked := p.fill(t, pinnslope.Options{Steps: 1000})
	_, one := p.fill(t, pinnslope.Options{Steps: 300, Slopes: 1})
	left, right := result.Model.Weights.Get("tile1.field2.time") != nil, result.Model.Weights.Get("tile2.field2.time") != nil
	if !left || right || picked < one+3 || len(result.Slopes) != 1 || p.slopeError(result.Slopes[0]) > 0.1 {
		t.Errorf("two slopes on the left: %v, on the right: %v; %.1f dB, against %.1f with one", left, right, picked, one)
	}
	if _, again := p.fill(t, untrained(result.Model)); again < picked-0.5 {
		t.Errorf("%.1f dB after training, and %.1f dB from its model", picked, again)
	}
}

func TestEveryActivationLearns(t *testing.T) {
	p := planeWave(t, 4, 1)
	scores := map[float64]bool{}
	for _, opt := range []pinnslope.Options{{}, {Activation: pinnslope.Sine}, {Adaptive: true}} {
		opt.Steps = 300
		_, snr := p.fill(t, opt)
		if snr < 20 || scores[snr] {
			t.Errorf("%+v gives %g dB, too little or the same as another", opt, snr)
		}
		scores[snr] = true
	}
}

func TestGapsAndHoles(t *testing.T) {
	p := planeWave(t, 1, 0.6)
	hole := p.mask.Weights()
	for ix := 10; ix < 20; ix++ {
		clear(hole.Trace(ix)[30:70])
	}
	for name, m := range map[string]*gather.Mask{"gap": p.mask.Without(12, 13, 14, 15, 16, 17, 18, 19), "hole": gather.MaskOf(hole)} {
		holed := p.masked(m)
		holed.sparse.Trace(15)[50] = float32(math.NaN()) // what is missing must not be read
		if _, snr := holed.fill(t, pinnslope.Options{Steps: 800}); snr < 18 {
			t.Errorf("%s: %.1f dB", name, snr)
		}
	}
}

func TestTilesJoinAndThreadsChangeNothing(t *testing.T) {
	p := newProblem(t, synth.Options{Kind: synth.Planes, Samples: 500, Traces: 81, Slopes: []float64{-1.2}}, 2)
	for _, opt := range []pinnslope.Options{{Steps: 300, Slopes: 1}, {Steps: 2, Paper: true, Width: 48, Layers: 1}} {
		serial, snr := p.fill(t, opt)
		if keys := serial.Model.Keys; !opt.Paper && (snr < 20 || keys["tiles1"] == "1" || keys["tiles2"] == "1") {
			t.Errorf("%.1f dB with %v", snr, keys)
		}
		for seed, same := range []bool{true, false} {
			other, err := pinnslope.Fill(p.sparse, p.mask, opt, task.Env{Threads: 3, Seed: uint64(seed)})
			if err != nil || slices.Equal(other.Data.Data, serial.Data.Data) != same || slices.Equal(other.Slopes[0].Data, serial.Slopes[0].Data) != same {
				t.Errorf("%+v on three threads with seed %d: the same result must be %v; error %v", opt, seed, same, err)
			}
		}
	}
}

func TestAmplitudeAndDirectionMakeNoDifference(t *testing.T) {
	p := newProblem(t, synth.Options{Samples: 128, Traces: 41, Noise: 0.2}, 4)
	opt := pinnslope.Options{Steps: 400}
	_, want := p.fill(t, opt)
	for _, factor := range []float64{1e-12, 1e12, -1} {
		changed := problem{truth: p.truth.Clone()}
		changed.truth.Scale(factor)
		if factor < 0 {
			changed.truth = changed.truth.Reversed()
		}
		if _, got := changed.masked(p.mask).fill(t, opt); math.Abs(got-want) > 0.2 {
			t.Errorf("factor %g: %.2f dB, not %.2f", factor, got, want)
		}
	}
}

func TestAnyShapeAndMaskGiveAFiniteResult(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		g := gather.New(rapid.SampledFrom([]int{2, 3, 9, 40}).Draw(t, "samples"), rapid.IntRange(2, 40).Draw(t, "traces"))
		random := task.Env{Seed: rapid.Uint64().Draw(t, "seed")}.Rand(0)
		nn.Normal(float64(rapid.IntRange(0, 1).Draw(t, "amplitude")))(random, g.Data)
		known, run := make([]bool, len(g.Data)), rapid.SampledFrom([]int{1, g.Samples}).Draw(t, "run")
		for i := range known {
			known[i] = i < 2*g.Samples || i%run == 0 && random.IntN(3) > 0 || i%run > 0 && known[i-1]
		}
		opt := pinnslope.Options{Steps: 2, Width: 4, Batch: 8, Paper: rapid.Bool().Draw(t, "paper"), Slopes: rapid.IntRange(0, 2).Draw(t, "slopes")}
		result, err := pinnslope.Fill(g, gather.SampleMask(g.Samples, g.Traces, known), opt, task.Env{Threads: 1})
		if err != nil || !result.Data.SameShape(g) || !result.Data.Finite() || len(result.Slopes) != max(opt.Slopes, 1) {
			t.Fatalf("error %v, or a result that is not whole", err)
		}
	})
}

func TestDivergenceIsReported(t *testing.T) {
	p := planeWave(t, 4, 1)
	for _, opt := range []pinnslope.Options{{Rate: 1e3, Steps: 20}, {Rate: 1e3, Steps: 120}, {Rate: 1e30, Steps: 20}} {
		if _, err := pinnslope.Fill(p.sparse, p.mask, opt, task.Env{}); !errors.Is(err, nn.ErrDiverged) {
			t.Errorf("%+v: the error is %v", opt, err)
		}
	}
	var warning string
	_, err := pinnslope.Fill(p.sparse, p.mask, pinnslope.Options{Rate: 1e-9, Steps: 20}, task.Env{OnWarning: func(line string) { warning = line }})
	if err != nil || !strings.Contains(warning, "explain almost none") {
		t.Errorf("a training that learns nothing gives the error %v and the warning %q", err, warning)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	p := planeWave(t, 4, 1)
	steep := p.slope.Clone()
	steep.Scale(1e6)
	for want, opt := range map[string]pinnslope.Options{
		"like the gather":      {Slope: gather.New(3, 3)},
		"longer than a trace":  {Slope: steep},
		"serves one wavefield": {Slope: p.slope, Slopes: 2},
		"one field for each":   {Slope: p.slope, Slope3: p.slope},
		"without networks":     {NoNetwork: true, Slopes: 2},
		"without its slope":    {NoSlopeNetwork: true, Paper: true},
		"the width is -1":      {Width: -1},
		"the rate is NaN":      {Rate: math.NaN()},
		"neither tanh nor":     {Activation: "relu"},
		`of kind "rim"`:        {Model: &nn.Model{Kind: "rim"}},
	} {
		if _, err := pinnslope.Fill(p.sparse, p.mask, opt, task.Env{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
