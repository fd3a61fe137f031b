package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// A forecast is a trace's spectrum, and its variance in each window.
type forecast struct{ spectrum, variance []float32 }

// A predictor fills in a panel's forecasts, bin by bin.
type predictor struct {
	*block
	unseen   []forecast // of the targets that are no sources
	sums     *simd.Products
	means    []simd.Cell
	cholesky []simd.Cell
	columns  [][]int // of each few targets' covariances with the sources, among byLag
	left     []leftOut
	group    []simd.Cell // the matrix of a group that is left out
	// level is the solved bin's likeliest scale of K, which is d^H inv(K) d over the number
	// of sources. The mean does not depend on it, so learning leaves it rough.
	level lanes
}

// A leftOut is a source to predict from the others.
type leftOut struct {
	forecast
	group  []int // of sources that are left out, ending with this one
	target bool  // whether the prediction is wanted, and not its error
}

// predict sets the panel's posterior means and variances, and its left-out errors.
func (k *kriger) predict(p *panel, s *scratch) {
	w, shares := k.windows, slices.Concat(p.targets, p.leftOut)
	forecasts, size := make([]forecast, len(shares)), w.spectrumSize()+w.count
	memory := grow(&s.rows, len(forecasts)*size)
	clear(memory)
	for i := range forecasts {
		forecasts[i] = forecast{memory[i*size:][:w.spectrumSize()], memory[i*size+w.spectrumSize():][:w.count]}
	}
	pr := k.newPredictor(p, shares, forecasts, s)
	p.predictionCost = pr.cost()
	for first := 0; first < w.count; first += simd.CellLanes {
		pr.moveTo(first)
		for bin := range w.bins {
			pr.predictBin(bin)
		}
	}

	p.values, p.variances = gather.New(k.Traces.Samples, len(forecasts)), gather.New(k.Traces.Samples, len(forecasts))
	trace, pieces := grow(&s.trace, w.span), grow(&s.pieces, w.count*w.length)
	for i, one := range shares {
		times := p.paths[one.trace].CentreTimes(grow(&s.times, k.Traces.Samples))
		w.synthesise(trace, forecasts[i].spectrum, pieces)
		s.read(p.values.Trace(i), trace, times, 0)
		simd.Scale(forecasts[i].variance, float32(2/w.size), forecasts[i].variance)
		w.spread(trace, forecasts[i].variance)
		variance := p.variances.Trace(i)
		for it, t := range times {
			variance[it] = trace[min(max(int(t+0.5), 0), len(trace)-1)]
		}
	}
}

func (k *kriger) newPredictor(p *panel, shares []share, forecasts []forecast, s *scratch) *predictor {
	pr, unseen, largest := &predictor{sums: &s.sums}, []int{}, 0
	pr.sums.Reset()
	for i, one := range shares {
		source, seen := slices.BinarySearch(p.sources, one.trace)
		if !seen {
			unseen, pr.unseen = append(unseen, one.trace), append(pr.unseen, forecasts[i])
			continue
		}
		left := leftOut{forecast: forecasts[i], target: i < len(p.targets)}
		for other, ix := range p.sources {
			if !left.target && other != source && k.Together != nil && k.Together(one.trace, ix) {
				left.group = append(left.group, other)
			}
		}
		left.group = append(left.group, source)
		pr.left, largest = append(pr.left, left), max(largest, len(left.group))
	}
	c := k.newCovariances(p, unseen, s)
	k.findRows(c)
	pr.block = k.newBlock(p, c, s)
	pr.means, pr.cholesky, pr.group = s.cellsFor(len(unseen)), s.cellsFor(len(pr.matrix)), s.cellsFor(simd.Triangle(largest+1))
	for source := range p.sources {
		for target, lags := range c.toTargets {
			pr.sums.Append(target, ^lags[source], source)
		}
	}
	for few := range slices.Chunk(c.toTargets, simd.PanelWidth) {
		columns := make([]int, simd.PanelWidth*len(p.sources))
		for i := range columns {
			columns[i] = few[min(i%simd.PanelWidth, len(few)-1)][i/simd.PanelWidth]
		}
		pr.columns = append(pr.columns, columns)
	}
	return pr
}

func (pr *predictor) predictBin(bin int) {
	from := bin - bin%varianceBins
	to := min(from+varianceBins, pr.windows.bins)
	var cholesky []simd.Cell
	if bin == (from+to)/2 {
		cholesky = pr.cholesky
	}
	pr.solve(bin, cholesky)
	sources := len(pr.own)
	simd.Scale(pr.level[:], -1/float32(sources), pr.row(sources)[sources].Re[:])
	if cholesky != nil {
		pr.addVariances(from, to)
	}
	amplitude := pr.in(pr.panel.amplitude, bin)
	clear(pr.means)
	pr.sums.Apply(pr.means, pr.byLag, pr.weights())
	for i, target := range pr.unseen {
		pr.setBin(target, bin, &pr.means[i], amplitude)
	}
	for _, one := range pr.left {
		pr.leaveOut(one, bin)
	}
}

// setBin sets one bin of a spectrum to a cell times a scale.
func (pr *predictor) setBin(f forecast, bin int, value *simd.Cell, scale *lanes) {
	simd.Mul(pr.in(f.spectrum, 2*bin)[:], value.Re[:], scale[:])
	simd.Mul(pr.in(f.spectrum, 2*bin+1)[:], value.Im[:], scale[:])
}

// addVariances adds the solved bin's variances, at the power of the bins from..to.
func (pr *predictor) addVariances(from, to int) {
	var power lanes
	for bin := from; bin < to; bin++ {
		simd.MulAdd(power[:], pr.in(pr.panel.amplitude, bin)[:], pr.in(pr.panel.amplitude, bin)[:])
	}
	simd.Mul(power[:], power[:], pr.level[:])
	zero := pr.byLag[len(pr.lags):][:1]
	for few, columns := range pr.columns {
		left := [simd.PanelWidth]simd.Cell{pr.byLag[0], pr.byLag[0], pr.byLag[0], pr.byLag[0]}
		simd.GatherTriangle(pr.pivots, pr.byLag, zero, columns)
		simd.Explain(&left, pr.pivots[:len(columns)], pr.cholesky, leastPivot)
		for i, target := range pr.unseen[few*simd.PanelWidth : min((few+1)*simd.PanelWidth, len(pr.unseen))] {
			simd.MulAdd(pr.in(target.variance, 0)[:], left[i].Re[:], power[:])
		}
	}
}

// leaveOut takes a source's left-out error from the solved matrix: its weight over
// its precision, once the others of its group are eliminated from both.
func (pr *predictor) leaveOut(one leftOut, bin int) {
	size, source := len(one.group), one.group[len(one.group)-1]
	weight, negated := &pr.weights()[source], &pr.row(source)[source]
	var precision lanes
	if size > 1 {
		for i, a := range one.group {
			for j, b := range one.group[:i+1] {
				from, to := &pr.row(max(a, b))[min(a, b)], &pr.group[simd.Triangle(i)+j]
				simd.Scale(to.Re[:], -1, from.Re[:])
				if to.Im = from.Im; a >= b {
					simd.Scale(to.Im[:], -1, from.Im[:])
				}
			}
			pr.group[simd.Triangle(size)+i] = pr.weights()[a]
		}
		pr.group[simd.Triangle(size)+size] = simd.Cell{}
		simd.SweepPanel(pr.group, nil, pr.pivots[:simd.PanelWidth*(size+2)], size-1, leastPivot)
		weight, precision = &pr.group[simd.Triangle(size)+size-1], pr.group[simd.Triangle(size)-1].Re
	} else {
		simd.Scale(precision[:], -1, negated.Re[:])
	}
	amplitude := pr.in(pr.panel.amplitude, bin)
	var scale, holes lanes
	simd.Clamp(precision[:], leastPivot, math.MaxFloat32)
	simd.Div(scale[:], amplitude[:], precision[:])
	pr.setBin(one.forecast, bin, weight, &scale)
	if one.target {
		data := &pr.panel.dataAt(pr.windows, bin, pr.first)[source]
		for part, values := range [2]*lanes{&data.Re, &data.Im} {
			spectrum := pr.in(one.spectrum, 2*bin+part)[:]
			simd.Scale(spectrum, -1, spectrum)
			simd.MulAdd(spectrum, values[:], amplitude[:])
		}
	}
	// The noise that stands for the source's holes is no part of its error, and a
	// target's variance is that of any trace in its place.
	if holes = *pr.in(pr.panel.holes, source); one.target {
		holes = pr.own[source].Re
	}
	simd.Mul(holes[:], holes[:], amplitude[:])
	simd.Sub(scale[:], scale[:], holes[:])
	simd.Mul(scale[:], scale[:], pr.level[:])
	simd.MulAdd(pr.in(one.variance, 0)[:], scale[:], amplitude[:])
}
