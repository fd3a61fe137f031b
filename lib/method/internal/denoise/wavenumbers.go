package denoise

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// A lineWindow is a tapered Fourier transform of some nodes along one axis of a grid.
type lineWindow struct {
	gather.Span
	// forward takes the real and the imaginary row of each node in turn to the real rows
	// of all wavenumbers, and then the imaginary ones. Inverse adds the window's share back.
	forward, inverse simd.Matrix
	weights          []float32 // the square of the taper
}

func newLineWindow(first int, taper []float64, wavenumbers int) lineWindow {
	n := len(taper)
	w := lineWindow{gather.Span{Start: first, End: first + n}, newMatrix(2*wavenumbers, 2*n), newMatrix(2*n, 2*wavenumbers), make([]float32, n)}
	for i, gain := range taper {
		w.weights[i] = float32(gain * gain)
		for k := range wavenumbers {
			sin, cos := math.Sincos(2 * math.Pi * float64(k*i) / float64(wavenumbers))
			for at, value := range map[[2]int]float64{{k, 2 * i}: cos, {k, 2*i + 1}: sin, {wavenumbers + k, 2 * i}: -sin, {wavenumbers + k, 2*i + 1}: cos} {
				w.forward.Row(at[0])[at[1]], w.inverse.Row(at[1])[at[0]] = float32(gain*value), float32(gain*value)/float32(wavenumbers)
			}
		}
	}
	return w
}

// sineTapers spreads windows of a side evenly over n nodes, about overlap of them over each. The outer
// ones overhang by a share of their side. It returns each one's first node, and its sine within the grid.
func sineTapers(n, side int, overlap, overhang float64) (firsts []int, tapers [][]float64) {
	outside := int(overhang * float64(side))
	room := n + 2*outside - side
	count := max(0, int(math.Round(float64(room)*overlap/float64(side)+0.3))) + 1
	for i := range count {
		start := (n - side) / 2
		if count > 1 {
			start = int(math.Round(float64(i*room)/float64(count-1))) - outside
		}
		var taper []float64
		for node := max(start, 0); node < min(start+side, n); node++ {
			taper = append(taper, math.Sin(math.Pi*(float64(node-start)+0.5)/float64(side)))
		}
		firsts, tapers = append(firsts, max(start, 0)), append(tapers, taper)
	}
	return firsts, tapers
}

// wavenumberWindows covers a grid with windows, which are the products of those along each axis.
type wavenumberWindows struct {
	grid gather.Grid
	axes [][]lineWindow
}

// newTightWindows returns windows whose squared tapers add up to one at every node, so
// that their inverses add up to the identity.
func newTightWindows(grid gather.Grid, side int, overlap float64) wavenumberWindows {
	w := wavenumberWindows{grid, make([][]lineWindow, len(grid))}
	for axis, n := range grid {
		side := min(side, 2*n-1)
		firsts, tapers := sineTapers(n, side, overlap, overhang)
		coverage := make([]float64, n)
		for i, taper := range tapers {
			for j, v := range taper {
				coverage[firsts[i]+j] += v * v
			}
		}
		for i, taper := range tapers {
			for j := range taper {
				taper[j] /= math.Sqrt(coverage[firsts[i]+j])
			}
			w.axes[axis] = append(w.axes[axis], newLineWindow(firsts[i], taper, side))
		}
	}
	return w
}

// newHannWindows returns windows that lie within the grid and leak little, for analysis alone.
func newHannWindows(grid gather.Grid, side int) wavenumberWindows {
	w := wavenumberWindows{grid, make([][]lineWindow, len(grid))}
	for axis, n := range grid {
		firsts, tapers := sineTapers(n, min(side, n), 2, 0)
		for i, taper := range tapers {
			for j, v := range taper {
				taper[j] = v * v
			}
			w.axes[axis] = append(w.axes[axis], newLineWindow(firsts[i], taper, len(taper)))
		}
	}
	return w
}

// A stage is a few cells of all traces, transformed along the first axes of the grid.
// Each node of the other axes has a row of real parts and one of imaginary parts.
type stage struct {
	data, pilot, result simd.Matrix // the last two may be empty
	variance            simd.Matrix // of the noise, in a row for each node and a column for each cell
}

// A sweep is one thread's walk through all windows. What they share is transformed once.
type sweep struct {
	wavenumberWindows
	visit   func(s stage)
	current [gather.MaxSpatialAxes]lineWindow
	memory  [gather.MaxSpatialAxes][4][]float32
}

// descend transforms along an axis and those after it, visits each window, and adds its result to the stage's.
func (s *sweep) descend(axis int, in stage) {
	if axis == len(s.grid) {
		s.visit(in)
		return
	}
	n, columns := s.grid[axis], in.data.Cols
	lines := in.variance.Rows / n
	for _, w := range s.axes[axis] {
		s.current[axis] = w
		nodes := func(m simd.Matrix, line int) simd.Matrix { return m.Block(2*(line*n+w.Start), 0, 2*w.Len(), columns) }
		wavenumbers := func(m simd.Matrix, line int) simd.Matrix {
			return simd.RowMajor(w.forward.Rows, columns, m.Data[2*line*m.Cols:])
		}
		out := stage{variance: s.scratch(axis, 0, lines, in.variance.Cols)}
		clear(out.variance.Data)
		for line := range lines {
			for i, weight := range w.weights {
				simd.Axpy(out.variance.Row(line), weight, in.variance.Row(line*n+w.Start+i))
			}
		}
		transform := func(slot int, from simd.Matrix) (to simd.Matrix) {
			if from.Rows > 0 {
				to = s.scratch(axis, slot, 2*lines, w.forward.Rows/2*columns)
				for line := range lines {
					simd.MatMul(wavenumbers(to, line), w.forward, nodes(from, line), 1)
				}
			}
			return to
		}
		out.data, out.pilot = transform(1, in.data), transform(2, in.pilot)
		if in.result.Rows == 0 {
			s.descend(axis+1, out)
			continue
		}
		if out.result = out.data; axis+1 < len(s.grid) {
			out.result = s.scratch(axis, 3, out.data.Rows, out.data.Cols)
			clear(out.result.Data)
		}
		s.descend(axis+1, out)
		for line := range lines {
			simd.MatMulAdd(nodes(in.result, line), w.inverse, wavenumbers(out.result, line), 1)
		}
	}
}

func (s *sweep) scratch(axis, slot, rows, cols int) simd.Matrix {
	return simd.RowMajor(rows, cols, grow(&s.memory[axis][slot], rows*cols))
}

// grow returns the first n values of a buffer, enlarging it if need be.
func grow(buffer *[]float32, n int) []float32 {
	if len(*buffer) < n {
		*buffer = simd.Aligned(n)
	}
	return (*buffer)[:n]
}

// eachTrace calls visit with the traces of the window that is being visited, and their squared tapers.
func (s *sweep) eachTrace(visit func(trace int, weight float32)) {
	var shape gather.Grid
	for _, w := range s.current[:len(s.grid)] {
		shape = append(shape, w.Len())
	}
	for i := range shape.Traces() {
		node, weight := shape.Node(i), float32(1)
		for axis, w := range s.current[:len(s.grid)] {
			weight *= w.weights[node[axis]]
			node[axis] += w.Start
		}
		visit(s.grid.Trace(node), weight)
	}
}

// columnsOf views some cells of each trace's values, in rows of so many cells. Nil gives no rows.
func columnsOf(g *gather.Gather, cells int, part gather.Span) simd.Matrix {
	if g == nil {
		return simd.Matrix{}
	}
	return simd.RowMajor(len(g.Data)/cells, cells, g.Data).Block(0, part.Start, len(g.Data)/cells, part.Len())
}

// filter shrinks the spectra in every window. The pilot may be nil.
func (w wavenumberWindows) filter(spectra, pilot, variance *gather.Gather, threads int) *gather.Gather {
	cells, result := variance.Samples, gather.New(spectra.Samples, spectra.Traces)
	together := simd.CellLanes // cells, whose stages stay in the cache
	if len(w.grid) == 1 {
		together *= 4
	}
	sweeps := make([]sweep, threads)
	for i := range sweeps {
		var noise, work []float32
		sweeps[i] = sweep{wavenumberWindows: w, visit: func(s stage) {
			tiled := grow(&noise, s.data.Cols)
			for done := copy(tiled, s.variance.Data); done < len(tiled); {
				done += copy(tiled[done:], tiled[:done])
			}
			shrink(s.data.Data, s.pilot.Data, tiled, grow(&work, len(tiled)))
		}}
	}
	parallel.For(threads, (cells+together-1)/together, func(worker, i int) {
		part := gather.Span{Start: i * together, End: min((i+1)*together, cells)}
		sweeps[worker].descend(0, stage{columnsOf(spectra, cells, part), columnsOf(pilot, cells, part), columnsOf(result, cells, part), columnsOf(variance, cells, part)})
	})
	return result
}
