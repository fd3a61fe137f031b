package tracefill

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Some members are whole fills of their own, of some traces in other coordinates.

// shearedMember fills in coordinates that have a diagonal for an axis, such as offset and shot. Events are
// nearly flat along it, whereas their slopes straight across missing lines may be aliased.
func shearedMember() member {
	return member{
		name: "sheared", optimism: closeOptimism,
		applies: func(p *problem) bool { // members that predict lines at twice the spacing have no trouble with aliasing
			return p.shear != nil && p.leastMissed("near", "far") > aliasedErrors*p.validationEnergy()
		},
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			d, at := *p.shear, slices.Clone(p.layout.At)
			for ix, place := range at {
				at[ix] = spatial.Along(place, -place[d.axis], d.step)
				at[ix][d.axis] = place[d.axis]
			}
			out, all, axes := p.firstEstimate(data), spatial.Ranks(len(at)), p.layout.Axes
			r := p.subrequest(all, gather.Positions{Axes: axes, At: at})
			return out, p.fillNested(out, data, all, r, []member{nearMember(), farMember(axes)}, task.Env{Threads: env.Threads})
		},
	}
}

// findShear returns the diagonal across missing lines, or nil. It compares envelopes, which are still alike where a dip has put the waves out of phase.
func (p *problem) findShear(env task.Env) *direction {
	if len(p.exclusion.lines) == 0 || p.slopes != nil || p.survey != nil {
		return nil
	}
	envelopes := *p
	envelopes.Traces = p.Traces.Clone()
	simd.Mul(envelopes.Traces.Data, p.Traces.Data, p.Traces.Data)
	signal.Triangle(envelopes.Traces, int(p.Period), 0)
	for trace := range slices.Chunk(envelopes.Traces.Data, p.Mask.Samples) {
		simd.Clamp(trace, 0, math.MaxFloat32)
		simd.Sqrt(trace, trace)
		simd.Offset(trace, -simd.Sum(trace)/float32(len(trace)), trace)
	}
	return envelopes.findDiagonal(task.Env{Threads: env.Threads})
}

// firstEstimate returns a copy of the first member's estimate of the data, which stands in where a nested fill says nothing.
func (p *problem) firstEstimate(data krige.Data) krige.Estimate {
	first := p.fills[0]
	out := krige.Estimate{LeftOut: p.errorsOf(first, data), LeftOutVariance: spatial.Traces(first.LeftOutVariance, p.validation.ranks(data.Validation))}
	if len(data.Targets) > 0 {
		out.Mean, out.Variance = first.Mean.Clone(), first.Variance.Clone()
	}
	return out
}

// subrequest asks for the targets among some traces, which it puts at other positions.
func (p *problem) subrequest(traces []int, at gather.Positions) request {
	return request{
		recorded: spatial.Traces(p.recorded, traces), mask: maskOf(p.mask, traces), layout: spatial.New(at),
		timeWindow: p.timeWindow, wanted: func(j int) bool { return p.isTarget(traces[j]) },
	}
}

// fillNested puts the blend of some members for a subrequest into an estimate of the data.
func (p *problem) fillNested(out krige.Estimate, data krige.Data, traces []int, r request, table []member, env task.Env) error {
	inner, err := prepare(r, env)
	if err != nil || len(inner.Targets) == 0 {
		return err
	}
	if err := inner.runMembers(table, env); err != nil {
		return err
	}
	fill := inner.blend(env)
	// It has a unit and gains of its own.
	scaleOf := func(j int) float32 { return float32(inner.unit/p.unit) * inner.gains.of[j] / p.gains.of[traces[j]] }
	for _, j := range inner.Targets {
		if !contains(data.Targets, traces[j]) { // a trial asks only for the left-out errors
			continue
		}
		ix, scale := traces[j], scaleOf(j)
		simd.Scale(out.Mean.Trace(ix), scale, fill.Mean.Trace(j))
		simd.Scale(out.Variance.Trace(ix), scale*scale, fill.Variance.Trace(j))
		simd.Axpy(out.Variance.Trace(ix), scale*scale, fill.spread.Trace(j))
	}
	for rank, j := range inner.Validation {
		if column, tested := slices.BinarySearch(data.Validation, traces[j]); tested {
			simd.Scale(out.LeftOut.Trace(column), scaleOf(j), fill.LeftOut.Trace(rank))
			simd.Scale(out.LeftOutVariance.Trace(column), scaleOf(j)*scaleOf(j), fill.LeftOutVariance.Trace(rank))
		}
	}
	return nil
}
