package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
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

// hintMembers get no weight in the fill. Stored networks read them, so FillWithMembers runs them.
func hintMembers() []member {
	const (
		noisyErrors = 0.3  // of the data's power, above which ground roll may be the cause
		blurPeriods = 0.25 // standard deviation of the low-pass that leaves ground roll
	)
	return []member{{
		name: "steering", applies: always,
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			return withLeftOutErrors(data, p.local.Steer(data.Traces, data.Mask, union(data.Targets, data.Validation), env.Workers())), nil
		},
	}, {
		name: "low",
		applies: func(p *problem) bool {
			return p.leastMissed("near", "far", "straight") > noisyErrors*p.validationEnergy()
		},
		predict: func(_ *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			low := data.Traces.Clone()
			signal.Gaussian(low, blurPeriods*data.Period, 0)
			slopes, err := scanned(low, data, scan.Options{}, env)
			if err != nil {
				return krige.Estimate{}, err
			}
			return krige.Fill(data, slopes, krige.Model{Window: 4, Neighbours: 4, Iterations: 3, Reach: reach}, env), nil
		},
	}}
}

// keepMembers puts the members in the request's map, if it has one.
func (p *problem) keepMembers(best krige.Estimate, env task.Env) error {
	if p.members == nil {
		return nil
	}
	if err := p.runMembers(hintMembers(), task.Env{Threads: env.Threads}); err != nil {
		return err
	}
	for _, one := range p.fills {
		means := p.allMeans(one)
		kept := Member{Departure: p.inDataUnit(func(i int) float32 { return means.Data[i] - best.Mean.Data[i] })}
		if one.Variance != nil {
			kept.StdError = p.inDataUnit(func(i int) float32 { return float32(math.Sqrt(float64(max(one.Variance.Data[i], 0)))) })
		}
		p.members[one.name] = kept
	}
	return nil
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
