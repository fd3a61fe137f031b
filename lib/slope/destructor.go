package slope

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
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

// taps returns each tap's weight at every sample, by Horner's rule.
func (f Filter) taps(slope *gather.Gather) (taps [][]float32, finite bool) {
	polynomials := f.polynomials()
	for k := range polynomials {
		weights := gather.New(slope.Samples, slope.Traces)
		for ix := range slope.Traces {
			tap := weights.Trace(ix)
			for _, coefficients := range slices.Backward(polynomials) {
				simd.Mul(tap, tap, slope.Trace(ix))
				simd.Offset(tap, coefficients[k], tap)
			}
		}
		if !weights.Finite() {
			return nil, false
		}
		taps = append(taps, weights.Data)
	}
	return taps, true
}

// Destructor returns the plane-wave destructor C(p) for a slope in samples per trace:
//
//	r(t, x) = sum over k of b_k(p(t, x)) * (u(t + k, x + 1) - u(t - k, x)).
//
// It approximates u_x + p u_t, with p(t, x) the slope between traces x and x + 1.
// The last trace of r is zero, and so are the samples whose taps leave the trace.
func Destructor(slope *gather.Gather, filter Filter) (linop.Operator, error) {
	return onlyAxis(slope).destructor(slope, filter, noOffset)
}

// SteepDestructor is Destructor for slopes of any size. It shifts both traces
// by whole samples first, which leaves the filter at most one sample to do.
func SteepDestructor(slope *gather.Gather, filter Filter) (linop.Operator, error) {
	return onlyAxis(slope).SteepDestructor(slope, filter)
}

// SteepDestructor compares each trace with the next along the axis.
func (a Axis) SteepDestructor(slope *gather.Gather, filter Filter) (linop.Operator, error) {
	limit := float64(slope.Samples)
	return a.destructor(slope, filter, func(p float32) int { return int(math.Round(min(limit, max(-limit, float64(p)/2)))) })
}

// run is a stretch of one trace's residuals whose taps have the same offset.
type run struct{ start, length, offset int }

func noOffset(float32) int { return 0 }

// destructor moves the taps for slope p outwards by offsetFor(p) on each trace.
func (a Axis) destructor(slope *gather.Gather, filter Filter, offsetFor func(p float32) int) (linop.Operator, error) {
	filter, err := filter.resolve(slope.Samples)
	err = cmp.Or(err, a.check(slope))
	if err != nil {
		return nil, err
	}
	n, size := slope.Samples, len(slope.Data)
	var runs []run
	rest := gather.New(n, slope.Traces)
	for ix := range slope.Traces {
		if _, ok := a.next(ix); !ok {
			continue
		}
		for it, p := range slope.Trace(ix) {
			i, offset := ix*n+it, offsetFor(p)
			if reach := (filter.Order + max(offset, -offset)) * filter.Stretch; it < reach || it+reach >= n {
				continue
			}
			if last := len(runs) - 1; last < 0 || runs[last].offset != offset || runs[last].start+runs[last].length != i {
				runs = append(runs, run{start: i, offset: offset})
			}
			runs[len(runs)-1].length++
			rest.Data[i] = p - float32(2*offset)
		}
	}
	taps, finite := filter.taps(rest)
	if !finite {
		return nil, fmt.Errorf("the slope reaches %g: give it in samples per trace", slope.Peak())
	}
	ahead := n * a.stride()
	scratch := make([]float32, n)
	// each visits every tap of every run, with its part of r and of the two traces.
	each := func(r, u []float32, visit func(work, tap, r, this, next []float32)) {
		for _, run := range runs {
			part := func(values []float32, lag int) []float32 { return values[run.start+lag:][:run.length] }
			for k, tap := range taps {
				lag := (k - filter.Order + run.offset) * filter.Stretch
				visit(scratch[:run.length], part(tap, 0), part(r, 0), part(u, -lag), part(u, ahead+lag))
			}
		}
	}
	return linop.New(size, size, func(r, u []float32) {
		clear(r)
		each(r, u, func(work, tap, r, this, next []float32) {
			simd.Sub(work, next, this)
			simd.MulAdd(r, tap, work)
		})
	}, func(u, r []float32) {
		clear(u)
		each(r, u, func(work, tap, r, this, next []float32) {
			simd.Mul(work, tap, r)
			simd.Add(next, next, work)
			simd.Sub(this, this, work)
		})
	}), nil
}

// Residual applies Destructor to g, and zeroes what depends on a missing sample.
func Residual(g *gather.Gather, mask *gather.Mask, slope *gather.Gather, filter Filter) (*gather.Gather, error) {
	return onlyAxis(g).Residual(g, mask, slope, filter)
}

// Residual compares each trace with the next along the axis.
func (a Axis) Residual(g *gather.Gather, mask *gather.Mask, slope *gather.Gather, filter Filter) (*gather.Gather, error) {
	if err := cmp.Or(mask.Check(g), input.CheckSlopes(g, slope)); err != nil {
		return nil, err
	}
	filter, err := filter.resolve(g.Samples)
	if err != nil {
		return nil, err
	}
	destructor, err := a.destructor(slope, filter, noOffset)
	if err != nil {
		return nil, err
	}
	residual, neighbours := gather.New(g.Samples, g.Traces), false
	destructor.Forward(residual.Data, g.Data)
	for ix := range g.Traces {
		if next, ok := a.next(ix); ok {
			keepCovered(residual.Trace(ix), mask, ix, filter.reach(), nil)
			keepCovered(residual.Trace(ix), mask, next, filter.reach(), nil)
			neighbours = neighbours || mask.Recorded(ix) && mask.Recorded(next)
		}
	}
	if !neighbours {
		return nil, a.about(a.lacking(mask, ErrNoNeighbours))
	}
	return residual, nil
}
