package tracefill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

const (
	warnShare = 0.25 // of the fill, that must be faded for a warning
	faintest  = 1e-4 // gain; a trace of exact zeros would count as still missing, and be left out of an export
)

// fade takes the fill to zero if the recorded traces as a whole predict nothing, and moves the
// power that it removes into the variance. It spares events that are predicted far better than noise ever is.
func fade(best krige.Estimate, p *problem, env task.Env) error {
	if related, err := p.tracesAreRelated(best.LeftOut, env); related || err != nil {
		return err
	}
	v, work := p.validation, gather.New(p.Mask.Samples, env.Workers())
	kept, power := v.acrossTraces(v.localPower(best.LeftOut)), v.acrossTraces(v.localPower(v.columns(p.Traces)))
	for i, missed := range kept.Data {
		kept.Data[i] = min(max(2*(1-missed/(power.Data[i]+silence))/chanceSkill-3, faintest), 1)
	}
	faded, total := sumPairs(len(p.Targets), env, func(worker, i int) (faded, total float64) {
		ix, gains := p.Targets[i], work.Trace(worker)
		v.read(gains, kept, ix)
		mean, variance := best.Mean.Trace(ix), best.Variance.Trace(ix)
		for it, gain := range gains {
			variance[it] += (1 - gain*gain) * mean[it] * mean[it]
			mean[it] *= gain
			faded, total = faded+float64((1-gain)*variance[it]), total+float64(variance[it]+mean[it]*mean[it])
		}
		return faded, total
	})
	if faded > warnShare*total {
		env.Warnf("the recorded traces do not predict each other over %.0f %% of the missing energy, so the fill fades to zero there", 100*faded/total)
	}
	return nil
}

// tracesAreRelated reports whether the recorded traces say anything of each other, given the blend's
// left-out errors. Its slopes have seen those traces, so it shows some skill on pure noise.
func (p *problem) tracesAreRelated(errors *gather.Gather, env task.Env) (bool, error) {
	sighted := p.skill(p.Validation, errors)
	if env.Logf("skill on %d traces: %.3f", len(p.Validation), sighted); p.Pooling > 1 {
		return sighted > leastSkill, nil // pooled models have too few parameters to fit much by chance
	}
	if sighted > chanceSkill || p.neighboursCorrelate() {
		return true, nil
	}
	withheld, errors, err := blindTest(p, env)
	if err != nil || withheld == nil {
		return true, err
	}
	blind := p.skill(withheld, errors)
	env.Logf("blind skill on %d traces: %.3f", len(withheld), blind)
	return blind > 0, nil
}

// neighboursCorrelate tests, with no slope and so with nothing fitted, whether the nearest traces along some
// axis correlate. That shows a likeness too short for any trace that is left out, whose gap is twice as wide.
func (p *problem) neighboursCorrelate() bool {
	const mostTraces, fewestPairs, significant = 256, 8, 3 // the last in standard errors
	var fits [gather.MaxSpatialAxes][]float64
	for _, ix := range spatial.Spread(p.Recorded.Traces, mostTraces) {
		for _, one := range p.around[ix].First(1) {
			a, b := p.Traces.Trace(ix), p.Traces.Trace(one.Trace)
			if one.Side%2 == 1 {
				fits[one.Side/2] = append(fits[one.Side/2], float64(simd.Dot(a, b))/math.Sqrt(gather.Energy(a)*gather.Energy(b)+silence))
			}
		}
	}
	return slices.ContainsFunc(fits[:], func(along []float64) bool {
		mean, deviation := stat.MeanStdDev(along, nil)
		return len(along) >= fewestPairs && math.Abs(mean) > significant*stat.StdErr(deviation, float64(len(along)))
	})
}

// skill returns the share of some traces' power that a prediction with the given errors removes: of
// their loud parts, or if that is more, of most parts.
func (p *problem) skill(traces []int, errors *gather.Gather) float64 {
	var missed, total, shares, parts float64
	for i, ix := range traces {
		for _, span := range gather.Spans(p.Mask.Samples, int(2*localPeriods*p.Period), 0) {
			e, power := gather.Energy(errors.Trace(i)[span.Start:span.End]), gather.Energy(p.Traces.Trace(ix)[span.Start:span.End])
			missed, total, shares, parts = missed+e, total+power, shares+(power-e)/(max(power, e)+silence), parts+1
		}
	}
	return max((total-missed)/(total+silence), shares/parts)
}

// blindTest withholds every third recorded trace near the validation traces, finds
// slopes and a model without them, and returns them with the errors of their
// prediction. It returns nil if there are too few.
func blindTest(p *problem, env task.Env) ([]int, *gather.Gather, error) {
	const stride = 3
	var withheld []int
	recorded := p.Recorded.Traces
	last := len(recorded) - 1
	for i, ix := range recorded {
		// Counting from the nearer end makes the direction irrelevant.
		if min(i, last-i)%stride != 1 || last < stride+1 {
			continue
		}
		if near, _ := slices.BinarySearch(p.Validation, recorded[max(i-stride, 0)]); near < len(p.Validation) && p.Validation[near] <= recorded[min(i+stride, last)] {
			withheld = append(withheld, ix)
		}
	}
	if len(withheld) == 0 {
		return nil, nil, nil
	}
	rest := without(p.Data, withheld, withheld)
	env = task.Env{Threads: env.Threads}
	slopes := p.local
	if p.slopes == nil {
		var err error
		steepest := max(p.Period/2, slopes.Peak())
		if slopes, err = scanned(rest.Traces, rest, scan.Options{Min: -steepest, Max: steepest}, env); err != nil {
			return nil, nil, err
		}
	}
	errors := spatial.Traces(p.Traces, withheld)
	simd.Sub(errors.Data, errors.Data, spatial.Traces(krige.Fill(rest, slopes, nearModel(p.layout.Axes), env).Mean, withheld).Data)
	return withheld, errors, nil
}

// reachShare returns how much of a prediction for a trace is kept at its distance
// from the recorded ones. The models have seen only short lags.
func (p *problem) reachShare(ix int) float64 {
	const extrapolated, surrounded = 4, 16 // spacings at which the fading starts
	const fadeEnd = 4                      // times that
	if !p.bounded {
		return 1
	}
	start := extrapolated * p.Recorded.Spacing
	if p.around[ix].Surround() || p.survey != nil { // whose moveout holds beyond the recorded traces
		start = surrounded * p.Recorded.Spacing
	}
	if p.Mask.Recorded(ix) || p.around[ix][0].Distance <= start {
		return 1
	}
	return (1 + math.Cos(math.Pi*min((p.around[ix][0].Distance/start-1)/(fadeEnd-1), 1))) / 2
}

// withinReach splits traces by whether anything of a prediction for them is kept.
func (p *problem) withinReach(traces []int) (near, distant []int) {
	for _, ix := range traces {
		if p.reachShare(ix) > 0 {
			near = append(near, ix)
		} else {
			distant = append(distant, ix)
		}
	}
	return near, distant
}

// fadeWithDistance takes the fill to zero far from all recorded traces, and its
// variance to their power.
func fadeWithDistance(best krige.Estimate, p *problem, env task.Env) {
	power, faded := make([]float32, p.Mask.Samples), 0
	for _, ix := range p.Recorded.Traces {
		simd.MulAdd(power, p.Traces.Trace(ix), p.Traces.Trace(ix))
	}
	simd.Scale(power, 1/float32(len(p.Recorded.Traces)), power)
	for _, ix := range slices.Concat(p.Targets, p.distant) {
		gain := float32(p.reachShare(ix))
		if gain == 1 {
			continue
		}
		simd.Scale(best.Mean.Trace(ix), gain, best.Mean.Trace(ix))
		simd.Scale(best.Variance.Trace(ix), gain*gain, best.Variance.Trace(ix))
		simd.Axpy(best.Variance.Trace(ix), 1-gain*gain, power)
		if gain < 0.5 {
			faded++
		}
	}
	if faded > 0 {
		env.Warnf("%d traces lie far from all recorded ones, so the fill fades to zero there", faded)
	}
}
