package krige

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// leastShare of the mean power is the least that any frequency is credited with.
const leastShare = 1e-3

// load aligns and transforms the panel's sources, and sets its first model.
func (k *kriger) load(p *panel, s *scratch) {
	w := k.windows
	p.paths = s.follower.Paths(p.centre, gather.Span{Start: w.start, End: w.start + w.span}, p.traces())
	p.learning = k.newCovariances(p, k.learningGroups(p), nil, s)
	p.skill = make([]binSkill, w.bins)
	spectra := grow(&s.rows, len(p.sources)*w.spectrumSize())
	p.holes = make([]float32, len(p.sources)*w.count)
	times, trace := grow(&s.times, w.span), grow(&s.trace, w.span)
	for i, ix := range p.sources {
		p.paths[ix].TraceTimes(times)
		s.read(trace, k.continued[ix], times, -k.continuation())
		w.analyse(spectra[i*w.spectrumSize():][:w.spectrumSize()], trace)
		k.shareHoles(p.holes[i*w.count:][:w.count], ix, times, trace)
	}
	holesToNoise(p.holes, w.count)
	k.normalise(p, spectra)
	p.factors, p.bursts = k.newFactors(), newScales(len(p.sources)*w.count)
	simd.Offset(p.bursts.value, firstBurst, p.bursts.value)
}

// shareHoles sets each window's share of unrecorded samples along the times.
func (k *kriger) shareHoles(shares []float32, ix int, times, flags []float32) {
	w, whole, end := k.windows, k.Mask.Whole(ix), float32(k.Mask.Samples)-0.5
	for it, t := range times {
		flags[it] = 0
		if t < -0.5 || t >= end || !whole && !k.Mask.Known(int(t+0.5), ix) {
			flags[it] = 1
		}
	}
	total := simd.Sum(w.blend)
	for window := range shares {
		shares[window] = min(1, simd.Dot(flags[window*w.hop:][:w.length], w.blend)/total)
	}
}

// holesToNoise turns the sources' shares of holes into variances. What every
// source lacks adds no noise to any one of them.
func holesToNoise(holes []float32, count int) {
	for window := range count {
		least := float32(1)
		for at := window; at < len(holes); at += count {
			least = min(least, holes[at])
		}
		for at := window; at < len(holes); at += count {
			extra := (holes[at] - least) / (1.001 - least)
			holes[at] = halfMissing * 2 * extra * extra / (1.01 - extra)
		}
	}
}

// normalise divides the spectra by the sources' mean amplitude, so that every
// model starts near the data and stays within float32's range.
func (k *kriger) normalise(p *panel, spectra []float32) {
	const silence = 1e-12
	w := k.windows
	power, floor := make([]float32, w.bins*w.count), make([]float32, w.count)
	for row := range len(spectra) / w.count {
		values := spectra[row*w.count:][:w.count]
		simd.MulAdd(power[row/2%w.bins*w.count:][:w.count], values, values)
	}
	simd.Scale(power, 1/float32(len(p.sources)), power)
	simd.Offset(floor, silence, floor)
	for row := range slices.Chunk(power, w.count) {
		simd.Axpy(floor, leastShare/float32(w.bins), row)
	}
	for row := range slices.Chunk(power, w.count) {
		simd.Add(row, row, floor)
	}
	p.amplitude = power
	simd.Sqrt(p.amplitude, power)

	p.data = make([]float32, len(spectra))
	for source := range p.sources {
		for row := range 2 * w.bins {
			values := spectra[source*w.spectrumSize()+row*w.count:][:w.count]
			simd.Div(values, values, p.amplitude[row/2*w.count:][:w.count])
			for first := 0; first < w.count; first += w.width {
				move(p.dataAt(w, row/2, first)[(2*source+row%2)*w.width:][:w.width], values[first:])
			}
		}
	}
}
