package slope

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// equations holds the destructor's residual at each midpoint as a polynomial in
// the slope. The data are filtered once, and each trial slope then costs a few
// multiplications for each sample.
type equations struct {
	terms  []*gather.Gather // the coefficients, lowest power first
	origin *gather.Gather   // the slope about which they are taken; nil for zero
	found  bool             // whether any equation lies on recorded samples
}

// newEquations ties each midpoint to the nearest recorded traces on its two
// sides. With an origin, both are first read along that slope, so that the
// filter is left with a small shift however wide the gap.
func newEquations(g *gather.Gather, mask *gather.Mask, filter Filter, origin *gather.Gather, threads int) *equations {
	polynomials := filter.polynomials()
	e := &equations{origin: origin}
	for range polynomials {
		e.terms = append(e.terms, gather.New(g.Samples, g.Traces-1))
	}
	recorded, reach := mask.RecordedTraces(), filter.reach()
	found := make([]bool, g.Traces)
	scratch := make([]*gather.Gather, threads)
	parallel.For(threads, recorded[len(recorded)-1]-recorded[0], func(worker, i int) {
		if scratch[worker] == nil {
			scratch[worker] = gather.New(g.Samples, 5)
		}
		ix, work := recorded[0]+i, scratch[worker]
		after, _ := slices.BinarySearch(recorded, ix+1)
		sides := [2]int{recorded[after-1], recorded[after]}
		gap, midpoint := float32(sides[1]-sides[0]), float32(ix)+0.5
		// A chord's slope belongs to its middle; the weight is 1 for neighbours.
		weight := float32(math.Sqrt(float64(2 * min(midpoint-float32(sides[0]), float32(sides[1])-midpoint) / gap)))
		weights, pair := work.Trace(0), [2][]float32{g.Trace(sides[0]), g.Trace(sides[1])}
		for it := range weights {
			weights[it] = weight
		}
		for side, from := range sides {
			var times []float32
			if origin != nil {
				times = work.Trace(1)
				distance := (float32(from) - midpoint) * float32(filter.Stretch)
				for it, p := range origin.Trace(ix) {
					times[it] = float32(it) + distance*p
				}
				pair[side] = work.Trace(2 + side)
				signal.SincRead(pair[side], g.Trace(from), times)
			}
			keepCovered(weights, mask, from, reach, times)
		}
		found[ix] = simd.Sum(weights) > 0
		// Reversing the taps of power j multiplies them by (-1)^j, so even powers
		// filter the difference of the traces and odd powers their sum.
		mixed := [2][]float32{work.Trace(1), work.Trace(4)}
		simd.Sub(mixed[0], pair[1], pair[0])
		simd.Add(mixed[1], pair[1], pair[0])
		scale := 1 / gap // a residual for each trace crossed
		for j, taps := range polynomials {
			term := e.terms[j].Trace(ix)
			simd.Correlate(term[reach:len(term)-reach], mixed[j%2], taps, filter.Stretch)
			simd.Scale(term, scale, term)
			simd.Mul(term, term, weights)
			scale *= gap
		}
	})
	e.found = slices.Contains(found, true)
	return e
}

// linearise returns the energy of the residual r at the slope, and sets
// square = r'^2 and product = -r r', where r' is dr/dp. A positive floor divides
// both by r'^2 + floor^2.
func (e *equations) linearise(slope, square, product *gather.Gather, floor float32, threads int) (energy float64) {
	energies := make([]float32, slope.Traces)
	scratch := gather.New(slope.Samples, threads)
	parallel.For(threads, slope.Traces, func(worker, ix int) {
		p, derivative, residual := slope.Trace(ix), square.Trace(ix), product.Trace(ix)
		if e.origin != nil {
			p = scratch.Trace(worker)
			simd.Sub(p, slope.Trace(ix), e.origin.Trace(ix))
		}
		clear(derivative)
		copy(residual, e.terms[len(e.terms)-1].Trace(ix))
		for j := len(e.terms) - 2; j >= 0; j-- {
			simd.Mul(derivative, derivative, p)
			simd.Add(derivative, derivative, residual)
			simd.Mul(residual, residual, p)
			simd.Add(residual, residual, e.terms[j].Trace(ix))
		}
		energies[ix] = simd.Dot(residual, residual)
		simd.Mul(residual, residual, derivative)
		simd.Scale(residual, -1, residual)
		simd.Mul(derivative, derivative, derivative)
		if floor > 0 {
			for it, v := range derivative {
				balance := 1 / (v + floor*floor)
				derivative[it], residual[it] = v*balance, residual[it]*balance
			}
		}
	})
	for _, v := range energies {
		energy += float64(v)
	}
	return energy
}
