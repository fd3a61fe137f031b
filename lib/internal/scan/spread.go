package scan

import (
	"math"
	"sort"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// slopeOnTraces interpolates the nodes to every sample. A node holds the mean
// slope across its pair, so the values to interpolate are first corrected for
// the curvature between pairs.
func (s *line) slopeOnTraces(nodes *gather.Gather) *gather.Gather {
	const corrections = 2
	values := nodes.Clone()
	for range corrections {
		coarse := s.acrossTraces(values, spreadReach)
		for pair := range s.pairs() {
			for ix := s.at[pair]; ix <= s.at[pair+1]; ix++ {
				share := float32((s.x(min(ix+1, s.at[pair+1])) - s.x(max(ix-1, s.at[pair]))) / 2 / s.width(pair))
				column := values.Trace(pair)
				for row, v := range coarse.Trace(ix) {
					column[row] += share * (nodes.At(row, pair) - v)
				}
			}
		}
	}
	return s.alongTime(s.bounded(s.acrossTraces(values, spreadReach)))
}

// confidenceOnTraces interpolates the correlations.
func (s *line) confidenceOnTraces(fit *gather.Gather) *gather.Gather {
	for pair := range s.pairs() {
		runningMean(fit.Trace(pair), windowRows)
	}
	coarse := s.acrossTraces(fit, 0)
	for ix := range coarse.Traces {
		toConfidence(coarse.Trace(ix), max(0, s.x(s.at[0])-s.x(ix), s.x(ix)-s.x(s.at[s.pairs()]))/s.spacing)
	}
	return s.alongTime(coarse)
}

// toConfidence takes from correlations what the best of many trials reaches by
// chance, and fades them so many spacings beyond the recorded traces.
func toConfidence(fits []float32, beyond float64) {
	const (
		chance       = 0.3
		fadeSpacings = 3
	)
	fade := float32(math.Exp(-beyond / fadeSpacings))
	for row, v := range fits {
		fits[row] = fade * min(1, max(0, (v-chance)/(1-chance)))
	}
}

// bounded keeps slopes within the caller's range.
func (s *scanner) bounded(slopes *gather.Gather) *gather.Gather {
	steepest := float64(s.mask.Samples)
	simd.Clamp(slopes.Data, float32(max(s.opt.Min, -steepest)), float32(min(s.opt.Max, steepest)))
	return slopes
}

// acrossTraces interpolates node columns linearly to every trace. Outside, the
// trend levels off over reach spacings.
func (s *line) acrossTraces(nodes *gather.Gather, reach float64) *gather.Gather {
	out := gather.New(s.rows, s.mask.Traces)
	last := s.pairs() - 1
	for ix := range out.Traces {
		x := s.x(ix)
		right := min(sort.Search(last, func(pair int) bool { return s.midpoint(pair) > x }), last)
		left := max(right-1, 0)
		inside := min(max(x, s.midpoint(0)), s.midpoint(last))
		if x != inside {
			// The trend is taken over a few pairs, as one alone is noisy.
			const trendPairs = 2
			left, right = 0, min(trendPairs, last)
			if x > inside {
				left, right = max(last-trendPairs, 0), last
			}
			if length := reach * s.spacing; length > 0 {
				inside += length * math.Tanh((x-inside)/length)
			}
		}
		var share float32
		if right > left {
			share = float32((inside - s.midpoint(left)) / (s.midpoint(right) - s.midpoint(left)))
		}
		column, to := out.Trace(ix), nodes.Trace(right)
		for row, from := range nodes.Trace(left) {
			column[row] = from + share*(to[row]-from)
		}
	}
	return out
}

// alongTime interpolates rows of nodes linearly to every sample.
func (s *scanner) alongTime(coarse *gather.Gather) *gather.Gather {
	out := gather.New(s.mask.Samples, coarse.Traces)
	parallel.For(s.env.Workers(), out.Traces, func(_, ix int) { s.upsample(out.Trace(ix), coarse.Trace(ix)) })
	return out
}
