package slope

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
)

// divider finds the smooth x that best satisfies a x = b, by the shaping
// regularisation of Fomel (2007): with H a triangle smoother and W = a^2 / mean(a^2),
//
//	x = H (I + H (W - I) H)^-1 H a b / mean(a^2).
//
// Such an x has no detail finer than the triangle, so the system is solved on a
// coarser grid, which is many times cheaper.
type divider struct {
	down, across coarseAxis
	smoother     *signal.Separable
	iterations   int
	rows         *gather.Gather // all samples of the coarse traces
	coarse       *gather.Gather // three arrays on the coarse grid, one a trace
}

// coarseAxis interpolates linearly from the centres of equal cells that cover an axis.
type coarseAxis struct {
	cells int
	left  []int32   // for each fine point, the cell before it
	share []float32 // and the weight of the cell after it
	taps  []float32 // the triangle, in cells
}

func newCoarseAxis(n, rect int) coarseAxis {
	const cellsInRadius, fewestCells = 2.5, 8
	cells := min(n, max(fewestCells, int(math.Ceil(float64(n)*cellsInRadius/float64(rect)))))
	width := float64(n) / float64(cells)
	// Interpolation adds the very variance that the triangle loses by having fewer taps.
	axis := coarseAxis{cells, make([]int32, n), make([]float32, n), signal.TriangleTaps(float64(rect) / width)}
	for i := range n {
		position := min(float64(cells-1), max(0, (float64(i)+0.5)/width-0.5))
		left := min(math.Floor(position), float64(max(0, cells-2)))
		axis.left[i], axis.share[i] = int32(left), float32(position-left)
	}
	return axis
}

func newDivider(samples, traces, rect1, rect2, iterations int) *divider {
	d := &divider{down: newCoarseAxis(samples, rect1), across: newCoarseAxis(traces, rect2), iterations: iterations}
	d.smoother = signal.NewSeparable(d.down.cells, d.across.cells, d.down.taps, d.across.taps)
	d.rows = gather.New(samples, d.across.cells)
	d.coarse = gather.New(d.down.cells*d.across.cells, 3)
	return d
}

// divide sets x from a^2 and a b.
func (d *divider) divide(x, square, product *gather.Gather) error {
	weight, right, coarse := d.coarse.Trace(0), d.coarse.Trace(1), d.coarse.Trace(2)
	d.restrict(weight, square)
	d.restrict(right, product)
	mean := simd.Sum(weight) / float32(len(weight))
	if mean < 1e-30 {
		clear(x.Data)
		return nil
	}
	for i := range weight {
		weight[i], right[i] = weight[i]/mean-1, right[i]/mean
	}
	d.smoother.Apply(right, right)
	system := func(out, in []float32) {
		d.smoother.Apply(out, in)
		simd.Mul(out, out, weight)
		d.smoother.Apply(out, out)
		simd.Add(out, out, in)
	}
	clear(coarse)
	options := solve.Options{Iterations: d.iterations, Tolerance: 1e-3}
	if _, err := solve.CG(linop.New(len(right), len(right), system, system), nil, right, coarse, options); err != nil {
		return err
	}
	d.smoother.Apply(coarse, coarse)
	d.interpolate(x, coarse)
	return nil
}

// restrict is the adjoint of interpolate.
func (d *divider) restrict(coarse []float32, fine *gather.Gather) {
	clear(d.rows.Data)
	for ix, left := range d.across.left {
		share := d.across.share[ix]
		simd.Axpy(d.rows.Trace(int(left)), 1-share, fine.Trace(ix))
		if share > 0 {
			simd.Axpy(d.rows.Trace(int(left)+1), share, fine.Trace(ix))
		}
	}
	if d.down.cells == fine.Samples {
		copy(coarse, d.rows.Data)
		return
	}
	for ix := range d.across.cells {
		// The sums stay in registers until the cell changes.
		cells, cell := coarse[ix*d.down.cells:], int32(0)
		var this, next float32
		for it, v := range d.rows.Trace(ix) {
			if left := d.down.left[it]; left != cell {
				cells[cell], this, next, cell = this, next, 0, left
			}
			part := d.down.share[it] * v
			this, next = this+(v-part), next+part
		}
		cells[cell], cells[cell+1] = this, next
	}
}

func (d *divider) interpolate(fine *gather.Gather, coarse []float32) {
	for ix := range d.across.cells {
		cells, row := coarse[ix*d.down.cells:][:d.down.cells], d.rows.Trace(ix)
		if len(cells) == len(row) {
			copy(row, cells)
			continue
		}
		for it, left := range d.down.left {
			row[it] = cells[left] + d.down.share[it]*(cells[left+1]-cells[left])
		}
	}
	for ix, left := range d.across.left {
		share := d.across.share[ix]
		simd.Scale(fine.Trace(ix), 1-share, d.rows.Trace(int(left)))
		if share > 0 {
			simd.Axpy(fine.Trace(ix), share, d.rows.Trace(int(left)+1))
		}
	}
}
