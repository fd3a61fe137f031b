package slope_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/linop/linoptest"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/lib/task"
)

var classical = map[string]func(g *gather.Gather, mask *gather.Mask) (*gather.Gather, error){
	"plane wave": func(g *gather.Gather, mask *gather.Mask) (*gather.Gather, error) {
		p, err := slope.PlaneWave(g, mask, slope.PlaneWaveOptions{}, task.Env{})
		if err != nil {
			return nil, err
		}
		return slope.OnTraces(p), nil
	},
	"tensor": func(g *gather.Gather, mask *gather.Mask) (*gather.Gather, error) {
		field, err := slope.Tensor(g, mask, slope.WindowOptions{})
		return field.Slope, err
	},
	"least squares": func(g *gather.Gather, mask *gather.Mask) (*gather.Gather, error) {
		field, err := slope.LeastSquares(g, mask, slope.WindowOptions{}, false)
		return field.Slope, err
	},
	"corrected": func(g *gather.Gather, mask *gather.Mask) (*gather.Gather, error) {
		field, err := slope.LeastSquares(g, mask, slope.WindowOptions{}, true)
		return field.Slope, err
	},
}

// sinusoids returns an analytic plane wave, u(t - p x).
func sinusoids(samples, traces int, p float64) *gather.Gather {
	g := gather.New(samples, traces)
	for i := range g.Data {
		age := float64(i%samples) - p*float64(i/samples)
		g.Data[i] = float32(math.Sin(0.31*age) + math.Sin(0.53*age+1) + 0.5*math.Sin(0.77*age))
	}
	return g
}

func synthetic(t *testing.T, options synth.Options) (data, truth *gather.Gather) {
	t.Helper()
	data, truth, err := synth.Make(options, rand.New(rand.NewPCG(5, 5)))
	if err != nil {
		t.Fatal(err)
	}
	return data, truth
}

// misfitAt returns a quantile of |got - want|.
func misfitAt(share float64, got *gather.Gather, want func(i int) float32) float64 {
	misfits := make([]float64, len(got.Data))
	for i, p := range got.Data {
		misfits[i] = math.Abs(float64(p - want(i)))
	}
	return quantile(share, misfits)
}

// quantile sorts the values. It is NaN if any is, since sorting would hide those at the low end.
func quantile(share float64, values []float64) float64 {
	slices.Sort(values)
	if math.IsNaN(values[0]) {
		return math.NaN()
	}
	return values[int(share*float64(len(values)-1))]
}

func oneIn(step int, g *gather.Gather) *gather.Mask {
	recorded := make([]bool, g.Traces)
	for ix := range recorded {
		recorded[ix] = ix%step == 0
	}
	return gather.TraceMask(g.Samples, recorded)
}

func TestClassicalSignAndUnit(t *testing.T) {
	for name, estimate := range classical {
		for _, p := range []float32{-1.6, 0, 0.4, 2} {
			got, err := estimate(sinusoids(120, 30, float64(p)), nil)
			if err != nil {
				t.Fatal(err)
			}
			if worst := misfitAt(1, got, func(int) float32 { return p }); !(worst <= 0.03) {
				t.Errorf("%s: slope %g is off by up to %g", name, p, worst)
			}
		}
	}
}

func TestClassicalFollowFoldsAtAnyScaleAndDirection(t *testing.T) {
	data, truth := synthetic(t, synth.Options{Kind: synth.Section})
	mirrored := data.Reversed()
	mirrored.Scale(1e30)
	for name, estimate := range classical {
		got, err := estimate(data, nil)
		other, otherErr := estimate(mirrored, nil)
		if err != nil || otherErr != nil {
			t.Fatal(err, otherErr)
		}
		if median := misfitAt(0.5, got, func(i int) float32 { return truth.Data[i] }); !(median <= 0.1) {
			t.Errorf("%s: median error %g", name, median)
		}
		if change := misfitAt(0.99, other.Reversed(), func(i int) float32 { return -got.Data[i] }); !(change <= 0.01) {
			t.Errorf("%s: reversing and rescaling changes the slope by %g", name, change)
		}
	}
}

func TestClassicalIgnoreMissingSamples(t *testing.T) {
	data, known := sinusoids(120, 40, 0.8), make([]bool, 120*40)
	for i := range known {
		it, ix := i%120, i/120
		known[i] = ix%7 != 3 && (ix < 20 || it > 40)
		if !known[i] {
			data.Data[i] = float32(math.NaN())
		}
	}
	for name, estimate := range classical {
		got, err := estimate(data, gather.SampleMask(120, 40, known))
		if err != nil {
			t.Fatal(err)
		}
		if misfit := misfitAt(0.9, got, func(int) float32 { return 0.8 }); !(misfit <= 0.03) || !got.Finite() {
			t.Errorf("%s: a tenth of the slopes are off by %g", name, misfit)
		}
		if got, err := estimate(gather.New(30, 6), nil); err != nil || got.Peak() != 0 {
			t.Errorf("%s on silence: %v", name, err)
		}
	}
}

func TestAliasedTracesAreBridgedOrRefused(t *testing.T) {
	data, _ := synthetic(t, synth.Options{Kind: synth.Planes, Traces: 61, Slopes: []float64{1.7}})
	got, err := classical["plane wave"](data, oneIn(5, data))
	if err != nil {
		t.Fatal(err)
	}
	if median := misfitAt(0.5, got, func(int) float32 { return 1.7 }); !(median <= 0.005) {
		t.Errorf("median error %g", median)
	}
	// From a wrong start, only the equations across the gaps can find the slope.
	start := gather.New(data.Samples, data.Traces)
	for i := range start.Data {
		start.Data[i] = 1.4
	}
	got, err = slope.PlaneWave(data, oneIn(5, data), slope.PlaneWaveOptions{Start: start}, task.Env{})
	if err != nil {
		t.Fatal(err)
	}
	if median := misfitAt(0.5, got, func(int) float32 { return 1.7 }); !(median <= 0.005) {
		t.Errorf("median error from a wrong start %g", median)
	}
	if _, err := slope.Tensor(data, oneIn(2, data), slope.WindowOptions{}); !errors.Is(err, slope.ErrNoNeighbours) {
		t.Errorf("got %v, want ErrNoNeighbours", err)
	}
}

func TestNoiseLowersAnisotropyAndTheCorrectionRemovesBias(t *testing.T) {
	clean, _ := synthetic(t, synth.Options{Kind: synth.Planes, Slopes: []float64{1}})
	noisy, _ := synthetic(t, synth.Options{Kind: synth.Planes, Slopes: []float64{1}, Noise: 2})
	one := func(int) float32 { return 1 }
	sharp, _ := slope.Tensor(clean, nil, slope.WindowOptions{})
	blurred, _ := slope.Tensor(noisy, nil, slope.WindowOptions{})
	if a, b := misfitAt(0.5, sharp.Confidence, one), misfitAt(0.5, blurred.Confidence, one); !(a <= 1e-3 && b >= 0.1) {
		t.Errorf("1 - anisotropy is %g on clean data and %g on noisy", a, b)
	}
	plain, _ := classical["least squares"](noisy, nil)
	corrected, _ := classical["corrected"](noisy, nil)
	if a, b := misfitAt(0.5, plain, one), misfitAt(0.5, corrected, one); !(b <= a/2) {
		t.Errorf("median error is %g, and %g when corrected", a, b)
	}
}

func TestPlaneWaveBoundsStretchAndThreads(t *testing.T) {
	run := func(p float64, options slope.PlaneWaveOptions, threads int) *gather.Gather {
		got, err := slope.PlaneWave(sinusoids(150, 20, p), nil, options, task.Env{Threads: threads})
		if err != nil {
			t.Fatal(err)
		}
		return got
	}
	if got := run(2, slope.PlaneWaveOptions{Min: -1, Max: 0.5}, 1); misfitAt(1, got, func(int) float32 { return 0.5 }) != 0 {
		t.Error("the slope is not held at its bound")
	}
	stretched := slope.PlaneWaveOptions{Filter: slope.Filter{Stretch: 2}}
	if misfit := misfitAt(0.9, run(3, stretched, 1), func(int) float32 { return 1.5 }); !(misfit <= 0.02) {
		t.Errorf("3 samples per trace is off from 1.5 stretched ones by %g", misfit)
	}
	if !slices.Equal(run(1, stretched, 1).Data, run(1, stretched, 3).Data) {
		t.Error("threads change the slope")
	}
}

func TestDestructor(t *testing.T) {
	slopes, impulse := gather.New(5, 2), gather.New(5, 2)
	for i := range slopes.Data {
		slopes.Data[i] = 0.5
	}
	impulse.Trace(1)[2] = 1
	op, err := slope.Destructor(slopes, slope.Filter{Order: 1})
	if err != nil {
		t.Fatal(err)
	}
	// (1+p)(2+p)/12, (2+p)(2-p)/6 and (1-p)(2-p)/12
	want := []float32{0, 1.5 * 2.5 / 12, 2.5 * 1.5 / 6, 0.5 * 1.5 / 12, 0, 0, 0, 0, 0, 0}
	if got := linop.Apply(op, impulse.Data); !(misfitAt(1, &gather.Gather{Data: got}, func(i int) float32 { return want[i] }) <= 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
	data, truth := synthetic(t, synth.Options{Kind: synth.Planes, Traces: 9, Slopes: []float64{2}})
	for order := 1; order <= slope.MaxOrder; order++ {
		for stretch := 1; stretch <= 2; stretch++ {
			p := truth.Clone()
			p.Scale(1 / float64(stretch))
			op, err = slope.Destructor(p, slope.Filter{Order: order, Stretch: stretch})
			if err != nil {
				t.Fatal(err)
			}
			linoptest.Dot(t, op)
			if left := gather.Energy(linop.Apply(op, data.Data)) / gather.Energy(data.Data); !(left <= 1e-10) {
				t.Errorf("order %d leaves %g of a whole shift", order, left)
			}
		}
	}
}

func TestSteepDestructor(t *testing.T) {
	for _, p := range []float64{-20.5, 0.3, 12.9} {
		data, truth := synthetic(t, synth.Options{Kind: synth.Planes, Traces: 5, Slopes: []float64{p}})
		op, err := slope.SteepDestructor(truth, slope.Filter{})
		if err != nil {
			t.Fatal(err)
		}
		linoptest.Dot(t, op)
		if left := gather.Energy(linop.Apply(op, data.Data)) / gather.Energy(data.Data); !(left <= 1e-6) {
			t.Errorf("slope %g leaves %g of the energy", p, left)
		}
	}
	_, varied := synthetic(t, synth.Options{MaxSlope: 9, Traces: 30})
	op, err := slope.SteepDestructor(varied, slope.Filter{Stretch: 2})
	if err != nil {
		t.Fatal(err)
	}
	linoptest.Dot(t, op)
}

func TestPlaneWaveAgreesWithMadagascar(t *testing.T) {
	for name, rect := range map[string][2]int{"sigmoid": {5, 5}, "gom": {20, 10}} {
		data, want := testkit.Gather(t, name), testkit.Gather(t, name+"-sfdip")
		mask := gather.Detect(data)
		got, err := slope.PlaneWave(data, mask, slope.PlaneWaveOptions{Rect1: rect[0], Rect2: rect[1], Iterations: 10}, task.Env{})
		if err != nil {
			t.Fatal(err)
		}
		energy := func(p *gather.Gather) float64 {
			residual, err := slope.Residual(data, gather.FullMask(data.Samples, data.Traces), p, slope.Filter{})
			if err != nil {
				t.Fatal(err)
			}
			return gather.Energy(residual.Data)
		}
		median, ratio := misfitAt(0.5, got, func(i int) float32 { return want.Data[i] }), energy(got)/energy(want)
		t.Logf("%s: median difference %.4f samples per trace, residual energy %.4f of sfdip's", name, median, ratio)
		if !(median <= 0.02 && math.Abs(ratio-1) <= 0.05) {
			t.Errorf("%s: the slope is too far from sfdip's", name)
		}
	}
}
