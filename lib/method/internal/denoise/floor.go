package denoise

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// lowestFloor returns the noise's mean power around each cell. Signal can only raise a measure of it, so the lowest is the
// best. One is what a fit leaves, which of white noise is some share. The lattice may be nil.
func (d *denoiser) lowestFloor(l *lattice, fit *gather.Gather, leftOver float32) *gather.Gather {
	floor := d.residualFloor(fit)
	simd.Scale(floor.Data, 1/leftOver, floor.Data)
	for _, one := range d.Predictions {
		lower(floor, d.residualFloor(one.Traces), 1)
	}
	if l == nil {
		return floor
	}
	quiet := d.wavenumberFloor(l)
	lower(quiet, floor, chanceRatio)
	return quiet
}

const eulerGamma = 0.5772 // by which the mean logarithm of an exponential variable is low

// A logMean averages the logarithms of the noise's power, for each cell of each trace. Events
// that leak into a few windows hardly move it, and between clean events it falls to nothing.
type logMean struct{ sums, weights *gather.Gather }

// newLogMean returns empty sums.
func newLogMean(cells, traces int) logMean {
	return logMean{gather.New(cells, traces), gather.New(cells, traces)}
}

// level returns the geometric mean over the windows nearby. What all bins of a window have in common
// is known better, and so is followed more closely.
func (m logMean) level(time *shortTime) *gather.Gather {
	const unknown = 1e-6 // weight of silence, which holds where nothing was recorded
	logs, weights := m.sums.Clone(), m.weights.Clone()
	for ix := range logs.Traces {
		signal.Triangle(time.table(logs.Trace(ix)), 0, noiseWindows)
		signal.Triangle(time.table(weights.Trace(ix)), 0, noiseWindows)
	}
	simd.Offset(logs.Data, float32(unknown*math.Log(silence)), logs.Data)
	simd.Offset(weights.Data, unknown, weights.Data)
	simd.Div(logs.Data, logs.Data, weights.Data)
	common, total := gather.New(time.windows, logs.Traces), gather.New(time.windows, logs.Traces)
	for i := range common.Data {
		common.Data[i] = simd.Sum(time.row(m.sums, i)) - simd.Dot(time.row(m.weights, i), time.row(logs, i))
		total.Data[i] = simd.Sum(time.row(m.weights, i)) + unknown
	}
	signal.Triangle(common, nearbyWindows, 0)
	signal.Triangle(total, nearbyWindows, 0)
	for i, sum := range common.Data {
		simd.Offset(time.row(logs, i), sum/total.Data[i], time.row(logs, i))
	}
	simd.Exp(logs.Data, logs.Data)
	return logs
}

// logarithm replaces positive values by their natural logarithms, to within 0.001.
func logarithm(values []float32) {
	for i, v := range values {
		bits := math.Float32bits(v)
		f := float32(bits&0x7fffff) / (1 << 23)
		values[i] = float32(int32(bits>>23)-127)*math.Ln2 + f*(0.98745+f*(-0.40841+f*0.11464))
	}
}

// weighLogarithms turns the logarithm of each cell's power into that of its recorded samples, given
// their share of each window, and multiplies it by a weight. It returns the weights.
func (s *shortTime) weighLogarithms(logs, shares []float32) (weights []float32) {
	weights = make([]float32, len(logs))
	for window, share := range shares {
		row := s.table(logs).Trace(window)
		simd.Offset(row, -float32(math.Log(float64(share)+silence)), row)
		simd.Offset(s.table(weights).Trace(window), share*share, s.table(weights).Trace(window))
	}
	simd.Mul(logs, logs, weights)
	return weights
}

// wavenumberFloor returns the noise's mean power over the traces nearby, from the wavenumbers that hold
// no signal. Other wavenumbers and frequencies choose those, so the choice does not bias the level.
func (d *denoiser) wavenumberFloor(l *lattice) *gather.Gather {
	time, cells, shares := d.time, d.time.cells(), l.byNode(d.shares)
	mean := newLogMean(cells, l.grid.Traces())
	s := sweep{wavenumberWindows: newHannWindows(l.grid, windowSides[len(l.grid)][1])}
	var memory [2][]float32
	s.visit = func(window stage) {
		powers := grow(&memory[0], window.data.Cols)
		clear(powers)
		addProducts(powers, window.data.Data, window.data.Data)
		logs := quietLogarithms(powers, grow(&memory[1], len(powers)), time)
		var total float32
		s.eachTrace(func(_ int, weight float32) { total += weight })
		simd.Offset(logs, eulerGamma-float32(math.Log(float64(total))), logs)
		simd.Scale(window.variance.Data, 1/total, window.variance.Data)
		weights := time.weighLogarithms(logs, window.variance.Data)
		s.eachTrace(func(ix int, weight float32) {
			weight = float32(math.Pow(float64(weight), 0.25))
			simd.Axpy(mean.sums.Trace(ix), weight, logs)
			simd.Axpy(mean.weights.Trace(ix), weight, weights)
		})
	}
	s.descend(0, stage{data: columnsOf(time.analyse(l.byNode(d.Data)), cells, gather.Span{End: cells}), variance: columnsOf(shares, time.windows, gather.Span{End: time.windows})})
	mean.sums, mean.weights = d.regions.smooth(l.byTrace(mean.sums)), d.regions.smooth(l.byTrace(mean.weights))
	return mean.level(time)
}

// quietLogarithms takes the power of every cell at each wavenumber in turn. It returns each cell's mean
// logarithm over the wavenumbers that have quiet neighbours, and are not far too loud themselves. It spends the powers.
func quietLogarithms(powers, around []float32, time *shortTime) []float32 {
	const loud = 3.0 // nepers above the mean logarithm, which noise passes once in 80,000
	cells, n := time.cells(), len(powers)
	simd.Offset(powers, silence, powers)
	clear(around)
	// At these lags the windows hardly correlate, whatever the noise's spectrum.
	for _, lag := range []int{3, 2*cells - 1, 2*cells + 1, 2*cells - time.bins, 2*cells + time.bins} {
		for _, shift := range [2]int{lag % n, n - lag%n} {
			simd.Add(around[shift:], around[shift:], powers[:n-shift])
			simd.Add(around[:shift], around[:shift], powers[n-shift:])
		}
	}
	ones, harmonic := slices.Repeat([]float32{1}, cells), make([]float32, cells)
	for row := range slices.Chunk(around, cells) {
		simd.Div(row, ones, row)
		simd.Axpy(harmonic, float32(cells)/float32(n), row)
	}
	for weights := range slices.Chunk(around, cells) { // 1 / (1 + (power around / its harmonic mean)^4)
		simd.Div(weights, harmonic, weights)
		simd.Clamp(weights, 1e-3, 1e3)
		simd.Mul(weights, weights, weights)
		simd.Mul(weights, weights, weights)
		simd.Offset(weights, 1, weights)
		simd.Div(weights, ones, weights)
	}
	logarithm(powers)
	logs, total := make([]float32, cells), make([]float32, cells)
	for round := range 2 {
		for k := 0; k < n && round > 0; k += cells {
			for cell, mean := range logs {
				if powers[k+cell] > mean+loud {
					around[k+cell] = 0
				}
			}
		}
		clear(logs)
		clear(total)
		for k := 0; k < n; k += cells {
			simd.Add(total, total, around[k:][:cells])
			simd.MulAdd(logs, around[k:][:cells], powers[k:][:cells])
		}
		simd.Div(logs, logs, total)
	}
	return logs
}

// residualPower returns that of each cell of the recorded samples less an estimate.
func (d *denoiser) residualPower(estimate *gather.Gather) *gather.Gather {
	residual := difference(d.Data, estimate)
	simd.Mul(residual.Data, residual.Data, d.Recorded.Data)
	return power(d.time.analyse(residual))
}

// residualFloor is wavenumberFloor for traces that lie anywhere: the power of what an estimate leaves.
func (d *denoiser) residualFloor(estimate *gather.Gather) *gather.Gather {
	powers, shares := d.regions.means(d.residualPower(estimate)), d.regions.means(d.shares)
	mean := logMean{powers, gather.New(powers.Samples, powers.Traces)}
	simd.Offset(powers.Data, silence, powers.Data)
	logarithm(powers.Data)
	for i := range powers.Traces {
		copy(mean.weights.Trace(i), d.time.weighLogarithms(powers.Trace(i), shares.Trace(i)))
	}
	return logMean{d.regions.spread(mean.sums), d.regions.spread(mean.weights)}.level(d.time)
}

// meanByBin returns the mean of each bin's cells over all traces and windows, each by its share of recorded samples.
func (d *denoiser) meanByBin(cells *gather.Gather) []float32 {
	sums, total := make([]float64, d.time.bins), silence
	for i, share := range d.shares.Data {
		total += float64(share)
		for bin, v := range d.time.row(cells, i) {
			sums[bin] += float64(share * v)
		}
	}
	means := make([]float32, len(sums))
	for bin, sum := range sums {
		means[bin] = float32(sum / total)
	}
	return means
}

// steady takes the chance out of a floor. Its logarithm is the sum of one spectrum, a level for each place and time,
// and the rest. The last two count only where they are beyond the scatter of so few cells.
func (d *denoiser) steady(floor *gather.Gather) {
	significant := func(v, chance float32) float32 { return v * v * v * v * v / (v*v*v*v + chance*chance) }
	logarithm(floor.Data)
	spectrum, chance := d.meanByBin(floor), chanceFloor/float32(panelSizes[d.index.Axes])
	for i := range d.shares.Data {
		row := d.time.row(floor, i)
		simd.Sub(row, row, spectrum)
		level := simd.Sum(row) / float32(len(row))
		kept := significant(level, 2*chance/float32(len(row)))
		for bin, v := range row {
			row[bin] = spectrum[bin] + kept + significant(v-level, chance)
		}
	}
	simd.Exp(floor.Data, floor.Data)
}

// discountScatter takes out of a floor what rises and falls with the signal's power. That is signal too: the part
// of it that scattering and coupling make differ between traces. The share is fitted.
func (d *denoiser) discountScatter(floor, estimate *gather.Gather) {
	powers := d.regions.smooth(power(d.time.analyse(estimate)))
	for ix := range powers.Traces {
		signal.Triangle(d.time.table(powers.Trace(ix)), 0, noiseWindows)
	}
	logs := floor.Clone()
	logarithm(logs.Data)
	meanFloor, meanPower := d.meanByBin(floor), d.meanByBin(powers)
	// The floor stays at least what it is where the signal is weak.
	weights := powers.Clone()
	for i := range d.shares.Data {
		for bin, v := range d.time.row(powers, i) {
			quiet := 1 / (1 + 10*v/(meanPower[bin]+silence))
			d.time.row(weights, i)[bin] = quiet * quiet
		}
	}
	simd.Mul(logs.Data, logs.Data, weights.Data)
	usual, total := d.meanByBin(logs), d.meanByBin(weights)
	simd.Offset(total, silence, total)
	simd.Div(usual, usual, total)
	simd.Exp(usual, usual)
	var products, squares float64
	for i, share := range d.shares.Data {
		for bin, v := range d.time.row(powers, i) {
			away := float64(v - meanPower[bin])
			products, squares = products+float64(share)*away*float64(d.time.row(floor, i)[bin]-meanFloor[bin]), squares+float64(share)*away*away
		}
	}
	const attenuation = 2 // of the fit, by the scatter in the powers themselves
	scatter := float32(max(attenuation*products/(squares+silence), 0))
	if d.onGrid {
		scatter = min(scatter, mostScatter)
	} else {
		scatter *= attenuation // of what the slopes miss, some lies where they find little
	}
	d.env.Logf("%.1f %% of the signal's power differs between traces", 100*scatter)
	for i := range d.shares.Data {
		row := d.time.row(floor, i)
		for bin, v := range d.time.row(powers, i) {
			row[bin] = max(row[bin]-scatter*v, min(row[bin], usual[bin]))
		}
	}
}
