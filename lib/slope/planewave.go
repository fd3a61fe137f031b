package slope

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// PlaneWaveOptions configure PlaneWave. Zero values mean the defaults.
type PlaneWaveOptions struct {
	Filter
	// Rect1 and Rect2 are the radii of the triangle that shapes each update, in
	// samples and traces. The defaults are one and a half dominant periods, and 6
	// traces or twice the mean spacing of the recorded ones.
	Rect1, Rect2 int
	// Iterations is the number of Gauss-Newton steps: default 5.
	Iterations int
	// LinearIterations is the number of conjugate gradients in each: default 20.
	LinearIterations int
	// Start is the first guess. The default is zero, or the scan's slope if
	// gaps have to be bridged.
	Start *gather.Gather
	// Min and Max bound the slope, unless both are zero.
	Min, Max float64
	// Balance, if positive, gives equal weight to all samples whose derivative in
	// time is well above it. It is in the data's unit.
	Balance float64
}

// PlaneWave returns the slope that makes Destructor's residual small, by the
// regularised Gauss-Newton method of Fomel (2002). The slope is in samples per
// trace, and that of trace x holds between x and x + 1; see OnTraces. If more
// than a few traces are missing, it bridges each gap by comparing the recorded
// traces on both sides. A nil mask means all samples.
func PlaneWave(g *gather.Gather, mask *gather.Mask, o PlaneWaveOptions, env task.Env) (*gather.Gather, error) {
	unit, mask, peak, err := unitPeak(g, mask)
	if err != nil {
		return nil, err
	}
	if o, err = o.resolve(unit, mask); err != nil {
		return nil, err
	}
	env.Logf("plane-wave destruction of order %d, smoothed over %d samples and %d traces", o.Order, o.Rect1, o.Rect2)
	gaps := needsBridges(mask.RecordedTraces(), o.Rect2)
	result := gather.New(g.Samples, g.Traces)
	if o.Start != nil {
		copy(result.Data, o.Start.Data)
	} else if gaps {
		if result, err = o.scannedStart(unit, mask, env.Stage(0, 0.8)); err != nil {
			return nil, err
		}
		env = env.Stage(0.8, 1)
	}
	slope := &gather.Gather{Samples: g.Samples, Traces: g.Traces - 1, Data: result.Data[:g.Samples*(g.Traces-1)]}
	o.bound(slope.Data)
	var origin *gather.Gather
	if gaps {
		origin = slope.Clone()
	}
	system := newEquations(unit, mask, o.Filter, origin, env.Workers())
	if !system.exist() {
		return nil, errors.New("the filter fits on no two recorded traces: lower its order, or check the mask and the starting slope")
	}
	var floor float32
	if o.Balance > 0 && peak > 0 {
		floor = float32(min(1e3, max(1e-15, o.Balance/peak)))
	}
	if err := o.descend(slope, system, floor, env); err != nil {
		return nil, err
	}
	copy(result.Trace(g.Traces-1), result.Trace(g.Traces-2))
	return result, nil
}

func (o PlaneWaveOptions) resolve(g *gather.Gather, mask *gather.Mask) (_ PlaneWaveOptions, err error) {
	if o.Filter, err = o.Filter.resolve(g.Samples); err != nil {
		return o, err
	}
	if o.Min == 0 && o.Max == 0 {
		o.Min, o.Max = math.Inf(-1), math.Inf(1)
	}
	if err := checkSettings(o.Rect1, o.Rect2, o.Min, o.Max); err != nil {
		return o, err
	}
	if o.Start != nil && (!o.Start.SameShape(g) || !o.Start.Finite()) {
		return o, fmt.Errorf("the starting slope must be finite and %d x %d, like the gather", g.Samples, g.Traces)
	}
	o.Rect1, o.Rect2 = radii(g, mask, o.Rect1, o.Rect2, 1.5, max(6, 2*g.Traces/len(mask.RecordedTraces())))
	o.Iterations, o.LinearIterations = cmp.Or(o.Iterations, 5), cmp.Or(o.LinearIterations, 20)
	return o, nil
}

// needsBridges reports whether neighbouring traces alone leave too few
// equations: more than a fifth are lost, or a gap is wider than the smoothing.
func needsBridges(recorded []int, rect2 int) bool {
	lost := 0
	for i, ix := range recorded[1:] {
		if gap := ix - recorded[i]; gap > max(1, rect2) {
			return true
		} else if gap > 1 {
			lost += gap
		}
	}
	return 5*lost > recorded[len(recorded)-1]-recorded[0]
}

func (o PlaneWaveOptions) scannedStart(g *gather.Gather, mask *gather.Mask, env task.Env) (*gather.Gather, error) {
	var limits ScanOptions
	if stretch := float64(o.Stretch); !math.IsInf(o.Max-o.Min, 0) {
		limits.Min, limits.Max = o.Min*stretch, o.Max*stretch
	}
	field, err := Scan(g, mask, limits, env)
	if err != nil {
		return nil, err
	}
	field.Slope.Scale(1 / float64(o.Stretch))
	return Between(field.Slope), nil
}

func (o PlaneWaveOptions) bound(slopes []float32) {
	if math.IsInf(o.Min, -1) && math.IsInf(o.Max, 1) {
		return
	}
	low, high := float32(o.Min), float32(o.Max)
	for i, p := range slopes {
		if p < low {
			slopes[i] = low
		} else if p > high {
			slopes[i] = high
		}
	}
}

// descend improves the slope in place. A step is halved until it lowers the residual.
func (o PlaneWaveOptions) descend(slope *gather.Gather, system *equations, floor float32, env task.Env) error {
	const halvings = 8
	fresh := func() *gather.Gather { return gather.New(slope.Samples, slope.Traces) }
	square, product, update, trial := fresh(), fresh(), fresh(), fresh()
	smooth := newDivider(slope.Samples, slope.Traces, o.Rect1, o.Rect2, o.LinearIterations)
	energy := system.linearise(slope, square, product, floor)
	first := energy
	for iteration := range o.Iterations {
		if err := smooth.divide(update, square, product); err != nil {
			return fmt.Errorf("%w: start from a slope nearer the data's, in samples per trace", err)
		}
		lowered := false
		for halved := 0; halved < halvings && !lowered; halved++ {
			copy(trial.Data, slope.Data)
			simd.Axpy(trial.Data, 1/float32(int(1)<<halved), update.Data)
			o.bound(trial.Data)
			if next := system.linearise(trial, square, product, floor); next < energy {
				energy, lowered = next, true
			}
		}
		if !lowered {
			env.Logf("step %d lowers the residual no further", iteration+1)
			break
		}
		copy(slope.Data, trial.Data)
		env.Logf("step %d leaves %.4g of the starting residual energy", iteration+1, energy/first)
		env.Progress(iteration+1, o.Iterations)
	}
	return nil
}
