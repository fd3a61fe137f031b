package tracefill

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/scan"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/prestack"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// krigingCost is about the time of near over that of the stations' member.
const krigingCost = 2

// surveyMembers come first, and follow the moveout. A gather then gets all the usual members.
func surveyMembers(s *survey, axes int) []member {
	along := func(name string, m *prestack.Moveout) []member {
		return []member{surfaceMember(name, m), krigingMember("near along "+name, nearModel(axes), axes, func(p *problem, _ task.Env) (moveout.Field, error) {
			return s.fieldOf(m, p.layout), nil
		})}
	}
	table := append(along("the moveout", s.moveout), averageMember(s))
	if velocity := s.options.Velocity; velocity != nil {
		table = append(table, along("the velocity", s.moveout.WithVelocity(func(ix int, time float64) float64 { return velocity(s.places[ix], time) }))...)
	}
	if axes == 1 {
		return append(append(table, memberTable(axes)...), louderMember())
	}
	table = append(table, zeroMember())
	for _, c := range courses(axes) {
		lines := lineMember(c)
		lines.cost *= krigingCost
		table = append(table, lines)
	}
	// Over an area, the dips are worth a scan only if slopes beside the moveout have helped much.
	var fields []scan.Field
	dips := func(which int) func(p *problem, env task.Env) (moveout.Field, error) {
		return func(p *problem, env task.Env) (field moveout.Field, err error) {
			if p.slopes != nil {
				return p.local, nil
			}
			if fields == nil {
				fields, err = p.scanFields(p.Traces, byTrace(p.Mask), env)
				if err != nil {
					return field, err
				}
			}
			return moveout.Field{Layout: p.layout, Slopes: fields[which].Slopes}, nil
		}
	}
	for _, m := range []member{krigingMember("near", nearModel(axes), axes, dips(0)), krigingMember("far", farModel(axes), axes, dips(1)), planesMember()} {
		applies := m.applies
		m.applies = func(p *problem) bool {
			return applies(p) && (p.slopes != nil || axes == 2 || p.leastMissed("near along the moveout") < dipErrors*p.fills[0].missed)
		}
		table = append(table, m)
	}
	return append(table, louderMember())
}

// surfaceMember kriges with kernels in the positions of source and receiver.
func surfaceMember(name string, along *prestack.Moveout) member {
	return member{name: "stations along " + name, applies: always, optimism: usualOptimism, predict: func(_ *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
		return along.Krige(data, env), nil
	}}
}

// averageMember takes the mean of a few neighbours at the same offset.
func averageMember(s *survey) member {
	return member{name: "average at the same offset", applies: always, predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
		return withLeftOutErrors(data, s.Average(data, p.gains.of, union(data.Targets, data.Validation), env.Workers())), nil
	}}
}

// krigingMember follows some slopes in midpoint and offset. Along several axes it must pass a trial.
func krigingMember(name string, model krige.Model, axes int, slopes func(p *problem, env task.Env) (moveout.Field, error)) member {
	model.Local = true
	m := member{name: name, applies: always, optimism: usualOptimism, predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
		field, err := slopes(p, task.Env{Threads: env.Threads})
		if err != nil {
			return krige.Estimate{}, err
		}
		return p.krige(data, field, model, env), nil
	}}
	if axes > 1 {
		m.trial, m.cost = patches, krigingCost
	}
	return m
}

// louderMember is the best of the others, amplified. Beyond the recorded offsets their models fade, although
// events that follow the moveout do not, and weights of unit sum alone could not undo that.
func louderMember() member {
	const gain = 1.4
	return member{name: "louder", applies: func(p *problem) bool { return len(p.withheld) > 0 }, optimism: usualOptimism,
		predict: func(p *problem, data krige.Data, _ task.Env) (krige.Estimate, error) {
			best := slices.MinFunc(p.fills, func(a, b memberFill) int { return cmp.Compare(a.missed, b.missed) })
			out := krige.Estimate{Mean: p.allMeans(best), LeftOut: p.errorsOf(best, data)}
			out.Mean.Scale(gain)
			out.LeftOut.Scale(gain)
			simd.Axpy(out.LeftOut.Data, float32(1-gain), spatial.Traces(data.Traces, data.Validation).Data)
			return out, nil
		},
	}
}
