package tracefill

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// alignPair reads traces a and b along the slope at their midpoint. Both are zero
// where either was not recorded.
func alignPair(data krige.Data, slopes moveout.Field, a, b int) (left, right []float32) {
	aligned, last := gather.New(data.Mask.Samples, 2), float32(data.Mask.Samples-1)
	left, right = aligned.Trace(0), aligned.Trace(1)
	times := slopes.Follower().PairTimes(a, b)
	signal.SincRead(left, data.Traces.Trace(a), times[0])
	signal.SincRead(right, data.Traces.Trace(b), times[1])
	for side, ix := range [2]int{a, b} {
		holes := data.Mask.PerSample() || !data.Mask.Recorded(ix)
		for it, t := range times[side] {
			if !(t >= 0 && t <= last) || holes && !data.Mask.Known(int(t+0.5), ix) {
				left[it], right[it] = 0, 0
			}
		}
	}
	return left, right
}

// correlation returns that of two traces along the slopes. Square roots keep one
// loud event from deciding.
func correlation(data krige.Data, slopes moveout.Field, a, b int) float64 {
	left, right := alignPair(data, slopes, a, b)
	for _, trace := range [][]float32{left, right} {
		for it, v := range trace {
			const sign = 1 << 31
			bits := math.Float32bits(v)
			root := float32(math.Sqrt(float64(math.Float32frombits(bits &^ sign))))
			trace[it] = math.Float32frombits(math.Float32bits(root) | bits&sign)
		}
	}
	return float64(simd.Dot(left, right)) / math.Sqrt(float64(simd.Dot(left, left))*float64(simd.Dot(right, right)))
}

// nearestPairs lists, once each, the ranks of every trusted trace and of its nearest
// neighbour on each side.
func (p *problem) nearestPairs() (pairs [][2]int) {
	for i, ix := range p.Recorded.Traces {
		for _, one := range p.around[ix].First(1) {
			pairs = append(pairs, [2]int{min(i, one.Rank), max(i, one.Rank)})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]int) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	return slices.Compact(pairs)
}

// measureMetric returns the length of a step along each axis that makes the aligned
// traces decorrelate alike along all. It fits, to pairs that lie along an axis,
//
//	log(-log correlation) = power (log distance + log metric) + constant.
func measureMetric(p *problem, env task.Env) gather.Position {
	const (
		probes, compared = 96, 3 // traces, and neighbours on each side of them
		leastAlong       = 0.85  // cosine of a pair's angle with its axis
		mostStretch      = 16
	)
	type sample struct {
		axis           int
		distance, loss float64 // logarithms
	}
	traces := spatial.Spread(p.Recorded.Traces, probes)
	// The lags that matter are those across the gaps, twice as far as from a gap to a trace.
	gaps := []float64{0}
	for _, ix := range spatial.Spread(p.targets(p.Mask), probes) {
		gaps = append(gaps, p.Recorded.Nearest(p.layout.At[ix], 1)[0].Distance/p.Recorded.Spacing)
	}
	gap := min(max(2*robust.Median(gaps), 1), 8)
	stride := int(gap * gap)
	samples := make([][]sample, len(traces))
	parallel.For(env.Workers(), len(traces), func(_, i int) {
		for _, one := range p.Recorded.Around(traces[i], compared*stride) {
			if lag := spatial.Lag(p.layout.At[traces[i]], p.layout.At[one.Trace]); one.Order%stride == stride-1 && math.Abs(lag[one.Side/2]) > leastAlong*one.Distance {
				if fit := correlation(p.Data, p.smooth, traces[i], one.Trace); !math.IsNaN(fit) {
					samples[i] = append(samples[i], sample{one.Side / 2, math.Log(one.Distance), math.Log(-math.Log(min(max(fit, 0.05), 0.995)))})
				}
			}
		}
	})
	all := slices.Concat(samples...)
	var count, distance, loss gather.Position
	for _, one := range all {
		count[one.axis]++
	}
	for _, one := range all {
		distance[one.axis], loss[one.axis] = distance[one.axis]+one.distance/count[one.axis], loss[one.axis]+one.loss/count[one.axis]
	}
	var products, squares float64
	for _, one := range all {
		away := one.distance - distance[one.axis]
		products, squares = products+away*(one.loss-loss[one.axis]), squares+away*away
	}
	// Noise flattens the curves, and would make a small difference look large.
	power := min(max(products/(squares+silence), 1), 2)
	var logs gather.Position
	var mean, measured float64
	for axis, pairs := range count {
		if pairs > 0 {
			logs[axis] = loss[axis]/power - distance[axis]
			mean, measured = mean+logs[axis], measured+1
		}
	}
	metric := gather.Position{1, 1, 1, 1}
	for axis, pairs := range count {
		// Where nothing correlates, the distances alone would decide.
		if certainty := min(max(products/(squares+silence)/power, 0), 1); pairs > 0 {
			metric[axis] = min(max(math.Exp(certainty*(logs[axis]-mean/measured)), 1/math.Sqrt(mostStretch)), math.Sqrt(mostStretch))
		}
	}
	env.Logf("a step along each axis counts as %.2f (power %.2f)", metric[:p.layout.Axes], products/squares)
	return metric
}
