package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// applyMutes zeroes the start and the end of each missing trace as far as the
// recorded traces on both sides of it were zeroed.
func applyMutes(mean, variance, recorded *gather.Gather, m *gather.Mask) {
	at := slices.DeleteFunc(m.RecordedTraces(), func(ix int) bool { return !m.Whole(ix) })
	top, bottom := make([]float64, len(at)), make([]float64, len(at))
	for i, ix := range at {
		trace := recorded.Trace(ix)
		for int(top[i]) < len(trace) && trace[int(top[i])] == 0 {
			top[i]++
		}
		for int(bottom[i]) < len(trace) && trace[len(trace)-1-int(bottom[i])] == 0 {
			bottom[i]++
		}
	}
	for right := 1; right < len(at); right++ {
		for ix := at[right-1] + 1; ix < at[right]; ix++ {
			head, tail := muteLength(top, at, right, ix), muteLength(bottom, at, right, ix)
			for _, trace := range [][]float32{mean.Trace(ix), variance.Trace(ix)} {
				clear(trace[:head])
				clear(trace[len(trace)-tail:])
			}
		}
	}
}

// muteLength interpolates the mute to trace ix, which lies just before recorded
// trace right. Of the lines through the three nearest pairs it takes the
// shortest, so that a curved mute never cuts into signal.
func muteLength(lengths []float64, at []int, right, ix int) int {
	shortest := math.Inf(1)
	for i := max(1, right-1); i <= min(len(at)-1, right+1); i++ {
		shortest = min(shortest, lineAt(lengths, at, i-1, ix))
	}
	return int(max(0, shortest))
}
