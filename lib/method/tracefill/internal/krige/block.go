package krige

import "github.com/tracefill/tracefill/lib/simd"

type lanes = [simd.CellLanes]float32

const leastPivot = 1e-7

// A block is a panel's model for a few windows at a few bins, which are solved side by side in the lanes of cells.
type block struct {
	*kriger
	*covariances
	panel               *panel
	first, width, count int   // of the windows
	bins                []int // one for each run of lanes
	live                int   // of those; the others repeat the last solved bin
	factors             []factorCells
	terms               [][]simd.Cell
	own                 []simd.Cell // each source's own noise, in the order of the systems
	power               []simd.Cell // by atom
	weighed             []simd.Cell // scratch of weigh
	byLag               []simd.Cell // the covariances, then a zero, then the sources' data
	matrix              []simd.Cell
	pivots              []simd.Cell // scratch of the sweep
}

// factorCells are a factor's values, or the gradients for their logarithms.
type factorCells struct {
	mix    []simd.Cell // by atom, with its mirror image as the imaginary part
	levels []simd.Cell // by listed group, likewise
}

// sides names the groups whose levels scale a listed group and its mirror image.
var sides = [rising][2]int{aligned: {aligned, aligned}, noise: {noise, noise}, falling: {falling, rising}}

func (k *kriger) newBlock(p *panel, c *covariances, s *scratch) *block {
	s.cells = s.cells[:0]
	sources, atoms := len(p.sources), 0
	for _, a := range k.atoms {
		atoms = max(atoms, len(a.list))
	}
	b := &block{
		kriger: k, covariances: c, panel: p, width: k.windows.width, count: k.windows.count, factors: k.newFactorCells(s), own: s.cellsFor(sources), power: s.cellsFor(atoms),
		bins: make([]int, k.windows.binsPerCell()), weighed: s.cellsFor(max(atoms, c.starts[len(k.atoms)])),
		byLag: s.cellsFor(len(c.lags) + 1 + sources), matrix: s.cellsFor(simd.Triangle(sources + 1)), pivots: s.cellsFor(simd.PanelWidth * (sources + 2)),
	}
	for range k.Terms {
		term := s.cellsFor(c.cells)
		one := &term[c.starts[len(k.atoms)]]
		*one = simd.Cell{}
		simd.Offset(one.Re[:], 1, one.Re[:])
		b.terms = append(b.terms, term)
	}
	return b
}

func (k *kriger) newFactorCells(s *scratch) (factors []factorCells) {
	for range k.Terms {
		for _, a := range k.atoms {
			factors = append(factors, factorCells{s.cellsFor(len(a.list)), s.cellsFor(len(sides))})
		}
	}
	return factors
}

// in returns the block's windows within one row of values.
func (b *block) in(values []float32, row int) []float32 {
	return values[row*b.count+b.first:][:b.width]
}

// run returns the lanes of the block's i-th bin.
func (b *block) run(values *lanes, i int) []float32 {
	return values[i*b.width:][:b.width]
}

// move is copy for a run of lanes, which is too short to be worth a call.
func move(dst, values []float32) {
	switch len(dst) {
	case simd.CellLanes:
		run := lanes(values)
		*(*lanes)(dst) = run
	case simd.CellLanes / 2:
		run := [simd.CellLanes / 2]float32(values)
		*(*[simd.CellLanes / 2]float32)(dst) = run
	default:
		*(*[simd.CellLanes / 4]float32)(dst) = [simd.CellLanes / 4]float32(values)
	}
}

// repeat sets the lanes of every bin to the same values.
func (b *block) repeat(dst *lanes, values []float32) {
	for i := range b.bins {
		move(b.run(dst, i), values)
	}
}

// sumBins is the adjoint of repeat.
func (b *block) sumBins(dst []float32, values *lanes) {
	move(dst, values[:])
	for i := 1; i < len(b.bins); i++ {
		simd.Add(dst, dst, b.run(values, i))
	}
}

// loadBins sets each bin's lanes from its own row, counted from a first.
func (b *block) loadBins(dst *lanes, values []float32, firstRow int) {
	for i, bin := range b.bins {
		move(b.run(dst, i), b.in(values, firstRow+bin))
	}
}

// moveTo loads the model of the windows from first on.
func (b *block) moveTo(first int) {
	p := b.panel
	b.first = first
	for i, f := range b.factors {
		for atom := range f.mix {
			b.repeat(&f.mix[atom].Re, b.in(p.factors[i].mix.value, 2*atom))
			b.repeat(&f.mix[atom].Im, b.in(p.factors[i].mix.value, 2*atom+1))
		}
	}
	for i, source := range b.order {
		own := b.run(&b.own[i].Re, 0)
		simd.Add(own, b.in(p.bursts.value, source), b.in(p.holes, source))
		b.repeat(&b.own[i].Re, own)
	}
}

// setBins takes bins that lie a step apart, and sets their covariances and their data.
func (b *block) setBins(first, step int) {
	b.live = min((b.solvedBins-first+step-1)/step, len(b.bins))
	for i := range b.bins {
		b.bins[i] = min(first+i*step, b.solvedBins-1)
	}
	axes := len(b.atoms)
	clear(b.byLag[:len(b.lags)+1])
	for r, term := range b.terms {
		for axis, a := range b.atoms {
			f, levels := b.factors[r*axes+axis], b.panel.factors[r*axes+axis].levels.value
			for group, side := range sides {
				from, to := a.starts[group], a.starts[group+1]
				b.loadBins(&f.levels[group].Re, levels, side[0]*b.windows.bins)
				b.loadBins(&f.levels[group].Im, levels, side[1]*b.windows.bins)
				simd.FoldCells(b.power[from:], f.mix[from:to], &f.levels[group])
			}
			b.weigh(term[b.starts[axis]:], b.power, a, b.rows[axis], a.columns)
		}
		clear(term[b.starts[axes]+1:])
		b.partial.Apply(term, term, term)
		b.whole.Apply(b.byLag, term, term)
	}
	data, width := b.data(), b.width
	for i, bin := range b.bins {
		values := b.panel.dataAt(b.windows, bin, b.first)
		for source := range data {
			move(b.run(&data[source].Re, i), values[2*source*width:])
			move(b.run(&data[source].Im, i), values[(2*source+1)*width:])
		}
	}
}

// data returns the sources' spectra, by rank.
func (b *block) data() []simd.Cell { return b.byLag[len(b.lags)+1:][:len(b.own)] }

// weigh is simd.WeighCells with each bin's own table.
func (b *block) weigh(out, in []simd.Cell, a *atoms, outAt, inAt []int) {
	simd.WeighCells(out, in, a.at(b.bins[0]), outAt, inAt)
	for i := 1; i < len(b.bins); i++ {
		simd.WeighCells(b.weighed, in, a.at(b.bins[i]), outAt, inAt)
		for j := range outAt {
			move(b.run(&out[j].Re, i), b.run(&b.weighed[j].Re, i))
			move(b.run(&out[j].Im, i), b.run(&b.weighed[j].Im, i))
		}
	}
}

// solve sweeps a system's matrix. It returns the last row, which then holds the weights inv(K) d. The others hold minus
// inv(K), in the rows and columns from wanted on. The Cholesky factor, if there is room for it, is kept.
func (b *block) solve(one system, wanted int, cholesky []simd.Cell) (weights []simd.Cell) {
	simd.GatherTriangle(b.matrix, b.byLag, b.own[one.first:][:one.size], one.layout)
	simd.SolvePanel(b.matrix, cholesky, b.pivots[:simd.PanelWidth*(one.size+2)], wanted, leastPivot)
	return b.row(one.size)[:one.size]
}

// row returns one row of the matrix, up to the diagonal.
func (b *block) row(i int) []simd.Cell { return b.matrix[simd.Triangle(i):simd.Triangle(i+1)] }
