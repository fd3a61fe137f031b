package prestack

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/tiles"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

type kriger struct {
	*Survey
	tiling  tiles.Tiling
	groups  int // of tiles that are solved at once
	classes []float64
	weights [][]float32 // by class: for each group, a row of its tiles for each atom
	workers []*worker
}

// A worker is one thread's memory.
type worker struct {
	*kriger
	*aligner
	solver
	bank                            *tiles.FilterBank
	aligned, bands, power, byTile   *gather.Gather
	mixed, atoms, squares, evidence []float32
}

// Krige predicts the data's targets along the moveout, and its validation traces when they are left out.
func (m *Moveout) Krige(data krige.Data, env task.Env) krige.Estimate {
	const zonesInGroup = simd.CellLanes / 3 // as there are three bands
	zones := zonesInGroup * int(math.Ceil(float64(m.samples)/(zonesInGroup*zonePeriods*m.period)))
	t := tiles.New(m.samples, (m.samples+zones-1)/zones, m.period)
	k := &kriger{Survey: m.Survey, tiling: t, groups: (t.Tiles() + simd.CellLanes - 1) / simd.CellLanes}
	for range env.Workers() {
		k.workers = append(k.workers, &worker{
			kriger: k, aligner: m.newAligner(data.Traces), solver: newSolver(neighbours + 1), bank: t.NewFilterBank(),
			aligned: gather.New(t.Samples, neighbours), bands: gather.New(t.Samples, t.Bands()), power: gather.New(t.Samples, t.Bands()),
			byTile: gather.New(k.groups*simd.CellLanes, neighbours+1), mixed: make([]float32, k.groups*groupWeights),
			squares: make([]float32, 3*neighbours*neighbours), evidence: make([]float32, 2*simd.Triangle(neighbours)*simd.CellLanes),
		})
	}
	k.learn()
	env.Progress(1, 4)
	out := data.NewEstimate()
	parallel.For(len(k.workers), len(data.Targets), func(worker, i int) {
		ix := data.Targets[i]
		k.workers[worker].predict(out.Mean.Trace(ix), out.Variance.Trace(ix), ix, nil)
	})
	env.Progress(5, 8)
	parallel.For(len(k.workers), len(data.Validation), func(worker, i int) {
		ix, errors := data.Validation[i], out.LeftOut.Trace(i)
		k.workers[worker].predict(errors, out.LeftOutVariance.Trace(i), ix, func(other int) bool { return data.Together(ix, other) })
		simd.Sub(errors, data.Traces.Trace(ix), errors)
	})
	return out
}

// predict sets the mean and the variance of a trace, from the recorded ones that are not skipped.
func (w *worker) predict(mean, variance []float32, trace int, skip func(other int) bool) {
	const powerTraces, powerPeriods = 6, 2 // from which the local power is taken
	sources := w.neighbourhood(trace, neighbours, skip)
	if len(sources) == 0 {
		simd.Offset(variance, 1, variance)
		return
	}
	w.align(w.aligned, sources, trace)
	w.solve(append(sources, trace))
	clear(w.power.Data)
	near := min(powerTraces, len(sources))
	for i := range near {
		w.bank.Split(w.bands, w.aligned.Trace(i))
		simd.MulAdd(w.power.Data, w.bands.Data, w.bands.Data)
	}
	clear(w.bands.Data)
	for band := range w.bands.Traces {
		for i := range sources {
			simd.MulAdd(w.bands.Trace(band), w.bank.OnSamples(w.byTile.Trace(i), band), w.aligned.Trace(i))
		}
		simd.MulAdd(variance, w.bank.OnSamples(w.byTile.Trace(len(sources)), band), w.power.Trace(band))
	}
	w.bank.Join(mean, w.bands)
	simd.Scale(variance, 1/float32(near), variance)
	signal.Triangle(&gather.Gather{Samples: len(variance), Traces: 1, Data: variance}, int(powerPeriods*w.period), 0)
}

// solve sets, for every tile, the weight of each trace in predicting the last, and then the share of
// its power that is left.
func (w *worker) solve(traces []int) {
	n := len(traces) - 1
	copy(w.mixed, w.weights[0])
	if len(w.classes) > 1 {
		class, share := bracket(w.classes, w.classOf(traces[n]))
		share = min(max(share, 0), 1)
		simd.Scale(w.mixed, float32(1-share), w.weights[class])
		simd.Axpy(w.mixed, float32(share), w.weights[class+1])
	}
	atoms := w.atomsOf(traces, &w.atoms)
	for group := range w.groups {
		last := w.sweep(atoms, w.mixed[group*groupWeights:][:groupWeights], n+1, n)[simd.Triangle(n):]
		for i := range last {
			copy(w.byTile.Trace(i)[group*simd.CellLanes:], last[i].Re[:])
		}
	}
	simd.Clamp(w.byTile.Trace(n), leastNoise, 2)
}

// Average predicts the data's targets and validation traces by the inverse-distance mean of a few traces
// at about their offset, as they were before the gains divided them.
func (s *Survey) Average(data krige.Data, gains []float32, traces []int, threads int) *gather.Gather {
	const count, touching = 3, 1e-6
	out := gather.New(data.Mask.Samples, data.Mask.Traces)
	parallel.For(threads, len(traces), func(_, i int) {
		ix, total := traces[i], 0.0
		near := s.nearest(search{ix, s.at[ix], math.Sqrt(usualWeight * sameOffsetWeight), count, func(other int) bool { return data.Mask.Recorded(ix) && data.Together(ix, other) }})
		for _, one := range near {
			total += 1 / (one.distance + touching)
		}
		for _, one := range near {
			simd.Axpy(out.Trace(ix), float32(1/(one.distance+touching)/total)*gains[one.trace]/gains[ix], data.Traces.Trace(one.trace))
		}
	})
	return out
}
