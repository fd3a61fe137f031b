package score

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

const (
	balanceRadius = 50   // of the triangle over which power is averaged, in samples
	traceFloor    = 1e-3 // of the trace's mean power, so that mutes do not count
	gatherFloor   = 1e-6 // of the median trace's, so that empty traces do not
)

// BalanceWeights returns an automatic gain control for one or more gathers of one
// shape: at each sample, 1 over the greatest of their local RMS amplitudes. The
// RMS is taken along time, under a triangle that reaches 50 samples either way.
//
// With both the truth and the result, a weighted error has an RMS of at most
// about 2 anywhere, so that neither a very strong trace nor a very weak one can
// decide a sum of squares.
func BalanceWeights(gathers ...*gather.Gather) *gather.Gather {
	weights, floor := gather.New(gathers[0].Samples, gathers[0].Traces), 0.0
	for _, g := range gathers {
		floor = max(floor, gatherFloor*medianPower(g))
	}
	local, power := gather.New(weights.Samples, 1), make([]float64, weights.Samples)
	for ix := range weights.Traces {
		clear(power)
		for _, g := range gathers {
			mean := meanPower(g.Trace(ix))
			if mean == 0 {
				continue
			}
			localPower(local, g.Trace(ix), mean, balanceRadius)
			for it, v := range local.Data {
				power[it] = max(power[it], mean*(float64(v)+traceFloor))
			}
		}
		for it, p := range power {
			weights.Trace(ix)[it] = float32(min(1/math.Sqrt(p+floor), math.MaxFloat32))
		}
	}
	return weights
}

func meanPower(trace []float32) float64 { return gather.Energy(trace) / float64(len(trace)) }

// medianPower is over the traces that are not all zero.
func medianPower(g *gather.Gather) float64 {
	var powers []float64
	for ix := range g.Traces {
		if p := meanPower(g.Trace(ix)); p > 0 {
			powers = append(powers, p)
		}
	}
	if len(powers) == 0 {
		return 0
	}
	slices.Sort(powers)
	return powers[(len(powers)-1)/2]
}

// SNRBalanced is the SNR in dB once result and truth are both multiplied by their
// BalanceWeights, so that all traces and times count alike. It is over the samples
// that the mask lacks, or over all if it lacks none. Zero-filling scores 0.
func SNRBalanced(result, truth *gather.Gather, mask *gather.Mask) float64 {
	return measure(result, truth, mask, BalanceWeights(truth, result)).missingOrAll().decibels()
}

// ExpectedBalanced estimates SNRBalanced without the truth, from a fill and its
// standard error. The truth's power is taken as the sum of their squares.
func ExpectedBalanced(fill, standardError *gather.Gather, mask *gather.Mask) float64 {
	size, offBy := fill.Clone(), fill.Clone()
	for i, e := range standardError.Data {
		size.Data[i] = float32(math.Hypot(float64(fill.Data[i]), float64(e)))
		offBy.Data[i] = size.Data[i] - e
	}
	return measure(offBy, size, mask, BalanceWeights(size)).missingOrAll().decibels()
}
