package slope

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/simd"
)

// MaxOrder is the highest order of the all-pass filter. Beyond it the
// polynomials lose too much to rounding in float32.
const MaxOrder = 5

// Filter describes the all-pass filter of Fomel (2002). Zero values mean the defaults.
type Filter struct {
	// Order gives the filter 2 Order + 1 taps: default 2.
	Order int
	// Stretch is the distance between taps, in samples: default 1. It lets the
	// filter follow aliased events, and slopes then count Stretch samples per trace.
	Stretch int
}

func (f Filter) resolve(samples int) (Filter, error) {
	f = Filter{cmp.Or(f.Order, 2), cmp.Or(f.Stretch, 1)}
	switch {
	case f.Order < 1 || f.Order > MaxOrder || f.Stretch < 1:
		return f, fmt.Errorf("the filter has order %d and stretch %d: use 1 to %d, and at least 1", f.Order, f.Stretch, MaxOrder)
	case f.Stretch >= samples || 2*f.reach() >= samples:
		return f, fmt.Errorf("a filter of order %d and stretch %d is longer than a trace of %d samples: lower them", f.Order, f.Stretch, samples)
	}
	return f, nil
}

func (f Filter) reach() int { return f.Order * f.Stretch }

// polynomials returns the coefficient of p^j in tap k at [j][k]. With m = 2 Order,
//
//	tap k = C(m, k) m! / (2m)! * prod(i - p, i = k+1..m) * prod(i + p, i = m-k+1..m).
func (f Filter) polynomials() [][]float32 {
	m := 2 * f.Order
	factorial := func(n int) float64 { return math.Gamma(float64(n + 1)) }
	table := make([][]float32, m+1)
	for k := range m + 1 {
		tap := make([]float64, m+1)
		tap[0] = factorial(m) * factorial(m) / (factorial(k) * factorial(m-k) * factorial(2*m))
		for i := 1; i <= m; i++ {
			constant, sign := float64(i), -1.0
			if i <= k {
				constant, sign = float64(m+1-i), 1
			}
			for j := m; j > 0; j-- {
				tap[j] = constant*tap[j] + sign*tap[j-1]
			}
			tap[0] *= constant
		}
		for j, coefficient := range tap {
			table[j] = append(table[j], float32(coefficient))
		}
	}
	return table
}

// Destructor returns the plane-wave destructor C(p) for a slope in samples per trace:
//
//	r(t, x) = sum over k of b_k(p(t, x)) * (u(t + k, x + 1) - u(t - k, x)).
//
// It approximates u_x + p u_t, with p(t, x) the slope between traces x and x + 1.
// The last trace of r is zero, and so are the samples whose taps leave the trace.
func Destructor(slope *gather.Gather, filter Filter) (linop.Operator, error) {
	filter, err := filter.resolve(slope.Samples)
	if err != nil {
		return nil, err
	}
	polynomials := filter.polynomials()
	taps := make([][]float32, len(polynomials))
	for k := range taps {
		taps[k] = make([]float32, len(slope.Data))
		for i, p := range slope.Data {
			for j := len(polynomials) - 1; j >= 0; j-- {
				taps[k][i] = taps[k][i]*p + polynomials[j][k]
			}
		}
		if !(&gather.Gather{Data: taps[k]}).Finite() {
			return nil, fmt.Errorf("the slope reaches %g: give it in samples per trace", slope.Peak())
		}
	}
	n, size := slope.Samples, len(slope.Data)
	inner := n - 2*filter.reach()
	work := make([]float32, inner)
	// each visits every tap of every pair of traces, with the start of its run in r and in both traces.
	each := func(visit func(tap []float32, at, this, next int)) {
		for ix := range slope.Traces - 1 {
			at := ix*n + filter.reach()
			for k, tap := range taps {
				lag := (k - filter.Order) * filter.Stretch
				visit(tap[at:at+inner], at, at-lag, at+n+lag)
			}
		}
	}
	return linop.New(size, size, func(r, u []float32) {
		clear(r)
		each(func(tap []float32, at, this, next int) {
			simd.Sub(work, u[next:][:inner], u[this:][:inner])
			simd.MulAdd(r[at:][:inner], tap, work)
		})
	}, func(u, r []float32) {
		clear(u)
		each(func(tap []float32, at, this, next int) {
			simd.Mul(work, tap, r[at:][:inner])
			simd.Axpy(u[next:][:inner], 1, work)
			simd.Axpy(u[this:][:inner], -1, work)
		})
	}), nil
}

// Residual applies Destructor to g, and zeroes what depends on a missing sample.
func Residual(g *gather.Gather, mask *gather.Mask, slope *gather.Gather, filter Filter) (*gather.Gather, error) {
	if err := mask.Check(g); err != nil {
		return nil, err
	}
	if !slope.SameShape(g) {
		return nil, fmt.Errorf("the slope must be %d x %d, like the gather", g.Samples, g.Traces)
	}
	filter, err := filter.resolve(g.Samples)
	if err != nil {
		return nil, err
	}
	destructor, err := Destructor(slope, filter)
	if err != nil {
		return nil, err
	}
	residual, neighbours := gather.New(g.Samples, g.Traces), false
	destructor.Forward(residual.Data, g.Data)
	for ix := range g.Traces - 1 {
		keepCovered(residual.Trace(ix), mask, ix, filter.reach(), nil)
		keepCovered(residual.Trace(ix), mask, ix+1, filter.reach(), nil)
		neighbours = neighbours || mask.Recorded(ix) && mask.Recorded(ix+1)
	}
	if !neighbours {
		return nil, ErrNoNeighbours
	}
	return residual, nil
}

// Between moves a slope from the traces to the midpoints that Destructor
// expects. The last trace, which has no pair, repeats the one before.
func Between(slope *gather.Gather) *gather.Gather {
	out, pairs := slope.Clone(), slope.Traces-1
	if pairs > 0 {
		simd.Correlate(out.Data[:pairs*slope.Samples], slope.Data, []float32{0.5, 0.5}, slope.Samples)
		copy(out.Trace(pairs), out.Trace(pairs-1))
	}
	return out
}

// OnTraces moves a slope from the midpoints, where PlaneWave finds it, to the traces.
func OnTraces(slope *gather.Gather) *gather.Gather {
	out := slope.Clone()
	if slope.Traces > 1 {
		simd.Correlate(out.Data[slope.Samples:], slope.Data, []float32{0.5, 0.5}, slope.Samples)
	}
	return out
}
