package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// targetsAtOnce is how many targets share one solve.
const targetsAtOnce = 8

// predict sets the panel's posterior mean and variance, and the errors of
// predicting the sources next to it from the others.
func (k *kriger) predict(p *panel, s *scratch) {
	w, sources := k.windows, len(p.sources)
	next, _ := slices.BinarySearch(p.sources, p.targets[0])
	p.witnesses = nil
	for _, i := range []int{next - 1, next} {
		if i >= 0 && i < sources {
			p.witnesses = append(p.witnesses, i)
		}
	}
	means, errors := gather.New(w.spectrumSize(), len(p.targets)), gather.New(w.spectrumSize(), len(p.witnesses))
	variances := gather.New(w.count, len(p.targets))
	offsets := p.offsets(w.count)
	for bin := range w.bins {
		_, covariance := k.covariance(p, s, bin, len(p.lags))
		for first := 0; first < w.count; first += simd.CellLanes {
			power, at := (*lanes)(p.power[bin*w.count+first:]), 2*bin*w.count+first
			var amplitude lanes
			for lane, v := range power {
				amplitude[lane] = float32(math.Sqrt(float64(v)))
			}
			for from := 0; from < len(p.targets); from += targetsAtOnce {
				targets := p.targets[from:min(from+targetsAtOnce, len(p.targets))]
				cells, column := s.matrixOf(sources + 1 + len(targets))
				k.assemble(cells, p, covariance.Data, offsets, bin, first)
				for i, ix := range targets {
					k.assembleTarget(cells[simd.Triangle(sources+1+i):simd.Triangle(sources+2+i)], p, ix, covariance.Data[first:], s.power[k.atoms.starts[noise]*w.count+first:])
				}
				simd.Sweep(cells, column, sources, leastPivot)
				for i := range targets {
					row := cells[simd.Triangle(sources+1+i):simd.Triangle(sources+2+i)]
					mean := means.Trace(from + i)[at:]
					// The row now holds minus the conjugate of the mean, and ends in the variance.
					simd.Mul(mean[:simd.CellLanes], row[sources].Re[:], amplitude[:])
					simd.Scale(mean[:simd.CellLanes], -1, mean[:simd.CellLanes])
					simd.Mul(mean[w.count:][:simd.CellLanes], row[sources].Im[:], amplitude[:])
					simd.MulAdd(variances.Trace(from + i)[first:][:simd.CellLanes], row[len(row)-1].Re[:], power[:])
				}
				for i, source := range p.witnesses {
					solved, inverse := &cells[len(offsets)+source], &cells[simd.Triangle(source)+source].Re
					out := errors.Trace(i)[at:]
					for lane, size := range amplitude {
						scale := size / max(-inverse[lane], leastPivot)
						out[lane], out[w.count+lane] = scale*solved.Re[lane], scale*solved.Im[lane]
					}
				}
			}
		}
	}

	samples := k.Traces.Samples
	p.mean, p.variance = gather.New(samples, len(p.targets)), gather.New(samples, len(p.targets))
	p.leftOut = gather.New(samples, len(p.witnesses))
	trace, pieces := grow(&s.trace, w.span), grow(&s.pieces, w.count*w.length)
	for i, ix := range p.targets {
		w.synthesise(trace, means.Trace(i), pieces)
		k.unalign(p.mean.Trace(i), trace, p.paths[ix], s)
		simd.Scale(variances.Trace(i), float32(2/w.size), variances.Trace(i))
		w.spread(trace, variances.Trace(i))
		k.unalign(p.variance.Trace(i), trace, p.paths[ix], s)
	}
	for i, source := range p.witnesses {
		w.synthesise(trace, errors.Trace(i), pieces)
		k.unalign(p.leftOut.Trace(i), trace, p.paths[p.sources[source]], s)
	}
}

// assembleTarget fills a target's row with its covariance with each source, and
// its own variance at the end. A target that is a source too stands for its
// signal alone.
func (k *kriger) assembleTarget(row []simd.Cell, p *panel, target int, covariance, noisePower []float32) {
	count := k.windows.count
	for i, ix := range p.sources {
		setCell(&row[i], covariance[2*p.lagIndex[max(target-ix, ix-target)]*count:], count)
		if ix > target {
			simd.Scale(row[i].Im[:], -1, row[i].Im[:])
		}
	}
	clear(row[len(p.sources):])
	row[len(row)-1].Re = lanes(covariance)
	if i, own := slices.BinarySearch(p.sources, target); own {
		for _, cell := range []*simd.Cell{&row[i], &row[len(row)-1]} {
			simd.Sub(cell.Re[:], cell.Re[:], noisePower[:simd.CellLanes])
		}
	}
}
