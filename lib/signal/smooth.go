package signal

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// Triangle smooths g in place with the weights (rect - |k|) / rect^2 along time
// (rect1) and across traces (rect2); a radius below 2 leaves its axis alone.
// The edges are mirrors, so a constant is kept and the smoother is its own
// adjoint. The cost for each sample is bounded whatever the radius. Nothing is
// subtracted, so energies stay non-negative and a strong event leaves no
// rounding error outside its own window.
func Triangle(g *gather.Gather, rect1, rect2 int) {
	direct := 64 // the radius up to which plain correlation beats sums over blocks
	if simd.Current() == simd.Go {
		direct = 4
	}
	if rect1 > direct {
		longTriangle(g.Data, rect1, g.Samples, 1, g.Traces, g.Samples)
		rect1 = 1
	}
	if rect2 > direct {
		longTriangle(g.Data, rect2, g.Traces, g.Samples, g.Samples, 1)
		rect2 = 1
	}
	separable(g, TriangleTaps(float64(rect1)), TriangleTaps(float64(rect2)))
}

// Gaussian smooths g in place with Gaussians whose standard deviations are
// sigma1 samples and sigma2 traces, cut off at four of them. Its edges are those of
// Triangle.
func Gaussian(g *gather.Gather, sigma1, sigma2 float64) {
	separable(g, GaussianTaps(sigma1, int(4*sigma1+0.5)), GaussianTaps(sigma2, int(4*sigma2+0.5)))
}

func separable(g *gather.Gather, down, across []float32) {
	if len(g.Data) > 0 && len(down)*len(across) > 1 {
		NewSeparable(g.Samples, g.Traces, down, across).Apply(g.Data, g.Data)
	}
}

// TriangleTaps returns the weights of Triangle. A fractional radius blends its
// two neighbours so as to keep the variance (radius^2 - 1) / 6.
func TriangleTaps(radius float64) []float32 {
	radius = max(1, radius)
	wide := math.Ceil(radius)
	narrow := wide - 1
	share := (radius*radius - narrow*narrow) / (wide*wide - narrow*narrow)
	taps := make([]float32, 2*int(wide)-1)
	for i := range taps {
		distance := math.Abs(float64(i - len(taps)/2))
		taps[i] = float32(share*(wide-distance)/(wide*wide) + (1-share)*(narrow-distance)/max(1, narrow*narrow))
	}
	return taps
}

// GaussianTaps returns a Gaussian of unit sum, with reach taps on either side of its peak.
func GaussianTaps(sigma float64, reach int) []float32 {
	if reach <= 0 {
		return []float32{1}
	}
	taps := make([]float32, 2*reach+1)
	for i := range taps {
		z := float64(i-reach) / sigma
		taps[i] = float32(math.Exp(-z * z / 2))
	}
	simd.Scale(taps, 1/simd.Sum(taps), taps)
	return taps
}

// longTriangle applies two boxes to count lines of n samples, stride apart,
// whose starts are step apart.
func longTriangle(data []float32, rect, n, stride, count, step int) {
	if n < 2 {
		return
	}
	source := make([]int, n+2*(rect-1))
	for i := range source {
		source[i] = Mirror(i-(rect-1), n) * stride
	}
	padded, scratch := make([]float32, len(source)), make([]float32, len(source))
	for k := range count {
		line := data[k*step:]
		for i, at := range source {
			padded[i] = line[at]
		}
		for i, v := range boxMean(padded, boxMean(scratch, padded, rect), rect) {
			line[i*stride] = v
		}
	}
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
