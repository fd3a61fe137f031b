package signal

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// ShortestPeriod is the least that DominantPeriod returns, in samples.
const ShortestPeriod = 4

// DominantPeriod returns the period, in samples, at which the traces ring. It
// reads the shape of their mean autocorrelation away from lag zero, so white
// noise, a constant offset and the traces' amplitudes hardly move it.
func DominantPeriod(traces [][]float32) float64 {
	const mostTraces = 64
	if len(traces) == 0 {
		return ShortestPeriod
	}
	// Taking traces in mirrored pairs makes their order irrelevant.
	var chosen [][]float32
	for i := 0; 2*i < len(traces); i += 1 + len(traces)/mostTraces {
		chosen = append(chosen, standardised(traces[i]), standardised(traces[len(traces)-1-i]))
	}
	correlation := []float64{lagProduct(chosen, 0), lagProduct(chosen, 1)}
	trough := 1
	for ; trough < len(traces[0])/4; trough++ {
		correlation = append(correlation, lagProduct(chosen, trough+1))
		if before, at, after := correlation[trough-1], correlation[trough], correlation[trough+1]; after >= at {
			period := 2 * float64(trough)
			if bend := before - 2*at + after; bend > 0 {
				period += (before - after) / bend
			}
			return max(ShortestPeriod, min(period, broadbandPeriod(correlation[:trough+1])))
		}
	}
	return max(ShortestPeriod, min(2*float64(trough), broadbandPeriod(correlation)))
}

// broadbandPeriod bounds the period of data whose trough comes late, by the lag
// at which the correlation is half way down to it: a quarter of a sinusoid's period.
func broadbandPeriod(correlation []float64) float64 {
	const periodsPerHalfFall = 5
	half := (correlation[1] + correlation[len(correlation)-1]) / 2
	for lag := 2; lag < len(correlation); lag++ {
		if above, below := correlation[lag-1], correlation[lag]; below < half {
			return periodsPerHalfFall * (float64(lag-1) + (above-half)/(above-below))
		}
	}
	return math.Inf(1)
}

func lagProduct(traces [][]float32, lag int) float64 {
	var total float64
	for _, trace := range traces {
		if lag < len(trace) {
			total += float64(simd.Dot(trace[lag:], trace[:len(trace)-lag]))
		}
	}
	return total
}

// standardised returns a copy with no mean and unit energy, or zeros.
func standardised(trace []float32) []float32 {
	var mean, energy float64
	for _, v := range trace {
		mean += float64(v)
	}
	mean /= float64(len(trace))
	for _, v := range trace {
		energy += (float64(v) - mean) * (float64(v) - mean)
	}
	out := make([]float32, len(trace))
	if energy > 0 {
		scale := 1 / math.Sqrt(energy)
		for i, v := range trace {
			out[i] = float32((float64(v) - mean) * scale)
		}
	}
	return out
}
