package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/task"
)

// withoutOutliers returns the mask less the recorded samples that would mislead
// their neighbours, or nil if there are none. The data are balanced.
func withoutOutliers(p *problem, env task.Env) *gather.Mask {
	const fewestTraces = 5 // to outvote one
	all, data := p.Mask, p.Data
	if len(all.RecordedTraces()) < fewestTraces {
		return nil
	}
	bursts := findBursts(p, int(math.Round(p.Period)), env)
	if len(bursts) > 0 {
		weights := all.Weights()
		for _, tile := range bursts {
			clear(weights.Trace(tile.Traces.Start)[tile.Samples.Start:tile.Samples.End])
		}
		if data.Mask = gather.MaskOf(weights); len(data.Mask.RecordedTraces()) < fewestTraces-1 {
			return nil
		}
	}
	rest := data.Mask.Without(findErratic(p, data, env)...)
	if rest.Count() == all.Count() || 2*rest.Count() < all.Count() {
		return nil
	}
	env.Logf("%d erratic traces, and bursts or spikes on %d more, guide no others",
		len(all.RecordedTraces())-len(rest.RecordedTraces()), len(partTraces(rest))-len(partTraces(all)))
	return rest
}

// findErratic returns the traces that fit their neighbours far worse than those fit each
// other: noise, or a receiver that was wired in reverse. The data lack their bursts.
func findErratic(p *problem, data krige.Data, env task.Env) (erratic []int) {
	at := p.Recorded.Traces
	c := comparison{p, data, make([]float64, len(at)), make([]float64, len(at))}
	parallel.For(env.Workers(), len(at), func(_, i int) {
		c.fits[i] = -1
		for _, one := range p.around[at[i]].First(1) {
			if fit := correlation(data, p.smooth, at[i], one.Trace); fit > c.fits[i] {
				c.fits[i] = fit
			}
		}
		trace, known := spatial.Traces(p.Traces, at[i:i+1]), maskOf(data.Mask, at[i:i+1])
		known.Apply(trace)
		c.levels[i] = float64(p.gains.of[at[i]]) * math.Sqrt(gather.Energy(trace.Data)/float64(max(known.Count(), 1)))
	})
	found := make([]bool, len(at))
	parallel.For(env.Workers(), len(at), func(_, i int) { found[i] = c.breaksEvents(i) || c.isNoise(i) })
	for i, ix := range at {
		if found[i] {
			erratic = append(erratic, ix)
		}
	}
	return erratic
}

// A comparison has, for each trusted trace, its best correlation with a neighbour and its amplitude.
type comparison struct {
	*problem
	data         krige.Data
	fits, levels []float64
}

// breaksEvents reports whether a trace fits none of its neighbours, though they fit each other well.
func (c comparison) breaksEvents(rank int) bool {
	around := c.around[c.Recorded.Traces[rank]].First(1)
	if !(c.fits[rank] < erraticFit) || !around.Surround() {
		return false
	}
	// The slopes were fitted to this trace too, so the pairs beyond it count as well.
	beyond, across := math.Inf(1), math.Inf(1)
	for _, one := range around {
		if c.around[one.Trace].Surround() {
			beyond = min(beyond, c.fits[one.Rank])
		}
		if opposite := slices.IndexFunc(around, func(other spatial.Neighbour) bool { return other.Side == one.Side+1 }); one.Side%2 == 0 && opposite >= 0 {
			across = min(across, correlation(c.data, c.smooth, one.Trace, around[opposite].Trace))
		}
	}
	return beyond > soundFit && across > max(erraticFit, c.fits[rank]+soundFit-erraticFit)
}

// isNoise reports whether a trace is louder than those around it because of noise, however noisy they
// are. Noise lowers its correlation as it raises its amplitude, and a gain leaves the correlation as it is.
func (c comparison) isNoise(rank int) bool {
	const near, wide = 4, 16 // traces
	ix := c.Recorded.Traces[rank]
	var fits, levels []float64
	for _, one := range c.Recorded.Nearest(c.layout.At[ix], wide+1) {
		if one.Trace != ix {
			fits, levels = append(fits, c.fits[one.Rank]), append(levels, c.levels[one.Rank])
		}
	}
	usual, louder := robust.Median(levels), c.levels[rank]/robust.Median(levels)
	// Towards a source, the neighbours grow louder too.
	atSource := slices.Sorted(slices.Values(levels[:min(near, len(levels))]))[1] > math.Sqrt(louderNoise)*usual
	hadBursts := c.Mask.Whole(ix) && !c.data.Mask.Whole(ix)
	return louder > louderNoise && !atSource && (hadBursts || c.fits[rank] < robust.Median(fits)/math.Sqrt(louderNoise))
}

// withoutDead returns the mask less the dead traces, unless half of them seem so. In a window of time, a trace may be silent until its first arrival.
func (r request) withoutDead(recorded *gather.Gather, m *gather.Mask, env task.Env) *gather.Mask {
	if r.timeWindow {
		return m
	}
	dead := gather.FindDead(recorded, m)
	if len(dead) == 0 || 2*len(dead) >= len(m.RecordedTraces())-1 {
		return m
	}
	env.Logf("%d recorded traces look dead, and guide no others", len(dead))
	return m.Without(dead...)
}
