package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/gated"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// The network's signals at a target are these, at the target's gain:
//
//   - its fill, and the departures from that of the first members with a model;
//   - what the two nearest recorded traces on each side have beyond the fill, along the slopes;
//   - for each axis and the diagonal: what the nearest trace in line on each side has beyond the fill, and that trace's
//     left-out error, as it is and along the slopes;
//   - for those lines too: the fill and its derivative, times the mean error in gain and in delay of the line's left-out traces, and
//     their mean error. Along a line that is one shot or one receiver, the first two are its coupling and its static.
//
// A signal's context is its envelope against the standard error, and how near or how many its traces are.
// Stored models depend on all of this, so a change needs a new version of them.
const (
	memberSignals, sideSignals, lineSignals = 2, 2, 9
	inLineSignals                           = 3   // of a line's, that come from the nearest trace on one side
	lineTraces                              = 8   // on each side, over which a line's errors are averaged
	linePeriods                             = 8.0 // over which a trace's errors in gain and delay are measured
	tapsPerPeriod                           = 8.0
)

func featureShape(axes int) gated.Shape {
	var signals, context []int
	// add appends so many signals for each of two sides, and then some that have no side.
	add := func(sided, others int) {
		first := len(signals)
		for i := range 2 * sided {
			signals = append(signals, first+(i+sided)%(2*sided))
		}
		for range others {
			signals = append(signals, len(signals))
		}
	}
	add(0, 1+memberSignals)
	for range axes {
		add(sideSignals, 0)
	}
	for range lineDirections(axes) {
		add(inLineSignals, lineSignals-2*inLineSignals)
	}
	for _, opposite := range signals {
		context = append(context, 2*opposite, 2*opposite+1)
	}
	context = append(context, len(context))
	return gated.Shape{Signals: len(signals), Context: len(context), OppositeSignals: signals, OppositeContext: context}
}

// lineDirections counts the axes and the diagonal.
func lineDirections(axes int) int { return min(axes+1, 2*axes-1) }

// features has what the inputs of all targets share.
type features struct {
	*problem
	best                    krige.Estimate
	lines                   []*stencil     // by direction; nil if the problem lacks it
	gainErrors, delayErrors *gather.Gather // by validation trace
}

func (p *problem) newFeatures(best krige.Estimate, threads int) *features {
	samples := p.Mask.Samples
	f := &features{p, best, make([]*stencil, lineDirections(p.layout.Axes)), gather.New(samples, len(p.Validation)), gather.New(samples, len(p.Validation))}
	for axis := range p.layout.Axes {
		f.lines[axis] = new(p.stencilAlong(axisDirection(axis)))
	}
	if p.diagonal != nil {
		f.lines[p.layout.Axes] = new(p.stencilAlong(*p.diagonal))
	}
	parallel.For(threads, len(p.Validation), func(_, rank int) {
		ix, errors, guess := p.Validation[rank], p.leftOut.Trace(rank), make([]float32, samples)
		simd.Sub(guess, p.Traces.Trace(ix), errors)
		regress(f.gainErrors.Trace(rank), errors, guess, int(linePeriods*p.Period))
		simd.Offset(f.gainErrors.Trace(rank), p.gains.own[ix], f.gainErrors.Trace(rank))
		regress(f.delayErrors.Trace(rank), errors, derivative(guess), int(linePeriods*p.Period))
	})
	return f
}

// regress sets the local factor on a pattern that explains some errors. It is damped by their own power.
func regress(factors, errors, pattern []float32, radius int) {
	sums := gather.New(len(errors), 2)
	simd.Mul(sums.Trace(0), errors, pattern)
	simd.Mul(sums.Trace(1), pattern, pattern)
	simd.MulAdd(sums.Trace(1), errors, errors)
	signal.Triangle(sums, radius, 0)
	simd.Offset(sums.Trace(1), silence, sums.Trace(1))
	simd.Div(factors, sums.Trace(0), sums.Trace(1))
}

// derivative returns the difference of each sample's two neighbours.
func derivative(trace []float32) []float32 {
	slope := make([]float32, len(trace))
	if len(trace) > 2 {
		simd.Sub(slope[1:len(trace)-1], trace[2:], trace[:len(trace)-2])
	}
	return slope
}

// A featureReader is one thread's means to find the network's input.
type featureReader struct {
	*features
	follower         *moveout.Follower
	smoother         *signal.Separable
	signals, context *gather.Gather // a column for each input
	scale, scratch   []float32
	target           int
}

func (f *features) newReader() *featureReader {
	samples, shape := f.Mask.Samples, featureShape(f.layout.Axes)
	return &featureReader{
		features: f, follower: f.local.Follower(), smoother: signal.NewSeparable(samples, 1, signal.TriangleTaps(f.Period), []float32{1}),
		signals: gather.New(samples, shape.Signals), context: gather.New(samples, shape.Context), scale: make([]float32, samples), scratch: make([]float32, samples),
	}
}

// read sets a target's input, and returns the scale of the output. That lasts until the next call.
func (r *featureReader) read(input *gated.Trace, ix int) (scale []float32) {
	r.target = ix
	clear(r.signals.Data)
	clear(r.context.Data)
	simd.Offset(r.context.Trace(r.context.Traces-1), 1, r.context.Trace(r.context.Traces-1))
	r.envelope(r.scale, r.best.Variance.Trace(ix))

	mean, column := r.best.Mean.Trace(ix), 1
	copy(r.signals.Trace(0), mean)
	r.normalise(0, 0)
	for _, one := range r.fills {
		if one.Variance != nil && column <= memberSignals {
			simd.Sub(r.signals.Trace(column), one.Mean.Trace(ix), mean)
			r.normalise(column, 0)
			column++
		}
	}
	for _, one := range r.around[ix] {
		r.setNeighbour(1+memberSignals+sideSignals*one.Side+one.Order, one.Trace, r.aligned(r.Traces.Trace(one.Trace), one.Trace), mean)
	}
	for i, s := range r.lines {
		if s != nil {
			r.setLine(1+memberSignals+sideSignals*2*r.layout.Axes+lineSignals*i, s)
		}
	}
	*input = gated.Trace{Signals: bySample(input.Signals, r.signals), Context: bySample(input.Context, r.context), Step: max(int(math.Round(r.Period/tapsPerPeriod)), 1)}
	return r.scale
}

// setLine sets the signals of one direction, from a column on.
func (r *featureReader) setLine(first int, s *stencil) {
	mean, line := r.best.Mean.Trace(r.target), s.lines[r.target]
	var ranks []int
	for side := range 2 {
		if other := s.nearest(r.target, side, false); other >= 0 {
			r.setNeighbour(first+inLineSignals*side, other, r.Traces.Trace(other), mean)
			if rank, tested := slices.BinarySearch(r.Validation, other); tested {
				r.setNeighbour(first+inLineSignals*side+1, other, r.leftOut.Trace(rank), nil)
				r.setNeighbour(first+inLineSignals*side+2, other, r.aligned(r.leftOut.Trace(rank), other), nil)
			}
		}
		for i, most := s.ranks[r.target], len(ranks)+lineTraces; i >= 0 && i < len(line) && len(ranks) < most; i += 2*side - 1 {
			if rank, tested := slices.BinarySearch(r.Validation, line[i]); tested {
				ranks = append(ranks, rank)
			}
		}
	}
	means := first + 2*inLineSignals
	for i, columns := range []*gather.Gather{r.gainErrors, r.delayErrors, r.leftOut} {
		for _, rank := range ranks {
			simd.Axpy(r.signals.Trace(means+i), 1/float32(len(ranks)+1), columns.Trace(rank))
		}
	}
	simd.Mul(r.signals.Trace(means), r.signals.Trace(means), mean)
	simd.Mul(r.signals.Trace(means+1), r.signals.Trace(means+1), derivative(mean))
	for column := means; column < first+lineSignals; column++ {
		r.normalise(column, lineTraces/float32(len(ranks)+1))
	}
}

// aligned returns another trace's values along the slopes from the target.
func (r *featureReader) aligned(values []float32, other int) []float32 {
	out := make([]float32, len(values))
	r.follower.Path(len(values), r.target, other).TraceTimes(r.scratch)
	signal.SincRead(out, values, r.scratch)
	return out
}

// setNeighbour sets a signal to values of another trace, less the target's fill unless that is nil.
func (r *featureReader) setNeighbour(column, other int, values, fill []float32) {
	dst := r.signals.Trace(column)
	if simd.Scale(dst, r.gains.of[other]/r.gains.of[r.target], values); fill != nil {
		simd.Sub(dst, dst, fill)
	}
	r.normalise(column, float32(r.layout.Between(r.target, other)))
}

// normalise divides a signal by its envelope plus the scale, and sets its context, which runs from -2 to 2.
func (r *featureReader) normalise(column int, distance float32) {
	values, level, nearness := r.signals.Trace(column), r.context.Trace(2*column), r.context.Trace(2*column+1)
	simd.Mul(level, values, values)
	r.envelope(level, level)
	simd.Add(r.scratch, level, r.scale)
	simd.Div(values, values, r.scratch)
	simd.Div(level, level, r.scratch)
	simd.Scale(level, 4, level)
	simd.Offset(level, -2, level)
	simd.Offset(nearness, 2/(1+distance*distance/2), nearness)
}

// envelope sets the root of a smoothed power.
func (r *featureReader) envelope(dst, power []float32) {
	r.smoother.Apply(dst, power)
	simd.Clamp(dst, silence, math.MaxFloat32)
	simd.Sqrt(dst, dst)
}

// bySample transposes columns into memory that may be nil.
func bySample(memory []float32, columns *gather.Gather) []float32 {
	if memory == nil {
		memory = make([]float32, len(columns.Data))
	}
	for i := range columns.Traces {
		for it, v := range columns.Trace(i) {
			memory[it*columns.Traces+i] = v
		}
	}
	return memory
}
