package tracefill

import "github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"

// keepOwnSignal moves the prediction of each recorded sample towards the sample.
// What other traces cannot predict of it is noise, and signal that changes
// between them. A missing trace next to it has as much noise but little such
// change, so the ratio of their variances is the share to leave out.
func keepOwnSignal(best krige.Estimate, data krige.Data) {
	m := data.Mask
	for _, ix := range m.RecordedTraces() {
		mean, own := best.Mean.Trace(ix), best.Variance.Trace(ix)
		before, after := best.Variance.Trace(max(ix-1, 0)), best.Variance.Trace(min(ix+1, m.Traces-1))
		for it, v := range data.Traces.Trace(ix) {
			if noise := (before[it] + after[it]) / 2; m.Known(it, ix) && noise < own[it] {
				mean[it] += (1 - noise/own[it]) * (v - mean[it])
			}
		}
	}
}
