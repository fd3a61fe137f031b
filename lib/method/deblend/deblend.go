// Package deblend separates shots that overlap in a continuous record.
//
// Cut at the firing times, one receiver's record d gives a gather in which each shot lines up with
// its neighbours. Where the times are dithered, the other shots do not: they are noise. So with the
// blending operator B, the number of shots F that overlap at each time, and a denoiser D,
//
//	x <- D(x + step B' (d - B x) / F).
//
// D is a threshold in the denoiser's f-k windows, which take turns. The threshold falls from round to round until
// the gather explains the record. What is left of d is then shared out among the shots, so that none of it is lost.
//
// Mahdad, Doulgeris and Blacquiere, 2011, Separation of blended data by iterative estimation and
// subtraction of blending interference noise, Geophysics 76, Q9.
// Abma, Howe, Foster, Ahmed, Tanis, Zhang, Arogunmati and Alexander, 2015, Independent simultaneous
// source acquisition and processing, Geophysics 80, WD37.
package deblend

import (
	"errors"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/method/internal/denoise"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/lib/wave"
)

// Options tune Separate. The zero value takes everything from the data.
type Options struct {
	// Rounds, if set, is their exact number, in which the threshold falls by 70 dB.
	Rounds int
}

const (
	firstStep  = 1.8  // below 2 it converges
	cooling    = 0.75 // of the threshold's power, from one round to the next
	mostRounds = 120  // after which the threshold is below the rounding of a float32
	explained  = 1e-3 // the share of the record that may be left, in the mean over its parts
)

// Separate returns the gather of shots, on the blending's grid, that one receiver's record holds.
func Separate(record []float32, blending *wave.Blending, opt Options, env task.Env) (*gather.Gather, error) {
	if opt.Rounds < 0 {
		return nil, errors.New("the number of rounds must be positive")
	}
	problem, err := wave.NewBlendedProblem(record, blending)
	if err != nil {
		return nil, err
	}
	shots := gather.New(blending.Samples(), blending.Grid().Traces())
	fold, residual, change := widenedFold(blending), slices.Clone(problem.Data), shots.Clone()
	// correct adds a multiple of the residual, shared out among the shots.
	correct := func(multiple float32) {
		simd.Div(residual, residual, fold)
		blending.Adjoint(change.Data, residual)
		simd.Axpy(shots.Data, multiple, change.Data)
	}
	covered := covered(blending)
	period := signal.DominantPeriod(slices.Collect(slices.Chunk(linop.Apply(linop.Transpose(blending), problem.Data), shots.Samples)))
	denoiser := denoise.NewThresholder(shots.Samples, blending.Grid(), period, env.Workers())
	rounds, fall, power := mostRounds, cooling, denoiser.Loudest()
	if opt.Rounds > 0 {
		rounds, fall = opt.Rounds, math.Pow(1e-7, 1/float64(opt.Rounds))
	}
	step, least := float32(firstStep), math.Inf(1)
	for round := range rounds {
		correct(step)
		power *= fall
		shots = denoiser.Filter(shots, power, round)
		blending.Forward(residual, shots.Data)
		simd.Sub(residual, problem.Data, residual)
		simd.Mul(residual, residual, covered)
		misfit := gather.Energy(residual)
		if least = min(least, misfit); misfit > 2*least { // a step of 1 is safe whatever the times
			step = 1
		}
		left := shareLeft(residual, problem.Data, int(8*period))
		if env.Progress(round+1, rounds); left < explained && opt.Rounds == 0 || round+1 == rounds {
			env.Logf("%d rounds leave %.2g of the record", round+1, left)
			break
		}
	}
	correct(1)
	shots.Scale(problem.Unit())
	return shots, nil
}

// widenedFold returns the most shots that overlap near each sample. A shot that is fired between two samples
// rings beyond its ends, and steps that did not allow for that would diverge there.
func widenedFold(blending *wave.Blending) []float32 {
	const ringing = 4 // samples
	fold := blending.Fold()
	widened := make([]float32, len(fold))
	for i := range fold {
		widened[i] = slices.Max(fold[max(i-ringing, 0):min(i+ringing+1, len(fold))])
	}
	return widened
}

// covered returns one on the samples of the record that lie within a shot, and zero between shots.
func covered(blending *wave.Blending) []float32 {
	_, size := blending.Shape()
	shots := linop.Apply(blending, slices.Repeat([]float32{1}, size))
	for i, count := range shots {
		shots[i] = min(float32(math.Round(float64(count))), 1)
	}
	return shots
}

// shareLeft returns the residual's share of the record's energy, in the mean over parts of some length, so
// that weak late arrivals count as much as the first breaks. What is 80 dB below the mean counts as silent.
func shareLeft(residual, record []float32, length int) (share float64) {
	parts := gather.Spans(len(record), length, 0)
	silent := 1e-8*gather.Energy(record)/float64(len(parts)) + math.SmallestNonzeroFloat64
	for _, part := range parts {
		left := gather.Energy(residual[part.Start:part.End])
		share += left / (left + gather.Energy(record[part.Start:part.End]) + silent) / float64(len(parts))
	}
	return share
}
