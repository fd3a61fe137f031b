package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A member is one way to predict traces from the recorded ones.
type member struct {
	name string
	// applies reports whether it suits the problem, whose fills are those of the members before it.
	applies func(p *problem) bool
	// predict returns its fill of the data's targets, and its errors on their validation traces
	// when those are left out. It need not return variances.
	predict func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error)
	// onDemand, for a member that is quicker to run than to store, returns what fills one target. Its predict then returns no mean.
	onDemand func(p *problem) func(dst []float32, ix int)
	// optimism is the share by which those errors are too small on a random mask, since
	// its slopes or its model were fitted to the traces that it leaves out.
	optimism float64
	// trial, for a costly member, returns the validation traces of so many small places. The member
	// runs only if its gain there is worth its cost, which is in units of the first member's time.
	trial func(p *problem, places int) []int
	cost  float64
}

// memberTable lists the members in the order in which they run. The first always applies, and has variances.
func memberTable(axes int) []member {
	table := []member{nearMember(), farMember(axes), straightMember(), zeroMember()}
	for _, c := range courses(axes) {
		table = append(table, linearMember(c))
	}
	table = append(table, crossingMember(), planesMember(), shearedMember(), flatMember())
	for _, c := range courses(axes) {
		table = append(table, lineMember(c))
	}
	return table
}

func (p *problem) memberTable() []member {
	if p.survey != nil {
		return surveyMembers(p.survey, p.layout.Axes)
	}
	return memberTable(p.layout.Axes)
}

func always(*problem) bool { return true }

// A memberFill is what a member predicted.
type memberFill struct {
	krige.Estimate // whose left-out errors allow for the member's optimism
	name           string
	missed         float64                     // the energy that they had before
	fillTarget     func(dst []float32, ix int) // in place of the mean
}

// meanOf returns its fill of a target, which may lie in the scratch.
func (f memberFill) meanOf(ix int, scratch []float32) []float32 {
	if f.fillTarget == nil {
		return f.Mean.Trace(ix)
	}
	f.fillTarget(scratch, ix)
	return scratch
}

// allMeans returns a copy of a member's fill of the targets.
func (p *problem) allMeans(one memberFill) *gather.Gather {
	means := gather.New(p.Mask.Samples, p.Mask.Traces)
	for _, ix := range p.Targets {
		copy(means.Trace(ix), one.meanOf(ix, means.Trace(ix)))
	}
	return means
}

// leastMissed returns the least of that among the members with some names. It is infinite if none ran.
func (p *problem) leastMissed(names ...string) float64 {
	least := math.Inf(1)
	for _, one := range p.fills {
		if slices.Contains(names, one.name) {
			least = min(least, one.missed)
		}
	}
	return least
}

// runMembers adds the fill of each member that applies and passes its trial.
func (p *problem) runMembers(table []member, env task.Env) error {
	for i, m := range table {
		if !m.applies(p) {
			continue
		}
		if passed, err := p.passesTrial(m, env); err != nil {
			return err
		} else if !passed {
			continue
		}
		// Most members are skipped or cheap, so each takes half of the progress that is left.
		fill, err := m.run(p, p.Data, env.Stage(1-math.Exp2(-float64(i)), 1-math.Exp2(-float64(i+1))))
		if err != nil {
			return err
		}
		p.fills = append(p.fills, fill)
	}
	return nil
}

func (m member) run(p *problem, data krige.Data, env task.Env) (memberFill, error) {
	estimate, err := m.predict(p, data, env)
	if err != nil {
		return memberFill{}, err
	}
	if p.stationErrors != nil {
		simd.Add(estimate.LeftOut.Data, estimate.LeftOut.Data, spatial.Traces(p.stationErrors, p.validation.ranks(data.Validation)).Data)
	}
	maskOf(p.Mask, data.Validation).Apply(estimate.LeftOut) // holes hold only guesses
	missed := gather.Energy(estimate.LeftOut.Data)
	estimate.LeftOut.Scale(1 + m.optimism*(1+widenedOptimism*p.widening))
	fill := memberFill{Estimate: estimate, name: m.name, missed: missed}
	if m.onDemand != nil {
		fill.fillTarget = m.onDemand(p)
	}
	return fill, nil
}

// passesTrial tries a member on a few places, and on more unless it is of little use there.
func (p *problem) passesTrial(m member, env task.Env) (bool, error) {
	if m.trial == nil {
		return true, nil
	}
	for _, places := range []int{trialPlaces / 3, trialPlaces} {
		data := p.Data
		if data.Targets, data.Validation = nil, m.trial(p, places); len(data.Validation) == 0 {
			return false, nil
		}
		tried, err := m.run(p, data, task.Env{Threads: env.Threads})
		if err != nil {
			return false, err
		}
		var errors []*gather.Gather
		ranks := p.validation.ranks(data.Validation)
		for _, one := range p.fills {
			errors = append(errors, spatial.Traces(one.LeftOut, ranks))
		}
		gain := 1 - p.stackedError(append(errors, tried.LeftOut))/p.stackedError(errors)
		env.Logf("%s: takes %.1f %% off the error of %d left-out traces", m.name, 100*gain, len(data.Validation))
		if !(gain > leastGain*m.cost*float64(places)/trialPlaces) {
			return false, nil
		}
	}
	return true, nil
}

// patches returns the validation traces nearest to a few of them.
func patches(p *problem, places int) (traces []int) {
	const size = 16
	index := p.layout.Index(p.Validation)
	for _, ix := range spatial.Spread(p.Validation, places) {
		for _, one := range index.Nearest(p.layout.At[ix], size*(p.layout.Axes-1)) {
			traces = append(traces, one.Trace)
		}
	}
	return union(traces)
}

// union returns the traces of some lists, once each and in order.
func union(lists ...[]int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

// errorsOf returns a member's errors on the data's validation traces, without those of the stations, which run adds.
func (p *problem) errorsOf(one memberFill, data krige.Data) *gather.Gather {
	ranks := p.validation.ranks(data.Validation)
	errors := spatial.Traces(one.LeftOut, ranks)
	if p.stationErrors != nil {
		simd.Sub(errors.Data, errors.Data, spatial.Traces(p.stationErrors, ranks).Data)
	}
	return errors
}

// withLeftOutErrors turns a prediction of the targets and the validation traces, each from the
// others, into an estimate with no variances.
func withLeftOutErrors(data krige.Data, prediction *gather.Gather) krige.Estimate {
	errors := spatial.Traces(data.Traces, data.Validation)
	for i, ix := range data.Validation {
		simd.Sub(errors.Trace(i), errors.Trace(i), prediction.Trace(ix))
	}
	return krige.Estimate{Mean: prediction, LeftOut: errors}
}

// zeroMember predicts nothing. Its weight shrinks the fill where the others follow noise.
func zeroMember() member {
	return member{
		name: "zero", applies: always, optimism: usualOptimism,
		predict: func(_ *problem, data krige.Data, _ task.Env) (krige.Estimate, error) {
			return krige.Estimate{LeftOut: spatial.Traces(data.Traces, data.Validation)}, nil
		},
		onDemand: func(*problem) func([]float32, int) { return func(dst []float32, _ int) { clear(dst) } },
	}
}
