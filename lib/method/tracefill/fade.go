package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// Skill is the share of a trace's power that a prediction removes. The models
// have seen the traces that they leave out, and reach a skill of up to
// chanceSkill on pure noise. Below that only a blind test tells signal from noise.
const (
	chanceSkill = 0.3
	// The log odds that there is signal grow by these for each unit of skill.
	skillOdds   = 40 // above chance
	blindOdds   = 60 // in the blind test
	overallOdds = 50 // in the blind test over the whole gather, up to overallCap
	overallCap  = 0.05
)

// warnShare of the fill must be faded for a warning.
const warnShare = 0.25

// fade takes the fill to zero where the recorded traces predict nothing, and
// moves the power that it removes into the variance.
func fade(best krige.Estimate, s survey, env task.Env) error {
	data := s.Data
	sighted := newJury(data)
	skill := sighted.skill(data.Traces, best.LeftOut)
	blind, errors, err := blindTest(s, sighted, env)
	if err != nil || len(blind.traces) == 0 {
		return err
	}
	blindSkill := blind.skill(data.Traces, errors)
	missed, total := blind.energy(errors), blind.energy(data.Traces)
	// The gather as a whole has signal if its loud parts have, or most parts.
	overall := float64(simd.Sum(blindSkill.Data)) / float64(len(blindSkill.Data))
	if total > 0 {
		overall = max(overall, 1-missed/total)
	}
	env.Logf("skill on %d traces withheld from the scan too: %.2f", len(blind.traces), overall)

	local := gather.New(data.Mask.Samples, 2)
	var faded, power float64
	for ix := range data.Mask.Traces {
		if data.Mask.Whole(ix) && !data.Denoise {
			continue
		}
		sighted.read(local.Trace(0), skill, ix)
		blind.read(local.Trace(1), blindSkill, ix)
		mean, variance := best.Mean.Trace(ix), best.Variance.Trace(ix)
		for it, v := range mean {
			odds := skillOdds*max(0, float64(local.At(it, 0))-chanceSkill) + blindOdds*float64(local.At(it, 1)) + overallOdds*min(overall, overallCap)
			gain := float32(1 / (1 + math.Exp(-odds)))
			variance[it] += (1 - gain*gain) * v * v
			mean[it] = gain * v
			faded, power = faded+float64((1-gain)*variance[it]), power+float64(variance[it]+mean[it]*mean[it])
		}
	}
	if faded > warnShare*power {
		env.Warnf("the recorded traces do not predict each other over %.0f %% of the missing energy, so the fill fades to zero there", 100*faded/power)
	}
	return nil
}

// skill returns the local skill of a prediction with the given errors, one
// column for each of the jury's traces. Loud and quiet parts count alike.
func (j jury) skill(traces, errors *gather.Gather) *gather.Gather {
	const (
		powerPeriods    = 3
		periods, jurors = 20, 4 // over which skill is averaged
		worst           = -0.5
	)
	power := j.localProduct(traces, traces, powerPeriods, 0)
	out := j.localProduct(errors, errors, powerPeriods, 0)
	for i, e := range out.Data {
		out.Data[i] = max(worst, (power.Data[i]-e)/(power.Data[i]+silence))
	}
	signal.Triangle(out, int(periods*j.period), jurors)
	return out
}

// blindTest withholds every third recorded trace near the jury, finds slopes and
// a model without them, and returns them with the errors of their prediction.
func blindTest(s survey, sighted jury, env task.Env) (jury, *gather.Gather, error) {
	const (
		stride = 3
		shrink = 0.7 // of the prediction, which is made at twice the spacing
	)
	data, p := s.Data, s.slope
	blind, recorded := jury{period: data.Period}, data.Mask.RecordedTraces()
	last := len(recorded) - 1
	for i, ix := range recorded {
		// Counting from the nearer end makes the direction irrelevant.
		if min(i, last-i)%stride != 1 || last < stride+1 {
			continue
		}
		if near, _ := slices.BinarySearch(sighted.traces, recorded[max(i-stride, 0)]); near < len(sighted.traces) && sighted.traces[near] <= recorded[min(i+stride, last)] {
			blind.traces = append(blind.traces, ix)
		}
	}
	if len(blind.traces) == 0 {
		return blind, nil, nil
	}
	rest := data
	rest.Traces, rest.Mask, rest.Only, rest.Denoise = data.Traces.Clone(), data.Mask.Without(blind.traces...), blind.traces, false
	for _, ix := range blind.traces {
		clear(rest.Traces.Trace(ix))
	}
	env = task.Env{Threads: env.Threads}
	if !s.given {
		reach := max(s.Period/2, p.Peak())
		field, err := slope.Scan(rest.Traces, byTrace(rest.Mask), slope.ScanOptions{Min: -reach, Max: reach}, env)
		if err != nil {
			return blind, nil, err
		}
		p = field.Slope
	}
	errors := krige.Fill(rest, p, blindModel, env).Mean
	for i, v := range errors.Data {
		errors.Data[i] = data.Traces.Data[i] - shrink*v
	}
	return blind, errors, nil
}
