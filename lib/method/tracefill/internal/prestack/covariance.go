package prestack

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// The squared distances between two traces that the kernels compare.
const (
	sources = iota
	receivers
	midpoints
	bothEnds
	exchangedEnds
	offsets
	distanceKinds
)

// A kernel is exp(-distance^2 / (2 length^2)), or if it is rough, exp(-sqrt(that exponent)).
type kernel struct {
	distance int
	length   float32
	rough    bool
}

const (
	longRange     = shortRange * rangeRatio
	offsetKernels = 4
	// leastNoise is the share of the power that keeps a covariance definite in float32.
	leastNoise = 3e-5
)

// placeKernels are the factors S. The first is constant.
var placeKernels = [...]kernel{
	{midpoints, 1e6, false}, {midpoints, shortRange, false}, {midpoints, longRange, false}, {midpoints, longRange, true},
	{sources, sameStation, false}, {sources, shortRange, false}, {sources, longRange, false},
	{receivers, sameStation, false}, {receivers, shortRange, false}, {receivers, longRange, false},
	{bothEnds, shortRange, false}, {bothEnds, longRange, false}, {exchangedEnds, shortRange, false}, {exchangedEnds, longRange, false},
}

// atomCount counts the products of kernels, and then the noise.
const atomCount = len(placeKernels)*offsetKernels + 1

// atomsOf returns a column for each atom, with the lower triangle of its matrix for some traces.
// The result lies in the buffer, which it enlarges if need be.
func (s *Survey) atomsOf(traces []int, buffer *[]float32) *gather.Gather {
	pairs := simd.Triangle(len(traces))
	const columns = atomCount + distanceKinds + offsetKernels + 2
	if len(*buffer) < pairs*columns {
		*buffer = make([]float32, pairs*columns)
	}
	all := &gather.Gather{Samples: pairs, Traces: columns, Data: *buffer}
	atoms := &gather.Gather{Samples: pairs, Traces: atomCount, Data: all.Data[:pairs*atomCount]}
	squared, noise := all.Data[pairs*atomCount:], atoms.Trace(atomCount-1)
	clear(noise)
	for i, a := range traces {
		own, other := &s.at[a], exchanged(s.at[a])
		for j, b := range traces[:i+1] {
			place, k := &s.at[b], simd.Triangle(i)+j
			source, receiver, step := apart(own, place, 0), apart(own, place, 1), s.warped[a]-s.warped[b]
			x, y := (own[0]+own[2]-place[0]-place[2])/2, (own[1]+own[3]-place[1]-place[3])/2
			squared[sources*pairs+k], squared[receivers*pairs+k], squared[bothEnds*pairs+k] = float32(source), float32(receiver), float32(source+receiver)
			squared[midpoints*pairs+k], squared[offsets*pairs+k] = float32(x*x+y*y), float32(step*step)
			squared[exchangedEnds*pairs+k] = float32(apart(&other, place, 0) + apart(&other, place, 1))
		}
		noise[simd.Triangle(i)+i] = 1
	}
	evaluate := func(dst []float32, k kernel) {
		const negligible = -20 // smaller values would multiply to slow denormals
		simd.Scale(dst, -0.5/(k.length*k.length), all.Trace(atomCount+k.distance))
		if k.rough {
			simd.Scale(dst, -1, dst)
			simd.Sqrt(dst, dst)
			simd.Scale(dst, -1, dst)
		}
		simd.Clamp(dst, negligible, 0)
		simd.Exp(dst, dst)
	}
	inOffset, place, direct := atomCount+distanceKinds, all.Trace(columns-2), all.Trace(columns-1)
	for j, length := 0, float32(offsetRange); j < offsetKernels; j, length = j+1, length*rangeRatio {
		evaluate(all.Trace(inOffset+j), kernel{offsets, length, false})
	}
	for i, k := range placeKernels {
		evaluate(place, k)
		if k.distance == exchangedEnds { // the part of the field that obeys reciprocity
			evaluate(direct, kernel{bothEnds, k.length, false})
			simd.Add(place, place, direct)
		}
		for j := range offsetKernels {
			simd.Mul(atoms.Trace(i*offsetKernels+j), place, all.Trace(inOffset+j))
		}
	}
	return atoms
}

// A solver sweeps the covariances of simd.CellLanes tiles at once. It is one thread's.
type solver struct {
	values       []float32
	cells, panel []simd.Cell
}

func newSolver(traces int) solver {
	return solver{make([]float32, simd.Triangle(traces)*simd.CellLanes), make([]simd.Cell, simd.Triangle(traces)), make([]simd.Cell, simd.PanelWidth*(traces+1))}
}

// sweep mixes the atoms of so many traces, with a row of weights for each atom, and sweeps the first pivots.
func (s solver) sweep(atoms *gather.Gather, weights []float32, traces, pivots int) []simd.Cell {
	pairs := atoms.Samples
	byPair := simd.Matrix{Data: atoms.Data, Rows: pairs, Cols: atomCount, RowStride: 1, ColStride: pairs}
	simd.MatMul(simd.RowMajor(pairs, simd.CellLanes, s.values[:pairs*simd.CellLanes]), byPair, simd.RowMajor(atomCount, simd.CellLanes, weights), 1)
	for k := range pairs {
		s.cells[k] = simd.Cell{Re: [simd.CellLanes]float32(s.values[k*simd.CellLanes:])}
	}
	simd.SweepPanel(s.cells[:pairs], nil, s.panel[:simd.PanelWidth*(traces+1)], pivots, leastNoise)
	return s.cells[:pairs]
}
