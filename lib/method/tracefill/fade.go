package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// warnShare of the fill must be faded for a warning.
const warnShare = 0.25

// fade takes the fill to zero where the recorded traces predict nothing, and
// moves the power that it removes into the variance.
func fade(best krige.Estimate, p *problem, env task.Env) error {
	if p.Pooling > 1 {
		fadeAll(best, p, env)
		return nil
	}
	sighted := p.validation
	skill := sighted.skill(p.Traces, best.LeftOut)
	blind, errors, blindSkill := sighted, best.LeftOut, skill
	if p.layout.Axes == 1 || meanOf(skill) < chanceSkill {
		var err error
		if blind, errors, err = blindTest(p, env); err != nil || blind == nil {
			return err
		}
		blindSkill = blind.skill(p.Traces, errors)
	}
	// The gather as a whole has signal if its loud parts have, or most parts.
	overall := meanOf(blindSkill)
	if total := gather.Energy(blind.columns(p.Traces).Data); total > 0 {
		overall = max(overall, 1-gather.Energy(errors.Data)/total)
	}
	env.Logf("skill on %d traces: %.2f, sighted %.2f", len(blind.Traces), overall, meanOf(skill))
	skill = sighted.withEvents(skill, p.Traces, best.LeftOut)

	work := gather.New(p.Mask.Samples, 2*env.Workers())
	faded, power := sumPairs(len(p.Targets), env, func(worker, i int) (faded, power float64) {
		ix, odds, blindPart := p.Targets[i], work.Trace(2*worker), work.Trace(2*worker+1)
		sighted.read(odds, skill, ix)
		simd.Offset(odds, -chanceSkill, odds)
		simd.Clamp(odds, 0, 1)
		simd.Scale(odds, skillOdds, odds)
		blind.read(blindPart, blindSkill, ix)
		simd.Axpy(odds, blindOdds, blindPart)
		simd.Offset(odds, float32(overallOdds*min(overall, overallCap)), odds)
		simd.Sigmoid(odds, odds)
		mean, variance := best.Mean.Trace(ix), best.Variance.Trace(ix)
		for it, v := range mean {
			gain := odds[it]
			variance[it] += (1 - gain*gain) * v * v
			mean[it] = gain * v
			faded, power = faded+float64((1-gain)*variance[it]), power+float64(variance[it]+mean[it]*mean[it])
		}
		return faded, power
	})
	if faded > warnShare*power {
		env.Warnf("the recorded traces do not predict each other over %.0f %% of the missing energy, so the fill fades to zero there", 100*faded/power)
	}
	return nil
}

// fadeAll is fade where noise buries any signal. Local skills are then all near zero,
// and the models have too few parameters to fit much by chance.
func fadeAll(best krige.Estimate, p *problem, env task.Env) {
	const leastSkill = 0.01
	skill := 1 - gather.Energy(best.LeftOut.Data)/(gather.Energy(p.validation.columns(p.Traces).Data)+silence)
	if env.Logf("skill on %d traces: %.3f", len(p.Validation), skill); skill < leastSkill {
		simd.MulAdd(best.Variance.Data, best.Mean.Data, best.Mean.Data)
		clear(best.Mean.Data)
		env.Warnf("the recorded traces do not predict each other, so the fill fades to zero")
	}
}

func meanOf(g *gather.Gather) float64 { return float64(simd.Sum(g.Data)) / float64(len(g.Data)) }

// skill returns the local skill of a prediction of the validation traces with the
// given errors. Loud and quiet parts count alike.
func (v *validation) skill(traces, errors *gather.Gather) *gather.Gather {
	power, out := v.localPower(v.columns(traces), powerPeriods, 0), v.localPower(errors, powerPeriods, 0)
	for i, e := range out.Data {
		out.Data[i] = max(-worstSkill, (power.Data[i]-e)/(power.Data[i]+silence))
	}
	return v.smoothed(out, skillPeriods, skillTraces)
}

// withEvents returns a skill raised on the events that are predicted far better than
// noise ever is. Where they are sparse, the silence between them hides that in a mean.
func (v *validation) withEvents(skill, traces, errors *gather.Gather) *gather.Gather {
	power, out := v.localPower(v.columns(traces), powerPeriods, skillTraces), v.localPower(errors, powerPeriods, skillTraces)
	for i, e := range out.Data {
		out.Data[i] = max(skill.Data[i], 1-(e+silence)/(sureErrors*power.Data[i]+silence))
	}
	return out
}

// blindTest withholds every third recorded trace near the validation traces, finds
// slopes and a model without them, and returns them with the errors of their
// prediction. It returns nil if there are too few.
func blindTest(p *problem, env task.Env) (*validation, *gather.Gather, error) {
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
	rest := krige.Data{Traces: p.Traces.Clone(), Mask: p.Mask.Without(withheld...), Period: p.Period, Highest: p.Highest, Pooling: p.Pooling, Targets: withheld}
	rest.Recorded = p.layout.Index(rest.Mask.RecordedTraces())
	for _, ix := range withheld {
		clear(rest.Traces.Trace(ix))
	}
	env = task.Env{Threads: env.Threads}
	slopes := p.local
	if p.slopes == nil {
		var err error
		steepest := max(p.Period/2, slopes.Peak())
		if slopes, err = scanned(rest.Traces, rest, scan.Options{Min: -steepest, Max: steepest}, env); err != nil {
			return nil, nil, err
		}
	}
	tested := p.Data
	tested.Validation = withheld
	blind := newValidation(tested, env)
	errors := blind.columns(p.Traces)
	simd.Sub(errors.Data, errors.Data, blind.columns(krige.Fill(rest, slopes, modelsFor(p.layout.Axes).blind, env).Mean).Data)
	return blind, errors, nil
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
	if p.around[ix].Surround() {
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
