package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/prestack"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A survey is what the positions of sources and receivers add to a problem.
type survey struct {
	*prestack.Survey
	options   SurveyOptions
	places    []gather.Position // by trace
	gradients []gather.Position // by trace: of the offset's length, along the layout's axes

	moveout        *prestack.Moveout // nil until it is learned
	levels         []float64         // by trace: the logarithm of its gain
	gains, statics prestack.Terms
	extrapolated   []int // of the targets
}

func newSurvey(a *spatial.Arrangement, c prestack.Coordinates, from, to []gather.Position, opt SurveyOptions) *survey {
	s := &survey{options: opt, places: a.PlacesOf(from, to)}
	for _, place := range s.places {
		s.gradients = append(s.gradients, c.OffsetGradient(place))
	}
	a.GradientsIn(s.gradients)
	s.Survey = prestack.NewSurvey(s.places, a.Mask.RecordedTraces())
	return s
}

// learnSurvey finds the moveout, the fall of the amplitude and the stations' terms from the trusted
// traces, and takes the statics out of all that were recorded.
func (p *problem) learnSurvey(trusted *gather.Mask, env task.Env) {
	s := p.survey
	data, _ := normalise(p.recorded, trusted, env)
	s.Keep(trusted.RecordedTraces())
	s.moveout = s.ScanMoveout(data.Traces, s.options.Start, data.Period, env.Workers())
	s.levels = s.moveout.Levels(data.Traces)
	middle := robust.Median(s.levels)
	for ix, level := range s.levels {
		simd.Scale(data.Traces.Trace(ix), float32(math.Exp(middle-level)), data.Traces.Trace(ix))
	}
	s.gains = s.Gains(data.Traces, env.Workers())
	for ix := range s.levels {
		s.levels[ix] += s.gains.Of(ix) - middle
		simd.Scale(data.Traces.Trace(ix), float32(math.Exp(-s.gains.Of(ix))), data.Traces.Trace(ix))
	}
	data.Traces.Scale(math.Sqrt(float64(trusted.Count()) / (gather.Energy(data.Traces.Data) + silence)))
	s.statics = s.moveout.Statics(data, task.Env{Threads: env.Threads, OnLog: env.OnLog})
	p.recorded = p.recorded.Clone()
	parallel.For(env.Workers(), len(s.levels), func(_, ix int) { prestack.Delay(p.recorded.Trace(ix), -s.statics.Of(ix)) })
	p.mask.Apply(p.recorded)
}

// liveByOffset returns the mask less the dead traces. Only traces at like offsets have like levels.
func (p *problem) liveByOffset(env task.Env) *gather.Mask {
	order := p.survey.ByOffset()
	live, dead := p.withoutDead(spatial.Traces(p.recorded, order), maskOf(p.mask, order), env), []int{}
	for i, ix := range order {
		if !live.Recorded(i) {
			dead = append(dead, ix)
		}
	}
	return p.mask.Without(dead...)
}

// withSourceTraces returns a mask with the traces next to a source as they are in another. They are
// unlike all around them, and yet they are no outliers.
func (s *survey) withSourceTraces(m, live *gather.Mask) *gather.Mask {
	weights, all := m.Weights(), live.Weights()
	for ix, offset := range s.Offset {
		if offset < 1.5 {
			copy(weights.Trace(ix), all.Trace(ix))
		}
	}
	return gather.MaskOf(weights)
}

// balance divides the trusted traces by the levels of their offsets and stations, and keeps their mean power.
func (s *survey) balance(data krige.Data) gains {
	s.Keep(data.Recorded.Traces)
	out, before, after := gains{of: make([]float32, len(s.levels)), own: make([]float32, len(s.levels))}, gather.Energy(data.Traces.Data), 0.0
	for _, ix := range data.Recorded.Traces {
		after += gather.Energy(data.Traces.Trace(ix)) * math.Exp(-2*s.levels[ix])
	}
	for ix, level := range s.levels {
		out.of[ix] = float32(math.Exp(level) * math.Sqrt((after+silence)/(before+silence)))
		simd.Scale(data.Traces.Trace(ix), 1/out.of[ix], data.Traces.Trace(ix))
	}
	return out
}

// leaveOutStations chooses the validation traces, and what is left out with each.
func (p *problem) leaveOutStations(env task.Env) {
	gaps, alike := p.survey.GapsOf(p.Targets, env.Workers()), p.layout
	if p.layout.Axes > 1 {
		alike = spatial.New(p.survey.Localities())
	}
	p.Validation, p.Together, p.withheld = gaps.Validation, gaps.Together, gaps.Withheld
	p.survey.extrapolated = gaps.Extrapolated
	p.validation, p.stationErrors = newValidation(p.Data, alike, env), p.unforeseen(gaps)
}

// restoreStatics gives an estimate the delays of its stations.
func (s *survey) restoreStatics(estimate krige.Estimate, env task.Env) {
	parallel.For(env.Workers(), len(s.levels), func(_, ix int) { prestack.Delay(estimate.Mean.Trace(ix), s.statics.Of(ix)) })
}

// fieldOf returns a moveout as slopes along a layout's axes.
func (s *survey) fieldOf(m *prestack.Moveout, layout *spatial.Layout) moveout.Field {
	radial := m.Slopes()
	field := moveout.Flat(layout, radial.Samples)
	for axis, slopes := range field.Slopes {
		for ix, gradient := range s.gradients {
			simd.Scale(slopes.Trace(ix), float32(gradient[axis]), radial.Trace(ix))
		}
	}
	return field
}

// extendSlopes continues a gather's scanned fields to the offsets below those recorded, where a scan only holds its last slope.
func (s *survey) extendSlopes(fields ...moveout.Field) {
	nearest := s.ByOffset()[0]
	for ix, offset := range s.Offset {
		if offset >= s.Offset[nearest]-0.5 || s.gradients[nearest][0] == 0 {
			continue
		}
		// A split spread has a nearest trace on each side.
		edge := nearest
		if i := slices.IndexFunc(s.ByOffset(), func(other int) bool { return s.gradients[other][0]*s.gradients[ix][0] > 0 }); i >= 0 {
			edge = s.ByOffset()[i]
		}
		for _, field := range fields {
			slopes := field.Slopes[0]
			s.moveout.Continue(slopes.Trace(ix), slopes.Trace(edge), s.gradients[edge][0], edge, ix)
			simd.Scale(slopes.Trace(ix), float32(s.gradients[ix][0]/s.gradients[edge][0]), slopes.Trace(ix))
		}
	}
}

// unforeseen returns, for each validation trace, what it has of the stations that are left out with it.
// No member could know that of a target.
func (p *problem) unforeseen(gaps *prestack.Gaps) *gather.Gather {
	columns := spatial.Traces(p.Traces, p.Validation)
	for i, ix := range p.Validation {
		own := columns.Trace(i)
		prestack.Delay(own, p.survey.statics.Unforeseen(gaps, ix))
		simd.Scale(own, float32(math.Exp(p.survey.gains.Unforeseen(gaps, ix))), own)
		simd.Sub(own, own, p.Traces.Trace(ix))
	}
	return columns
}
