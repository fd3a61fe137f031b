package tracefill

import (
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// linearMember interpolates straight between the nearest recorded trace on each side. Where
// there is none, the first member stands in.
func linearMember(c course) member {
	return member{
		name:    "linear " + c.name,
		applies: func(p *problem) bool { return c.in(p) != nil },
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			out, s := krige.Estimate{LeftOut: p.errorsOf(p.fills[0], data)}, p.stencilAlong(*c.in(p))
			parallel.For(env.Workers(), len(data.Validation), func(_, i int) {
				if ix, errors := data.Validation[i], out.LeftOut.Trace(i); s.interpolate(errors, ix, true) {
					simd.Sub(errors, data.Traces.Trace(ix), errors)
				}
			})
			return out, nil
		},
		onDemand: func(p *problem) func([]float32, int) {
			s := p.stencilAlong(*c.in(p))
			return func(dst []float32, ix int) {
				if !s.interpolate(dst, ix, false) {
					copy(dst, p.fills[0].Mean.Trace(ix))
				}
			}
		},
	}
}
