package fft2

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// Real is the transform of real gathers. A spectrum holds wavenumber bin k, from
// zero to Nyquist, of frequency bin f at [f*Wavenumbers()+k]. A bin that stands
// for its conjugate twin too is scaled by sqrt(2), so energy is kept.
type Real struct{ plan }

// NewReal returns a plan for gathers padded to samples x traces. Lengths with
// small factors are fastest.
func NewReal(samples, traces int) *Real {
	gains := slices.Repeat([]float32{1}, traces/2+1)
	for k := 1; 2*k < traces; k++ {
		gains[k] = math.Sqrt2
	}
	return &Real{newPlan(samples, traces, gains)}
}

// Samples returns the padded length of a trace, which is the number of frequencies.
func (p *Real) Samples() int { return p.time.n }

// Traces returns the padded number of traces.
func (p *Real) Traces() int { return p.space.n }

// Wavenumbers returns the number of wavenumbers, from zero to Nyquist.
func (p *Real) Wavenumbers() int { return len(p.gains) }

// NewSpectrum returns a spectrum of zeros.
func (p *Real) NewSpectrum() []complex64 { return make([]complex64, p.Samples()*p.Wavenumbers()) }

// Forward pads g with zeros and sets its spectrum.
func (p *Real) Forward(spectrum []complex64, g *gather.Gather) {
	clear(p.in)
	for ix := range g.Traces {
		copy(p.in[ix*p.wide:], g.Trace(ix))
	}
	p.forward(spectrum)
}

// Inverse undoes Forward, and is its adjoint.
func (p *Real) Inverse(g *gather.Gather, spectrum []complex64) {
	traces := p.adjoint(spectrum)
	for ix := range g.Traces {
		copy(g.Trace(ix), traces[ix*p.wide:])
	}
}

// Complex is the transform, in place, of a complex array. Before it, sample it
// of trace ix is at [ix*samples+it]; after it, wavenumber bin k of frequency bin
// f is at [f*traces+k].
type Complex struct{ plan }

// NewComplex returns a plan for arrays of samples x traces.
func NewComplex(samples, traces int) *Complex {
	return &Complex{newPlan(samples, traces, slices.Repeat([]float32{1}, traces))}
}

// Forward replaces the values by their spectrum.
func (p *Complex) Forward(values []complex64) {
	clear(p.in)
	for ix := range p.space.n {
		separate(p.in[ix*p.wide:], p.in[(p.space.n+ix)*p.wide:], values[ix*p.time.n:][:p.time.n])
	}
	p.forward(values)
}

// Inverse undoes Forward, and is its adjoint.
func (p *Complex) Inverse(values []complex64) {
	traces := p.adjoint(values)
	for ix := range p.space.n {
		join(values[ix*p.time.n:][:p.time.n], traces[ix*p.wide:], traces[(p.space.n+ix)*p.wide:])
	}
}
