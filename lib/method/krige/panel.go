package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
)

// pathStep is the distance in samples between the paths that are followed along
// the slope. Times in between are interpolated.
const pathStep = 4

var (
	powerSmooth = 0.0
	powerFloor  = 1e-3
	holeNoise   = 1.0
	panelSpan   = 0.0
	wideExtra   = 1.0
)

// A panel is a run of traces to fill, and the recorded traces around it.
type panel struct {
	targets, sources []int // trace numbers, increasing
	centre           float64
	lags             []int // distances that occur: among the sources first, from zero
	sourceLags       int   // how many of them are among the sources
	lagIndex         map[int]int

	paths   map[int][]float32 // for a trace, its times at each pathStep of the centre's
	spectra []float32         // of each source, divided by amplitude
	power   []float32         // by bin and window: the sources' mean
	holes   []float32         // by source and window: noise that stands for unrecorded samples

	mix    factor // by band, atom and window
	levels factor // by group, bin and window
	bursts factor // by source and window: each trace's own noise

	mean, variance, leftOut *gather.Gather
	witnesses               []int // the sources that leftOut holds
}

// planPanels makes a panel of each run of missing traces, of each partly
// recorded trace, and for denoising of each whole one.
func planPanels(data Data, neighbours int) []*panel {
	m := data.Mask
	recorded, spacing := m.RecordedTraces(), spacingOf(m)
	var panels []*panel
	for ix := 0; ix < m.Traces; ix++ {
		if m.Whole(ix) && !data.Denoise {
			continue
		}
		p := &panel{targets: []int{ix}}
		for !m.Recorded(ix) && ix+1 < m.Traces && !m.Recorded(ix+1) {
			ix++
			p.targets = append(p.targets, ix)
		}
		p.centre = float64(p.targets[0]+ix) / 2
		// A wide gap needs a wide view.
		side := neighbours/2 + min(int(wideExtra*float64(len(p.targets))/spacing), neighbours/2)
		next, own := slices.BinarySearch(recorded, ix)
		count := 2 * side
		if own {
			count++
		}
		count = min(count, len(recorded))
		p.sources = slices.Clone(recorded[min(max(next-side, 0), len(recorded)-count):][:count])
		if !m.Whole(ix) {
			p.sources = slices.DeleteFunc(p.sources, func(source int) bool { return source == ix })
		}
		if data.Only != nil {
			p.targets = slices.DeleteFunc(p.targets, func(target int) bool {
				_, wanted := slices.BinarySearch(data.Only, target)
				return !wanted
			})
			if len(p.targets) == 0 {
				continue
			}
		}
		p.listLags()
		panels = append(panels, p)
	}
	return panels
}

func (p *panel) listLags() {
	p.lagIndex = map[int]int{}
	add := func(traces []int) {
		for _, a := range traces {
			for _, b := range p.sources {
				lag := max(a-b, b-a)
				if _, listed := p.lagIndex[lag]; !listed {
					p.lagIndex[lag], p.lags = len(p.lags), append(p.lags, lag)
				}
			}
		}
	}
	add(p.sources)
	p.sourceLags = len(p.lags)
	add(p.targets)
}

// margin returns how far beyond the ends of the time axis, at a panel's centre,
// the events on its targets lie.
func (k *kriger) margin(panels []*panel) int {
	var widest float64
	for _, p := range panels {
		for _, it := range []int{0, k.Slope.Samples - 1} {
			var shift float64
			for _, ix := range p.targets {
				shift += math.Abs(float64(k.Slope.At(it, ix))) / 2
			}
			widest = max(widest, shift)
		}
	}
	return int(min(widest, float64(k.Slope.Samples)))
}

// followPaths follows the slope from the centre to every trace of the panel.
func (k *kriger) followPaths(p *panel) {
	w := k.windows
	traces := slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.sources, p.targets))))
	p.paths = map[int][]float32{}
	for _, step := range []int{1, -1} {
		// A centre between two traces starts half a step along the slope.
		from := int(math.Ceil(p.centre))
		if step < 0 {
			from = int(math.Floor(p.centre))
		}
		times := make([]float32, w.span/pathStep+2)
		for i := range times {
			t := w.start + i*pathStep
			times[i] = float32(t) + float32(float64(from)-p.centre)*k.Slope.At(min(max(t, 0), k.Slope.Samples-1), from)
			if i > 0 {
				times[i] = max(times[i], times[i-1]+1)
			}
		}
		for _, to := range traces {
			if (to-from)*step >= 0 {
				slope.Follow(k.Slope, times, from, to)
				from, p.paths[to] = to, slices.Clone(times)
			}
		}
		slices.Reverse(traces)
	}
}

// load aligns and transforms the panel's sources, and sets its first model.
func (k *kriger) load(p *panel, s *scratch) {
	w := k.windows
	k.followPaths(p)
	p.spectra = simd.Aligned(len(p.sources) * w.spectrumSize())
	p.power = make([]float32, w.bins*w.count)
	p.holes = make([]float32, len(p.sources)*w.count)
	times, trace := grow(&s.times, w.span), grow(&s.trace, w.span)
	for i, ix := range p.sources {
		path := p.paths[ix]
		for it := range times {
			at := it / pathStep
			times[it] = path[at] + float32(it%pathStep)*(1.0/pathStep)*(path[at+1]-path[at])
		}
		signal.SincRead(trace, k.Traces.Trace(ix), times)
		spectrum := p.spectra[i*w.spectrumSize():][:w.spectrumSize()]
		w.analyse(spectrum, trace)
		for row := range 2 * w.bins {
			values := spectrum[row*w.count:][:w.count]
			simd.MulAdd(p.power[row/2*w.count:][:w.count], values, values)
		}
		k.weighHoles(p.holes[i*w.count:][:w.count], ix, times, trace)
	}
	for window := range w.count {
		// What every source lacks is no reason to doubt one of them.
		least := float32(1)
		for i := range p.sources {
			least = min(least, p.holes[i*w.count+window])
		}
		for i := range p.sources {
			extra := (p.holes[i*w.count+window] - least) / (1.001 - least)
			p.holes[i*w.count+window] = float32(holeNoise) * extra * extra / (1.01 - extra)
		}
	}
	k.normalise(p)
	k.startModel(p)
}

// weighHoles sets each window's share of unrecorded samples along the times.
func (k *kriger) weighHoles(shares []float32, ix int, times, flags []float32) {
	w, whole := k.windows, k.Mask.Whole(ix)
	for it, t := range times {
		flags[it] = 0
		if t < -0.5 || t >= float32(k.Mask.Samples)-0.5 || !whole && !k.Mask.Known(int(t+0.5), ix) {
			flags[it] = 1
		}
	}
	total := simd.Sum(w.blend)
	for window := range shares {
		shares[window] = min(1, simd.Dot(flags[window*w.hop:][:w.length], w.blend)/total)
	}
}

// normalise divides the spectra by the sources' mean amplitude, so that every
// model starts near the data and stays within float32's range.
func (k *kriger) normalise(p *panel) {
	const silence = 1e-12
	w := k.windows
	simd.Scale(p.power, 1/float32(len(p.sources)), p.power)
	blur(p.power, w.count, powerSmooth)
	mean := make([]float32, w.count)
	for row := range slices.Chunk(p.power, w.count) {
		simd.Axpy(mean, 1/float32(w.bins), row)
	}
	gain := make([]float32, w.spectrumSize())
	for bin := range w.bins {
		row := p.power[bin*w.count:][:w.count]
		for window := range row {
			row[window] += float32(powerFloor)*mean[window] + silence
			g := float32(1 / math.Sqrt(float64(row[window])))
			gain[2*bin*w.count+window], gain[(2*bin+1)*w.count+window] = g, g
		}
	}
	for spectrum := range slices.Chunk(p.spectra, len(gain)) {
		simd.Mul(spectrum, spectrum, gain)
	}
}

// unalign resamples values from the centre's time axis to that of trace ix.
func (k *kriger) unalign(dst, values []float32, path []float32, s *scratch) {
	times, at := grow(&s.times, len(dst)), 0
	for it := range times {
		for at+2 < len(path) && path[at+1] <= float32(it) {
			at++
		}
		times[it] = pathStep * (float32(at) + (float32(it)-path[at])/(path[at+1]-path[at]))
	}
	signal.SincRead(dst, values, times)
}

// deliver copies the panel's results into the gather's.
func (p *panel) deliver(est Estimate, counts []float32) {
	for i, ix := range p.targets {
		copy(est.Mean.Trace(ix), p.mean.Trace(i))
		copy(est.Variance.Trace(ix), p.variance.Trace(i))
	}
	for i, source := range p.witnesses {
		simd.Axpy(est.LeftOut.Trace(p.sources[source]), 1, p.leftOut.Trace(i))
		counts[p.sources[source]]++
	}
}
