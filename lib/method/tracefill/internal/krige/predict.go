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
	unseen    []forecast // of the targets that are no sources
	sums      *simd.Products
	means     []simd.Cell
	cholesky  []simd.Cell
	columns   [][]int // of each few targets' covariances with the sources, among byLag
	left      []leftOut
	firstLeft int         // the rows of the sources that are left out come last
	weights   []simd.Cell // inv(K) d
	group     []simd.Cell // the matrix of a group that is left out
	// level is the solved bin's likeliest scale of K, which is d^H inv(K) d over the number
	// of sources. The mean does not depend on it, so learning leaves it rough.
	level     lanes
	amplitude lanes
}

// A leftOut is a source to predict from the others.
type leftOut struct {
	forecast
	source int   // its rank in the panel
	group  []int // the rows of the sources that are left out, ending with this one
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
	for first := 0; first < w.count; first += w.width {
		pr.moveTo(first)
		for from := 0; from < k.solvedBins; from += w.binsPerCell() * varianceBins {
			to := min(from+varianceBins, k.solvedBins)
			for bin := from; bin < to; bin++ {
				pr.predictBins(bin, from, bin == (from+to)/2)
			}
		}
		pr.passUnsolved()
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
		left := leftOut{forecast: forecasts[i], source: source, target: i < len(p.targets)}
		for other, ix := range p.sources {
			if !left.target && other != source && k.Together != nil && k.Together(one.trace, ix) {
				left.group = append(left.group, other)
			}
		}
		left.group = append(left.group, source)
		pr.left, largest = append(pr.left, left), max(largest, len(left.group))
	}
	c := k.newCovariances(p, [][]int{pr.orderSources(len(p.sources))}, unseen, s)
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

// orderSources returns the sources with those that are left out last, since only their part of inv(K) is needed.
// It turns the groups from ranks into rows.
func (pr *predictor) orderSources(count int) (order []int) {
	isLeft := make([]bool, count)
	for _, one := range pr.left {
		for _, source := range one.group {
			isLeft[source] = true
		}
	}
	rows := make([]int, count)
	for _, left := range []bool{false, true} {
		pr.firstLeft = len(order)
		for source := range count {
			if isLeft[source] == left {
				rows[source], order = len(order), append(order, source)
			}
		}
	}
	for _, one := range pr.left {
		for i, source := range one.group {
			one.group[i] = rows[source]
		}
	}
	return order
}

// predictBins solves one bin from each of a few runs of varianceBins, of which the first starts at from.
func (pr *predictor) predictBins(bin, from int, withVariances bool) {
	var cholesky []simd.Cell
	if withVariances {
		cholesky = pr.cholesky
	}
	pr.setBins(bin, varianceBins)
	pr.loadBins(&pr.amplitude, pr.panel.amplitude, 0)
	pr.weights = pr.solve(pr.systems[0], pr.firstLeft, cholesky)
	sources := len(pr.own)
	simd.Scale(pr.level[:], -1/float32(sources), pr.row(sources)[sources].Re[:])
	if withVariances {
		pr.addVariances(from)
	}
	clear(pr.means)
	pr.sums.Apply(pr.means, pr.byLag, pr.weights)
	for i, target := range pr.unseen {
		pr.setSpectrum(target, &pr.means[i])
	}
	for _, one := range pr.left {
		pr.leaveOut(one)
	}
}

// setSpectrum sets the block's bins of a spectrum to a cell times their amplitudes.
func (pr *predictor) setSpectrum(f forecast, value *simd.Cell) {
	for i, bin := range pr.bins[:pr.live] {
		simd.Mul(pr.in(f.spectrum, 2*bin), pr.run(&value.Re, i), pr.run(&pr.amplitude, i))
		simd.Mul(pr.in(f.spectrum, 2*bin+1), pr.run(&value.Im, i), pr.run(&pr.amplitude, i))
	}
}

// addVariance adds the products of so many bins' lanes to a forecast's.
func (pr *predictor) addVariance(f forecast, share, power *lanes, bins int) {
	for i := range bins {
		simd.MulAdd(pr.in(f.variance, 0), pr.run(share, i), pr.run(power, i))
	}
}

// addVariances adds the solved bins' variances, each at the power of its whole run.
func (pr *predictor) addVariances(from int) {
	var power lanes
	for bin := from; bin < min(from+len(pr.bins)*varianceBins, pr.solvedBins); bin++ {
		simd.MulAdd(pr.run(&power, (bin-from)/varianceBins), pr.in(pr.panel.amplitude, bin), pr.in(pr.panel.amplitude, bin))
	}
	simd.Mul(power[:], power[:], pr.level[:])
	zero := pr.byLag[len(pr.lags):][:1]
	for few, columns := range pr.columns {
		left := [simd.PanelWidth]simd.Cell{pr.byLag[0], pr.byLag[0], pr.byLag[0], pr.byLag[0]}
		simd.GatherTriangle(pr.pivots, pr.byLag, zero, columns)
		simd.Explain(&left, pr.pivots[:len(columns)], pr.cholesky, leastPivot)
		for i, target := range pr.unseen[few*simd.PanelWidth : min((few+1)*simd.PanelWidth, len(pr.unseen))] {
			pr.addVariance(target, &left[i].Re, &power, len(pr.bins))
		}
	}
}

// leaveOut takes a source's left-out error from the solved matrix: its weight over
// its precision, once the others of its group are eliminated from both.
func (pr *predictor) leaveOut(one leftOut) {
	size, row := len(one.group), one.group[len(one.group)-1]
	weight, negated := &pr.weights[row], &pr.row(row)[row]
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
			pr.group[simd.Triangle(size)+i] = pr.weights[a]
		}
		pr.group[simd.Triangle(size)+size] = simd.Cell{}
		simd.SweepPanel(pr.group, nil, pr.pivots[:simd.PanelWidth*(size+2)], size-1, leastPivot)
		weight, precision = &pr.group[simd.Triangle(size)+size-1], pr.group[simd.Triangle(size)-1].Re
	} else {
		simd.Scale(precision[:], -1, negated.Re[:])
	}
	var value simd.Cell
	simd.Clamp(precision[:], leastPivot, math.MaxFloat32)
	simd.Div(value.Re[:], weight.Re[:], precision[:])
	simd.Div(value.Im[:], weight.Im[:], precision[:])
	// The noise that stands for the source's holes is no part of its error, and a
	// target's variance is that of any trace in its place.
	var variance, power, holes lanes
	if pr.repeat(&holes, pr.in(pr.panel.holes, one.source)); one.target {
		data := &pr.data()[one.source]
		simd.Sub(value.Re[:], data.Re[:], value.Re[:])
		simd.Sub(value.Im[:], data.Im[:], value.Im[:])
		holes = pr.own[row].Re
	}
	pr.setSpectrum(one.forecast, &value)
	simd.Div(variance[:], pr.level[:], precision[:])
	simd.Mul(holes[:], holes[:], pr.level[:])
	simd.Sub(variance[:], variance[:], holes[:])
	simd.Mul(power[:], pr.amplitude[:], pr.amplitude[:])
	pr.addVariance(one.forecast, &variance, &power, pr.live)
}
