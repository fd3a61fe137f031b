package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/tiles"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// A mean of power P with an error of variance V stands for traces of power P + V. Levelling multiplies each
// octave by about sqrt(1 + V / P), smoothly in time. The left-out errors say how V is shared between the octaves,
// and the recorded neighbours how much power each octave lacks in all. Where P is a small part of V, the mean
// says next to nothing of the truth, and the factor goes back to one. What a trace then still lacks it
// gets by one factor, which costs the least error.

// A leveller is one thread's memory. Its columns are by octave, at the balanced amplitudes.
type leveller struct {
	*problem
	bank                   *tiles.FilterBank
	bands, power, variance *gather.Gather
	trace                  []float32
}

// level gives the missing samples of a result the amplitude and the spectrum of recorded ones.
func (p *problem) level(result *VolumeResult, env task.Env) {
	if len(p.Targets) == 0 {
		return
	}
	octaves := tiles.Octaves(p.Mask.Samples, int(levelPeriods*p.Period), p.Period)
	workers := make([]*leveller, env.Workers())
	for i := range workers {
		columns := func() *gather.Gather { return gather.New(octaves.Samples, octaves.Bands()) }
		workers[i] = &leveller{p, octaves.NewFilterBank(), columns(), columns(), columns(), make([]float32, octaves.Samples)}
	}
	shares := p.errorShares(workers)
	scales := p.lackingPower(result, shares, workers)
	changes := gather.New(p.Mask.Samples, len(p.Targets))
	before, added := sumPairs(len(p.Targets), env, func(worker, i int) (before, added float64) {
		ix := p.Targets[i]
		workers[worker].change(changes.Trace(i), result, shares, scales, ix)
		unit := p.unit * float64(p.gains.of[ix])
		return gather.Energy(result.StdError.Trace(ix)), unit * unit * gather.Energy(changes.Trace(i))
	})
	if !(before > 0 && added > 0) {
		return
	}
	share := min(1, math.Sqrt(mostLevelError*before/added))
	parallel.For(env.Workers(), len(p.Targets), func(_, i int) {
		ix := p.Targets[i]
		values, spread, unit := result.Data.Trace(ix), result.StdError.Trace(ix), share*p.unit*float64(p.gains.of[ix])
		for it, change := range changes.Trace(i) {
			if change != 0 {
				values[it], spread[it] = bounded(float64(values[it])+unit*float64(change)), bounded(math.Hypot(float64(spread[it]), unit*float64(change)))
			}
		}
	})
	loss := 10 * math.Log10(1+share*share*added/before)
	result.ExpectedSNR, result.ExpectedBalancedSNR = result.ExpectedSNR-loss, result.ExpectedBalancedSNR-loss
}

// change sets what levelling adds to a target. It is zero on recorded samples and in a mute.
func (l *leveller) change(dst []float32, result *VolumeResult, shares *gather.Gather, scales []float32, ix int) {
	var wanted, variance float64
	for _, energy := range l.neighbourEnergies(result.Data, ix) {
		wanted += float64(energy)
	}
	l.measure(result, shares, ix)
	before := gather.Energy(l.bands.Data)
	for band, scale := range scales {
		gains := l.variance.Trace(band)
		variance += float64(scale * simd.Sum(gains))
		for it, power := range l.power.Trace(band) {
			ratio := scale * gains[it] / (power + silence)
			gains[it] = levelGain(ratio, ratio/(1+min(ratio, 1))) // half at most, where that costs the most error
		}
	}
	simd.Mul(l.bands.Data, l.bands.Data, l.variance.Data)
	after := gather.Energy(l.bands.Data)
	lacking := min(wanted, before+levelScale*variance) - after
	common := levelGain(float32(variance/(before+silence)), float32(max(lacking, 0)/(after+silence)))
	l.balanced(result.Data, ix)
	for it, v := range l.trace {
		if v == 0 || l.mask.Known(it, ix) || !l.wanted(ix) {
			continue
		}
		for band := range scales {
			dst[it] += common * l.bands.At(it, band)
		}
		dst[it] -= v
	}
}

// levelGain returns the factor that adds a share to the power of a mean, unless its variance is far above that power.
func levelGain(varianceRatio, share float32) float32 {
	unskilled := min(varianceRatio/mostLevelled, 1e4)
	return 1 + (float32(math.Sqrt(float64(1+share)))-1)/(1+unskilled*unskilled*unskilled)
}

// neighbourEnergies returns what each octave holds in the recorded traces around a target.
func (l *leveller) neighbourEnergies(data *gather.Gather, ix int) []float32 {
	energies, around := make([]float32, l.bands.Traces), l.around[ix].First(1)
	for _, one := range around {
		l.split(data, one.Trace)
		// The gains follow a trend that loud traces hardly move, so those count with a part of their own.
		louder := max(float64(l.gains.of[one.Trace]/l.gains.of[ix]), 1)
		for band := range energies {
			energies[band] += float32(louder * gather.Energy(l.bands.Trace(band)) / float64(len(around)))
		}
	}
	return energies
}

// balanced sets the leveller's trace to one of the result's.
func (l *leveller) balanced(data *gather.Gather, ix int) {
	unit := l.unit * float64(l.gains.of[ix])
	for it, v := range data.Trace(ix) {
		l.trace[it] = float32(float64(v) / unit)
	}
}

// split sets the bands of a trace of the result.
func (l *leveller) split(data *gather.Gather, ix int) {
	l.balanced(data, ix)
	l.bank.Split(l.bands, l.trace)
}

// measure sets the bands of a target, their local power, and their part of its variance.
func (l *leveller) measure(result *VolumeResult, shares *gather.Gather, ix int) {
	l.split(result.Data, ix)
	simd.Mul(l.power.Data, l.bands.Data, l.bands.Data)
	signal.Triangle(l.power, l.bank.Block, 0)
	own := make([]float32, shares.Samples)
	l.balanced(result.StdError, ix)
	simd.Mul(l.trace, l.trace, l.trace)
	signal.Triangle(&gather.Gather{Samples: len(l.trace), Traces: 1, Data: l.trace}, l.bank.Block, 0)
	l.validation.read(own, shares, ix)
	for band := range l.bands.Traces {
		simd.Mul(l.variance.Trace(band), l.bank.OnSamples(own, band), l.trace)
	}
}

// errorShares returns a column for each validation trace, with each octave's share of the left-out errors in each tile.
func (p *problem) errorShares(workers []*leveller) *gather.Gather {
	t := workers[0].bank.Tiling
	energies := gather.New(t.Tiles(), len(p.Validation))
	parallel.For(len(workers), len(p.Validation), func(worker, i int) {
		l := workers[worker]
		l.bank.Split(l.bands, p.leftOut.Trace(i))
		for tile := range t.Tiles() {
			from := tile % t.Rows * t.Block
			energies.Trace(i)[tile] = float32(gather.Energy(l.bands.Trace(tile / t.Rows)[from:min(from+t.Block, t.Samples)]) + silence)
		}
	})
	shares := p.validation.acrossTraces(energies)
	for i := range shares.Traces {
		toUnitSum(&gather.Gather{Samples: t.Rows, Traces: t.Bands(), Data: shares.Trace(i)}, make([]float32, t.Rows))
	}
	return shares
}

// lackingPower returns, for each octave, by how much the targets are weaker than their recorded neighbours,
// over their variance. Chance decides that where the fill is nearly exact, so it has limits.
func (p *problem) lackingPower(result *VolumeResult, shares *gather.Gather, workers []*leveller) (scales []float32) {
	const mostTargets = 512
	bands, targets := workers[0].bands.Traces, spatial.Spread(p.Targets, mostTargets)
	lacking, variance := gather.New(len(targets), bands), gather.New(len(targets), bands)
	parallel.For(len(workers), len(targets), func(worker, i int) {
		l, ix := workers[worker], targets[i]
		wanted := l.neighbourEnergies(result.Data, ix)
		l.measure(result, shares, ix)
		for band, energy := range wanted {
			lacking.Trace(band)[i], variance.Trace(band)[i] = energy-float32(gather.Energy(l.bands.Trace(band))), simd.Sum(l.variance.Trace(band))
		}
	})
	for band := range bands {
		scales = append(scales, min(max(simd.Sum(lacking.Trace(band))/(simd.Sum(variance.Trace(band))+silence), 1/levelScale), levelScale))
	}
	return scales
}
