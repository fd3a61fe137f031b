package prestack

import (
	"math"
	"slices"
	"sort"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

const (
	mostClasses    = 6  // of offset
	examplesOfEach = 24 // neighbourhoods that a class learns from
	tracesInClass  = 32 // at least
	iterations     = 10
	// groupWeights counts those of the tiles that are solved at once.
	groupWeights = atomCount * simd.CellLanes
)

// An example is a neighbourhood of recorded traces.
type example struct {
	traces   int
	atoms    *gather.Gather
	products *gather.Gather // by tile: the matrix of the aligned traces' products
	// For each weight: what the data show of its atom, and what the model expects.
	seen, expected []float32
}

// learn sets the weights of the atoms for a few classes of offset.
func (k *kriger) learn() {
	recorded := k.recorded
	low, high := k.classOf(recorded[0]), k.classOf(recorded[len(recorded)*9/10])
	count := max(1, min(mostClasses, len(recorded)/tracesInClass, 1+int((high-low)/0.2)))
	width := (high - low) / float64(max(count-1, 1))
	rank := func(class float64) int {
		return sort.Search(len(recorded), func(i int) bool { return k.classOf(recorded[i]) >= class })
	}
	for i := range count {
		class := low + float64(i)*width
		first, end := min(rank(class-width/2), len(recorded)-1), rank(class+width/2)
		if i == count-1 {
			end = len(recorded)
		}
		members := recorded[first:max(end, first+1)]
		// Neighbourhoods that share most of their traces add nothing.
		centres := spatial.Spread(members, min(examplesOfEach, 1+4*len(recorded)/count/neighbours))
		k.classes, k.weights = append(k.classes, class), append(k.weights, k.learnFrom(centres))
	}
}

func (k *kriger) classOf(trace int) float64 { return math.Log(k.Offset[trace] + 1) }

func (k *kriger) learnFrom(centres []int) []float32 {
	examples := make([]example, len(centres))
	parallel.For(len(k.workers), len(centres), func(worker, i int) { examples[i] = k.workers[worker].newExample(centres[i]) })
	weights := slices.Repeat([]float32{1 / float32(atomCount)}, k.groups*groupWeights)
	for range iterations {
		parallel.For(len(k.workers), len(examples), func(worker, i int) { k.workers[worker].measure(&examples[i], weights) })
		for _, e := range examples[1:] {
			simd.Add(examples[0].seen, examples[0].seen, e.seen)
			simd.Add(examples[0].expected, examples[0].expected, e.expected)
		}
		update(weights, examples[0].seen, examples[0].expected)
	}
	return weights
}

// update takes a step that is longer than the plain one, and keeps each tile's sum at one.
func update(weights, seen, expected []float32) {
	const step, largest = 1.4, 10
	for i, w := range weights {
		if expected[i] > 0 {
			weights[i] = w * float32(math.Pow(float64(min(max(seen[i]/expected[i], 1.0/largest), largest)), step))
		}
	}
	for group := range slices.Chunk(weights, groupWeights) {
		var sums [simd.CellLanes]float32
		for row := range slices.Chunk(group, simd.CellLanes) {
			simd.Add(sums[:], sums[:], row)
		}
		for row := range slices.Chunk(group, simd.CellLanes) {
			simd.Div(row, row, sums[:])
		}
		simd.Clamp(group, 1e-7, 1)
		simd.Clamp(group[groupWeights-simd.CellLanes:], leastNoise, 1)
	}
}

func (w *worker) newExample(centre int) example {
	traces := append(w.neighbourhood(centre, neighbours-1, nil), centre)
	n, t := len(traces), w.tiling
	e := example{n, w.atomsOf(traces, new([]float32)), gather.New(n*n, t.Tiles()), make([]float32, w.groups*groupWeights), make([]float32, w.groups*groupWeights)}
	w.align(w.aligned, traces, centre)
	split := make([]float32, n*t.Bands()*t.Samples)
	for i := range traces {
		w.bank.Split(&gather.Gather{Samples: t.Samples, Traces: t.Bands(), Data: split[i*t.Bands()*t.Samples:][:t.Bands()*t.Samples]}, w.aligned.Trace(i))
	}
	for tile := range t.Tiles() {
		from := tile % t.Rows * t.Block
		length := min(t.Block, t.Samples-from)
		rows := simd.Matrix{Data: split[tile/t.Rows*t.Samples+from:], Rows: n, Cols: length, RowStride: t.Bands() * t.Samples, ColStride: 1}
		columns := simd.Matrix{Data: rows.Data, Rows: length, Cols: n, RowStride: 1, ColStride: rows.RowStride}
		simd.MatMul(simd.RowMajor(n, n, e.products.Trace(tile)), rows, columns, 1)
	}
	return e
}

// measure sets an example's evidence. Each tile is taken at its own power, so that loud ones do not decide.
func (w *worker) measure(e *example, weights []float32) {
	const quiet = 1e-9 // power
	n, pairs := e.traces, e.atoms.Samples
	square := func(i int) simd.Matrix { return simd.RowMajor(n, n, w.squares[i*n*n:][:n*n]) }
	inverse, half, outer := square(0), square(1), square(2)
	seen, expected := w.evidence[:pairs*simd.CellLanes], w.evidence[pairs*simd.CellLanes:][:pairs*simd.CellLanes]
	for group := range w.groups {
		cells := w.sweep(e.atoms, weights[group*groupWeights:][:groupWeights], n, n)
		clear(w.evidence)
		for lane := range min(simd.CellLanes, e.products.Traces-group*simd.CellLanes) {
			for i := range n {
				for j, cell := 0, cells[simd.Triangle(i):]; j <= i; j++ {
					inverse.Data[i*n+j], inverse.Data[j*n+i] = -cell[j].Re[lane], -cell[j].Re[lane]
				}
			}
			products := e.products.Trace(group*simd.CellLanes + lane)
			power := simd.Dot(inverse.Data, products) / float32(n)
			if !(power > quiet) {
				continue
			}
			simd.MatMul(half, inverse, simd.RowMajor(n, n, products), 1)
			simd.MatMul(outer, half, inverse, 1)
			for i := range n { // the diagonal has no mirror image, and so counts half
				at := lane*pairs + simd.Triangle(i)
				copy(seen[at:at+i+1], outer.Data[i*n:])
				copy(expected[at:at+i+1], inverse.Data[i*n:])
				seen[at+i], expected[at+i] = seen[at+i]/2, expected[at+i]/2
			}
			simd.Scale(seen[lane*pairs:][:pairs], 1/power, seen[lane*pairs:][:pairs])
		}
		for i, sums := range [][]float32{e.seen, e.expected} {
			byTile := simd.Matrix{Data: w.evidence[i*pairs*simd.CellLanes:], Rows: pairs, Cols: simd.CellLanes, RowStride: 1, ColStride: pairs}
			simd.MatMul(simd.RowMajor(atomCount, simd.CellLanes, sums[group*groupWeights:][:groupWeights]), simd.RowMajor(atomCount, pairs, e.atoms.Data), byTile, 1)
		}
	}
}
