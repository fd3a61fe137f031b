package signal

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
)

// Triangle smooths g in place with the weights (rect - |k|) / rect^2 along time
// (rect1) and across traces (rect2); a radius below 2 leaves its axis alone.
// The edges are mirrors, so a constant is kept and the smoother is its own
// adjoint. The cost does not grow with the radius. Nothing is subtracted, so
// energies stay non-negative and a strong event leaves no rounding error
// outside its own window.
func Triangle(g *gather.Gather, rect1, rect2 int) {
	smoothAxes(g, triangle(rect1), triangle(rect2))
}

// Gaussian smooths g in place with Gaussians whose standard deviations are
// sigma1 samples and sigma2 traces, cut off at four of them. Its edges are those of
// Triangle.
func Gaussian(g *gather.Gather, sigma1, sigma2 float64) {
	smoothAxes(g, gaussian(sigma1), gaussian(sigma2))
}

// lineFilter smooths one line, given with reach mirrored samples at each end.
// It may overwrite both arguments, which have the same length, and returns the result.
type lineFilter struct {
	reach int
	apply func(padded, scratch []float32) []float32
}

func smoothAxes(g *gather.Gather, down, across lineFilter) {
	down.run(g.Data, g.Samples, 1, g.Traces, g.Samples)
	across.run(g.Data, g.Traces, g.Samples, g.Samples, 1)
}

// run filters count lines of n samples, stride apart, whose starts are step apart.
func (f lineFilter) run(data []float32, n, stride, count, step int) {
	if f.reach <= 0 || n < 2 {
		return
	}
	source := make([]int, n+2*f.reach)
	for i := range source {
		source[i] = Mirror(i-f.reach, n) * stride
	}
	padded, scratch := make([]float32, len(source)), make([]float32, len(source))
	for k := range count {
		line := data[k*step:]
		for i, at := range source {
			padded[i] = line[at]
		}
		for i, v := range f.apply(padded, scratch) {
			line[i*stride] = v
		}
	}
}

// Mirror folds any index into [0, n) by reflection about -1/2 and n - 1/2.
func Mirror(i, n int) int {
	i %= 2 * n
	if i < 0 {
		i += 2 * n
	}
	return min(i, 2*n-1-i)
}

func triangle(rect int) lineFilter {
	return lineFilter{reach: rect - 1, apply: func(padded, scratch []float32) []float32 {
		return boxMean(padded, boxMean(scratch, padded, rect), rect)
	}}
}

// boxMean returns, in out, the mean of every run of width values. Each run is
// the tail of one block of that width plus the head of the next.
func boxMean(out, values []float32, width int) []float32 {
	runs, scale := len(values)-width+1, 1/float32(width)
	for start := 0; start < runs; start += width {
		var tail, head float32
		for i := start + width - 1; i >= start; i-- {
			tail += values[i] * scale
			out[i] = tail
		}
		for i := start + 1; i < min(start+width, runs); i++ {
			head += values[i+width-1] * scale
			out[i] += head
		}
	}
	return out[:runs]
}

func gaussian(sigma float64) lineFilter {
	reach := int(4*sigma + 0.5)
	if reach <= 0 {
		return lineFilter{}
	}
	taps := gather.New(2*reach+1, 1)
	var sum float64
	for i := range taps.Data {
		z := float64(i-reach) / sigma
		taps.Data[i] = float32(math.Exp(-z * z / 2))
		sum += float64(taps.Data[i])
	}
	taps.Scale(1 / sum)
	return lineFilter{reach: reach, apply: func(padded, scratch []float32) []float32 {
		out := scratch[:len(padded)-2*reach]
		clear(out)
		for k, tap := range taps.Data {
			for i, v := range padded[k : k+len(out)] {
				out[i] += tap * v
			}
		}
		return out
	}}
}
