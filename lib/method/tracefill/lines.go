package tracefill

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// lineMember fills each line of the grid as a gather of its own, which is best where the
// lines have little in common. Where a line says nothing, the first member stands in.
func lineMember(c course) member {
	return member{
		name: "lines " + c.name, optimism: closeOptimism, cost: 1.5,
		applies: func(p *problem) bool { // where whole lines are missing, the direction across them is the only one
			return p.layout.Axes > 1 && c.in(p) != nil && (len(p.exclusion.lines) > 0 || !p.changesFastest(*c.in(p)))
		},
		trial: func(p *problem, places int) []int {
			return slices.DeleteFunc(union(spatial.Spread(p.fillableLines(*c.in(p)), places)...), func(ix int) bool { return !contains(p.Validation, ix) })
		},
		predict: func(p *problem, data krige.Data, env task.Env) (krige.Estimate, error) {
			out, wanted := p.firstEstimate(data), union(data.Targets, data.Validation)
			lines := slices.DeleteFunc(p.fillableLines(*c.in(p)), func(line []int) bool {
				return !slices.ContainsFunc(line, func(ix int) bool { return contains(wanted, ix) })
			})
			_, err := subtask.Run(task.Env{Threads: env.Threads}, len(lines), nil, func(i int, alone task.Env) (struct{}, error) {
				return struct{}{}, p.fillLine(out, data, lines[i], *c.in(p), alone)
			})
			return out, err
		},
	}
}

// changesFastest reports whether a direction is the axis along which the aligned traces are least alike.
func (p *problem) changesFastest(d direction) bool {
	metric := p.layout.Metric[:p.layout.Axes]
	return d == axisDirection(d.axis) && metric[d.axis] == slices.Max(metric) && metric[d.axis] > slices.Min(metric)
}

// fillableLines lists those that have a target and enough to fill it from.
func (p *problem) fillableLines(d direction) [][]int {
	const fewestRecorded = 6
	return slices.DeleteFunc(p.linesAlong(d), func(line []int) bool {
		recorded, excluded := slices.DeleteFunc(slices.Clone(line), func(ix int) bool { return !p.Mask.Recorded(ix) }), 0
		for i := 1; i < len(recorded); i++ {
			if p.Together(recorded[i-1], recorded[i]) {
				excluded++
			}
		}
		// A line leaves out single traces, which is no fair test if the volume leaves out more.
		unfair := 2*excluded > len(recorded) || slices.ContainsFunc(recorded, func(ix int) bool { return contains(p.withheld, ix) })
		return len(recorded) < fewestRecorded || unfair || !slices.ContainsFunc(line, p.isTarget)
	})
}

func (p *problem) isTarget(ix int) bool { return contains(p.Targets, ix) }

// contains reports whether a trace is in a list, which is in order.
func contains(traces []int, ix int) bool {
	_, found := slices.BinarySearch(traces, ix)
	return found
}

// fillLine puts the blend for one line into an estimate of the data.
func (p *problem) fillLine(out krige.Estimate, data krige.Data, traces []int, d direction, env task.Env) error {
	at := make([]gather.Position, len(traces))
	for j, ix := range traces {
		at[j][0] = p.layout.At[ix][d.axis]
	}
	r := p.subrequest(traces, gather.Positions{Axes: 1, At: at})
	if p.slopes != nil {
		r.slopes = []*gather.Gather{gather.New(p.Mask.Samples, len(traces))}
		for axis, slopes := range p.slopes {
			simd.Axpy(r.slopes[0].Data, float32(d.step[axis]), spatial.Traces(slopes, traces).Data)
		}
	}
	return p.fillNested(out, data, traces, r, memberTable(1), env)
}

// maskOf returns the mask of some traces.
func maskOf(m *gather.Mask, traces []int) *gather.Mask {
	if !m.PerSample() {
		recorded := make([]bool, len(traces))
		for i, ix := range traces {
			recorded[i] = m.Recorded(ix)
		}
		return gather.TraceMask(m.Samples, recorded)
	}
	known := make([]bool, m.Samples*len(traces))
	for i := range known {
		known[i] = m.Known(i%m.Samples, traces[i/m.Samples])
	}
	return gather.SampleMask(m.Samples, len(traces), known)
}
