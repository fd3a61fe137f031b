package krige

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// A factor is a set of positive terms of the covariance, in rows with a column
// for each window. The likelihood's gradient for the logarithm of each is seen -
// expected: the power that the data put there, and the power that the model
// does. Multiplying by their ratio climbs it.
type factor struct{ value, seen, expected []float32 }

func newFactor(size int) factor {
	all := simd.Aligned(3 * size)
	return factor{all[:size], all[size : 2*size], all[2*size:]}
}

func (f factor) part(from, size int) factor {
	return factor{f.value[from:][:size], f.seen[from:][:size], f.expected[from:][:size]}
}

// step moves the values by the given share of the way, and spends the evidence.
// The prior counts as so much evidence that they are right already.
func (f factor) step(rate, prior float64) {
	const least, most, fastest = 1e-7, 1e4, 10
	ratio := f.seen
	simd.Offset(ratio, float32(prior), f.seen)
	simd.Offset(f.expected, float32(prior), f.expected)
	simd.Div(ratio, ratio, f.expected)
	simd.Clamp(ratio, 1.0/fastest, fastest)
	if rate > 1 { // over-relaxation must keep the values positive
		simd.Sqrt(f.expected, ratio)
		simd.Scale(f.expected, float32(2*(rate-1)), f.expected)
		simd.Offset(f.expected, float32(1-2*(rate-1)), f.expected)
		simd.Mul(ratio, ratio, f.expected)
		rate = 1
	}
	simd.Scale(ratio, float32(rate), ratio)
	simd.Offset(ratio, float32(1-rate), ratio)
	simd.Mul(f.value, f.value, ratio)
	simd.Clamp(f.value, least, most)
}

// blurWindows smooths the evidence along each row of count windows.
func (f factor) blurWindows(count int, taps []float32, s *scratch) {
	if len(taps) == 1 {
		return
	}
	// Rows are laid end to end with zeros between, and filtered in one go.
	radius, rows := len(taps)/2, len(f.value)/count
	stride := count + radius
	padded, out := grow(&s.padded, rows*stride+2*radius), grow(&s.blurred, rows*stride)
	clear(padded)
	for _, values := range [][]float32{f.seen, f.expected} {
		for row := range rows {
			copy(padded[radius+row*stride:], values[row*count:][:count])
		}
		simd.Correlate(out, padded, taps, 1)
		for row := range rows {
			copy(values[row*count:], out[row*stride:][:count])
		}
	}
}

// blurRows smooths the evidence from row to row.
func (f factor) blurRows(count int, taps []float32, s *scratch) {
	margin := len(taps) / 2 * count
	padded := grow(&s.padded, len(f.value)+2*margin)
	clear(padded[:margin])
	clear(padded[len(padded)-margin:])
	for _, values := range [][]float32{f.seen, f.expected} {
		copy(padded[margin:], values)
		simd.Correlate(values, padded, taps, count)
	}
}

// gaussianTaps returns a Gaussian of unit sum that reaches less than n either way.
func gaussianTaps(sigma float64, n int) []float32 {
	radius := min(int(2.5*sigma+0.5), n-1)
	if radius <= 0 {
		return []float32{1}
	}
	taps := make([]float32, 2*radius+1)
	for i := range taps {
		away := float64(i-radius) / sigma
		taps[i] = float32(math.Exp(-away * away / 2))
	}
	simd.Scale(taps, 1/simd.Sum(taps), taps)
	return taps
}
