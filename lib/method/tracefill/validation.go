package tracefill

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A validation is the recorded traces by which a fill is judged. Every member
// predicts each of them from the others.
type validation struct {
	*spatial.Index
	threads int
	period  float64
	among   []spatial.Neighbours // by rank: the others around it
	nearest []spatial.Neighbours // by trace: those around each target
}

// newValidation takes the data's validation traces, of which there is at least one. The layout says which are alike.
func newValidation(data krige.Data, layout *spatial.Layout, env task.Env) *validation {
	v := &validation{Index: layout.Index(data.Validation), period: data.Period, threads: env.Workers(), nearest: make([]spatial.Neighbours, data.Mask.Traces)}
	v.among = v.AroundEach(v.Traces, stackTraces-1, env.Workers())
	for i, around := range v.AroundEach(data.Targets, 1, env.Workers()) {
		v.nearest[data.Targets[i]] = around
	}
	for rank, ix := range v.Traces {
		v.nearest[ix] = spatial.Neighbours{{Trace: ix, Rank: rank}}
	}
	return v
}

// nextToTargets lists the nearest recorded traces on each side of the targets.
func (p *problem) nextToTargets() (traces []int) {
	for _, ix := range p.Targets {
		for _, one := range p.around[ix].First(1) {
			traces = append(traces, one.Trace)
		}
	}
	return union(traces)
}

// An exclusion makes a recorded trace as hard to predict as a missing one. With it
// are left out its near-duplicates, the traces nearer to it than a missing trace has
// any, and its whole line if whole lines are missing.
type exclusion struct {
	layout *spatial.Layout
	gap    float64 // the median distance from a missing trace to a recorded one
	radius float64
	lines  []int // the axes along which they run
}

func (e exclusion) together(a, b int) bool {
	const nearDuplicate = 0.5 // of a unit of position
	lag := spatial.Lag(e.layout.At[a], e.layout.At[b])
	return spatial.Dot(lag, lag) < nearDuplicate*nearDuplicate || e.layout.Between(a, b) < e.radius ||
		slices.ContainsFunc(e.lines, func(axis int) bool { return inLine(lag, axis) })
}

// inLine reports whether a lag runs along an axis.
func inLine(lag gather.Position, axis int) bool {
	const furthest = 0.1 // units of position
	lag[axis] = 0
	return spatial.Dot(lag, lag) < furthest*furthest
}

func (p *problem) newExclusion() exclusion {
	const (
		mostInBall = 8   // traces
		lineExcess = 0.5 // by which more recorded than missing traces have a neighbour in line
	)
	layout := p.layout
	// describe returns the median distance from some traces to a recorded one, and
	// the share that have one next to them along each axis.
	describe := func(traces []int) (distance float64, adjoined gather.Position) {
		var distances []float64
		for _, ix := range traces {
			distances = append(distances, p.around[ix][0].Distance)
			var axes gather.Position
			for _, one := range p.around[ix].First(1) {
				if axis := one.Side / 2; inLine(spatial.Lag(layout.At[ix], layout.At[one.Trace]), axis) && one.Distance < 1.5*layout.Metric[axis] {
					axes[axis] = 1
				}
			}
			adjoined = spatial.Along(adjoined, 1/float64(len(traces)), axes)
		}
		return robust.Median(distances), adjoined
	}
	e := exclusion{layout: layout}
	if missing := slices.DeleteFunc(slices.Clone(p.Targets), p.Mask.Recorded); layout.Axes > 1 && len(missing) > 0 {
		gap, missingAdjoined := describe(missing)
		step, adjoined := describe(p.Validation)
		if e.gap = gap; gap > 1.2*step {
			e.radius = 0.99 * min(gap, p.Recorded.Radius(mostInBall))
		}
		for axis := range layout.Axes {
			if adjoined[axis] > missingAdjoined[axis]+lineExcess {
				e.lines = append(e.lines, axis)
			}
		}
	}
	return e
}

// measureWidening returns the share by which a target is nearer to a recorded trace than a trace
// that is left out, with those that go together with it. It is about a half on a regular mask, and zero on a random one.
func (p *problem) measureWidening(together func(a, b int) bool) float64 {
	const probes, searched = 128, 8
	var toTargets, leftOut []float64
	for _, ix := range spatial.Spread(p.Targets, probes) {
		toTargets = append(toTargets, p.around[ix][0].Distance)
	}
	for _, ix := range spatial.Spread(p.Validation, probes) {
		others := slices.DeleteFunc(p.Recorded.Around(ix, searched), func(one spatial.Neighbour) bool { return together(ix, one.Trace) })
		if len(others) > 0 {
			leftOut = append(leftOut, slices.MinFunc(others, func(a, b spatial.Neighbour) int { return cmp.Compare(a.Distance, b.Distance) }).Distance)
		}
	}
	if len(toTargets) == 0 || len(leftOut) == 0 {
		return 0
	}
	return max(0, 1-stat.Mean(toTargets, nil)/stat.Mean(leftOut, nil))
}

// columns returns the validation traces of a gather.
func (v *validation) columns(g *gather.Gather) *gather.Gather { return spatial.Traces(g, v.Traces) }

// ranks returns the columns of some validation traces.
func (v *validation) ranks(traces []int) []int {
	ranks := make([]int, len(traces))
	for i, ix := range traces {
		ranks[i], _ = slices.BinarySearch(v.Traces, ix)
	}
	return ranks
}

// validationEnergy returns that of the validation traces.
func (p *problem) validationEnergy() (energy float64) {
	for _, ix := range p.Validation {
		energy += gather.Energy(p.Traces.Trace(ix))
	}
	return energy
}

// localPower returns the mean square of columns along time.
func (v *validation) localPower(columns *gather.Gather) *gather.Gather {
	squares := gather.New(columns.Samples, columns.Traces)
	simd.Mul(squares.Data, columns.Data, columns.Data)
	return v.alongTime(squares)
}

// alongTime smooths columns in place, and returns them.
func (v *validation) alongTime(columns *gather.Gather) *gather.Gather {
	const columnsAtOnce = 64
	parts := slices.Collect(slices.Chunk(columns.Data, columnsAtOnce*columns.Samples))
	parallel.For(v.threads, len(parts), func(_, i int) {
		signal.Triangle(&gather.Gather{Samples: columns.Samples, Traces: len(parts[i]) / columns.Samples, Data: parts[i]}, int(localPeriods*v.period), 0)
	})
	return columns
}

// acrossTraces returns the means of columns over the validation traces around each, with triangular weights.
func (v *validation) acrossTraces(columns *gather.Gather) *gather.Gather {
	out := columns.Clone()
	parallel.For(v.threads, len(v.among), func(_, i int) {
		total := float32(1)
		for _, one := range v.among[i] {
			weight := 1 - float32(one.Order+1)/stackTraces
			simd.Axpy(out.Trace(i), weight, columns.Trace(one.Rank))
			total += weight
		}
		simd.Scale(out.Trace(i), 1/total, out.Trace(i))
	})
	return out
}

// read interpolates columns to a target or a validation trace.
func (v *validation) read(dst []float32, columns *gather.Gather, ix int) {
	v.InterpolateColumns(dst, columns, v.nearest[ix])
}
