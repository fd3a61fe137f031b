package signal

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
)

// Filter multiplies the spectrum of every trace by gain(frequency), in place
// and with zero phase. Traces are padded to twice their length against wrap-around.
func Filter(g *gather.Gather, gain func(frequency float64) float64) {
	plan := NewRealFFT(FastLength(2 * g.Samples))
	gains := make([]float64, plan.Bins())
	for bin := range gains {
		gains[bin] = gain(Frequency(bin, plan.Len()))
	}
	spectrum := make([]complex128, plan.Bins())
	for ix := range g.Traces {
		for bin, v := range plan.Forward(spectrum, g.Trace(ix)) {
			spectrum[bin] = complex(real(v)*gains[bin], imag(v)*gains[bin])
		}
		plan.Inverse(g.Trace(ix), spectrum)
	}
}

// Butterworth returns the gain of a digital Butterworth low-pass of the given
// order run forwards and backwards: 1 / (1 + (tan(pi f) / tan(pi cutoff))^(2 order)).
// It is one half at the cut-off. A cut-off at Nyquist or above passes everything.
func Butterworth(frequency, cutoff float64, order int) float64 {
	if cutoff >= 0.5 {
		return 1
	}
	ratio := math.Tan(math.Pi*frequency) / math.Tan(math.Pi*cutoff)
	return 1 / (1 + math.Pow(ratio*ratio, float64(order)))
}

// LowPass applies Butterworth to every trace, in place.
func LowPass(g *gather.Gather, cutoff float64, order int) {
	Filter(g, func(frequency float64) float64 { return Butterworth(frequency, cutoff, order) })
}
