package krige

import (
	"math"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

var (
	slopeStep    = 0.06 // between the gentlest atoms, in periods across a typical spacing
	slopeGrowth  = 0.06 // of the step, from each atom to the next
	slopeReach   = 0.6  // of the steepest atom, in periods per trace
	slopeBlur    = 0.5  // an atom's spread of slopes, in steps
	slopeFade    = 0.0
	priorWidth   = 0.15
	priorPower   = 1.0
	priorSlopes  = 0.5
	priorCore    = 0.5
	priorNoise   = 0.05
	sharpStep    = 0.5
	sharpGrowth  = 0.3
	sharpBlur    = 0.5
	bandTop      = 2.0
	priorFade    = 0.25
	priorScatter = 1.0
	priorBell    = 0.05
	bellRate     = 1.5
	groupSplit   = 0.1
)

// An atom is a covariance across traces, of unit variance: that of events with
// about one residual slope, whose likeness fades with distance.
type atom struct {
	slope, blur float64 // mean and standard deviation, in samples per trace
	fade        float64 // per trace, at every frequency
	scatter     float64 // fade per trace and per radian per sample: rough reflectors
	bell        float64 // one over the distance in traces at which smooth changes set in
	weight      float32 // before any data are seen
}

// The atoms fall into groups, each with a power spectrum of its own.
const (
	rising  = iota // residual slopes below zero
	aligned        // the events that the slope field follows
	falling
	noise
	groups
)

type atoms struct {
	list    []atom
	starts  [groups + 1]int
	bands   [][]float32 // each band's share of each bin
	windows *windows
	// tables holds, for a lag, a row of real parts and a row of imaginary parts
	// for each bin, with a column for each atom.
	tables map[int][]float32
}

func newAtoms(w *windows, model Model, period, spacing float64) *atoms {
	a := &atoms{windows: w}
	unit := period / max(spacing, 2)
	slopeStep, slopeGrowth, slopeBlur := slopeStep, slopeGrowth, slopeBlur
	if model.Sharp {
		slopeStep *= sharpStep
		slopeGrowth *= sharpGrowth
		slopeBlur *= sharpBlur
	}
	var side []atom
	var total float32
	for slope, step := slopeStep*unit, slopeStep*unit; slope < slopeReach*period; slope += step {
		away := slope / (priorWidth * unit)
		side = append(side, atom{slope: slope, blur: slopeBlur * step, fade: slopeFade / spacing, weight: float32(step / math.Pow(1+away*away, priorPower))})
		total += 2 * side[len(side)-1].weight
		step *= 1 + slopeGrowth
	}
	near := 0
	for i := range side {
		side[i].weight *= float32(priorSlopes) / total
		if side[i].slope < groupSplit*unit {
			near++
		}
	}
	mirrored := func(list []atom) {
		for _, one := range list {
			one.slope = -one.slope
			a.list = append(a.list, one)
		}
	}
	mirrored(side[near:])
	a.starts[aligned] = len(a.list)
	mirrored(side[:near])
	a.list = append(a.list, side[:near]...)
	core := []atom{{}, {blur: slopeBlur * slopeStep * unit}}
	for _, rate := range []float64{0.02, 0.1, 0.5} {
		core = append(core, atom{fade: rate / spacing}, atom{scatter: rate / spacing * period / (2 * math.Pi)})
	}
	for _, one := range core {
		one.weight = float32(priorCore / float64(len(core)))
		if one.fade > 0 {
			one.weight *= float32(priorFade)
		}
		if one.scatter > 0 {
			one.weight *= float32(priorScatter)
		}
		a.list = append(a.list, one)
	}
	for _, rate := range []float64{0.25, 0.5, 1} {
		a.list = append(a.list, atom{bell: bellRate * rate / spacing, weight: float32(priorBell)})
	}
	a.starts[falling] = len(a.list)
	a.list = append(a.list, side[near:]...)
	a.starts[noise] = len(a.list)
	a.list = append(a.list, atom{fade: math.MaxFloat32, weight: float32(priorNoise)})
	a.starts[groups] = len(a.list)

	for band := range model.Bands {
		shares := make([]float32, w.bins)
		for bin := range shares {
			place := min(w.omega(bin)*period/(2*math.Pi)/bandTop, 1) * float64(model.Bands-1)
			shares[bin] = float32(max(0, 1-math.Abs(place-float64(band))))
		}
		a.bands = append(a.bands, shares)
	}
	return a
}

// tabulate makes sure that there is a table for every lag of the panels, and
// drops the others.
func (a *atoms) tabulate(panels []*panel, threads int) {
	tables := map[int][]float32{}
	var fresh []int
	for _, p := range panels {
		for _, lag := range p.lags {
			if tables[lag] == nil {
				if tables[lag] = a.tables[lag]; tables[lag] == nil {
					tables[lag], fresh = make([]float32, 2*a.windows.bins*len(a.list)), append(fresh, lag)
				}
			}
		}
	}
	a.tables = tables
	parallel.For(threads, len(fresh), func(_, i int) { a.fillTable(tables[fresh[i]], float64(fresh[i])) })
}

func (a *atoms) fillTable(table []float32, lag float64) {
	const faintest = 20 // exponent of the least correlation kept
	n := len(a.list)
	overlap, size, phase := make([]float32, n), make([]float32, n), make([]float32, n)
	for i, one := range a.list {
		overlap[i] = float32(a.windows.overlap(one.slope * lag))
	}
	for bin := range a.windows.bins {
		omega := a.windows.omega(bin)
		for i, one := range a.list {
			spread := (omega*one.blur + one.bell) * lag
			size[i], phase[i] = -float32(min(faintest, spread*spread/2+(one.fade+omega*one.scatter)*lag)), 0
			if overlap[i] > 0 {
				phase[i] = float32(-omega * one.slope * lag)
			}
		}
		re, im := table[2*bin*n:][:n], table[(2*bin+1)*n:][:n]
		simd.Exp(size, size)
		simd.Mul(size, size, overlap)
		simd.SinCos(im, re, phase)
		simd.Mul(re, re, size)
		simd.Mul(im, im, size)
	}
}

// matrix returns the atoms' covariances at one bin: two rows for each lag.
func (a *atoms) matrix(buffer *[]float32, lags []int, bin int) simd.Matrix {
	n := len(a.list)
	m := simd.RowMajor(2*len(lags), n, grow(buffer, 2*len(lags)*n))
	for i, lag := range lags {
		copy(m.Data[2*i*n:], a.tables[lag][2*bin*n:][:2*n])
	}
	return m
}

// grow returns the first n values of a buffer, enlarging it if need be.
func grow(buffer *[]float32, n int) []float32 {
	if len(*buffer) < n {
		*buffer = simd.Aligned(n)
	}
	return (*buffer)[:n]
}
