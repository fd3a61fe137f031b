package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/gated"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/prestack"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A network learns from recorded traces that are hidden, a fold at a time, and filled as if they were missing. Unlike
// the members' left-out traces, those have had no say in the slopes, the gains or the weights.

// A folding shares out recorded traces.
type folding struct {
	folds    [][]int // each in order
	groups   []int   // by trace: those with one number are validated together; it follows from their places alone
	widening float64 // of the spacing, by hiding a fold
}

func (p *problem) folding(env task.Env) (f folding) {
	widening, found := p.widening, false
	if p.survey == nil {
		// Leaving out a ball around each trace widens a random mask too, but no more than its own gaps do.
		lines := exclusion{layout: p.layout, lines: p.exclusion.lines}
		if widening = p.measureWidening(lines.together); widening > regularWidening {
			f, found = p.alternateFolds()
		}
	}
	if !found {
		f = p.randomFolds(env)
	}
	f.widening = widening
	return f
}

// alternateFolds hides every other recorded line of a regular mask, which leaves that mask at twice the spacing. It fails if there are no such lines.
func (p *problem) alternateFolds() (f folding, found bool) {
	var targets [gather.MaxSpatialAxes]int
	for _, ix := range p.Targets {
		targets[p.around[ix][0].Side/2]++
	}
	axis := slices.Index(targets[:], slices.Max(targets[:]))
	if p.layout.Axes > 1 && !p.stencilAlong(axisDirection(axis)).gridded {
		return f, false
	}
	places := make([]float64, len(p.Recorded.Traces))
	for rank, ix := range p.Recorded.Traces {
		places[rank] = math.Round(p.layout.At[ix][axis])
	}
	lines := slices.Compact(slices.Sorted(slices.Values(places)))
	f = folding{folds: make([][]int, 2), groups: make([]int, p.Mask.Traces)}
	for rank, ix := range p.Recorded.Traces {
		line, _ := slices.BinarySearch(lines, places[rank])
		f.folds[line%2], f.groups[ix] = append(f.folds[line%2], ix), line/4
	}
	return f, true
}

// randomFolds deals the validation traces out, each with those that are left out with it.
func (p *problem) randomFolds(env task.Env) folding {
	order, dealt := slices.Clone(p.Validation), make([]bool, p.Mask.Traces)
	env.Rand(0).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	count := foldCount
	if len(p.exclusion.lines) > 0 {
		count = lineFoldCount
	}
	f, next := folding{folds: make([][]int, count), groups: make([]int, p.Mask.Traces)}, 0
	for _, ix := range order {
		if dealt[ix] {
			continue
		}
		first := ix
		for _, other := range p.Recorded.Traces {
			if !dealt[other] && (other == ix || p.Together(ix, other)) {
				first = min(first, other)
				f.folds[next%count], f.groups[other], dealt[other] = append(f.folds[next%count], other), first, true
			}
		}
		next++
	}
	for _, fold := range f.folds {
		slices.Sort(fold)
	}
	return f
}

// with returns a request for other traces, from those of a mask. It shares nothing that a fill changes.
func (r request) with(m *gather.Mask, wanted func(trace int) bool) request {
	r.recorded, r.mask, r.wanted, r.layout = r.recorded.Clone(), m, wanted, spatial.New(r.layout.Positions)
	if m.Apply(r.recorded); r.survey != nil {
		r.survey = &survey{Survey: prestack.NewSurvey(r.survey.places, m.RecordedTraces()), options: r.survey.options, places: r.survey.places, gradients: r.survey.gradients}
	}
	return r
}

// hide fills without some recorded traces, and returns an example for each of those that are wanted. Their scales have unit power.
// The missing traces are filled too, since the members' panels and trials depend on all their targets.
func (r request) hide(hidden, wanted, groups []int, env task.Env) (examples []gated.Example, err error) {
	p, err := prepare(r.with(r.mask.Without(hidden...), func(ix int) bool { return r.wanted(ix) || contains(wanted, ix) }), env)
	if err != nil || len(p.Targets) == 0 {
		return nil, err
	}
	best, err := p.predict(env)
	if err != nil {
		return nil, err
	}
	reader, power := p.newFeatures(best, env.Workers()).newReader(), silence
	for _, ix := range slices.DeleteFunc(slices.Clone(wanted), func(ix int) bool { return !p.isTarget(ix) }) {
		one := gated.Example{Errors: slices.Clone(r.recorded.Trace(ix)), Group: groups[ix]}
		one.Scales = slices.Clone(reader.read(&one.Trace, ix))
		for it, v := range one.Errors {
			one.Errors[it] = float32(float64(v) / p.unit / float64(p.gains.of[ix]))
		}
		if p.survey != nil {
			prestack.Delay(one.Errors, -p.survey.statics.Of(ix))
		}
		simd.Sub(one.Errors, one.Errors, best.Mean.Trace(ix))
		simd.Div(one.Errors, one.Errors, one.Scales)
		simd.Scale(one.Scales, p.gains.of[ix], one.Scales)
		for it, v := range r.recorded.Trace(ix) {
			if v == 0 { // a hole or a mute
				one.Scales[it] = 0
			}
		}
		examples, power = append(examples, one), power+gather.Energy(one.Scales)
	}
	for _, one := range examples {
		simd.Scale(one.Scales, float32(math.Sqrt(float64(len(examples)*len(one.Scales))/power)), one.Scales)
	}
	return examples, nil
}
