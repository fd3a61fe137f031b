package gradinterp

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
)

// window is the problem in one span of time. Each trace is a spectrum: its real
// parts, then its imaginary parts.
type window struct {
	*system
	span  gather.Span
	taper []float32 // applied on the way in and on the way out
	fft   *signal.RealFFT
	bins  int
	sizes []float32 // what each frequency of the data was divided by
}

// fill returns every trace of every shot in the span, tapered for blending.
func (s *system) fill(span gather.Span, taper []float32, options Options) (*gather.Gather, error) {
	const rounds = 4 // of solving and re-estimating the weights
	w := &window{system: s, span: span, taper: taper, fft: signal.NewRealFFT(signal.FastLength(span.Len()))}
	w.bins = w.fft.Bins()
	data, weights := w.data(), w.firstWeights()
	op := linop.Chain(s.operator(w.bins), linop.Diagonal(weights))
	coefficients := make([]float32, len(weights))
	for round := range rounds {
		if round > 0 {
			reweigh(w.bins, len(w.receivers.powers), weights, coefficients)
			clear(coefficients)
		}
		_, err := solve.LSQR(op, data, coefficients, options.Eps, solve.Options{Iterations: (options.Iterations + rounds - 1) / rounds, Tolerance: 1e-4})
		if err != nil {
			return nil, err
		}
		simd.Mul(coefficients, coefficients, weights)
	}
	return w.evaluate(coefficients), nil
}

// data returns the whitened channels at the recorded traces, with every
// frequency brought to one size so that all converge alike.
func (w *window) data() []float32 {
	var raw []float32
	tapered, spectrum := &gather.Gather{Data: make([]float32, w.span.Len())}, make([]complex128, w.bins)
	powers := make([]float64, w.bins)
	for c, channel := range w.channels {
		for _, at := range w.traces {
			simd.Mul(tapered.Data, w.taper, channel.Shots[w.sources.recorded[at.shot]].Trace(w.receivers.recorded[at.receiver])[w.span.Start:w.span.End])
			tapered.Scale(w.factors[c])
			raw = append(raw, make([]float32, 2*w.bins)...)
			to := raw[len(raw)-2*w.bins:]
			for f, v := range w.fft.Forward(spectrum, tapered.Data) {
				to[f], to[w.bins+f] = float32(real(v)), float32(imag(v))
				if c == 0 {
					powers[f] += (real(v)*real(v) + imag(v)*imag(v)) / float64(len(w.traces))
				}
			}
		}
	}
	floor := 1e-6*slices.Max(powers) + 1e-20
	for _, power := range powers {
		w.sizes = append(w.sizes, float32(math.Sqrt(power+floor)))
	}
	for i := range raw {
		raw[i] /= w.sizes[i%w.bins]
	}
	whitened := make([]float32, len(raw))
	multiply(simd.MatMul, whitened, w.whitening, raw, len(raw)/len(w.channels))
	return whitened
}

// firstWeights returns the size that the smooth prior expects of each coefficient.
func (w *window) firstWeights() (weights []float32) {
	for _, source := range w.sources.powers {
		for _, receiver := range w.receivers.powers {
			weights = append(weights, slices.Repeat([]float32{float32(math.Sqrt(source * receiver))}, 2*w.bins)...)
		}
	}
	return weights
}

// evaluate returns the traces that the coefficients stand for, shot after shot.
func (w *window) evaluate(coefficients []float32) *gather.Gather {
	receivers, sources, size := w.receivers.complete, w.sources.complete, 2*w.bins
	half, all := make([]float32, sources.real.Rows*receivers.real.Cols*size), gather.New(size, sources.real.Rows*receivers.real.Rows)
	sources.along(half, coefficients, receivers.real.Cols*size, w.bins)
	receivers.along(all.Data, half, size, w.bins)
	traces, spectrum := gather.New(w.span.Len(), all.Traces), make([]complex128, w.bins)
	for ix := range all.Traces {
		for f, scale := range w.sizes {
			spectrum[f] = complex(float64(scale*all.At(f, ix)), float64(scale*all.At(w.bins+f, ix)))
		}
		w.fft.Inverse(traces.Trace(ix), spectrum)
		simd.Mul(traces.Trace(ix), traces.Trace(ix), w.taper)
	}
	traces.Scale(1 / w.factors[0])
	return traces
}
