package tracefill

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/robust"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
	"github.com/tracefill/tracefill/lib/task"
)

// gains are what each trace was divided by.
type gains struct {
	of  []float32
	own []float32 // by trace: the nepers of that which are its departure from the trend
	// scatter is the typical square of a departure from the trend, which a
	// missing trace is expected to have too.
	scatter float32
}

// balance evens out the amplitudes of the recorded traces, in place. A smooth
// trend carries over to the missing traces; a trace's own departure from it,
// such as a badly coupled receiver gives, does not.
func balance(p *problem, env task.Env) gains {
	levels := p.levels(env)
	trend := levelTrend(levels, p.Recorded, env)
	middle := robust.Median(trend)
	const widest = 14 // nepers either way, which keeps squares within float32
	gainOf := func(level float64) float32 { return float32(math.Exp(min(max(level-middle, -widest), widest))) }

	own := p.departures(levels, trend)
	out := gains{of: make([]float32, p.Mask.Traces), own: make([]float32, p.Mask.Traces), scatter: scatterOf(own)}
	for ix := range out.of {
		if i, recorded := slices.BinarySearch(p.Recorded.Traces, ix); recorded {
			out.of[ix], out.own[ix] = gainOf(trend[i]+own[i]), float32(own[i])
			simd.Scale(p.Traces.Trace(ix), 1/out.of[ix], p.Traces.Trace(ix))
		} else {
			out.of[ix] = gainOf(p.layout.Interpolate(trend, p.around[ix]))
		}
	}
	return out
}

// scatterOf returns the typical square of the departures. A few odd traces say nothing of the missing ones.
func scatterOf(departures []float64) float32 {
	const normalMedian = 0.455 // of the square of a unit Gaussian
	squares := make([]float64, len(departures))
	floats.MulTo(squares, departures, departures)
	return float32(min(robust.Median(squares)/normalMedian, 1))
}

// levels returns the natural logarithms of the recorded traces' amplitudes: those
// that best match the steps between neighbours.
func (p *problem) levels(env task.Env) []float64 {
	const iterations = 200
	at, pairs := p.Recorded.Traces, p.nearestPairs()
	steps := make([]float32, len(pairs))
	parallel.For(env.Workers(), len(pairs), func(_, i int) {
		left, right := alignPair(p.Data, p.local, at[pairs[i][0]], at[pairs[i][1]])
		steps[i] = float32(levelStep(left, right, p.Period))
	})
	differences := linop.New(len(pairs), len(at), func(out, in []float32) {
		for i, pair := range pairs {
			out[i] = in[pair[1]] - in[pair[0]]
		}
	}, func(out, in []float32) {
		clear(out)
		for i, pair := range pairs {
			out[pair[0]], out[pair[1]] = out[pair[0]]-in[i], out[pair[1]]+in[i]
		}
	})
	// The traces' own energies are a start that is right over long distances.
	found, levels := make([]float32, len(at)), make([]float64, len(at))
	for i, ix := range at {
		found[i] = float32(math.Log(gather.Energy(p.Traces.Trace(ix))+silence) / 2)
	}
	if _, err := solve.LSQR(differences, steps, found, 0, solve.Options{Iterations: iterations, Tolerance: 1e-5}); err != nil {
		return levels
	}
	for i, level := range found {
		levels[i] = float64(level)
	}
	return levels
}

// departures returns the part of each trace's level that is its own: the nugget's share of what
// the trend leaves, or all of it if the trace stands out alone. It does not if a line through its
// neighbours explains it, which spares the sharp peak at a source.
func (p *problem) departures(levels, trend []float64) []float64 {
	nugget := p.levelNugget(levels)
	own := make([]float64, len(levels))
	for i, level := range levels {
		around := p.around[p.Recorded.Traces[i]]
		guesses := p.layout.Extrapolations(levels, around)
		for _, one := range around.First(1) {
			guesses = append(guesses, levels[one.Rank])
		}
		lone := level - min(max(level, slices.Min(guesses)), slices.Max(guesses))
		own[i] = (1 - (1-nugget)/(1+math.Pow(lone/outlierLevel, 8))) * (level - trend[i])
	}
	return own
}

// levelNugget returns the share of the levels' steps that would remain at no distance.
// It continues the variogram g of the nearest two neighbours, as 2 g(1) - g(2). Levels
// that are smooth along any axis are no property of single traces.
func (p *problem) levelNugget(levels []float64) (share float64) {
	var steps [gather.MaxSpatialAxes][2][]float64
	for i, ix := range p.Recorded.Traces {
		for _, one := range p.around[ix] {
			steps[one.Side/2][one.Order] = append(steps[one.Side/2][one.Order], math.Abs(levels[i]-levels[one.Rank]))
		}
	}
	step := math.Inf(1)
	for _, along := range steps {
		if len(along[1]) > 0 {
			if first, second := robust.MidMean(along[0]), robust.MidMean(along[1]); first < step {
				growth := second / (first + silence)
				share, step = max(0, 2-growth*growth), first
			}
		}
	}
	return min(share, 1) / (1 + math.Pow(raggedStep/step, 4))
}

// undo gives an estimate the amplitudes that the data had.
func (g gains) undo(estimate krige.Estimate, env task.Env) {
	parallel.For(env.Workers(), len(g.of), func(_, ix int) {
		gain, variance := g.of[ix], estimate.Variance.Trace(ix)
		simd.Scale(estimate.Mean.Trace(ix), gain, estimate.Mean.Trace(ix))
		simd.Scale(variance, gain*gain, variance)
	})
}

// levelStep returns the logarithm of the amplitude of the right trace over that of
// the left. It is a median over windows along the events, so a burst of noise
// does not count.
func levelStep(left, right []float32, period float64) float64 {
	type window struct{ step, weight float64 }
	var steps []window
	var total float64
	length := int(localPeriods * period)
	for _, span := range gather.Spans(len(left), length, length/2) {
		first, second := gather.Energy(left[span.Start:span.End]), gather.Energy(right[span.Start:span.End])
		if weight := math.Sqrt(min(first, second)); weight > 0 {
			steps, total = append(steps, window{math.Log(second/first) / 2, weight}), total+weight
		}
	}
	// The mean of the middle half of the steps.
	slices.SortFunc(steps, func(a, b window) int { return cmp.Compare(a.step, b.step) })
	var step, passed float64
	for _, v := range steps {
		step += v.step * max(0, min(passed+v.weight, 0.75*total)-max(passed, 0.25*total)) / (total / 2)
		passed += v.weight
	}
	return step
}

// levelTrend fits a plane around each recorded trace, giving little weight to
// traces far off it.
func levelTrend(levels []float64, recorded *spatial.Index, env task.Env) []float64 {
	const rounds = 3
	axes := recorded.Axes
	width, perSide := balanceWidth, int(3*balanceWidth+0.5)
	if axes > 2 { // whose many sides have traces enough
		perSide = 2
	}
	around := recorded.AroundEach(recorded.Traces, perSide, env.Workers())
	trend, trusted := make([]float64, len(levels)), slices.Repeat([]float64{1}, len(levels))
	for range rounds {
		parallel.For(env.Workers(), len(levels), func(_, i int) {
			here, size := recorded.At[recorded.Traces[i]], 1+axes
			normal, right := make([]float64, size*size), make([]float64, size)
			normal[0], right[0] = trusted[i], trusted[i]*levels[i]
			for _, one := range around[i] {
				away, lag := float64(one.Order+1)/width, spatial.Lag(here, recorded.At[one.Trace])
				weight, terms := trusted[one.Rank]*math.Exp(-away*away/2), [...]float64{1, lag[0], lag[1], lag[2], lag[3]}
				for a, term := range terms[:size] {
					right[a] += weight * term * levels[one.Rank]
					for b := a; b < size; b++ {
						normal[a*size+b] += weight * term * terms[b]
					}
				}
			}
			for a := 1; a < size; a++ {
				normal[a*size+a] = (1+1e-3)*normal[a*size+a] + silence // traces on one line leave a gradient open
			}
			trend[i] = levels[i]
			if root, definite := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: size, Stride: size, Data: normal}); definite {
				lapack64.Potrs(root, blas64.General{Rows: size, Cols: 1, Stride: 1, Data: right})
				trend[i] = right[0]
			}
		})
		for i, level := range levels {
			off := (level - trend[i]) / outlierLevel
			trusted[i] = 1 / (1 + off*off)
		}
	}
	return trend
}
