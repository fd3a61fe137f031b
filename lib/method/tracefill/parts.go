package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/task"
)

// Member is one of the fills that were blended. Its arrays are in the data's unit, and
// zero on the traces that were not predicted.
type Member struct {
	Departure *gather.Gather // from the blend
	StdError  *gather.Gather // by the member's own model; nil if it has none
}

// FillWithMembers is Fill with no options, and returns the members too, by name.
// Which of them run depends on the data, and may change from release to release.
func FillWithMembers(g *gather.Gather, m *gather.Mask, env task.Env) (Result, map[string]Member, error) {
	members := map[string]Member{}
	result, err := fillGather(g, m, Options{}, members, env)
	return result, members, err
}

// blendAndKeep blends the members, and puts them in the request's map.
func (p *problem) blendAndKeep(members []member, env task.Env) (krige.Estimate, *gather.Gather) {
	first := krige.Estimate{Mean: members[0].Mean.Clone(), Variance: members[0].Variance.Clone()}
	best, spread := blend(members, p, env)
	members[0].Estimate = first
	for _, one := range members {
		kept := Member{Departure: p.inDataUnit(func(i int) float32 { return one.Mean.Data[i] - best.Mean.Data[i] })}
		if one.Variance != nil {
			kept.StdError = p.inDataUnit(func(i int) float32 { return float32(math.Sqrt(float64(max(one.Variance.Data[i], 0)))) })
		}
		p.members[one.name] = kept
	}
	return best, spread
}

// inDataUnit collects a balanced amplitude over the samples of the targets.
func (p *problem) inDataUnit(at func(i int) float32) *gather.Gather {
	out := gather.New(p.Mask.Samples, p.Mask.Traces)
	for _, ix := range p.Targets {
		for i := ix * out.Samples; i < (ix+1)*out.Samples; i++ {
			out.Data[i] = bounded(float64(at(i)) * float64(p.gains.of[ix]) * p.unit)
		}
	}
	return out
}
