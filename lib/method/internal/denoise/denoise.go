// Package denoise takes out of traces the noise that is independent from one to the next,
// whatever its spectrum and its level on each.
//
// It measures the noise's power N for every trace, time and frequency, where the signal leaves
// room: at quiet wavenumbers, or in what is left after a fit along the slopes. Several
// members then transform the data y in overlapping windows, and shrink each coefficient Y:
//
//	first by  1 / (1 + (threshold N / |Y|^2)^4),   then by  |P|^2 / (|P|^2 + N),
//
// where the pilot P is the result of the first round. After each round the members m_j are
// stacked, by place and band, with the weights w >= 0 of unit sum that minimise w' G w, where
//
//	G_jk = (y - m_j) . (y - m_k) + c_j + c_k,   c_j = z . (m_j(y + e z) - m_j(y)) / e.
//
// The probe z is random noise of the power N, and e is small. So c_j is the covariance of a member
// with the noise, and w' G w less the noise's energy is an unbiased estimate of the squared error.
//
// Stein, 1981, Estimation of the mean of a multivariate normal distribution, Annals of
// Statistics 9, 1135.
// Ramani, Blu and Unser, 2008, Monte-Carlo SURE, IEEE Transactions on Image Processing 17, 1540.
// Ghael, Sayeed and Baraniuk, 1997, Improved wavelet denoising via empirical Wiener filtering,
// Proc. SPIE 3169, 389.
package denoise

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/moveout"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Problem is noisy traces, and what is known of them.
type Problem struct {
	// Data has amplitudes of order one, and a fill where nothing was recorded.
	Data *gather.Gather
	// Recorded is one on the samples that hold noise, and zero on a fill or a mute.
	Recorded *gather.Gather
	// Slopes also say where the traces lie.
	Slopes      moveout.Field
	Period      float64 // dominant, in samples
	Predictions []Prediction
	// Widening is the share by which a filled trace is nearer to a recorded one than those are to each other.
	Widening float64
	// Strength multiplies the noise's power, as the members see it.
	Strength float64
}

// A Prediction gives each trace from the others, and so holds none of its noise.
type Prediction struct {
	Name   string
	Traces *gather.Gather
}

// Result is the signal, with the expected energies of the noise and of the signal's error on each trace.
type Result struct {
	Signal       *gather.Gather
	Noise, Error []float64
}

// A pair is something of the data, and the same of the data with a little of the probe added.
type pair [2]*gather.Gather

const probeSize = 0.2

func pairOf(f func(side int) *gather.Gather) pair { return pair{f(0), f(1)} }

type denoiser struct {
	Problem
	env     task.Env
	threads int
	lattice *lattice // nil unless the traces lie on one
	onGrid  bool     // exactly on the lattice
	index   *spatial.Index
	regions panels         // over which the noise and the risk are averaged
	time    *shortTime     // on whose cells the noise is known
	shares  *gather.Gather // of recorded samples in each of its windows
	noise
	data pair
}

// panelSizes gives the traces of a panel by the number of spatial axes.
var panelSizes = [gather.MaxSpatialAxes + 1]int{1: 32, 2: 300, 3: 400, 4: 500}

// Run estimates the signal.
func Run(p Problem, env task.Env) Result {
	d := &denoiser{Problem: p, env: env, threads: env.Workers(), lattice: findLattice(p.Slopes.Positions), index: p.Slopes.Index(spatial.Ranks(p.Data.Traces))}
	d.onGrid = IsGrid(p.Slopes.Positions)
	d.time = newShortTime(p.Data.Samples, windowLength(windowPeriods*p.Period, p.Data.Samples), d.threads)
	d.regions, d.shares = newPanels(d.index, panelSizes[p.Slopes.Axes], 2, d.threads), d.time.means(p.Recorded)
	aligned := newSteered(d.index, p.Slopes, d.time)
	frames := d.fourierFrames()
	even := d.measureNoise(aligned, frames)
	frames = append(frames, frame{"polynomials along the slopes", func(data, pilot, variance *gather.Gather) *gather.Gather {
		return d.withOwnSignal(aligned.filter(data, pilot, variance), data)
	}})
	var predictions []member
	for _, one := range p.Predictions {
		predictions = append(predictions, member{one.Name, pairOf(func(side int) *gather.Gather { return d.withOwnSignal(one.Traces, even[side]) })})
	}
	var pilot, fitted pair
	const rounds = 2
	for round := range rounds {
		members := slices.Clone(predictions)
		for i, f := range frames {
			members = append(members, member{f.name, pairOf(func(side int) *gather.Gather { return f.filter(even[side], pilot[side], d.variance) })})
			env.Progress(round*len(frames)+i+1, rounds*len(frames))
		}
		pilot, fitted = d.stack(members), members[len(members)-1].pair
		if round+1 < rounds {
			even = pairOf(func(side int) *gather.Gather { return d.evened(d.data[side], pilot[side], d.Recorded) })
		}
	}
	result := d.result(pilot)
	d.keepCoupling(result.Signal, even)
	d.keepFaults(result.Signal)
	if !d.onGrid {
		d.keepTransients(result.Signal)
		// The probe does not see the neighbours' noise in a prediction. The fit along the slopes has about as much.
		for ix, missed := range d.result(fitted).Error {
			result.Error[ix] = max(result.Error[ix], missed)
		}
	}
	return result
}

// result takes the covariance of the signal with the noise for its error, as holds for a posterior mean.
// The unbiased estimate is a small difference of large numbers, which an error in the noise's level would rule.
func (d *denoiser) result(signal pair) Result {
	r := Result{signal[0], make([]float64, d.Data.Traces), make([]float64, d.Data.Traces)}
	change := difference(signal[1], signal[0])
	for ix := range r.Noise {
		z := d.probe.Trace(ix)
		r.Noise[ix], r.Error[ix] = gather.Energy(z)/d.Strength, max(float64(simd.Dot(z, change.Trace(ix)))/probeSize/d.Strength, 0)
	}
	return r
}

func difference(a, b *gather.Gather) *gather.Gather {
	out := gather.New(a.Samples, a.Traces)
	simd.Sub(out.Data, a.Data, b.Data)
	return out
}
