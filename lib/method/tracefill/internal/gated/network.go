// Package gated is a small network that predicts the error of a fill, and its training.
//
// At each sample it sees some signals x, over a few taps in time, and a context c that has no sign or unit:
//
//	error = sum_h (x W)_h (1 + relu(c A) B)_h.
//
// So it is a linear filter of the signals whose coefficients follow the context. It changes sign with the data, which
// leaves little for a network to learn by heart. Reversing time and space together keeps every slope and covariance, so
// the second half of the units is tied to the first as its reflection, and each example teaches both.
//
// The three matrix products are written out here with their gradients, since a general framework would triple the size of the filter.
//
// Dauphin, Fan, Auli and Grangier, 2017, Language modeling with gated convolutional networks, ICML.
// Batson and Royer, 2019, Noise2Self: blind denoising by self-supervision, ICML.
package gated

import (
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/simd"
)

// The size of a network.
const (
	taps   = 5
	hidden = 32
)

// Shape is the number of inputs at each sample.
type Shape struct {
	Signals, Context int
	// OppositeSignals and OppositeContext have, for each input, the one whose place it takes when space is reversed.
	OppositeSignals, OppositeContext []int
}

// Weights returns how many a network has.
func (s Shape) Weights() int { return (taps*s.Signals + s.Context + hidden) * hidden }

// matrices views weights, or their gradients, as W, A and B.
func (s Shape) matrices(weights []float32) (w, a, b simd.Matrix) {
	all := simd.RowMajor(len(weights)/hidden, hidden, weights)
	return all.Block(0, 0, taps*s.Signals, hidden), all.Block(taps*s.Signals, 0, s.Context, hidden), all.Block(all.Rows-hidden, 0, hidden, hidden)
}

// tie sets each weight or gradient, and its counterpart in the reflected unit, to their sum.
func (s Shape) tie(weights []float32) {
	const half = hidden / 2
	w, a, b := s.matrices(weights)
	join := func(m simd.Matrix, row, opposite int) {
		first, second := m.Data[row*hidden:][:half], m.Data[opposite*hidden+half:][:half]
		simd.Add(first, first, second)
		copy(second, first)
	}
	for tap := range taps {
		for i, opposite := range s.OppositeSignals {
			join(w, tap*s.Signals+i, (taps-1-tap)*s.Signals+opposite)
		}
	}
	for i, opposite := range s.OppositeContext {
		join(a, i, opposite)
	}
	for unit := range hidden {
		join(b, unit, (unit+half)%hidden)
	}
}

// start returns weights that predict nothing.
func (s Shape) start(random *rand.Rand) []float32 {
	weights := make([]float32, s.Weights())
	_, a, b := s.matrices(weights)
	for _, m := range []simd.Matrix{a, b} {
		for i := range m.Rows * m.Cols {
			m.Data[i] = float32(random.NormFloat64() / math.Sqrt(float64(m.Rows)))
		}
	}
	s.tie(weights) // which gives them He's variance of 2 / rows
	return weights
}

// A Trace is the network's input along one trace, sample after sample.
type Trace struct {
	Signals, Context []float32
	Step             int // samples between taps
}

// A batch holds some samples' inputs, and the layers' values there.
type batch struct {
	Shape
	rows                                      int
	signals, context                          []float32
	filtered, units, gates, products, outputs []float32
	ones                                      []float32
}

const batchRows = 256

func newBatch(s Shape) *batch {
	layer := func() []float32 { return simd.Aligned(batchRows * hidden) }
	b := &batch{s, 0, make([]float32, batchRows*taps*s.Signals), make([]float32, batchRows*s.Context), layer(), layer(), layer(), layer(), make([]float32, batchRows), make([]float32, hidden)}
	simd.Offset(b.ones, 1, b.ones)
	return b
}

// add appends some samples of a trace. Taps beyond its ends are zero.
func (b *batch) add(t Trace, from, to int) {
	copy(b.context[b.rows*b.Context:], t.Context[from*b.Context:to*b.Context])
	for it := from; it < to; it, b.rows = it+1, b.rows+1 {
		for tap := range taps {
			row, at := b.signals[(b.rows*taps+tap)*b.Signals:][:b.Signals], (it+(tap-taps/2)*t.Step)*b.Signals
			if at >= 0 && at < len(t.Signals) {
				copy(row, t.Signals[at:])
			} else {
				clear(row)
			}
		}
	}
}

func (b *batch) view(values []float32) simd.Matrix {
	return simd.RowMajor(b.rows, len(values)/batchRows, values)
}

// forward returns the network's output for each row.
func (b *batch) forward(weights []float32) []float32 {
	w, first, second := b.matrices(weights)
	simd.MatMul(b.view(b.filtered), b.view(b.signals), w, 1)
	simd.MatMul(b.view(b.units), b.view(b.context), first, 1)
	simd.Clamp(b.units, 0, math.MaxFloat32)
	simd.MatMul(b.view(b.gates), b.view(b.units), second, 1)
	simd.Offset(b.gates[:b.rows*hidden], 1, b.gates[:b.rows*hidden])
	simd.Mul(b.products, b.filtered, b.gates)
	simd.MatMul(simd.RowMajor(1, b.rows, b.outputs), simd.RowMajor(1, hidden, b.ones), b.view(b.products).T(), 1)
	return b.outputs[:b.rows]
}

// backward takes the gradient for the outputs of forward, and sets that for the weights. It spends the layers.
func (b *batch) backward(gradient, weights, byOutput []float32) {
	_, _, second := b.matrices(weights)
	forW, forFirst, forSecond := b.matrices(gradient)
	simd.MatMul(b.view(b.products), simd.RowMajor(b.rows, 1, byOutput), simd.RowMajor(1, hidden, b.ones), 1)
	byFiltered, byGates, byUnits := b.gates, b.filtered, b.products
	simd.Mul(byFiltered, b.gates, b.products)
	simd.Mul(byGates, b.filtered, b.products)
	simd.MatMul(forW, b.view(b.signals).T(), b.view(byFiltered), 1)
	simd.MatMul(forSecond, b.view(b.units).T(), b.view(byGates), 1)
	simd.MatMul(b.view(byUnits), b.view(byGates), second.T(), 1)
	simd.Scale(b.units, 1e20, b.units)
	simd.Clamp(b.units, 0, 1) // now one where a unit is on
	simd.Mul(byUnits, byUnits, b.units)
	simd.MatMul(forFirst, b.view(b.context).T(), b.view(byUnits), 1)
}

// A Predictor is one thread's means to run networks.
type Predictor struct{ batch *batch }

// NewPredictor returns one for networks of a shape.
func NewPredictor(s Shape) Predictor { return Predictor{newBatch(s)} }

// Predict sets dst to the mean output of some networks along a trace.
func (p Predictor) Predict(dst []float32, t Trace, networks ...[]float32) {
	clear(dst)
	for from := 0; from < len(dst); from += batchRows {
		to := min(from+batchRows, len(dst))
		p.batch.rows = 0
		p.batch.add(t, from, to)
		for _, weights := range networks {
			simd.Axpy(dst[from:to], 1/float32(len(networks)), p.batch.forward(weights))
		}
	}
}
