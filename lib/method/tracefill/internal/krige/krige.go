// Package krige predicts traces by the posterior mean of a Gaussian process whose
// covariance it learns, window by window, from the recorded ones.
//
// The traces of a panel are aligned along the slope field and cut into short time
// windows. At each angular frequency w their spectra d have the covariance
//
//	K(h) = sum_r prod_a c_ra(h_a),   c(h) = sum_j level_g(j)(w) mix_j atom_j(h, w)
//
// at a lag h, over terms r and spatial axes a. Along a single axis there is one
// term. An atom is exp(-i w p h) for a residual slope p, times a decay with h, or
// it is noise. Each trace has some noise of its own too. All frequencies share the
// mix, which is what defeats aliasing. With k for a target's covariances,
//
//	mean = k inv(K) d,   variance = K(0) - k inv(K) k^H,
//
// and leaving out the traces G gives them the errors inv(P_GG) (P d)_G, where
// P = inv(K). Every parameter s climbs the likelihood by the update
//
//	s <- s (d^H P K' P d) / trace(P K'),   K' = dK/ds.
//
// Rasmussen and Williams, 2006, Gaussian processes for machine learning, ch. 2 and 5.
// Wilson and Adams, 2013, Gaussian process kernels for pattern discovery and
// extrapolation, ICML.
// Dubrule, 1983, Cross validation of kriging in a unique neighborhood, Mathematical
// Geology 15, 687.
package krige

import (
	"math"
	"slices"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/meter"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Model is one way to look at the data. Several that differ blend well.
type Model struct {
	Window     float64 // length of a time window, in dominant periods
	Neighbours int     // recorded traces in a panel
	Terms      int     // of the covariance; zero means one
	Iterations int     // likelihood updates
	Reach      float64 // the steepest residual slope, in dominant periods per unit of position
	// Sharp resolves slopes finely, which suits straight events that cross.
	Sharp bool
	// Local gives each panel a smaller cluster of traces, which suits data that change within a few of them, as near a source.
	Local bool
}

// Data is a gather ready for kriging.
type Data struct {
	// Traces has amplitudes of order one, and zeros or a first guess where the
	// mask has none.
	Traces   *gather.Gather
	Mask     *gather.Mask
	Recorded *spatial.Index
	Period   float64 // dominant, in samples
	Highest  float64 // frequency with any energy, in cycles per sample
	// Pooling is how many times more traces than usual share their parameters. Zero means one.
	Pooling float64
	// Targets lists in order the traces to predict, each from the others.
	Targets []int
	// Validation lists in order the recorded traces whose left-out errors are wanted.
	Validation []int
	// Together reports whether two recorded traces are left out as one. It may be nil.
	Together func(a, b int) bool
	Meter    *meter.Meter
}

// Estimate is a model's prediction of the targets.
type Estimate struct {
	Mean, Variance *gather.Gather
	// LeftOut has a column for each validation trace: the error of predicting it
	// from the others. LeftOutVariance is what the model expects of its square.
	LeftOut, LeftOutVariance *gather.Gather
}

// NewEstimate returns an estimate of zeros.
func (d Data) NewEstimate() Estimate {
	samples, traces, tested := d.Mask.Samples, d.Mask.Traces, len(d.Validation)
	return Estimate{gather.New(samples, traces), gather.New(samples, traces), gather.New(samples, tested), gather.New(samples, tested)}
}

// volumeBatch panels are learnt at once, which bounds the memory. Mixes are pooled among them.
const volumeBatch = 64

// Fill predicts the targets. It aligns their neighbours along the slope field.
func Fill(data Data, slopes moveout.Field, model Model, env task.Env) Estimate {
	est := data.NewEstimate()
	if len(data.Targets) == 0 && data.Recorded.Axes == 1 {
		return est
	}
	k := newKriger(data, slopes, model, env.Workers())
	var panels []*panel
	parallel.For(k.threads, 2, func(_, task int) {
		if task == 0 {
			panels = k.planPanels()
			return
		}
		// Adding to a fresh page of memory costs two faults, a read and a write, and clearing it one.
		clear(est.LeftOut.Data)
		clear(est.LeftOutVariance.Data)
		for _, ix := range data.Targets {
			clear(est.Mean.Trace(ix))
			clear(est.Variance.Trace(ix))
		}
	})
	k.windows = newWindows(data.Mask.Samples, int(math.Round(model.Window*data.Period)), k.margin(panels), data.Highest, k.Recorded.Axes)
	for axis := range k.Recorded.Axes {
		k.atoms = append(k.atoms, k.newAtoms(axis))
	}
	k.continueSources(panels)
	k.solvedBins = k.windows.bins
	k.learnStart(panels)
	panelsAtOnce := volumeBatch
	if k.Recorded.Axes == 1 {
		panelsAtOnce = 4 * k.threads // they share nothing
	}
	batches := (len(panels) + panelsAtOnce - 1) / panelsAtOnce
	for i := range batches {
		k.fillBatch(panels[i*len(panels)/batches:(i+1)*len(panels)/batches], est)
		env.Progress(i+1, batches)
	}
	return est
}

// learn loads some panels, and fits their models.
func (k *kriger) learn(panels []*panel) {
	start, cost := time.Now(), 0.0
	k.each(panels, k.load)
	k.tabulate(panels)
	for _, p := range panels {
		cost += float64(len(p.sources)) * k.windows.transformCost()
	}
	k.Meter.Add("alignment", start, cost)

	start, cost = time.Now(), 0
	iterations := k.Iterations
	if k.start != nil {
		iterations = min(2*k.Recorded.Axes, iterations)
	} else {
		k.solvedBins = k.windows.bins
	}
	for iteration := range iterations {
		k.each(panels, func(p *panel, s *scratch) { k.measure(p, s, iteration) })
		k.update(panels)
		for _, p := range panels {
			cost += k.measureCost(p, iteration)
		}
		if k.testsBand(iteration) && !k.testsBand(iteration+1) {
			k.solvedBins = bandEnd(panels)
		}
	}
	k.Meter.Add("learning", start, cost)
}

func (k *kriger) fillBatch(batch []*panel, est Estimate) {
	k.learn(batch)
	start, cost := time.Now(), 0.0
	for few := range slices.Chunk(batch, 16*k.threads) {
		k.each(few, k.predict)
		parallel.For(k.threads, 2, func(_, part int) {
			for _, p := range few {
				p.deliver(est, part == 1)
			}
		})
		for _, p := range few {
			cost, *p = cost+p.predictionCost, panel{}
		}
	}
	k.Meter.Add("prediction", start, cost)
}

type kriger struct {
	Data
	Model
	slopes    moveout.Field
	windows   *windows
	atoms     []*atoms    // by axis
	continued [][]float32 // by trace: the sources
	// Neighbouring bins say much the same. So an iteration reads only bins that lie binStride apart.
	binStride  int
	solvedBins int
	start      []factor // the values that learning starts from; nil means the prior
	threads    int
	scratch    []scratch
}

func newKriger(data Data, slopes moveout.Field, model Model, threads int) *kriger {
	model.Terms, data.Pooling = max(model.Terms, 1), max(data.Pooling, 1)
	k := &kriger{Data: data, Model: model, slopes: slopes, threads: threads, scratch: make([]scratch, threads)}
	if k.binStride = volumeStride; data.Recorded.Axes == 1 {
		k.binStride = lineStride
	}
	for i := range k.scratch {
		k.scratch[i].follower = slopes.Follower()
	}
	return k
}

func (k *kriger) continuation() int { return int(continuedPeriods * k.Period) }

func (k *kriger) continueSources(panels []*panel) {
	var sources []int
	for _, p := range panels {
		sources = append(sources, p.sources...)
	}
	slices.Sort(sources)
	sources = slices.Compact(sources)
	k.continued = make([][]float32, k.Mask.Traces)
	parallel.For(k.threads, len(sources), func(_, i int) {
		k.continued[sources[i]] = continued(k.Traces.Trace(sources[i]), k.continuation(), k.Period)
	})
}

func (k *kriger) each(panels []*panel, work func(*panel, *scratch)) {
	parallel.For(k.threads, len(panels), func(worker, i int) { work(panels[i], &k.scratch[worker]) })
}

// scratch is one thread's memory.
type scratch struct {
	times, trace, pieces, padded, blurred, pooled, rows, resampled []float32
	cells                                                          []simd.Cell
	listed                                                         numbering
	predicting                                                     covariances
	sums                                                           simd.Products
	follower                                                       *moveout.Follower
}

// grow returns the first n values of a buffer, enlarging it if need be.
func grow(buffer *[]float32, n int) []float32 {
	if len(*buffer) < n {
		*buffer = simd.Aligned(n)
	}
	return (*buffer)[:n]
}

// cellsFor returns n cells of any content. They last until s.cells is cut back.
func (s *scratch) cellsFor(n int) []simd.Cell {
	used := len(s.cells)
	if used+n > cap(s.cells) {
		s.cells, used = make([]simd.Cell, 0, cap(s.cells)+2*n), 0
	}
	s.cells = s.cells[:used+n]
	return s.cells[used:]
}
