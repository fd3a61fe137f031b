package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// targetsAtOnce is how many targets share one solve.
const targetsAtOnce = 8

// A forecast is a trace's spectrum, and its variance in each window.
type forecast struct{ spectrum, variance []float32 }

// predict sets the panel's posterior mean and variance, and the errors of
// predicting the sources next to it from the others.
func (k *kriger) predict(p *panel, s *scratch) {
	w, sources := k.windows, len(p.sources)
	next, _ := slices.BinarySearch(p.sources, p.targets[0])
	witnesses := slices.DeleteFunc([]int{next - 1, next}, func(i int) bool { return i < 0 || i >= sources })
	forecasts := make([]forecast, len(p.targets)+len(witnesses))
	size := w.spectrumSize() + w.count
	memory := grow(&s.rows, len(forecasts)*size)
	clear(memory)
	for i := range forecasts {
		forecasts[i] = forecast{memory[i*size:][:w.spectrumSize()], memory[i*size+w.spectrumSize():][:w.count]}
	}
	var layouts [][]int
	for targets := range slices.Chunk(p.targets, targetsAtOnce) {
		layouts = append(layouts, p.layout(targets))
	}
	b := k.newBlock(p, s, 1+targetsAtOnce)
	for first := 0; first < w.count; first += simd.CellLanes {
		b.moveTo(first)
		for bin := range w.bins {
			b.prepare(bin, len(p.lags))
			for chunk, layout := range layouts {
				b.readTargets(forecasts[chunk*targetsAtOnce:min((chunk+1)*targetsAtOnce, len(p.targets))], layout, bin)
			}
			for i, source := range witnesses {
				b.readLeftOut(forecasts[len(p.targets)+i], source, bin)
			}
		}
	}

	p.witnesses = nil
	for _, source := range witnesses {
		p.witnesses = append(p.witnesses, p.sources[source])
	}
	p.values, p.variances = gather.New(k.Traces.Samples, len(forecasts)), gather.New(k.Traces.Samples, len(forecasts))
	trace, pieces := grow(&s.trace, w.span), grow(&s.pieces, w.count*w.length)
	for i, ix := range slices.Concat(p.targets, p.witnesses) {
		times := unalign(grow(&s.times, k.Traces.Samples), p.paths[ix])
		w.synthesise(trace, forecasts[i].spectrum, pieces)
		signal.SincRead(p.values.Trace(i), trace, times)
		simd.Scale(forecasts[i].variance, float32(2/w.size), forecasts[i].variance)
		w.spread(trace, forecasts[i].variance)
		variance := p.variances.Trace(i)
		for it, t := range times {
			variance[it] = trace[min(max(int(t+0.5), 0), len(trace)-1)]
		}
	}
}

// readTargets solves for some targets at one bin.
func (b *block) readTargets(targets []forecast, layout []int, bin int) {
	sources, amplitude := len(b.own), b.in(b.panel.amplitude, bin)[:]
	b.solve(layout, sources+1+len(targets))
	for i, target := range targets {
		// The row holds minus the conjugate of the mean, and ends in the variance.
		row := b.row(sources + 1 + i)
		re, variance := b.in(target.spectrum, 2*bin)[:], row[len(row)-1].Re[:]
		simd.Mul(re, row[sources].Re[:], amplitude)
		simd.Scale(re, -1, re)
		simd.Mul(b.in(target.spectrum, 2*bin+1)[:], row[sources].Im[:], amplitude)
		simd.Mul(variance, variance, amplitude)
		simd.MulAdd(b.in(target.variance, 0)[:], variance, amplitude)
	}
}

// readLeftOut takes a source's left-out error from the solved matrix: its
// weight over its precision, which is the diagonal of the inverse.
func (b *block) readLeftOut(errors forecast, source, bin int) {
	const leastPrecision = 1e-7
	weight, amplitude := &b.row(len(b.own))[source], b.in(b.panel.amplitude, bin)[:]
	var scale lanes
	simd.Scale(scale[:], -1, b.row(source)[source].Re[:])
	simd.Clamp(scale[:], leastPrecision, math.MaxFloat32)
	simd.Div(scale[:], amplitude, scale[:])
	simd.Mul(b.in(errors.spectrum, 2*bin)[:], weight.Re[:], scale[:])
	simd.Mul(b.in(errors.spectrum, 2*bin+1)[:], weight.Im[:], scale[:])
	// The noise that stands for the source's own holes is no part of its error.
	var holes lanes
	simd.Mul(holes[:], b.in(b.panel.holes, source)[:], amplitude)
	simd.Sub(scale[:], scale[:], holes[:])
	simd.MulAdd(b.in(errors.variance, 0)[:], scale[:], amplitude)
}

// unalign sets and returns, for each sample of a trace, its time on the axis of
// the panel's centre.
func unalign(times, path []float32) []float32 {
	at, rate := 0, pathStep/(path[1]-path[0])
	for it := range times {
		for at+2 < len(path) && path[at+1] <= float32(it) {
			at++
			rate = pathStep / (path[at+1] - path[at])
		}
		times[it] = pathStep*float32(at) + rate*(float32(it)-path[at])
	}
	return times
}

// deliver copies the panel's results into the gather's, and counts the panels
// that have each trace as a witness.
func (p *panel) deliver(est Estimate, counts []float32) {
	for i, ix := range p.targets {
		copy(est.Mean.Trace(ix), p.values.Trace(i))
		copy(est.Variance.Trace(ix), p.variances.Trace(i))
	}
	for i, ix := range p.witnesses {
		simd.Axpy(est.LeftOut.Trace(ix), 1, p.values.Trace(len(p.targets)+i))
		simd.Axpy(est.LeftOutVariance.Trace(ix), 1, p.variances.Trace(len(p.targets)+i))
		counts[ix]++
	}
}
