package slope

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// ErrNoNeighbours means that no two adjacent traces were recorded, so the
// derivative across traces is unknown everywhere.
var ErrNoNeighbours = errors.New("no two neighbouring traces are recorded; fill the gather first, or take its slope by a scan or by plane-wave destruction")

// WindowOptions configure Tensor and LeastSquares. Zero values mean the defaults.
type WindowOptions struct {
	// Rect1 and Rect2 are the radii of the triangular window, in samples and
	// traces. The defaults are two dominant periods and 8 traces. Tensor uses the
	// Gaussian of about the same width, with deviation rect / sqrt(6).
	Rect1, Rect2 int
	// Rect3 is Rect2 for the later axes of a volume.
	Rect3 int
	// Min and Max bound the slope. If both are zero the bounds are -10 and 10.
	Min, Max float64
}

// Tensor returns the slope, in samples per trace, of the direction in which the
// smoothed structure tensor sees the least change. The confidence is the
// anisotropy 1 - small / large of its eigenvalues. A nil mask means all samples.
func Tensor(g *gather.Gather, mask *gather.Mask, options WindowOptions) (Field, error) {
	return only(TensorVolume(asVolume(g), mask, options, task.Env{}))
}

// TensorVolume is Tensor along each spatial axis. An axis takes the tensor of
// time and itself, smoothed along all the axes, so aliasing or gaps along another
// cannot spoil it.
func TensorVolume(v gather.Volume, mask *gather.Mask, options WindowOptions, env task.Env) ([]Field, error) {
	return windowed(v, mask, options, env, gaussian, func(tt, tx, xx float64) float64 {
		return math.Tan(math.Atan2(-2*tx, tt-xx) / 2)
	})
}

func only(fields []Field, err error) (Field, error) {
	if err != nil {
		return Field{}, err
	}
	return fields[0], nil
}

// LeastSquares returns Claerbout's slope -sum(u_x u_t) / sum(u_t^2) in a moving
// window, in samples per trace. Noise pulls that towards zero; corrected gives
// it the size sqrt(sum(u_x^2) / sum(u_t^2)) of Schleicher et al. instead. The
// confidence and the mask are as for Tensor.
func LeastSquares(g *gather.Gather, mask *gather.Mask, options WindowOptions, corrected bool) (Field, error) {
	return only(windowed(asVolume(g), mask, options, task.Env{}, signal.Triangle, func(tt, tx, xx float64) float64 {
		switch {
		case tx == 0 || tt == 0:
			return 0
		case corrected:
			return math.Copysign(math.Sqrt(xx/tt), -tx)
		}
		return -tx / tt
	}))
}

// products holds u_t^2, u_t u_x and u_x^2.
type products [3]*gather.Gather

// silent reports whether sample i is below the rounding error of a gather whose peak is 1.
func (p products) silent(i int) bool { return p[0].Data[i]+p[2].Data[i] < 1e-24 }

func windowed(v gather.Volume, mask *gather.Mask, o WindowOptions, env task.Env,
	smooth sectionSmoother, slopeOf func(tt, tx, xx float64) float64,
) ([]Field, error) {
	const defaultBound, defaultPeriods, defaultTraces = 10, 2, 8
	if o.Min == 0 && o.Max == 0 {
		o.Min, o.Max = -defaultBound, defaultBound
	}
	unit, mask, _, err := unitPeak(v.Gather, mask)
	err = cmp.Or(err, checkGrid(v))
	if err != nil {
		return nil, err
	}
	v.Gather = unit
	shape, rect := shapeOf(v.Samples, v.Grid), rects(v.Grid, o.Rect1, o.Rect2, o.Rect3)
	if err := checkSettings(rect, o.Min, o.Max); err != nil {
		return nil, err
	}
	resolveRadii(rect, v, mask, defaultPeriods, func(int) int { return defaultTraces })
	fields := make([]Field, len(v.Grid))
	err = eachAxis(v.Grid, env, func(axis Axis, _ task.Env) error {
		sums, err := gradientProducts(unit, mask, axis)
		if err != nil {
			return err
		}
		for _, sum := range sums {
			smooth.volume(sum.Data, shape, rect)
		}
		field := Field{Slope: gather.New(v.Samples, v.Traces), Confidence: sums.anisotropy()}
		sums.widenWhereSilent(shape, slices.Clone(rect))
		for i := range v.Data {
			field.Slope.Data[i] = float32(min(o.Max, max(o.Min, slopeOf(sums.at(i)))))
		}
		fields[axis.Index] = field
		return nil
	})
	if err != nil {
		return nil, err
	}
	return fields, nil
}

// anisotropy returns 1 - small / large of the eigenvalues, and 0 where all is silent.
func (p products) anisotropy() *gather.Gather {
	out := gather.New(p[0].Samples, p[0].Traces)
	for i := range out.Data {
		if !p.silent(i) {
			tt, tx, xx := p.at(i)
			spread := math.Sqrt((tt-xx)*(tt-xx) + 4*tx*tx)
			out.Data[i] = float32(min(1, 2*spread/(tt+xx+spread)))
		}
	}
	return out
}

func (p products) at(i int) (tt, tx, xx float64) {
	return float64(p[0].Data[i]), float64(p[1].Data[i]), float64(p[2].Data[i])
}

// widenWhereSilent gives mutes and gaps the sums of ever larger windows.
func (p products) widenWhereSilent(shape, rect []int) {
	for !slices.EqualFunc(rect, shape, func(radius, n int) bool { return radius >= n }) {
		var empty []int
		for i := range p[0].Data {
			if p.silent(i) {
				empty = append(empty, i)
			}
		}
		if len(empty) == 0 {
			return
		}
		for axis, n := range shape {
			rect[axis] = min(4*rect[axis], n)
		}
		for _, sum := range p {
			wide := sum.Clone()
			sectionSmoother(signal.Triangle).volume(wide.Data, shape, rect)
			for _, i := range empty {
				sum.Data[i] = wide.Data[i]
			}
		}
	}
}

// The matched five-point smoother and derivative of Farid and Simoncelli (2004).
// Both derivatives then see the same wavefield, so their ratio stays true on
// steep events, where plain differences are off by tens of per cent.
var (
	matchedSmoother   = []float32{0.037659, 0.249153, 0.426375, 0.249153, 0.037659}
	matchedDerivative = []float32{-0.109604, -0.276691, 0, 0.276691, 0.109604}
)

// gradientProducts uses the matched 5 x 5 stencil wherever it lies on recorded
// samples. Pairs of neighbours serve elsewhere, with so little weight that they
// count only where a window holds nothing better.
func gradientProducts(g *gather.Gather, mask *gather.Mask, axis Axis) (products, error) {
	const reach, pairWeight = 2, 0.01
	n := g.Samples
	if n <= 2*reach {
		return products{}, fmt.Errorf("a trace has %d samples: a slope needs at least %d", n, 2*reach+1)
	}
	sums := products{gather.New(n, g.Traces), gather.New(n, g.Traces), gather.New(n, g.Traces)}
	down, across := make([]float32, len(g.Data)), make([]float32, len(g.Data))
	signal.NewSeparable(n, g.Traces, matchedDerivative, []float32{1}).Apply(down, g.Data)
	signal.NewSeparable(n, g.Traces, matchedSmoother, []float32{1}).Apply(across, g.Data)
	ut, ux, valid := make([]float32, n), make([]float32, n), make([]float32, n)
	step := axis.stride()
	// add weights ut and ux, taken from traces first to last, into the given traces.
	add := func(first, last int, weight float32, into ...int) (used bool) {
		for it := range valid {
			valid[it] = weight
		}
		for ix := first; ix <= last; ix += step {
			keepCovered(valid, mask, ix, reach, nil)
		}
		simd.Mul(ut, ut, valid)
		simd.Mul(ux, ux, valid)
		for _, ix := range into {
			simd.MulAdd(sums[0].Trace(ix), ut, ut)
			simd.MulAdd(sums[1].Trace(ix), ut, ux)
			simd.MulAdd(sums[2].Trace(ix), ux, ux)
		}
		return simd.Sum(valid) > 0
	}
	used := false
	for line := range axis.lines() {
		first, last := axis.trace(line, 0), axis.trace(line, axis.length()-1)
		for ix := first; ix < last; ix += step {
			simd.Correlate(ut, down[ix*n:], []float32{0.5, 0.5}, step*n)
			simd.Correlate(ux, across[ix*n:], []float32{-1, 1}, step*n)
			used = add(ix, ix+step, pairWeight, ix, ix+step) || used
		}
		for ix := first; ix+2*reach*step <= last; ix += step {
			simd.Correlate(ut, down[ix*n:], matchedSmoother, step*n)
			simd.Correlate(ux, across[ix*n:], matchedDerivative, step*n)
			add(ix, ix+2*reach*step, 1, ix+reach*step)
		}
	}
	if !used {
		return products{}, axis.lacking(mask, ErrNoNeighbours)
	}
	return sums, nil
}
