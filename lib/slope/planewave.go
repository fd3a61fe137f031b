package slope

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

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
	// Rect3 is Rect2 for the later axes of a volume.
	Rect3 int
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
	slopes, err := PlaneWaveVolume(asVolume(g), mask, []*PlaneWaveOptions{&o}, env)
	if err != nil {
		return nil, err
	}
	return slopes[0], nil
}

// PlaneWaveVolume is PlaneWave along each spatial axis, with options for each.
// Every slope is smoothed along all the axes. An axis whose options are nil gets none.
func PlaneWaveVolume(v gather.Volume, mask *gather.Mask, options []*PlaneWaveOptions, env task.Env) ([]*gather.Gather, error) {
	unit, mask, peak, err := unitPeak(v.Gather, mask)
	err = cmp.Or(err, checkGrid(v))
	if err != nil {
		return nil, err
	}
	if len(options) != len(v.Grid) {
		return nil, fmt.Errorf("there are options for %d axes, but the volume has %d", len(options), len(v.Grid))
	}
	v.Gather = unit
	fits, bridged := make([]*planeWaveFit, len(options)), false
	for index, o := range options {
		if o == nil {
			continue
		}
		fits[index], err = o.resolve(v, mask, peak)
		if err != nil {
			return nil, Axis{v.Grid, index}.about(err)
		}
		bridged = bridged || needsBridges(Axis{v.Grid, index}, mask, fits[index].rect[index+1])
	}
	if bridged && slices.ContainsFunc(options, func(o *PlaneWaveOptions) bool { return o != nil && o.Start == nil }) {
		if err := startFromScan(fits, v, mask, env.Stage(0, 0.8)); err != nil {
			return nil, err
		}
		env = env.Stage(0.8, 1)
	}
	slopes := make([]*gather.Gather, len(fits))
	err = eachAxis(v.Grid, env, func(axis Axis, env task.Env) (err error) {
		if fit := fits[axis.Index]; fit != nil {
			slopes[axis.Index], err = fit.along(axis, unit, mask, bridged, env)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return slopes, nil
}

// planeWaveFit holds the options of one axis, with their defaults filled in.
type planeWaveFit struct {
	PlaneWaveOptions
	rect  []int
	floor float32 // Balance, for data whose peak is 1
}

func (o PlaneWaveOptions) resolve(v gather.Volume, mask *gather.Mask, peak float64) (f *planeWaveFit, err error) {
	o.Filter, err = o.Filter.resolve(v.Samples)
	if err != nil {
		return f, err
	}
	if o.Min == 0 && o.Max == 0 {
		o.Min, o.Max = math.Inf(-1), math.Inf(1)
	}
	o.Iterations, o.LinearIterations = cmp.Or(o.Iterations, 5), cmp.Or(o.LinearIterations, 20)
	f = &planeWaveFit{PlaneWaveOptions: o, rect: rects(v.Grid, o.Rect1, o.Rect2, o.Rect3)}
	if err := checkSettings(f.rect, o.Min, o.Max); err != nil {
		return f, err
	}
	if o.Start != nil && (!o.Start.SameShape(v.Gather) || !o.Start.Finite()) {
		return f, fmt.Errorf("the starting slope must be finite and %d x %d, like the gather", v.Samples, v.Traces)
	}
	resolveRadii(f.rect, v, mask, 1.5, func(axis int) int { return max(6, int(2*meanSpacing(v.Grid, mask, axis))) })
	if o.Balance > 0 && peak > 0 {
		f.floor = float32(min(1e3, max(1e-15, o.Balance/peak)))
	}
	return f, nil
}

// along returns the slope along one axis. It is solved for on the midpoints.
func (f planeWaveFit) along(axis Axis, g *gather.Gather, mask *gather.Mask, bridged bool, env task.Env) (*gather.Gather, error) {
	env.Logf("plane-wave destruction of order %d, smoothed over %d samples and %s traces",
		f.Order, f.rect[0], strings.ReplaceAll(strings.Trim(fmt.Sprint(f.rect[1:]), "[]"), " ", " x "))
	midpoints := axis.midpoints()
	slope := gather.New(g.Samples, midpoints.Grid.Traces())
	if f.Start != nil {
		axis.copyTo(slope, midpoints.length(), f.Start)
	}
	f.bound(slope.Data)
	var origin *gather.Gather
	if bridged {
		origin = slope.Clone()
	}
	system := newEquations(g, mask, axis, f.Filter, origin, env.Workers())
	if !system.exist() {
		return nil, axis.lacking(mask, errors.New("the filter fits on no two recorded traces: lower its order, or check the mask and the starting slope"))
	}
	slope, err := f.descend(gather.Volume{Gather: slope, Grid: midpoints.Grid}, system, env)
	if err != nil {
		return nil, err
	}
	return midpoints.copyTo(gather.New(g.Samples, g.Traces), axis.length(), slope), nil
}

// needsBridges reports whether neighbouring traces alone leave too few
// equations: more than a fifth are lost, or a gap is wider than the smoothing.
func needsBridges(axis Axis, mask *gather.Mask, rect int) bool {
	lost, all := 0, 0
	for line := range axis.lines() {
		recorded := axis.recorded(mask, line)
		for i := 1; i < len(recorded); i++ {
			gap := recorded[i] - recorded[i-1]
			if gap > max(1, rect) {
				return true
			}
			all += gap
			if gap > 1 {
				lost += gap
			}
		}
	}
	return 5*lost > all
}

// startFromScan gives the scan's slope to each axis that has no first guess.
func startFromScan(fits []*planeWaveFit, v gather.Volume, mask *gather.Mask, env task.Env) error {
	limits := ScanOptions{Min: math.Inf(1), Max: math.Inf(-1)}
	for _, f := range fits {
		if f != nil {
			limits.Min, limits.Max = min(limits.Min, f.Min*float64(f.Stretch)), max(limits.Max, f.Max*float64(f.Stretch))
		}
	}
	// The scan has one range for all axes, wanted or not.
	if math.IsInf(limits.Max-limits.Min, 0) || slices.Contains(fits, nil) {
		limits = ScanOptions{}
	}
	field, err := ScanVolume(v, mask, limits, env)
	if err != nil {
		return err
	}
	for index, slope := range field.Slopes {
		if f := fits[index]; f != nil && f.Start == nil {
			slope.Scale(1 / float64(f.Stretch))
			f.Start = Axis{v.Grid, index}.Between(slope)
		}
	}
	return nil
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

// descend returns a better slope, and spoils the start. A step is halved until it lowers the residual.
func (f planeWaveFit) descend(start gather.Volume, system *equations, env task.Env) (*gather.Gather, error) {
	const halvings = 8
	fresh := func() *gather.Gather { return gather.New(start.Samples, start.Traces) }
	slope, square, product, update, trial := start.Gather, fresh(), fresh(), fresh(), fresh()
	smooth := newDivider(shapeOf(start.Samples, start.Grid), f.rect, f.LinearIterations)
	energy := system.linearise(slope, square, product, f.floor)
	first := energy
	for iteration := range f.Iterations {
		if err := smooth.divide(update, square, product); err != nil {
			return nil, fmt.Errorf("%w: start from a slope nearer the data's, in samples per trace", err)
		}
		lowered := false
		for halved := 0; halved < halvings && !lowered; halved++ {
			copy(trial.Data, slope.Data)
			simd.Axpy(trial.Data, 1/float32(int(1)<<halved), update.Data)
			f.bound(trial.Data)
			if next := system.linearise(trial, square, product, f.floor); next < energy {
				energy, lowered = next, true
			}
		}
		if !lowered {
			env.Logf("step %d lowers the residual no further", iteration+1)
			break
		}
		slope, trial = trial, slope
		env.Logf("step %d leaves %.4g of the starting residual energy", iteration+1, energy/first)
		env.Progress(iteration+1, f.Iterations)
	}
	return slope, nil
}
