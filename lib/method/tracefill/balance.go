package tracefill

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

const (
	balancePeriods = 4    // of the windows in which amplitudes are compared
	balanceWidth   = 1.5  // of the trend, in recorded traces
	balanceSlack   = 0.15 // in nepers: smaller departures from the trend are left alone
)

// gains are what each trace was divided by.
type gains struct {
	of []float32
	// scatter is the typical square of a departure from the trend, which a
	// missing trace is expected to have too.
	scatter float32
}

// balance evens out the amplitudes of the recorded traces, in place. A smooth
// trend carries over to the missing traces; a trace's own departure from it,
// such as a badly coupled receiver gives, does not.
func balance(data krige.Data, p *gather.Gather, env task.Env) gains {
	at := data.Mask.RecordedTraces()
	levels := make([]float64, len(at)) // natural logarithms of amplitude
	parallel.For(env.Workers(), len(at)-1, func(_, i int) { levels[i+1] = levelStep(data, p, at[i], at[i+1]) })
	for i := 1; i < len(levels); i++ {
		levels[i] += levels[i-1]
	}
	trend := levelTrend(levels, at)
	middle := slices.Sorted(slices.Values(trend))[len(trend)/2]
	const widest = 14 // nepers either way, which keeps squares within float32
	gainOf := func(level float64) float32 { return float32(math.Exp(min(max(level-middle, -widest), widest))) }

	own := departures(levels, trend, at)
	out := gains{of: make([]float32, data.Mask.Traces)}
	for ix := range out.of {
		right, recorded := slices.BinarySearch(at, ix)
		switch {
		case recorded:
			out.of[ix] = gainOf(trend[right] + own[right])
			out.scatter += float32(min(own[right]*own[right], 1)) / float32(len(at))
			simd.Scale(data.Traces.Trace(ix), 1/out.of[ix], data.Traces.Trace(ix))
		case right == 0 || right == len(at):
			out.of[ix] = gainOf(trend[max(right-1, 0)])
		default:
			out.of[ix] = gainOf(lineAt(trend, at, right-1, ix))
		}
	}
	return out
}

// departures returns the part of each trace's level that is its own. In a
// gather with ragged levels that is all that the trend leaves. In a smooth one
// it is only what no line through the neighbours explains, which spares the
// sharp peak at a source.
func departures(levels, trend []float64, at []int) []float64 {
	sizes := make([]float64, len(levels))
	for i, level := range levels {
		sizes[i] = math.Abs(level - trend[i])
	}
	significance := func(size float64) float64 { return 1 - 1/(1+math.Pow(size/balanceSlack, 4)) }
	ragged := significance(2 * slices.Sorted(slices.Values(sizes))[len(sizes)/2])
	own := make([]float64, len(levels))
	for i, level := range levels {
		var guesses []float64
		for _, side := range []struct{ neighbour, line int }{{i - 1, i - 2}, {i + 1, i + 1}} {
			if side.neighbour >= 0 && side.neighbour < len(at) {
				guesses = append(guesses, levels[side.neighbour])
			}
			if side.line >= 0 && side.line+1 < len(at) {
				guesses = append(guesses, lineAt(levels, at, side.line, at[i]))
			}
		}
		lone := level - min(max(level, slices.Min(guesses)), slices.Max(guesses))
		own[i] = (1 - (1-ragged)*(1-significance(lone))) * (level - trend[i])
	}
	return own
}

// lineAt returns, at trace ix, the line through the values of recorded traces
// first and first+1.
func lineAt(values []float64, at []int, first, ix int) float64 {
	return values[first] + (values[first+1]-values[first])*float64(ix-at[first])/float64(at[first+1]-at[first])
}

// undo gives an estimate the amplitudes that the data had.
func (g gains) undo(estimate krige.Estimate) {
	for ix, gain := range g.of {
		variance := estimate.Variance.Trace(ix)
		for it, v := range estimate.Mean.Trace(ix) {
			variance[it] += g.scatter * v * v
		}
		simd.Scale(estimate.Mean.Trace(ix), gain, estimate.Mean.Trace(ix))
		simd.Scale(variance, gain*gain, variance)
	}
}

// alignPair reads traces a and b along the slope at their midpoint. Both are zero
// where either was not recorded.
func alignPair(data krige.Data, p *gather.Gather, a, b int) (left, right []float32) {
	samples := data.Mask.Samples
	var aligned [2][]float32
	usable := slices.Repeat([]float32{1}, samples)
	for side, times := range slope.PairTimes(p, a, b) {
		ix := [2]int{a, b}[side]
		aligned[side] = make([]float32, samples)
		signal.SincRead(aligned[side], data.Traces.Trace(ix), times)
		for it, t := range times {
			if !(t >= 0 && t <= float32(samples-1)) || !data.Mask.Known(int(t+0.5), ix) {
				usable[it] = 0
			}
		}
	}
	simd.Mul(aligned[0], aligned[0], usable)
	simd.Mul(aligned[1], aligned[1], usable)
	return aligned[0], aligned[1]
}

// levelStep returns the logarithm of the amplitude of trace b over that of
// trace a. It is a median over windows along the events, so a burst of noise
// does not count.
func levelStep(data krige.Data, p *gather.Gather, a, b int) float64 {
	left, right := alignPair(data, p, a, b)
	type vote struct{ step, weight float64 }
	var votes []vote
	var total float64
	length := int(balancePeriods * data.Period)
	for _, span := range gather.Spans(len(left), length, length/2) {
		first, second := gather.Energy(left[span.Start:span.End]), gather.Energy(right[span.Start:span.End])
		if weight := math.Sqrt(min(first, second)); weight > 0 {
			votes, total = append(votes, vote{math.Log(second/first) / 2, weight}), total+weight
		}
	}
	// The mean of the middle half of the votes.
	slices.SortFunc(votes, func(a, b vote) int { return cmp.Compare(a.step, b.step) })
	var step, passed float64
	for _, v := range votes {
		step += v.step * max(0, min(passed+v.weight, 0.75*total)-max(passed, 0.25*total)) / (total / 2)
		passed += v.weight
	}
	return step
}

// levelTrend fits a line around each recorded trace, giving little weight to
// traces far off it.
func levelTrend(levels []float64, at []int) []float64 {
	const (
		rounds  = 3
		outlier = 0.4 // nepers
	)
	trend, trusted := make([]float64, len(levels)), slices.Repeat([]float64{1}, len(levels))
	reach := int(3*balanceWidth + 0.5)
	for range rounds {
		for i := range levels {
			var w, x, y, xx, xy float64
			for k := max(0, i-reach); k <= min(len(levels)-1, i+reach); k++ {
				away, dx := float64(k-i)/balanceWidth, float64(at[k]-at[i])
				weight := trusted[k] * math.Exp(-away*away/2)
				w, x, y, xx, xy = w+weight, x+weight*dx, y+weight*levels[k], xx+weight*dx*dx, xy+weight*dx*levels[k]
			}
			xx *= 1.1 // damps the line where the traces lie on one side
			trend[i] = (y*xx - x*xy) / (w*xx - x*x)
		}
		for i, level := range levels {
			off := (level - trend[i]) / outlier
			trusted[i] = 1 / (1 + off*off)
		}
	}
	return trend
}
