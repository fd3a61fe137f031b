package prestack

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// curves are the paths of the events through each knot at an offset. On them t dt/dh is linear in h, which
// fits reflections and the cones of direct and surface waves alike. Its growth, d log(t dt/dh) / d log h,
// is 1 over flat layers; a dip changes that.
type curves struct {
	clock
	offset          float64
	slopes, growths []float32
}

// along returns the time and the slope of a curve at another offset.
func along(time, slope, growth, offset, other float32) (float32, float32) {
	step, product := other-offset, slope*time
	later := product * (1 + growth*step/offset)
	time = float32(math.Sqrt(float64(max(time*time+(product+later)*step, 1))))
	return time, later / time
}

func (c curves) at(knot int, offset float64) (time, slope float32) {
	return along(float32(c.timeOf(knot)), c.slopes[knot], c.growths[knot], float32(c.offset), float32(offset))
}

// slopesAt sets the slopes at another offset.
func (c curves) slopesAt(dst []float32, offset float64) {
	c.paint(dst, func(knot int) (time, slope float32) { return c.at(knot, offset) })
}

// read sets dst to a trace at an offset, along the curves.
func (c curves) read(dst, trace []float32, offset float64) {
	path, times := make([]float32, c.knots), make([]float32, c.samples)
	for knot := range path {
		time, _ := c.at(knot, offset)
		path[knot] = float32(knot*c.stride) + time - float32(c.timeOf(knot))
	}
	c.onSamples(times, path, 1)
	signal.SincRead(dst, trace, times)
}

// refine fits the slopes and their growth to pairs at many offsets, which makes the curves good enough to
// reach offsets that were not recorded. The slope that is left between a pair at h is taken as a + b (h - offset),
// and Gauss-Newton steps find a and b. Each pair counts by the inverse of its misfit.
func (c curves) refine(traces *gather.Gather, pairs []pair) {
	const steps = 3
	for range steps {
		// The columns are the sums for the normal equations: 1, x, x^2, then the slope that is left times 1 and x.
		sums := gather.New(c.samples, 5)
		for _, p := range pairs {
			information, evidence := c.compare(traces, p)
			x := float32(p.offset - c.offset)
			for i, term := range []float32{1, x, x * x} {
				simd.Axpy(sums.Trace(i), term, information)
			}
			simd.Axpy(sums.Trace(3), 1, evidence)
			simd.Axpy(sums.Trace(4), x, evidence)
		}
		// Neighbouring times share the curves that the pairs ask for, not the corrections to their own.
		slopes, changes := make([]float32, c.samples), make([]float32, c.samples)
		c.onSamples(slopes, c.slopes, 1)
		c.onSamples(changes, c.growths, float32(1/c.offset))
		simd.Mul(changes, changes, slopes)
		for i := range 2 {
			simd.MulAdd(sums.Trace(3+i), sums.Trace(i), slopes)
			simd.MulAdd(sums.Trace(3+i), sums.Trace(i+1), changes)
		}
		signal.Gaussian(sums, 1.5*smoothedPeriods*c.period, 0)
		for knot, slope := range c.slopes {
			it, curvature := min(knot*c.stride, c.samples-1), float64(slope)/c.offset
			sum := func(i int) float64 { return float64(sums.At(it, i)) }
			// The prior pulls the growth to 1, and keeps a step within the range of the linear model.
			deviation, step := growthDeviation*curvature, c.period/slopesInPeriod
			stiffness, damping := 1/(deviation*deviation+1e-12), 1/(step*step)
			aa, ab, bb, ra, rb := sum(0)+damping, sum(1), sum(2)+stiffness, sum(3)+damping*float64(slope), sum(4)+stiffness*curvature
			a, b := (bb*ra-ab*rb)/(aa*bb-ab*ab), (aa*rb-ab*ra)/(aa*bb-ab*ab)
			c.slopes[knot] = float32(a)
			if a > 0 {
				c.growths[knot] = float32(min(max(b*c.offset/a, 0), 2))
			}
		}
	}
}

// compare returns, for each sample, what a pair says of the slope that is left, and that slope times it.
func (c curves) compare(traces *gather.Gather, p pair) (information, evidence []float32) {
	const leastMisfit = 0.01 // of the power, here and in the mean
	work := gather.New(c.samples, 5)
	near, far, misfit := work.Trace(0), work.Trace(1), work.Trace(2)
	information, evidence = work.Trace(3), work.Trace(4)
	c.read(near, traces.Trace(p.near), p.offset-p.step/2)
	c.read(far, traces.Trace(p.far), p.offset+p.step/2)
	unit := float32(1 / math.Sqrt(gather.Energy(near)/float64(c.samples)+silence))
	simd.Scale(near, unit, near)
	simd.Scale(far, float32(1/math.Sqrt(gather.Energy(far)/float64(c.samples)+silence)), far)
	for it := 1; it+1 < c.samples; it++ {
		change, difference := float32(p.step)*(near[it+1]-near[it-1]+far[it+1]-far[it-1])/4, near[it]-far[it]
		information[it], evidence[it], misfit[it] = change*change, change*difference, difference*difference+leastMisfit*(near[it]*near[it]+1)
	}
	signal.Triangle(&gather.Gather{Samples: c.samples, Traces: 1, Data: misfit}, int(2*c.period), 0)
	simd.Div(information, information, misfit)
	simd.Div(evidence, evidence, misfit)
	return information, evidence
}

// Continue sets the slopes of a trace from those of another, as over flat layers. They are in samples for the
// unit of length in which the offset grows by the gradient.
func (m *Moveout) Continue(dst, slopes []float32, gradient float64, from, to int) {
	c, unit := curves{m.clock, m.Offset[from], make([]float32, m.knots), slices.Repeat([]float32{1}, m.knots)}, float32(gradient/m.Spacing)
	for knot := range c.slopes {
		c.slopes[knot] = slopes[min(knot*m.stride, m.samples-1)] / unit
	}
	knots := make([]float32, m.knots)
	c.slopesAt(knots, m.Offset[to])
	m.onSamples(dst, knots, unit)
}
