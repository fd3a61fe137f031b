package tracefill

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A trace that is left out has near neighbours, and the slopes have seen it. That says little of a target
// beyond an edge, in a corridor or between two cables. For those a whole slab of recorded traces is withheld,
// across the axis along which they lie from the data, and the slopes are found again without it. The share
// of its power that is then missed, by distance, is the least that such targets can expect.

// A remoteTarget lies further from the recorded traces than those that are left out, or in another direction.
type remoteTarget struct {
	trace, nearest int
	distance       float64
	between        bool // it has traces on the far side too
}

// remoteTargets lists them for each axis, the nearest first. The untested axes are those along which many
// targets, but few traces that are left out, have their nearest recorded one.
func (p *problem) remoteTargets() (byAxis [gather.MaxSpatialAxes][]remoteTarget, untested []int) {
	const probes, many, few = 128, 0.15, 0.05
	var (
		steps            []float64
		along            [gather.MaxSpatialAxes][]float64 // the same for each axis
		leftOut, missing gather.Position                  // their shares
	)
	tested := spatial.Spread(p.Validation, probes)
	for _, ix := range tested {
		if len(p.around[ix]) > 0 {
			steps = append(steps, p.around[ix][0].Distance)
		}
		for _, one := range p.around[ix].First(1) {
			along[one.Side/2] = append(along[one.Side/2], one.Distance)
		}
		others := slices.DeleteFunc(p.Recorded.Around(ix, 4), func(one spatial.Neighbour) bool { return p.Together(ix, one.Trace) })
		if len(others) == 0 {
			continue
		}
		nearest := slices.MinFunc(others, func(a, b spatial.Neighbour) int { return cmp.Compare(a.Distance, b.Distance) })
		for axis := range p.layout.Axes {
			if slices.ContainsFunc(others, func(one spatial.Neighbour) bool { return one.Side/2 == axis && one.Distance <= 1.1*nearest.Distance }) {
				leftOut[axis] += 1 / float64(len(tested))
			}
		}
	}
	if len(steps) == 0 {
		return byAxis, nil
	}
	usual := max(robust.Median(steps), p.Recorded.Spacing/2)
	var cell gather.Position
	for axis := range p.layout.Axes {
		cell[axis] = robust.Median(append(along[axis], usual))
	}
	targets := slices.DeleteFunc(slices.Clone(p.Targets), func(ix int) bool {
		return p.Mask.Recorded(ix) || p.around[ix][0].Distance < usual/2 || p.isMidway(ix, cell[p.around[ix][0].Side/2])
	})
	for _, ix := range targets {
		missing[p.around[ix][0].Side/2] += 1 / float64(len(p.Targets))
	}
	for axis := range p.layout.Axes {
		if missing[axis] > many && leftOut[axis] < few {
			untested = append(untested, axis)
		}
	}
	for _, ix := range targets {
		nearest, limit := p.around[ix][0], remoteSteps*usual
		across := slices.IndexFunc(p.around[ix], func(one spatial.Neighbour) bool { return one.Side == nearest.Side^1 })
		if across >= 0 && p.around[ix][across].Distance < 3*limit {
			limit *= 2
		}
		if axis := nearest.Side / 2; nearest.Distance > limit || slices.Contains(untested, axis) {
			byAxis[axis] = append(byAxis[axis], remoteTarget{ix, nearest.Trace, nearest.Distance, across >= 0})
		}
	}
	for _, targets := range byAxis {
		slices.SortStableFunc(targets, func(a, b remoteTarget) int { return cmp.Compare(a.distance, b.distance) })
	}
	return byAxis, untested
}

// isMidway reports whether a target lies on the line between two recorded traces that are about a step apart.
func (p *problem) isMidway(ix int, step float64) bool {
	const offLine = 1.02 // the way through the target, over the direct one
	nearest := p.around[ix][0]
	return slices.ContainsFunc(p.around[ix], func(other spatial.Neighbour) bool {
		apart := p.layout.Between(nearest.Trace, other.Trace)
		return apart <= 1.5*step && nearest.Distance+other.Distance < offLine*apart
	})
}

// allowForExtrapolation raises the variance of the remote targets to what withheld slabs show.
func (p *problem) allowForExtrapolation(best krige.Estimate, env task.Env) (err error) {
	const leastShare = 0.03 // of the targets, for an axis to be tested
	if p.survey != nil {    // whose left-out traces have the gaps of the targets
		p.warnOfExtrapolation(p.survey.extrapolated, env)
		return nil
	}
	if p.layout.Axes == 1 {
		return nil
	}
	var (
		rates        gather.Position
		extrapolated []int
	)
	byAxis, untested := p.remoteTargets()
	worst, usual := 0.0, gather.Energy(best.LeftOut.Data)/(p.validationEnergy()+silence)
	for axis, targets := range byAxis {
		if len(targets) == 0 || float64(len(targets)) < leastShare*float64(len(p.Targets)) {
			continue
		}
		rates[axis], err = p.slabErrorRate(axis, targets, usual, task.Env{Threads: env.Threads})
		if err != nil {
			return err
		}
		env.Logf("%d targets lie apart along axis %d, where a withheld slab expects %.1f dB", len(targets), axis+2, -10*math.Log10(usual+missedShare(rates[axis], targets[len(targets)/2].distance)))
		if slices.Contains(untested, axis) {
			worst = max(worst, rates[axis])
		}
	}
	for _, axis := range untested { // the data may not tell such axes apart
		rates[axis] = worst
	}
	for axis, targets := range byAxis {
		parallel.For(env.Workers(), len(targets), func(_, i int) {
			t, rate := targets[i], rates[axis]
			if t.between {
				rate *= betweenShare
			}
			if rate > 0 {
				p.boundVariance(best, t.trace, usual+missedShare(rate, t.distance))
			}
		})
		for _, one := range targets {
			if !one.between {
				extrapolated = append(extrapolated, one.trace)
			}
		}
	}
	p.warnOfExtrapolation(extrapolated, env)
	return nil
}

// boundVariance makes that of a target at least a share of its expected power, by adding to it on the events.
func (p *problem) boundVariance(best krige.Estimate, ix int, share float64) {
	mean, variance := best.Mean.Trace(ix), best.Variance.Trace(ix)
	energy, present := gather.Energy(mean), float64(simd.Sum(variance))
	if lacking := share*(energy+present) - present; lacking > 0 {
		power := gather.New(len(mean), 1)
		simd.Mul(power.Data, mean, mean)
		signal.Triangle(power, int(p.Period), 0)
		simd.Axpy(variance, float32(lacking/(energy+silence)), power.Data)
	}
}

// missedShare is the share of a trace's power that is missed at a distance, beyond the usual. A wrong slope makes it grow as the
// square, and a wrong curvature as the fourth power, until the fill is unrelated to the truth.
func missedShare(rate, distance float64) float64 {
	return -mostMissed * math.Expm1(-rate*distance*distance*distance)
}

// slabErrorRate returns the rate of missedShare that fits a withheld slab, or zero if too few traces are left without it.
func (p *problem) slabErrorRate(axis int, targets []remoteTarget, usual float64, env task.Env) (float64, error) {
	const mostTested, mostScanned = 96, 2500
	withheld := p.slab(axis, targets[len(targets)*3/4])
	if len(p.Recorded.Traces)-len(withheld) < 4*p.layout.Axes {
		return 0, nil
	}
	// A large block is judged by its part around the middle of the slab, since the scan costs as much for each trace.
	unused := withheld
	if len(p.Recorded.Traces)-len(withheld) > mostScanned {
		var near []int
		for _, one := range p.Recorded.Nearest(p.layout.Centroid(withheld), mostScanned) {
			near = append(near, one.Trace)
		}
		near = union(near)
		if part := slices.DeleteFunc(slices.Clone(withheld), func(ix int) bool { return !contains(near, ix) }); len(part) > 0 && len(part) < mostScanned*3/4 {
			unused, withheld = union(withheld, slices.DeleteFunc(slices.Clone(p.Recorded.Traces), func(ix int) bool { return contains(near, ix) })), part
		}
	}
	rest := without(p.Data, unused, nil)
	distances := make([]float64, p.Mask.Traces)
	for _, ix := range withheld {
		distances[ix] = rest.Recorded.Nearest(p.layout.At[ix], 1)[0].Distance
	}
	// The further half is most like the targets.
	slices.SortStableFunc(withheld, func(a, b int) int { return cmp.Compare(distances[a], distances[b]) })
	rest.Targets = spatial.Spread(union(withheld[len(withheld)/2:]), mostTested)
	slopes := p.smooth
	if p.slopes == nil {
		var err error
		slopes, err = scanned(rest.Traces, rest, scan.Options{}, env)
		if err != nil {
			return 0, err
		}
	}
	errors := spatial.Traces(p.Traces, rest.Targets)
	power := gather.Energy(errors.Data)
	simd.Sub(errors.Data, errors.Data, spatial.Traces(krige.Fill(rest, slopes, nearModel(p.layout.Axes), env).Mean, rest.Targets).Data)
	var cubes float64
	for _, ix := range rest.Targets {
		cubes += distances[ix] * distances[ix] * distances[ix] / float64(len(rest.Targets))
	}
	return -math.Log1p(-min(max(gather.Energy(errors.Data)/(power+silence)-usual, 0)/mostMissed, 0.9)) / (cubes + silence), nil
}

// slab returns up to a third of the recorded traces: those from a target's nearest one inwards, as far again as the target lies from it.
func (p *problem) slab(axis int, t remoteTarget) []int {
	edge := p.layout.At[t.nearest][axis]
	depth := edge - p.layout.At[t.trace][axis]
	away := func(ix int) float64 { return math.Abs((p.layout.At[ix][axis]-edge)/depth - 0.2) }
	inside := slices.DeleteFunc(slices.Clone(p.Recorded.Traces), func(ix int) bool { return !(away(ix) < 0.7) })
	slices.SortStableFunc(inside, func(a, b int) int { return cmp.Compare(away(a), away(b)) })
	return inside[:min(len(inside), max(len(p.Recorded.Traces)/3, 1))]
}

// warnOfExtrapolation says so if many of the wanted traces are among some that are extrapolated.
func (p *problem) warnOfExtrapolation(extrapolated []int, env task.Env) {
	const leastShare = 0.1
	count := func(traces []int) float64 {
		return float64(len(slices.DeleteFunc(traces, func(ix int) bool { return !p.wanted(ix) })))
	}
	if share := count(slices.Concat(extrapolated, p.distant)) / count(spatial.Ranks(p.Mask.Traces)); share > leastShare && len(extrapolated) > 0 {
		env.Warnf("%.0f %% of the traces are extrapolated: they lie beyond the recorded ones or far from them, where the error grows fast", 100*share)
	}
}
