package signal

import "github.com/mjibson/go-dsp/window"

// Hann returns n points of a raised cosine without its two zero end points, so
// that every sample counts.
func Hann(n int) []float32 {
	weights := make([]float32, n)
	for i, v := range window.Hann(n + 2)[1 : n+1] {
		weights[i] = float32(v)
	}
	return weights
}

// Tukey returns n points of a window that is 1 in the middle and spends the
// given share of its length on its two cosine ramps. It has no zero end points.
func Tukey(n int, share float64) []float32 {
	ramp := min(n/2, int(share*float64(n)/2+0.5))
	weights := make([]float32, n)
	for i := range weights {
		weights[i] = 1
	}
	for i, v := range Hann(2*ramp + 1)[:ramp] {
		weights[i], weights[n-1-i] = v, v
	}
	return weights
}
