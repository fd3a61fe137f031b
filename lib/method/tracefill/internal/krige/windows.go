package krige

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// windows is a short-time Fourier transform. A spectrum has a row of real parts
// and a row of imaginary parts for each frequency, and a column for each window.
// Bins lie half a step off zero, so that none of them is purely real.
type windows struct {
	length, hop int
	count       int // a multiple of the width
	width       int // windows that are solved side by side
	start, span int // of the time axis that the windows cover, in samples
	bins        int
	size        float64 // of the transform

	forward, inverse simd.Matrix
	blend            []float32 // a window's weight at each of its samples
	taper            []float32 // of unit energy
	coverage         []float32 // one over the sum of the weights at each sample
}

// newWindows covers the samples, and margin more at each end, with windows. If they fill only
// a part of a cell's lanes, several bins share the cell, and each after the first adds sharingCost to its work.
func newWindows(samples, length, margin int, highest float64, axes int) *windows {
	overlap, sharingCost := 1.75, 0.15 // windows over each sample, at least
	if axes == 1 {
		overlap, sharingCost = 2, 1 // no sharing: in a gather, the windows that fill the lanes sharpen the error estimate
	}
	length = max(4, min(length, 2*samples))
	w := &windows{length: length}
	// The outer windows are centred on the ends.
	extent := samples + 2*margin
	least, cheapest := int(math.Ceil(overlap*float64(extent)/float64(length)))+1, math.Inf(1)
	for width := simd.CellLanes; width >= simd.CellLanes/4; width /= 2 {
		count := (least + width - 1) / width * width
		if cost := float64(count) * (1 + sharingCost*float64(simd.CellLanes/width-1)); cost < cheapest {
			w.count, w.width, cheapest = count, width, cost
		}
	}
	w.hop = (extent + w.count - 2) / (w.count - 1)
	w.span = (w.count-1)*w.hop + length
	w.start = (samples - w.span) / 2
	half := (length + 1) / 2
	w.size = float64(2 * half)
	w.bins = min(half, int(highest*w.size)+2)

	w.forward = simd.RowMajor(2*w.bins, length, make([]float32, 2*w.bins*length))
	w.inverse = simd.RowMajor(2*w.bins, length, make([]float32, 2*w.bins*length))
	w.taper, w.blend = make([]float32, length), make([]float32, length)
	sine := func(i int) float64 { return math.Sin(math.Pi * (float64(i) + 0.5) / float64(length)) }
	var energy float64
	for i := range length {
		energy += sine(i) * sine(i)
	}
	for i := range length {
		taper, blend := sine(i)/math.Sqrt(energy), math.Pow(sine(i), 3)
		w.taper[i], w.blend[i] = float32(taper), float32(blend)
		for bin := range w.bins {
			sin, cos := math.Sincos(w.omega(bin) * float64(i))
			w.forward.Row(2 * bin)[i], w.forward.Row(2*bin + 1)[i] = float32(taper*cos), float32(taper*sin)
			back := 2 / w.size * blend / taper
			w.inverse.Row(2 * bin)[i], w.inverse.Row(2*bin + 1)[i] = float32(back*cos), float32(back*sin)
		}
	}
	w.coverage = make([]float32, w.span)
	for window := range w.count {
		simd.Axpy(w.coverage[window*w.hop:][:length], 1, w.blend)
	}
	for i, sum := range w.coverage {
		w.coverage[i] = 1 / sum
	}
	return w
}

// binsPerCell returns how many bins share a cell.
func (w *windows) binsPerCell() int { return simd.CellLanes / w.width }

// omega returns a bin's frequency, in radians per sample.
func (w *windows) omega(bin int) float64 { return 2 * math.Pi * (float64(bin) + 0.5) / w.size }

func (w *windows) spectrumSize() int { return 2 * w.bins * w.count }

// analyse sets spectrum to the transform of a trace of span samples.
func (w *windows) analyse(spectrum, trace []float32) {
	pieces := simd.Matrix{Data: trace, Rows: w.length, Cols: w.count, RowStride: 1, ColStride: w.hop}
	simd.MatMul(simd.RowMajor(2*w.bins, w.count, spectrum), w.forward, pieces, 1)
}

// synthesise undoes analyse. The pieces are scratch, count times length long.
func (w *windows) synthesise(trace, spectrum, pieces []float32) {
	rows := simd.RowMajor(w.count, w.length, pieces)
	simd.MatMul(rows, simd.RowMajor(2*w.bins, w.count, spectrum).T(), w.inverse, 1)
	clear(trace)
	for window := range w.count {
		simd.Axpy(trace[window*w.hop:][:w.length], 1, rows.Row(window))
	}
	simd.Mul(trace, trace, w.coverage)
}

// spread sets trace to the blend of one value for each window.
func (w *windows) spread(trace, values []float32) {
	clear(trace)
	for window, v := range values {
		simd.Axpy(trace[window*w.hop:][:w.length], v, w.blend)
	}
	simd.Mul(trace, trace, w.coverage)
}

// overlap returns the correlation of two windows of white noise, delay samples apart.
func (w *windows) overlap(delay float64) float64 {
	whole := int(math.Abs(delay))
	if whole+1 >= w.length {
		return 0
	}
	at := func(lag int) float64 { return float64(simd.Dot(w.taper[lag:], w.taper[:w.length-lag])) }
	return at(whole) + (math.Abs(delay)-float64(whole))*(at(whole+1)-at(whole))
}
