package pwls

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// widestGap returns the most traces between recorded samples at one time, along
// the axis that has the fewest. Where every axis has empty lines, data still spread
// round corners, more slowly: so it is at most four times the most steps along the
// axes that lead to a recorded sample.
func widestGap(grid gather.Grid, mask *gather.Mask) int {
	times := 1
	if mask.PerSample() {
		times = mask.Samples
	}
	farthest, longestRun, steps := 0, make([]int, len(grid)), make([]int, mask.Traces)
	for it := range times {
		for ix := range steps {
			steps[ix] = mask.Traces
			if mask.Known(it, ix) {
				steps[ix] = 0
			}
		}
		for k, n := range grid {
			stride := grid.Stride(k)
			for line := range mask.Traces / n {
				first, run := line/stride*stride*n+line%stride, 0
				last := first + (n-1)*stride
				for ix := first; ix <= last; ix += stride {
					run++
					if steps[ix] == 0 {
						run = 0
					} else if ix > first {
						steps[ix] = min(steps[ix], steps[ix-stride]+1)
					}
					longestRun[k] = max(longestRun[k], run)
				}
				for ix := last - stride; ix >= first; ix -= stride {
					steps[ix] = min(steps[ix], steps[ix+stride]+1)
				}
			}
		}
		farthest = max(farthest, slices.Max(steps))
	}
	return min(4*farthest, slices.Min(longestRun))
}
