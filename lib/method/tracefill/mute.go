package tracefill

import (
	"slices"

	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
)

// applyMutes zeroes the start and the end of each missing trace as far as the
// recorded traces around it were zeroed. Of what interpolation and the lines through
// each side's two nearest give it takes the least, so that a curved mute never cuts
// into signal.
func applyMutes(best krige.Estimate, p *problem) {
	at, samples := p.Recorded.Traces, p.Mask.Samples
	top, bottom := make([]float64, len(at)), make([]float64, len(at))
	for i, ix := range at {
		trace := p.recorded.Trace(ix)
		for it := 0; it < samples && trace[it] == 0 && p.mask.Known(it, ix); it++ {
			top[i]++
		}
		for it := samples - 1; it >= 0 && trace[it] == 0 && p.mask.Known(it, ix); it-- {
			bottom[i]++
		}
	}
	for _, ix := range p.Targets {
		around := p.around[ix]
		if !around.Surround() {
			continue
		}
		length := func(lengths []float64) int {
			return int(max(0, slices.Min(append(p.layout.Extrapolations(lengths, around), p.layout.Interpolate(lengths, around)))+1e-9))
		}
		head, tail := length(top), length(bottom)
		for _, trace := range [][]float32{best.Mean.Trace(ix), best.Variance.Trace(ix)} {
			clear(trace[:head])
			clear(trace[samples-tail:])
		}
	}
}
