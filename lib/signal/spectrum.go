package signal

import (
	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/tracefill/tracefill/lib/gather"
)

const welchSegment = 128 // samples

// Spectrum is a power spectrum at evenly spaced frequencies from zero to
// Nyquist. It sums to one, or to zero for a silent gather.
type Spectrum []float64

// Welch returns the mean power spectrum of the recorded traces, from
// half-overlapping Hann segments. Each trace counts equally whatever its
// amplitude, and its mean is removed. A nil mask means all traces.
func Welch(g *gather.Gather, mask *gather.Mask) Spectrum {
	if mask == nil {
		mask = gather.FullMask(g.Samples, g.Traces)
	}
	segment := welchSegment
	for segment > 8 && segment > g.Samples {
		segment /= 2
	}
	taper := window.Hann(segment)
	// go-dsp's own Pwelch starts goroutines for each segment, which took a sixteenth of a gather's fill.
	transform, tapered, bins := fourier.NewFFT(segment), make([]float64, segment), make([]complex128, segment/2+1)
	total, power := make(Spectrum, len(bins)), make([]float64, len(bins))
	// Zeros at both ends give the first and last samples their full weight.
	padded := make([]float64, g.Samples+3*segment/2)
	for _, ix := range mask.RecordedTraces() {
		clear(padded)
		copyWithoutMean(padded[segment/2:], g, mask, ix)
		clear(power)
		for from := 0; from+segment <= len(padded); from += segment / 2 {
			for i, v := range transform.Coefficients(bins, floats.MulTo(tapered, padded[from:][:segment], taper)) {
				power[i] += real(v)*real(v) + imag(v)*imag(v)
			}
		}
		floats.Scale(2, power[1:len(power)-1]) // for the negative frequencies
		if sum := floats.Sum(power); sum > 0 {
			floats.AddScaled(total, 1/sum, power)
		}
	}
	if sum := floats.Sum(total); sum > 0 {
		floats.Scale(1/sum, total)
	}
	return total
}

// copyWithoutMean copies the recorded samples of trace ix, less their mean.
func copyWithoutMean(to []float64, g *gather.Gather, mask *gather.Mask, ix int) {
	var sum, count float64
	for it, v := range g.Trace(ix) {
		if mask.Known(it, ix) {
			sum += float64(v)
			count++
		}
	}
	for it, v := range g.Trace(ix) {
		if mask.Known(it, ix) {
			to[it] = float64(v) - sum/count
		}
	}
}

// Frequency returns the frequency of a bin.
func (s Spectrum) Frequency(bin int) float64 { return 0.5 * float64(bin) / float64(len(s)-1) }

// Peak returns the frequency with the most power.
func (s Spectrum) Peak() float64 { return s.Frequency(floats.MaxIdx(s)) }

// Quantile returns the frequency below which the given share of the power
// lies. A silent spectrum counts as white.
func (s Spectrum) Quantile(share float64) float64 {
	var below float64
	for bin, power := range s {
		if power > 0 && below+power >= share {
			within := (share-below)/power - 0.5
			return min(0.5, max(0, s.Frequency(bin)+within*s.Frequency(1)))
		}
		below += power
	}
	return share / 2
}
