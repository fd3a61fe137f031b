package segy

import (
	"cmp"
	"math"

	"github.com/tracefill/tracefill/lib/internal/window"
	"github.com/tracefill/tracefill/lib/sample"
)

// openSU tries both byte orders. An SU file has no signature, so it is known
// by trace lengths that lead from one header to the next.
func openSU(file *window.Reader, size int64, overrides Overrides) (*Reader, error) {
	var best *Reader
	failure := ErrUnrecognised
	for _, little := range overrides.byteOrders() {
		r := &Reader{Layout: Layout{SU: true, Codec: sample.Codec{Little: little}}, file: file, end: size}
		if err := r.SetType(cmp.Or(overrides.Type, sample.Float32)); err != nil {
			return nil, err
		}
		first, found := r.headerAt(0)
		samples := cmp.Or(overrides.Samples, first.Samples())
		if !found || samples == 0 {
			continue
		}
		r.Micros = first.Micros()
		insisted := overrides.Format == "su"
		switch {
		case r.fits(samples) && (insisted && overrides.Samples > 0 || first.Samples() == samples && r.repeats(samples)):
			r.setFixed(samples)
		case overrides.Samples == 0 && r.tryRagged():
		default:
			if insisted || size >= int64(r.TraceBytes(samples)+TraceHeaderBytes) && r.repeats(samples) && !r.isText() {
				failure = r.misfit(samples)
			}
			continue
		}
		if (insisted || !r.isText()) && (best == nil || r.oddness() < best.oddness()) {
			best = r
		}
	}
	if best == nil {
		return nil, failure
	}
	return best, nil
}

// isText reports whether the first header has no zero byte, as no real one does.
func (r *Reader) isText() bool {
	raw, _ := r.file.At(0, TraceHeaderBytes)
	for _, b := range raw {
		if b == 0 {
			return false
		}
	}
	return true
}

// oddness chooses between byte orders that both fit, as when ns is 1028. In the
// wrong one, small header values become large, and sample exponents random.
func (r *Reader) oddness() float64 {
	var total float64
	raw, err := r.Raw(0)
	if err != nil {
		return math.Inf(1)
	}
	var h Header
	h.Decode(raw, r.Codec.Little)
	for _, value := range h {
		total += math.Log2(1 + math.Abs(float64(value)))
	}
	values := make([]float32, r.Samples)
	r.DecodeSamples(values, raw)
	for i := 1; i < len(values); i++ {
		_, before := math.Frexp(float64(values[i-1]))
		_, after := math.Frexp(float64(values[i]))
		total += math.Abs(float64(after - before))
	}
	return total
}
