package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

var (
	loading    = 0.0003 // added to the diagonal, which keeps float32 accurate
	burstStart = 0.002
	// Widths over which the evidence is pooled, in windows, spacings and bins.
	mixTime    = 0.5
	mixTraces  = 1.0
	mixWide    = 1.5
	mixRate    = 1.0
	mixPrior   = 0.01
	levelBins  = 2.0
	levelTime  = 0.5
	levelPrior = 1.0
	levelRate  = 0.5
	coreBins   = 0.5
	coreTime   = 0.0
	noiseBins  = 2.0
	noiseTime  = 1.0
	burstTime  = 1.5
	burstPrior = 1.0
	burstRate  = 1.0
)

// A factor is a set of positive terms of the covariance. The likelihood's
// gradient for each is seen - expected: the power that the data put there, and
// the power that the model does. Multiplying by their ratio climbs it.
type factor struct{ value, seen, expected []float32 }

func newFactor(size int) factor {
	return factor{simd.Aligned(size), simd.Aligned(size), simd.Aligned(size)}
}

func (f factor) part(from, size int) factor {
	return factor{f.value[from:][:size], f.seen[from:][:size], f.expected[from:][:size]}
}

// step moves the values by the given share of the way. The prior counts as so
// much evidence that they are right already.
func (f factor) step(rate, prior float64) {
	const least, most, fastest = 1e-7, 1e4, 10
	share, offset := float32(rate), float32(prior)
	for i, v := range f.value {
		ratio := (f.seen[i] + offset) / (f.expected[i] + offset)
		if !(ratio > 1.0/fastest) {
			ratio = 1.0 / fastest
		} else if ratio > fastest {
			ratio = fastest
		}
		if v *= 1 + share*(ratio-1); v < least {
			v = least
		} else if v > most {
			v = most
		}
		f.value[i] = v
	}
}

// scratch is one thread's memory.
type scratch struct {
	times, trace, pieces, table            []float32
	mix, level, power, covariance          []float32
	outer, inverse, seen, expected, weight []float32
	cells                                  []simd.Cell
}

func (k *kriger) startModel(p *panel) {
	w, a := k.windows, k.atoms
	p.mix = newFactor(len(a.bands) * len(a.list) * w.count)
	for row := range len(a.bands) * len(a.list) {
		setAll(p.mix.value[row*w.count:][:w.count], a.list[row%len(a.list)].weight)
	}
	p.levels = newFactor(groups * w.bins * w.count)
	setAll(p.levels.value, 1)
	p.bursts = newFactor(len(p.sources) * w.count)
	setAll(p.bursts.value, float32(burstStart))
}

// covariance returns the atoms at one bin and the model's covariance, both with
// two rows for each of the panel's first lags. It leaves in s, by atom and
// window, the mix, the level and their product, the power.
func (k *kriger) covariance(p *panel, s *scratch, bin, lags int) (table, covariance simd.Matrix) {
	w, a := k.windows, k.atoms
	size := len(a.list) * w.count
	mix, level, power := grow(&s.mix, size), grow(&s.level, size), grow(&s.power, size)
	clear(mix)
	for band, shares := range a.bands {
		if shares[bin] > 0 {
			simd.Axpy(mix, shares[bin], p.mix.value[band*size:][:size])
		}
	}
	for group := range groups {
		repeat(level[a.starts[group]*w.count:a.starts[group+1]*w.count], p.levels.value[(group*w.bins+bin)*w.count:][:w.count])
	}
	simd.Mul(power, mix, level)
	table = a.matrix(&s.table, p.lags[:lags], bin)
	covariance = simd.RowMajor(2*lags, w.count, grow(&s.covariance, 2*lags*w.count))
	simd.MatMul(covariance, table, simd.RowMajor(len(a.list), w.count, power), 1)
	return table, covariance
}

// offsets returns where each element of the sources' triangle lies among rows
// of covariances.
func (p *panel) offsets(stride int) []int {
	var offsets []int
	for i, a := range p.sources {
		for _, b := range p.sources[:i+1] {
			offsets = append(offsets, 2*p.lagIndex[a-b]*stride)
		}
	}
	return offsets
}

type lanes = [simd.CellLanes]float32

func setCell(cell *simd.Cell, rows []float32, stride int) {
	cell.Re, cell.Im = lanes(rows), lanes(rows[stride:])
}

// assemble fills the sources' covariance matrix, and below it the row of their
// data, for the windows from first on.
func (k *kriger) assemble(cells []simd.Cell, p *panel, covariance []float32, offsets []int, bin, first int) {
	w := k.windows
	for i, offset := range offsets {
		setCell(&cells[i], covariance[offset+first:], w.count)
	}
	variance := (*lanes)(covariance[first:])
	for i := range p.sources {
		diagonal := &cells[simd.Triangle(i)+i].Re
		bursts, holes := (*lanes)(p.bursts.value[i*w.count+first:]), (*lanes)(p.holes[i*w.count+first:])
		simd.Axpy(diagonal[:], float32(loading), variance[:])
		simd.Add(diagonal[:], diagonal[:], bursts[:])
		simd.Add(diagonal[:], diagonal[:], holes[:])
		setCell(&cells[len(offsets)+i], p.spectra[i*w.spectrumSize()+2*bin*w.count+first:], w.count)
	}
	cells[len(offsets)+len(p.sources)] = simd.Cell{}
}

// matrixOf returns room for a triangle of the given rows, and for one column.
func (s *scratch) matrixOf(rows int) (cells, column []simd.Cell) {
	size := simd.Triangle(rows)
	if len(s.cells) < size+rows {
		s.cells = make([]simd.Cell, max(size+rows, 256))
	}
	return s.cells[:size], s.cells[size:][:rows]
}

const leastPivot = 1e-7

// measure gathers the evidence for each factor of the panel's model.
func (k *kriger) measure(p *panel, s *scratch) {
	w, a, sources := k.windows, k.atoms, len(p.sources)
	for _, f := range []factor{p.mix, p.bursts} {
		clear(f.seen)
		clear(f.expected)
	}
	offsets, size := p.offsets(w.count), len(a.list)*w.count
	cells, column := s.matrixOf(sources + 1)
	solved := cells[len(offsets):][:sources]
	outer, inverse := grow(&s.outer, 2*p.sourceLags*w.count), grow(&s.inverse, 2*p.sourceLags*w.count)
	ones := slices.Repeat([]float32{1}, len(a.list))
	for bin := range w.bins {
		table, covariance := k.covariance(p, s, bin, p.sourceLags)
		clear(outer)
		clear(inverse)
		for first := 0; first < w.count; first += simd.CellLanes {
			k.assemble(cells, p, covariance.Data, offsets, bin, first)
			simd.Sweep(cells, column, sources, leastPivot)
			simd.ScatterTriangle(outer[first:], inverse[first:], cells, solved, offsets, w.count)
			for i := range solved {
				bursts := p.bursts.part(i*w.count+first, simd.CellLanes)
				simd.MulAdd(bursts.seen, solved[i].Re[:], solved[i].Re[:])
				simd.MulAdd(bursts.seen, solved[i].Im[:], solved[i].Im[:])
				simd.Sub(bursts.expected, bursts.expected, cells[simd.Triangle(i)+i].Re[:])
			}
		}
		// Each element off the diagonal stands for its mirror image too.
		simd.Scale(table.Data[2*table.Cols:], 2, table.Data[2*table.Cols:])
		for _, side := range [][3][]float32{{outer, p.mix.seen, p.levels.seen}, {inverse, p.mix.expected, p.levels.expected}} {
			byLag, forMix, forLevels := side[0], side[1], side[2]
			byAtom := grow(&s.seen, size)
			simd.MatMul(simd.RowMajor(len(a.list), w.count, byAtom), table.T(), simd.RowMajor(table.Rows, w.count, byLag), 1)
			simd.Mul(byAtom, byAtom, s.level[:size])
			for band, shares := range a.bands {
				if shares[bin] > 0 {
					simd.Axpy(forMix[band*size:][:size], shares[bin], byAtom)
				}
			}
			simd.Mul(byAtom, byAtom, s.mix[:size])
			for group := range groups {
				if members := a.starts[group+1] - a.starts[group]; members > 0 {
					simd.Correlate(forLevels[(group*w.bins+bin)*w.count:][:w.count], byAtom[a.starts[group]*w.count:], ones[:members], w.count)
				}
			}
		}
	}
	for _, f := range []factor{p.mix, p.bursts} {
		simd.Mul(f.seen, f.seen, f.value)
		simd.Mul(f.expected, f.expected, f.value)
	}
}

// update pools the evidence of nearby windows and takes one step. The pool for
// the mix starts wide and narrows, so each window refines its region's mix.
func (k *kriger) update(panels []*panel, iteration int) {
	w := k.windows
	widen := math.Pow(mixWide, 1-float64(iteration)/float64(max(1, k.Iterations-1)))
	perWindow := float64(w.length) / 2 / float64(w.hop)
	reach := widen * mixTraces * max(2, k.spacing)
	parallel.For(k.threads, len(panels), func(worker, i int) {
		p, s := panels[i], &k.scratch[worker]
		pooled := factor{p.mix.value, grow(&s.seen, len(p.mix.value)), grow(&s.expected, len(p.mix.value))}
		clear(pooled.seen)
		clear(pooled.expected)
		for _, other := range panels {
			if away := (other.centre - p.centre) / reach; math.Abs(away) < 2.5 {
				share := float32(math.Exp(-away * away / 2))
				simd.Axpy(pooled.seen, share, other.mix.seen)
				simd.Axpy(pooled.expected, share, other.mix.expected)
			}
		}
		pooled.blurWindows(w.count, widen*mixTime*perWindow, s)
		pooled.step(mixRate, mixPrior)

		for group := range groups {
			bins, time := levelBins, levelTime
			switch group {
			case aligned:
				bins, time = coreBins, coreTime
			case noise:
				bins, time = noiseBins, noiseTime
			}
			levels := p.levels.part(group*w.bins*w.count, w.bins*w.count)
			blur(levels.seen, w.count, bins)
			blur(levels.expected, w.count, bins)
			levels.blurWindows(w.count, time*perWindow, s)
			levels.step(levelRate, levelPrior)
		}
		p.bursts.blurWindows(w.count, burstTime*perWindow, s)
		p.bursts.step(burstRate, burstPrior)
	})
}

// blurWindows smooths the evidence along each row of count windows.
func (f factor) blurWindows(count int, sigma float64, s *scratch) {
	taps := gaussianTaps(sigma, count)
	if len(taps) == 1 {
		return
	}
	// Rows are laid end to end with zeros between, and filtered in one go.
	radius, rows := len(taps)/2, len(f.value)/count
	stride := count + radius
	padded, out := grow(&s.pieces, rows*stride+2*radius), grow(&s.weight, rows*stride)
	clear(padded)
	for _, values := range [][]float32{f.seen, f.expected} {
		for row := range rows {
			copy(padded[radius+row*stride:], values[row*count:][:count])
		}
		simd.Correlate(out, padded, taps, 1)
		for row := range rows {
			copy(values[row*count:], out[row*stride:][:count])
		}
	}
}

// blur smooths values from row to row, each stride long.
func blur(values []float32, stride int, sigma float64) {
	rows := len(values) / stride
	taps := gaussianTaps(sigma, rows)
	if radius := len(taps) / 2; radius > 0 {
		padded := make([]float32, len(values)+2*radius*stride)
		copy(padded[radius*stride:], values)
		simd.Correlate(values, padded, taps, stride)
	}
}

// gaussianTaps returns a Gaussian of unit sum that reaches less than n either way.
func gaussianTaps(sigma float64, n int) []float32 {
	radius := min(int(2.5*sigma+0.5), n-1)
	if radius <= 0 {
		return []float32{1}
	}
	taps := make([]float32, 2*radius+1)
	for i := range taps {
		away := float64(i-radius) / sigma
		taps[i] = float32(math.Exp(-away * away / 2))
	}
	simd.Scale(taps, 1/simd.Sum(taps), taps)
	return taps
}

func setAll(values []float32, to float32) { repeat(values, []float32{to}) }

// repeat fills dst with copies of the pattern.
func repeat(dst, pattern []float32) {
	for done := copy(dst, pattern); done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}
