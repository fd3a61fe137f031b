package tracefill

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// withLines adds to some members those that fill line by line, where they are worth it.
func (p *problem) withLines(others []member, env task.Env) ([]member, error) {
	list := slices.Clone(others)
	for axis := range p.layout.Axes {
		along, err := p.lineMember(axis, others, env)
		if err != nil {
			return nil, err
		}
		if along != nil {
			list = append(list, *along)
		}
	}
	return list, nil
}

// lineMember fills each line along an axis on its own, which is best where the lines
// have little in common. It tries a few first, and returns nil unless they do about as
// well as the other members. Where a line says nothing, the first of those stands in.
func (p *problem) lineMember(axis int, others []member, env task.Env) (*member, error) {
	lines := p.linesAlong(axis)
	ratio, err := p.lineErrors(spatial.Spread(lines, firstLines), axis, others, env)
	if err == nil && ratio < hopelessLines {
		ratio, err = p.lineErrors(spatial.Spread(lines, testedLines), axis, others, env)
	}
	if err != nil {
		return nil, err
	}
	if ratio > 0 {
		env.Logf("lines along axis %d alone have %.2f times the left-out error", axis+2, ratio)
	}
	if !(ratio < 1) {
		return nil, nil
	}
	first := others[0]
	out := &member{krige.Estimate{Mean: first.Mean.Clone(), Variance: first.Variance.Clone(), LeftOut: first.LeftOut.Clone(), LeftOutVariance: first.LeftOutVariance.Clone()},
		fmt.Sprintf("lines along axis %d", axis+2), float32(math.Pow(lineOptimism, -3))}
	for few := range slices.Chunk(lines, 4*env.Workers()) {
		fills, err := p.fillLines(few, axis, env)
		if err != nil {
			return nil, err
		}
		for i, fill := range fills {
			p.takeLine(out.Estimate, fill, few[i])
		}
	}
	return out, nil
}

// lineErrors returns the energy of some lines' left-out errors over that of the better
// other member on the same traces. It is NaN if there are none.
func (p *problem) lineErrors(lines [][]int, axis int, others []member, env task.Env) (float64, error) {
	fills, err := p.fillLines(lines, axis, env)
	if err != nil {
		return 0, err
	}
	var own, best float64
	for i, fill := range fills {
		for rank, ix := range fill.Validation {
			if column, tested := slices.BinarySearch(p.Validation, lines[i][ix]); tested {
				scale := p.scaleOf(fill.problem, ix, lines[i][ix])
				own += lineOptimism * gather.Energy(fill.LeftOut.Trace(rank)) * float64(scale*scale)
				best += min(gather.Energy(others[0].LeftOut.Trace(column)), gather.Energy(others[len(others)-1].LeftOut.Trace(column)))
			}
		}
	}
	if p.Pooling > 1 { // a line fits strong noise by chance, and the pooled member does not
		own /= 1 - chanceSkill
	}
	return own / best, nil
}

// linesAlong lists the traces of each line that has a target and enough to fill it from.
func (p *problem) linesAlong(axis int) (lines [][]int) {
	const fewestRecorded = 6
	at, numbers := p.layout.At, map[gather.Position]int{}
	for ix, place := range at {
		node := gather.Position{math.Round(place[0]), math.Round(place[1]), math.Round(place[2]), math.Round(place[3])}
		if node[axis] = 0; inLine(spatial.Lag(node, place), axis) {
			if _, seen := numbers[node]; !seen {
				numbers[node], lines = len(lines), append(lines, nil)
			}
			lines[numbers[node]] = append(lines[numbers[node]], ix)
		}
	}
	return slices.DeleteFunc(lines, func(line []int) bool {
		slices.SortStableFunc(line, func(a, b int) int { return cmp.Compare(at[a][axis], at[b][axis]) })
		recorded, excluded := slices.DeleteFunc(slices.Clone(line), func(ix int) bool { return !p.Mask.Recorded(ix) }), 0
		for i := 1; i < len(recorded); i++ {
			if p.Together(recorded[i-1], recorded[i]) {
				excluded++
			}
		}
		// A line leaves out single traces, which is no fair test if the volume leaves out more.
		return len(recorded) < fewestRecorded || 2*excluded > len(recorded) || !slices.ContainsFunc(line, p.isTarget)
	})
}

func (p *problem) isTarget(ix int) bool {
	_, found := slices.BinarySearch(p.Targets, ix)
	return found
}

// A lineFill is the blend for one line, at that line's own gains.
type lineFill struct {
	*problem
	krige.Estimate
	spread *gather.Gather
}

func (p *problem) fillLines(lines [][]int, axis int, env task.Env) ([]lineFill, error) {
	return subtask.Run(task.Env{Threads: env.Threads}, len(lines), nil, func(i int, alone task.Env) (fill lineFill, err error) {
		line := lines[i]
		at := make([]gather.Position, len(line))
		for j, ix := range line {
			at[j][0] = p.layout.At[ix][axis]
		}
		r := request{
			recorded: spatial.Traces(p.recorded, line), mask: maskOf(p.mask, line), layout: spatial.New(gather.Positions{Axes: 1, At: at}),
			denoise: p.denoise, wanted: func(j int) bool { return p.isTarget(line[j]) },
		}
		if p.slopes != nil {
			r.slopes = []*gather.Gather{spatial.Traces(p.slopes[axis], line)}
		}
		if fill.problem, err = prepare(r, alone); err == nil && len(fill.Targets) > 0 {
			fill.Estimate, fill.spread, err = fill.blendMembers(alone)
		}
		return fill, err
	})
}

// scaleOf returns what turns trace j of a line into the problem's trace ix.
func (p *problem) scaleOf(line *problem, j, ix int) float32 {
	return float32(line.unit/p.unit) * line.gains.of[j] / p.gains.of[ix]
}

// takeLine copies a line's fill into an estimate.
func (p *problem) takeLine(est krige.Estimate, fill lineFill, line []int) {
	for _, j := range fill.Targets {
		scale := p.scaleOf(fill.problem, j, line[j])
		simd.Scale(est.Mean.Trace(line[j]), scale, fill.Mean.Trace(j))
		simd.Scale(est.Variance.Trace(line[j]), scale*scale, fill.Variance.Trace(j))
		simd.Axpy(est.Variance.Trace(line[j]), scale*scale, fill.spread.Trace(j))
	}
	for rank, j := range fill.Validation {
		if column, tested := slices.BinarySearch(p.Validation, line[j]); tested {
			scale := p.scaleOf(fill.problem, j, line[j])
			simd.Scale(est.LeftOut.Trace(column), scale, fill.LeftOut.Trace(rank))
			simd.Scale(est.LeftOutVariance.Trace(column), scale*scale, fill.LeftOutVariance.Trace(rank))
		}
	}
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
