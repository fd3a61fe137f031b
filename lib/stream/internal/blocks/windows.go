package blocks

import "math"

// WindowSamples is about how many samples a block's window of time has in all its traces, where its periods allow that.
const WindowSamples = 1 << 22

// IsLong reports whether a block is worth cutting in time.
func IsLong(samples, traces int) bool {
	return float64(samples)*float64(traces) > wholeAxisSlack*WindowSamples
}

// Windows covers a long block's time axis, given its dominant period in samples. A window has enough periods to pay
// for its halos, which hold the events that run out of it between neighbouring traces.
func Windows(samples, traces int, period float64) []Segment {
	const leastPeriods, haloPeriods, overlapPeriods = 26, 1.5, 2
	side := max(WindowSamples/traces, int(leastPeriods*period))
	if float64(samples) <= wholeAxisSlack*float64(side) {
		side = samples
	}
	halo := int(math.Ceil(haloPeriods * period))
	return split(samples, side, side-2*halo, halo, int(math.Ceil(overlapPeriods*period)), 1)
}
