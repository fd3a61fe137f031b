// Package signal holds the transforms, filters, windows and smoothers that the
// methods share. Frequencies are in cycles per sample (Nyquist is 0.5) and
// wavenumbers in cycles per trace.
package signal

import (
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tracefill/tracefill/lib/gather"
)

// FastLength returns the smallest even length of at least n with no prime
// factor above 5.
func FastLength(n int) int {
	for n = max(2, n+n%2); ; n += 2 {
		rest := n
		for _, factor := range [...]int{2, 3, 5} {
			for rest%factor == 0 {
				rest /= factor
			}
		}
		if rest == 1 {
			return n
		}
	}
}

// Frequency returns the signed frequency of a bin in a transform of n points,
// in (-0.5, 0.5].
func Frequency(bin, n int) float64 {
	if 2*bin > n {
		bin -= n
	}
	return float64(bin) / float64(n)
}

// RealFFT is a plan for transforms of real traces, X[k] = sum x[t] exp(-2 pi i k t / n).
// It holds scratch memory, so each goroutine needs its own.
type RealFFT struct {
	plan   *fourier.FFT
	padded []float64
}

// NewRealFFT returns a plan for n points; see FastLength.
func NewRealFFT(n int) *RealFFT {
	return &RealFFT{plan: fourier.NewFFT(n), padded: make([]float64, n)}
}

// Len returns the number of points.
func (f *RealFFT) Len() int { return len(f.padded) }

// Bins returns the number of frequencies, from zero to Nyquist.
func (f *RealFFT) Bins() int { return f.Len()/2 + 1 }

// Forward pads the trace with zeros and returns its spectrum, stored in
// spectrum unless that is nil.
func (f *RealFFT) Forward(spectrum []complex128, trace []float32) []complex128 {
	for i, v := range trace {
		f.padded[i] = float64(v)
	}
	clear(f.padded[len(trace):])
	return f.plan.Coefficients(spectrum, f.padded)
}

// Inverse undoes Forward, scale included, and keeps the first len(trace) samples.
func (f *RealFFT) Inverse(trace []float32, spectrum []complex128) {
	f.plan.Sequence(f.padded, spectrum)
	scale := 1 / float64(f.Len())
	for i := range trace {
		trace[i] = float32(f.padded[i] * scale)
	}
}

// FK is a plan for 2-D transforms of real gathers. A spectrum holds frequency
// bin f of wavenumber bin k at [k*Bins()+f]. The kernel is exp(-2 pi i (f t + k x)),
// so an event of slope p lies on k = -p f. Each goroutine needs its own plan.
type FK struct {
	time   *RealFFT
	space  *fourier.CmplxFFT
	column []complex128
}

// NewFK returns a plan for gathers padded to samples x traces.
func NewFK(samples, traces int) *FK {
	return &FK{time: NewRealFFT(samples), space: fourier.NewCmplxFFT(traces), column: make([]complex128, traces)}
}

// Samples returns the padded length of a trace.
func (p *FK) Samples() int { return p.time.Len() }

// Traces returns the padded number of traces, which is the number of wavenumbers.
func (p *FK) Traces() int { return len(p.column) }

// Bins returns the number of frequencies, from zero to Nyquist.
func (p *FK) Bins() int { return p.time.Bins() }

// Forward pads g with zeros and returns its spectrum, stored in spectrum unless
// that is nil.
func (p *FK) Forward(spectrum []complex128, g *gather.Gather) []complex128 {
	bins := p.Bins()
	if spectrum == nil {
		spectrum = make([]complex128, bins*p.Traces())
	}
	for ix := range g.Traces {
		p.time.Forward(spectrum[ix*bins:(ix+1)*bins], g.Trace(ix))
	}
	clear(spectrum[g.Traces*bins:])
	p.acrossTraces(spectrum, p.space.Coefficients, 1)
	return spectrum
}

// Inverse undoes Forward, scale included, and keeps the part that fits g. It
// overwrites the spectrum.
func (p *FK) Inverse(g *gather.Gather, spectrum []complex128) {
	p.acrossTraces(spectrum, p.space.Sequence, 1/float64(p.Traces()))
	bins := p.Bins()
	for ix := range g.Traces {
		p.time.Inverse(g.Trace(ix), spectrum[ix*bins:(ix+1)*bins])
	}
}

func (p *FK) acrossTraces(spectrum []complex128, transform func(dst, src []complex128) []complex128, scale float64) {
	bins := p.Bins()
	for f := range bins {
		for k := range p.column {
			p.column[k] = spectrum[k*bins+f]
		}
		for k, v := range transform(p.column, p.column) {
			spectrum[k*bins+f] = complex(real(v)*scale, imag(v)*scale)
		}
	}
}
