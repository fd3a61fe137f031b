package tracefill

import (
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/pursuit"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

const patchSources = 400 // recorded traces, for each axis after the first

// planesMember fits a few plane waves to hundreds of traces. Where they cross, the level of
// a trace is part of the pattern, so it takes the traces as they were before balancing.
func planesMember() member {
	return member{
		name: "plane waves", trial: patches, cost: 0.5,
		applies: func(p *problem) bool { return p.layout.Axes > 1 && p.slopes == nil },
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			unbalanced, wanted := data.Traces.Clone(), union(data.Targets, data.Validation)
			for _, ix := range data.Recorded.Traces {
				simd.Scale(unbalanced.Trace(ix), p.gains.of[ix], unbalanced.Trace(ix))
			}
			sources := int(float64(patchSources*(p.layout.Axes-1)) * max(p.Pooling, 1))
			waves := pursuit.Fit(unbalanced, data.Recorded, wanted, sources, p.Together, env.Workers())
			for _, ix := range wanted {
				simd.Scale(waves.Trace(ix), 1/p.gains.of[ix], waves.Trace(ix))
			}
			return withLeftOutErrors(data, waves), nil
		},
	}
}
