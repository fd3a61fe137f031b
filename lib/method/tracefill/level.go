package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/tiles"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A mean of power P with an error of variance V stands for traces of power P + V. Levelling multiplies each
// octave by sqrt(1 + c V / P), smoothly in time. The left-out errors say how V is shared between the octaves.
// Not every error weakens the mean: an unknown static does not. So c V is the power by which the targets nearby fall
// short of their recorded neighbours, in that octave and at that time. Where P is a small part of V, the
// mean says next to nothing of the truth, and the factor goes back to one.

// A levelling has what is known of all targets. Its columns are by tile, at the balanced amplitudes.
type levelling struct {
	*problem
	tiles.Tiling
	result   *VolumeResult
	workers  []*leveller
	scatter  float32        // the share of the power that unknown gains and statics add to the variance
	recorded *gather.Gather // by recorded trace: its energy
	shares   *gather.Gather // by validation trace: each octave's share of the left-out errors
	lacking  *gather.Gather // by validation trace: c V of the targets around it
	variance *gather.Gather // and their V
}

// A leveller is one thread's memory. Its columns are by octave.
type leveller struct {
	*levelling
	bank                 *tiles.FilterBank
	bands, power, spread *gather.Gather
	trace                []float32
	work                 *gather.Gather // by tile
}

// level gives the missing samples of a result the amplitude and the spectrum of recorded ones.
func (p *problem) level(result *VolumeResult, env task.Env) {
	if len(p.Targets) == 0 {
		return
	}
	l := &levelling{problem: p, Tiling: tiles.Octaves(p.Mask.Samples, int(levelPeriods*p.Period), p.Period), result: result}
	for range env.Workers() {
		columns := func() *gather.Gather { return gather.New(l.Samples, l.Bands()) }
		l.workers = append(l.workers, &leveller{l, l.NewFilterBank(), columns(), columns(), columns(), make([]float32, l.Samples), gather.New(l.Tiles(), 2)})
	}
	if l.scatter = p.gains.scatter; p.stationErrors != nil {
		l.scatter = float32(stationScatter * gather.Energy(p.stationErrors.Data) / (p.validationEnergy() + silence))
	}
	l.shareErrors()
	l.compareWithNeighbours()
	changes := gather.New(l.Samples, len(p.Targets))
	before, added := sumPairs(len(p.Targets), env, func(worker, i int) (before, added float64) {
		ix := p.Targets[i]
		l.workers[worker].change(changes.Trace(i), ix)
		return gather.Energy(result.StdError.Trace(ix)), l.unitOf(ix) * l.unitOf(ix) * gather.Energy(changes.Trace(i))
	})
	if !(before > 0 && added > 0) {
		return
	}
	share := min(1, math.Sqrt(mostLevelError*before/added))
	parallel.For(env.Workers(), len(p.Targets), func(_, i int) {
		ix := p.Targets[i]
		values, spread, unit := result.Data.Trace(ix), result.StdError.Trace(ix), share*l.unitOf(ix)
		for it, change := range changes.Trace(i) {
			if change != 0 {
				values[it], spread[it] = bounded(float64(values[it])+unit*float64(change)), bounded(math.Hypot(float64(spread[it]), unit*float64(change)))
			}
		}
	})
	loss := 10 * math.Log10(1+share*share*added/before)
	result.ExpectedSNR, result.ExpectedBalancedSNR = result.ExpectedSNR-loss, result.ExpectedBalancedSNR-loss
}

func (l *levelling) unitOf(ix int) float64 { return l.unit * float64(l.gains.of[ix]) }

func (l *levelling) shareErrors() {
	energies := gather.New(l.Tiles(), len(l.Validation))
	parallel.For(len(l.workers), len(l.Validation), func(worker, i int) {
		w := l.workers[worker]
		w.bank.Split(w.bands, l.leftOut.Trace(i))
		simd.Mul(w.power.Data, w.bands.Data, w.bands.Data)
		w.sumTiles(energies.Trace(i), w.power)
	})
	simd.Offset(energies.Data, silence, energies.Data)
	l.shares = l.validation.acrossTraces(energies)
	for i := range l.shares.Traces {
		toUnitSum(&gather.Gather{Samples: l.Rows, Traces: l.Bands(), Data: l.shares.Trace(i)}, make([]float32, l.Rows))
	}
}

func (l *levelling) compareWithNeighbours() {
	l.recorded = gather.New(l.Tiles(), len(l.Recorded.Traces))
	parallel.For(len(l.workers), l.recorded.Traces, func(worker, rank int) {
		w := l.workers[worker]
		w.split(l.Recorded.Traces[rank])
		w.sumTiles(l.recorded.Trace(rank), w.power)
	})
	lacking, variance := gather.New(l.Tiles(), len(l.Targets)), gather.New(l.Tiles(), len(l.Targets))
	parallel.For(len(l.workers), len(l.Targets), func(worker, i int) {
		w, ix := l.workers[worker], l.Targets[i]
		w.measure(ix)
		w.sumTiles(variance.Trace(i), w.spread)
		w.sumTiles(w.work.Trace(0), w.power)
		l.layout.InterpolateColumns(lacking.Trace(i), l.recorded, l.around[ix])
		simd.Sub(lacking.Trace(i), lacking.Trace(i), w.work.Trace(0))
	})
	pool := func(byTarget *gather.Gather) *gather.Gather {
		sums := gather.New(l.Tiles(), len(l.Validation))
		for i, ix := range l.Targets {
			column := sums.Trace(l.validation.nearest[ix][0].Rank)
			simd.Add(column, column, byTarget.Trace(i))
		}
		return l.validation.acrossTraces(sums)
	}
	l.lacking, l.variance = pool(lacking), pool(variance)
}

// sumTiles adds up columns over each tile.
func (w *leveller) sumTiles(sums []float32, columns *gather.Gather) {
	for tile := range sums {
		from := tile % w.Rows * w.Block
		sums[tile] = simd.Sum(columns.Trace(tile / w.Rows)[from:min(from+w.Block, w.Samples)])
	}
}

// balanced sets the leveller's trace to one of the result's.
func (w *leveller) balanced(data *gather.Gather, ix int) {
	unit := w.unitOf(ix)
	for it, v := range data.Trace(ix) {
		w.trace[it] = float32(float64(v) / unit)
	}
}

// split sets the bands of a trace of the result, and their squares.
func (w *leveller) split(ix int) {
	w.balanced(w.result.Data, ix)
	w.bank.Split(w.bands, w.trace)
	simd.Mul(w.power.Data, w.bands.Data, w.bands.Data)
}

// measure also sets each band's part of a target's variance.
func (w *leveller) measure(ix int) {
	w.split(ix)
	w.balanced(w.result.StdError, ix)
	simd.Mul(w.trace, w.trace, w.trace)
	w.validation.read(w.work.Trace(0), w.shares, ix)
	for band := range w.Bands() {
		simd.Mul(w.spread.Trace(band), w.bank.OnSamples(w.work.Trace(0), band), w.trace)
	}
}

// change sets what levelling adds to a target. It is zero on recorded samples and in a mute.
func (w *leveller) change(dst []float32, ix int) {
	scales := w.work.Trace(1)
	w.layout.InterpolateColumns(scales, w.recorded, w.around[ix])
	wanted := simd.Sum(scales)
	w.measure(ix)
	smoothing := int(localPeriods * w.Period)
	signal.Triangle(w.power, smoothing, 0)
	signal.Triangle(w.spread, smoothing, 0)
	w.validation.read(scales, w.lacking, ix)
	w.validation.read(w.work.Trace(0), w.variance, ix)
	simd.Offset(w.work.Trace(0), silence, w.work.Trace(0))
	simd.Div(scales, scales, w.work.Trace(0))
	simd.Clamp(scales, 0, levelScale)
	// The power and the spread become the squared gain, and how unsure the mean is.
	var reached, unsure float32
	for band := range w.Bands() {
		values, squared, weight := w.bands.Trace(band), w.power.Trace(band), w.spread.Trace(band)
		for it, scale := range w.bank.OnSamples(scales, band) {
			ratio := max(weight[it]/(squared[it]+silence)-w.scatter, 0)
			unskilled := min(ratio/mostLevelled, 1e4)
			ratio /= 1 + unskilled*unskilled*unskilled*unskilled
			// Where the mean is unsure, restoring all its power would cost much error.
			squared[it], weight[it] = 1+scale*ratio/(1+min(scale*ratio, 1)), ratio/(1+ratio)
			power := squared[it] * values[it] * values[it]
			reached, unsure = reached+power, unsure+power*weight[it]
		}
	}
	// What the trace then lacks as a whole goes to its unsure parts.
	rest := min(max(wanted-reached, 0)/(unsure+silence), levelScale)
	for band := range w.Bands() {
		for it, v := range w.bands.Trace(band) {
			dst[it] += v * (float32(math.Sqrt(float64(w.power.At(it, band)*(1+rest*w.spread.At(it, band))))) - 1)
		}
	}
	for it, v := range w.result.Data.Trace(ix) {
		if v == 0 || w.mask.Known(it, ix) || !w.wanted(ix) {
			dst[it] = 0
		}
	}
}
