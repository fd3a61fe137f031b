package scan

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// refine improves the picks by Gauss-Newton steps on the difference between the
// aligned traces, and returns their correlation at each node.
func (s *line) refine(nodes *gather.Gather, smoothing float64) (fit *gather.Gather) {
	fit = gather.New(s.rows, s.pairs())
	target, weight := fit.Clone(), fit.Clone()
	smoother, work := s.newSmoother(smoothing), s.measuringMemory()
	for range refineSteps {
		parallel.For(s.env.Workers(), s.pairs(), func(worker, pair int) {
			width, delays := float32(s.width(pair)), target.Trace(pair)
			simd.Scale(delays, width, nodes.Trace(pair))
			s.measure(s.traces[pair], s.traces[pair+1], delays, weight.Trace(pair), fit.Trace(pair), work[worker])
			simd.Scale(delays, 1/width, delays)
			simd.Scale(weight.Trace(pair), width*width/float32(s.spacing*s.spacing), weight.Trace(pair))
		})
		if s.opt.Rect1 > 0 || s.opt.Rect2 > 0 {
			s.setLengths(smoother, weight)
		}
		smoother.solve(nodes.Data, target.Data, weight.Data)
	}
	return fit
}

// smoother finds the node values that are near their targets and smooth.
type smoother struct {
	rows              int
	midpoints         []float64 // in typical spacings
	time, trace, bend float64   // weights of the first, first and second differences
}

func (s *line) newSmoother(smoothing float64) *smoother {
	smoothing *= smoothing
	density := 4 / s.spacing
	across := smoothing * density * density
	sm := &smoother{rows: s.rows, time: refineTimeWeight * smoothing * math.Sqrt(density), trace: refineTraceWeight * across, bend: refineBendWeight * across}
	for pair := range s.pairs() {
		sm.midpoints = append(sm.midpoints, s.midpoint(pair)/s.spacing)
	}
	return sm
}

// setLengths makes the smoother's reach, at a node of average weight, that of
// triangle smoothing with the caller's radii.
func (s *line) setLengths(sm *smoother, weight *gather.Gather) {
	const triangleVariance = 1.0 / 12 // (1 + w k^2)^-1 matches a triangle when w = radius^2 / 12
	var mean float64
	for _, w := range weight.Data {
		mean += float64(w) / float64(len(weight.Data))
	}
	if radius := float64(s.opt.Rect1) / float64(s.block); radius > 0 {
		sm.time = mean * radius * radius * triangleVariance
	}
	if radius := float64(s.opt.Rect2) / s.spacing; radius > 0 {
		sm.trace, sm.bend = mean*radius*radius*triangleVariance, 0
	}
}

// solve minimises sum weight (x - target)^2 plus the roughness of x, by
// conjugate gradients from the given x. Exact solves along time precondition it.
func (sm *smoother) solve(x, target, weight []float32) {
	const (
		iterations = 25
		anchor     = 1e-3 // keeps the system definite where nothing was measured
	)
	for i := range weight {
		weight[i] += anchor
	}
	stencil := sm.traceStencil()
	pivots := sm.factor(weight, stencil)
	work := gather.New(len(x), 4)
	residual, direction, image, step := work.Trace(0), work.Trace(1), work.Trace(2), work.Trace(3)
	sm.apply(residual, x, weight, stencil)
	for i := range residual {
		residual[i] = weight[i]*target[i] - residual[i]
	}
	var first, previous float64
	for iteration := range iterations {
		sm.precondition(step, residual, pivots)
		size := float64(simd.Dot(step, residual))
		if iteration == 0 {
			first, previous = size, size
		}
		if size <= 1e-5*first {
			return
		}
		carry := float32(size / previous)
		simd.Scale(direction, carry, direction)
		simd.Add(direction, direction, step)
		sm.apply(image, direction, weight, stencil)
		curvature := float64(simd.Dot(direction, image))
		if !(curvature > 0) {
			return
		}
		length := float32(size / curvature)
		simd.Axpy(x, length, direction)
		simd.Axpy(residual, -length, image)
		previous = size
	}
}

// traceStencil returns the five diagonals of the roughness across pairs.
func (sm *smoother) traceStencil() [][5]float32 {
	stencil := make([][5]float32, len(sm.midpoints))
	add := func(first int, weight float64, taps ...float64) {
		for i, a := range taps {
			for j, b := range taps {
				stencil[first+i][2+j-i] += float32(weight * a * b)
			}
		}
	}
	for pair := 1; pair < len(stencil); pair++ {
		before := sm.midpoints[pair] - sm.midpoints[pair-1]
		add(pair-1, sm.trace/before, -1, 1)
		if pair+1 < len(stencil) {
			after := sm.midpoints[pair+1] - sm.midpoints[pair]
			add(pair-1, sm.bend*2/(before+after), 1/before, -1/before-1/after, 1/after)
		}
	}
	return stencil
}

func (sm *smoother) apply(dst, x, weight []float32, stencil [][5]float32) {
	time := float32(sm.time)
	for pair, taps := range stencil {
		at := pair * sm.rows
		out, column := dst[at:][:sm.rows], x[at:][:sm.rows]
		simd.Mul(out, weight[at:][:sm.rows], column)
		taps[2] += 2 * time
		simd.Axpy(out[1:], -time, column[:sm.rows-1])
		simd.Axpy(out[:sm.rows-1], -time, column[1:])
		out[0] -= time * column[0]
		out[sm.rows-1] -= time * column[sm.rows-1]
		for k, tap := range taps {
			if tap != 0 {
				simd.Axpy(out, tap, x[at+(k-2)*sm.rows:][:sm.rows])
			}
		}
	}
}

// factor returns the inverse pivots of each pair's tridiagonal system.
func (sm *smoother) factor(weight []float32, stencil [][5]float32) []float32 {
	pivots := make([]float32, len(weight))
	for pair, taps := range stencil {
		var pivotLessLink float64 // the pivot less the link to the next row
		for row := range sm.rows {
			at := pair*sm.rows + row
			if row > 0 {
				pivotLessLink = sm.time * pivotLessLink / (sm.time + pivotLessLink)
			}
			pivotLessLink += float64(weight[at] + taps[2])
			pivots[at] = float32(1 / (pivotLessLink + sm.time))
		}
		pivots[(pair+1)*sm.rows-1] = float32(1 / pivotLessLink)
	}
	return pivots
}

// precondition solves each pair's tridiagonal system. It goes row by row, since the
// pairs' recursions then need not wait for each other.
func (sm *smoother) precondition(dst, residual, pivots []float32) {
	const pairsAtOnce = 8
	time := float32(sm.time)
	for from := 0; from < len(dst); from += pairsAtOnce * sm.rows {
		out := dst[from:min(from+pairsAtOnce*sm.rows, len(dst))]
		pivot := pivots[from:][:len(out)]
		simd.Mul(out, residual[from:][:len(out)], pivot)
		for row := 1; row < sm.rows; row++ {
			for at := row; at < len(out); at += sm.rows {
				out[at] += time * pivot[at] * out[at-1]
			}
		}
		for row := sm.rows - 2; row >= 0; row-- {
			for at := row; at < len(out); at += sm.rows {
				out[at] += time * pivot[at] * out[at+1]
			}
		}
	}
}
