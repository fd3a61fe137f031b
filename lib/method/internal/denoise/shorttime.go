package denoise

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// A shortTime is a Fourier transform in overlapping windows along time. A trace's spectrum has
// the real parts of its cells, window after window, and then the imaginary parts. Bins lie half
// a step off zero, so that none is purely real. White noise has its variance as every cell's power.
type shortTime struct {
	samples, length, hop int
	windows, bins        int
	threads              int
	forward, inverse     [2]simd.Matrix // of the real and the imaginary parts
	weights              []float32      // the square of the taper, of unit sum
	coverage             []float32      // one over the sum of the weights at each sample
}

// windowLength rounds a length to whole vectors, and keeps it near a trace's and within what is quick to transform.
func windowLength(length float64, samples int) int {
	const longest = 256
	return simd.CellLanes * int(max(math.Round(min(length, 1.3*float64(samples), longest)/simd.CellLanes), 1))
}

// newShortTime has windows that overlap by half, the first of them centred on the first sample. Their taper is a sine.
func newShortTime(samples, length int, threads int) *shortTime {
	s := &shortTime{samples: samples, length: length, hop: length / 2, bins: length / 2, threads: threads, weights: make([]float32, length)}
	s.windows = (samples+s.hop/2)/s.hop + 1
	for i := range s.weights {
		s.weights[i] = float32(math.Pow(math.Sin(math.Pi*(float64(i)+0.5)/float64(length)), 2))
	}
	simd.Scale(s.weights, 1/simd.Sum(s.weights), s.weights)
	for part := range 2 {
		s.forward[part], s.inverse[part] = newMatrix(length, s.bins), newMatrix(s.bins, length)
		for i, weight := range s.weights {
			for bin := range s.bins {
				value := float32(math.Sqrt(float64(weight)) * math.Cos(2*math.Pi*s.frequency(bin)*float64(i)+math.Pi/2*float64(part)))
				s.forward[part].Row(i)[bin], s.inverse[part].Row(bin)[i] = value, value/float32(s.bins)
			}
		}
	}
	padded := make([]float32, s.span())
	for window := range s.windows {
		simd.Axpy(padded[window*s.hop:][:length], 1, s.weights)
	}
	s.coverage = s.inner(padded)
	for i, sum := range s.coverage {
		s.coverage[i] = 1 / sum
	}
	return s
}

func newMatrix(rows, cols int) simd.Matrix {
	return simd.RowMajor(rows, cols, make([]float32, rows*cols))
}

// frequency is in cycles per sample.
func (s *shortTime) frequency(bin int) float64 { return (float64(bin) + 0.5) / float64(s.length) }

func (s *shortTime) cells() int { return s.windows * s.bins }

// span is the number of samples that the windows cover.
func (s *shortTime) span() int { return (s.windows-1)*s.hop + s.length }

// inner returns the trace's own samples among those of the span.
func (s *shortTime) inner(padded []float32) []float32 { return padded[s.length/2:][:s.samples] }

// pieces views the samples of the span as a row for each window.
func (s *shortTime) pieces(padded []float32) simd.Matrix {
	return simd.Matrix{Data: padded, Rows: s.windows, Cols: s.length, RowStride: s.hop, ColStride: 1}
}

// table views one value for each cell as a column for each window.
func (s *shortTime) table(cells []float32) *gather.Gather {
	return &gather.Gather{Samples: s.bins, Traces: s.windows, Data: cells}
}

// row returns the cells of one window, counted through all traces.
func (s *shortTime) row(cells *gather.Gather, window int) []float32 {
	return cells.Data[window*s.bins:][:s.bins]
}

// serial returns the transform for a caller that shares out the threads itself.
func (s *shortTime) serial() *shortTime {
	alone := *s
	alone.threads = 1
	return &alone
}

// analyse returns the spectrum of each trace.
func (s *shortTime) analyse(g *gather.Gather) *gather.Gather {
	spectra, padded := gather.New(2*s.cells(), g.Traces), gather.New(s.span(), s.threads)
	parallel.For(s.threads, g.Traces, func(worker, ix int) {
		copy(s.inner(padded.Trace(worker)), g.Trace(ix))
		for part, matrix := range s.forward {
			simd.MatMul(simd.RowMajor(s.windows, s.bins, spectra.Trace(ix)[part*s.cells():]), s.pieces(padded.Trace(worker)), matrix, 1)
		}
	})
	return spectra
}

// synthesise undoes analyse.
func (s *shortTime) synthesise(spectra *gather.Gather) *gather.Gather {
	g, padded, pieces := gather.New(s.samples, spectra.Traces), gather.New(s.span(), s.threads), gather.New(s.windows*s.length, s.threads)
	parallel.For(s.threads, g.Traces, func(worker, ix int) {
		rows, sum := simd.RowMajor(s.windows, s.length, pieces.Trace(worker)), padded.Trace(worker)
		simd.MatMul(rows, simd.RowMajor(s.windows, s.bins, spectra.Trace(ix)), s.inverse[0], 1)
		simd.MatMulAdd(rows, simd.RowMajor(s.windows, s.bins, spectra.Trace(ix)[s.cells():]), s.inverse[1], 1)
		clear(sum)
		for window := range s.windows {
			simd.Axpy(sum[window*s.hop:][:s.length], 1, rows.Row(window))
		}
		simd.Mul(g.Trace(ix), s.inner(sum), s.coverage)
	})
	return g
}

// means returns each trace's weighted mean in each window. Beyond its ends a trace is zero.
func (s *shortTime) means(g *gather.Gather) *gather.Gather {
	means, padded := gather.New(s.windows, g.Traces), make([]float32, s.span())
	for ix := range g.Traces {
		copy(s.inner(padded), g.Trace(ix))
		for window := range s.windows {
			means.Trace(ix)[window] = simd.Dot(padded[window*s.hop:][:s.length], s.weights)
		}
	}
	return means
}

// scaleWindows multiplies, in place, each trace's cells by its value for their window.
func (s *shortTime) scaleWindows(cells, byWindow *gather.Gather) *gather.Gather {
	for i, factor := range byWindow.Data {
		simd.Scale(s.row(cells, i), factor, s.row(cells, i))
	}
	return cells
}

// resample interpolates each trace's value for every cell of another transform to the cells
// of s, whose time axis starts lead samples earlier.
func (s *shortTime) resample(cells *gather.Gather, from *shortTime, lead int) *gather.Gather {
	between := func(at float64, n int) (below, above int, fraction float32) {
		at = min(max(at, 0), float64(n-1))
		return int(at), min(int(at)+1, n-1), float32(at - math.Floor(at))
	}
	alongFrequency := newMatrix(from.bins, s.bins)
	for bin := range s.bins {
		below, above, fraction := between(s.frequency(bin)*float64(from.length)-0.5, from.bins)
		alongFrequency.Row(below)[bin] += 1 - fraction
		alongFrequency.Row(above)[bin] += fraction
	}
	out, halfway := gather.New(s.cells(), cells.Traces), gather.New(from.windows*s.bins, s.threads)
	parallel.For(s.threads, cells.Traces, func(worker, ix int) {
		rows := simd.RowMajor(from.windows, s.bins, halfway.Trace(worker))
		simd.MatMul(rows, simd.RowMajor(from.windows, from.bins, cells.Trace(ix)), alongFrequency, 1)
		for window := range s.windows {
			below, above, fraction := between(float64(window*s.hop-lead)/float64(from.hop), from.windows)
			to := out.Trace(ix)[window*s.bins:][:s.bins]
			simd.Scale(to, 1-fraction, rows.Row(below))
			simd.Axpy(to, fraction, rows.Row(above))
		}
	})
	return out
}

// power returns the squared size of each cell of each trace's spectrum.
func power(spectra *gather.Gather) *gather.Gather {
	out := gather.New(spectra.Samples/2, spectra.Traces)
	for ix := range out.Traces {
		addProducts(out.Trace(ix), spectra.Trace(ix), spectra.Trace(ix))
	}
	return out
}

// addProducts adds the real part of a times the conjugate of b, cell by cell.
func addProducts(sums, a, b []float32) {
	n := len(sums)
	simd.MulAdd(sums, a[:n], b[:n])
	simd.MulAdd(sums, a[n:], b[n:])
}

// scaleCells multiplies a spectrum by a real gain for each cell.
func scaleCells(spectrum, gains []float32) {
	n := len(gains)
	simd.Mul(spectrum[:n], spectrum[:n], gains)
	simd.Mul(spectrum[n:], spectrum[n:], gains)
}
