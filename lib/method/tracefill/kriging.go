package tracefill

import (
	"slices"

	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// The kriging members differ in what they align along, and in how far they look.

// nearModel looks at few traces in short windows.
func nearModel(axes int) krige.Model {
	if axes == 1 {
		return krige.Model{Window: localPeriods, Neighbours: nearNeighbours, Iterations: iterations, Reach: reach}
	}
	return krige.Model{Window: localPeriods, Neighbours: min((axes-1)*volumeNearNeighbours, mostNeighbours), Terms: volumeTerms, Iterations: iterations, Reach: reach}
}

// farModel looks at many traces in long windows.
func farModel(axes int) krige.Model {
	if axes == 1 {
		return krige.Model{Window: farWindow, Neighbours: farNeighbours, Iterations: iterations, Reach: reach}
	}
	return krige.Model{Window: farWindow, Neighbours: min((axes-1)*volumeFarNeighbours, mostNeighbours), Terms: volumeTerms, Iterations: iterations, Reach: reach}
}

// nearMember follows the local slopes. Where noise buries the signal, only the smooth ones mean anything.
func nearMember() member {
	return member{name: "near", applies: always, optimism: closeOptimism, predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
		slopes := p.local
		if p.Pooling > 1 {
			slopes = p.smooth
		}
		return p.krige(data, slopes, nearModel(p.layout.Axes), env), nil
	}}
}

// farMember follows the smooth slopes. In a prestack survey it is costly.
func farMember(axes int) member {
	m := member{
		name: "far", optimism: usualOptimism,
		applies: func(p *problem) bool { return p.Pooling <= 1 },
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			return p.krige(data, p.smooth, farModel(axes), env), nil
		},
	}
	if axes > 2 {
		m.trial, m.cost = patches, 1
	}
	return m
}

// straightMember follows no slope, and resolves finely those of the events that cross in a gather.
func straightMember() member {
	return member{
		name: "straight", optimism: straightOptimism,
		applies: func(p *problem) bool { return p.layout.Axes == 1 && p.slopes == nil },
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			model := krige.Model{Window: farWindow, Neighbours: straightNeighbours, Iterations: iterations, Reach: max(reach, 1.1*p.local.Peak()/p.Period), Sharp: true}
			return p.krige(data, moveout.NoSlopes(p.layout, p.Mask.Samples), model, env), nil
		},
	}
}

// flatMember follows no slope in a volume, where those of the scan may be false.
func flatMember() member {
	return member{
		name: "flat", optimism: usualOptimism, trial: patches, cost: 1,
		applies: func(p *problem) bool { return p.layout.Axes > 1 && p.slopes == nil && p.Pooling <= 1 },
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			return p.krige(data, moveout.NoSlopes(p.layout, p.Mask.Samples), nearModel(p.layout.Axes), env), nil
		},
	}
}

// krige is krige.Fill. A panel cannot leave out most of its sources, so the withheld traces get a run of their own.
func (p *problem) krige(data krige.Data, slopes moveout.Field, model krige.Model, env task.Env) krige.Estimate {
	estimate := krige.Fill(data, slopes, model, env)
	tested := slices.DeleteFunc(slices.Clone(data.Validation), func(ix int) bool { return !contains(p.withheld, ix) })
	if len(tested) == 0 {
		return estimate
	}
	blind := krige.Fill(without(data, p.withheld, tested), slopes, model, task.Env{Threads: env.Threads})
	for _, ix := range tested {
		column, _ := slices.BinarySearch(data.Validation, ix)
		simd.Sub(estimate.LeftOut.Trace(column), data.Traces.Trace(ix), blind.Mean.Trace(ix))
		copy(estimate.LeftOutVariance.Trace(column), blind.Variance.Trace(ix))
	}
	return estimate
}

// without returns the data less some recorded traces, with new targets and none to leave out.
func without(data krige.Data, withheld, targets []int) krige.Data {
	data.Traces, data.Mask, data.Targets, data.Validation, data.Together = data.Traces.Clone(), data.Mask.Without(withheld...), targets, nil, nil
	data.Recorded = data.Recorded.Index(data.Mask.RecordedTraces())
	for _, ix := range withheld {
		clear(data.Traces.Trace(ix))
	}
	return data
}
