// Package krige fills missing traces with the posterior mean of a Gaussian
// process whose covariance it learns, window by window, from the recorded ones.
//
// The traces around each gap are first aligned along a slope field. In short
// time windows each frequency is then modelled as a mix of residual slopes plus
// noise. Neighbouring frequencies share the mix, which is what defeats aliasing.
package krige

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Model is one way to look at the data. Several that differ blend well.
type Model struct {
	Window     float64 // length of a time window, in dominant periods
	Neighbours int     // recorded traces that each gap is filled from
	Iterations int     // likelihood updates
	Reach      float64 // the steepest residual slope, in dominant periods per trace
	// Sharp resolves slopes finely, which suits straight events that cross.
	Sharp bool
}

// Data is a gather ready for kriging.
type Data struct {
	// Traces has amplitudes of order one, and zeros or a first guess where the
	// mask has none.
	Traces  *gather.Gather
	Mask    *gather.Mask
	Period  float64 // dominant, in samples
	Highest float64 // frequency with any energy, in cycles per sample
	// Denoise has whole traces predicted too, each from the others.
	Denoise bool
	// Only, if set, lists in order the only traces to predict.
	Only []int
}

// Estimate is a model's prediction of every trace that is not whole.
type Estimate struct {
	Mean, Variance *gather.Gather
	// LeftOut is, on the recorded traces, the error of predicting each from the others.
	// LeftOutVariance is what the model expects of its square.
	LeftOut, LeftOutVariance *gather.Gather
}

// NewEstimate returns an estimate of zeros.
func NewEstimate(samples, traces int) Estimate {
	return Estimate{gather.New(samples, traces), gather.New(samples, traces), gather.New(samples, traces), gather.New(samples, traces)}
}

// Fill predicts the missing traces. It aligns their neighbours along the slope
// field, which is in samples per trace.
func Fill(data Data, slope *gather.Gather, model Model, env task.Env) Estimate {
	const panelsAtOnce = 64 // bounds the memory; mixes are pooled within a batch
	g := data.Traces
	est := NewEstimate(g.Samples, g.Traces)
	panels := planPanels(data, model.Neighbours)
	if len(panels) == 0 {
		return est
	}
	k := &kriger{Data: data, Model: model, slope: slope, threads: env.Workers(), spacing: spacingOf(data.Mask)}
	k.windows = newWindows(g.Samples, int(math.Round(model.Window*data.Period)), k.margin(panels), data.Highest)
	k.atoms = newAtoms(k.windows, model, data.Period, k.spacing)
	k.scratch = make([]scratch, k.threads)
	counts := make([]float32, g.Traces)
	batches := (len(panels) + panelsAtOnce - 1) / panelsAtOnce
	for i := range batches {
		batch := panels[i*len(panels)/batches : (i+1)*len(panels)/batches]
		k.atoms.tabulate(batch, k.threads)
		k.each(batch, k.load)
		for iteration := range model.Iterations {
			k.each(batch, func(p *panel, s *scratch) { k.measure(p, s, iteration) })
			k.update(batch, iteration)
		}
		k.each(batch, k.predict)
		for _, p := range batch {
			p.deliver(est, counts)
		}
		clear(batch)
		env.Progress(i+1, batches)
	}
	for ix, count := range counts {
		if count > 1 {
			simd.Scale(est.LeftOut.Trace(ix), 1/count, est.LeftOut.Trace(ix))
			simd.Scale(est.LeftOutVariance.Trace(ix), 1/count, est.LeftOutVariance.Trace(ix))
		}
	}
	return est
}

type kriger struct {
	Data
	Model
	slope   *gather.Gather
	windows *windows
	atoms   *atoms
	threads int
	spacing float64 // mean distance between recorded traces
	scratch []scratch
}

func (k *kriger) each(panels []*panel, work func(*panel, *scratch)) {
	parallel.For(k.threads, len(panels), func(worker, i int) { work(panels[i], &k.scratch[worker]) })
}

// spacingOf returns the mean distance between recorded traces.
func spacingOf(m *gather.Mask) float64 {
	at := m.RecordedTraces()
	return float64(at[len(at)-1]-at[0]) / float64(len(at)-1)
}
