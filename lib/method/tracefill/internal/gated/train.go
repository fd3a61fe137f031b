package gated

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Networks is the size of an ensemble.
const Networks = 4

// The training. The loss is Huber's.
const (
	epochs  = 6
	rate    = 2e-3 // at its peak; it rises for a twentieth of the steps, and then falls to zero
	decay   = 1.0  // of the weights, times the rate
	outlier = 3.0  // standard errors
)

// An Example is a recorded trace that was hidden from a fill.
type Example struct {
	Trace
	// Errors are those of the fill over the Scales, which turn them back into the data's amplitudes. A scale of zero leaves a sample out.
	Errors, Scales []float32
	// Group says which examples are validated together, since they may share their noise.
	Group int
}

// Ensemble is some networks, each trained without one part of the examples and judged on it.
type Ensemble struct {
	Shape
	Networks [][]float32
	// Strength multiplies their mean, and Gain is the share of the errors' energy that it then removes.
	Strength, Gain float32
}

// Train fits an ensemble. A deadline that is not zero may cut the training short.
func Train(shape Shape, examples []Example, deadline time.Time, env task.Env) Ensemble {
	e := Ensemble{Shape: shape, Networks: make([][]float32, Networks)}
	sums, groups := make([]fit, len(examples)), groupRanks(examples)
	rounds, start := (Networks+env.Workers()-1)/env.Workers(), time.Now()
	parallel.For(env.Workers(), Networks, func(_, part int) {
		var own []Example
		for i, one := range examples {
			if groups[i]%Networks != part {
				own = append(own, one)
			}
		}
		var allowed time.Duration
		if !deadline.IsZero() {
			allowed = max(deadline.Sub(start)/time.Duration(rounds), 1)
		}
		e.Networks[part] = train(shape, own, allowed, env.Rand(uint64(part)))
		predictor := NewPredictor(shape)
		for i, one := range examples {
			if groups[i]%Networks == part {
				sums[i] = judge(predictor, one, e.Networks[part])
			}
		}
	})
	e.Strength, e.Gain = bestFactor(examples, sums, 1)
	return e
}

// groupRanks numbers the examples' groups from 0 up, without gaps.
func groupRanks(examples []Example) []int {
	ranks := make([]int, len(examples))
	for i, one := range examples {
		ranks[i] = one.Group
	}
	groups := slices.Compact(slices.Sorted(slices.Values(ranks)))
	for i, group := range ranks {
		ranks[i], _ = slices.BinarySearch(groups, group)
	}
	return ranks
}

// Judge returns the strength that suits other examples, and the gain there.
func (e Ensemble) Judge(examples []Example, threads int) (strength, gain float32) {
	sums, predictors := make([]fit, len(examples)), make([]Predictor, threads)
	for i := range predictors {
		predictors[i] = NewPredictor(e.Shape)
	}
	parallel.For(threads, len(examples), func(worker, i int) { sums[i] = judge(predictors[worker], examples[i], e.Networks...) })
	return bestFactor(examples, sums, 0)
}

// train returns one network, after a fixed number of steps or the time that is allowed, unless that is zero.
func train(shape Shape, examples []Example, allowed time.Duration, random *rand.Rand) []float32 {
	const run = 8 // consecutive samples that enter a batch together
	weights, b, start := shape.start(random), newBatch(shape), time.Now()
	gradient, mean, square := make([]float32, len(weights)), make([]float32, len(weights)), make([]float32, len(weights))
	errors, scales := make([]float32, batchRows), make([]float32, batchRows)
	var samples int
	for _, one := range examples {
		samples += len(one.Errors)
	}
	steps := epochs * samples / batchRows
	for step := range steps {
		done := float64(step) / float64(steps)
		if allowed > 0 {
			done = max(done, float64(time.Since(start))/float64(allowed))
		}
		if done >= 1 {
			break
		}
		for b.rows = 0; b.rows+run <= batchRows; {
			one := &examples[random.IntN(len(examples))]
			from := random.IntN(len(one.Errors)+run-1) - run + 1
			from, to := max(from, 0), min(from+run, len(one.Errors))
			copy(errors[b.rows:], one.Errors[from:to])
			copy(scales[b.rows:], one.Scales[from:to])
			b.add(one.Trace, from, to)
		}
		misfits := b.forward(weights)
		simd.Sub(misfits, misfits, errors[:b.rows])
		simd.Clamp(misfits, -outlier, outlier)
		simd.Mul(misfits, misfits, scales[:b.rows]) // not their squares, which would leave all to a few loud samples
		b.backward(gradient, weights, misfits)
		own := rate * min(20*done+0.05, 1-done)
		simd.Scale(weights, float32(1-decay*own), weights)
		simd.Adam(weights, gradient, mean, square, simd.AdamStep{Rate: own, Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-8, Count: step + 1})
	}
	return weights
}

// A fit has the energies of an example's errors and of their prediction, and their product.
type fit struct{ errors, predicted, product float64 }

func judge(p Predictor, one Example, networks ...[]float32) (f fit) {
	predicted := make([]float32, len(one.Errors))
	p.Predict(predicted, one.Trace, networks...)
	for it, scale := range one.Scales {
		e, c := float64(scale*one.Errors[it]), float64(scale*predicted[it])
		f = fit{f.errors + e*e, f.predicted + c*c, f.product + e*c}
	}
	return f
}

// bestFactor returns the factor on the predictions that leaves the least error, lowered by so many of its
// standard errors among the groups, and the share of the error that it removes.
func bestFactor(examples []Example, fits []fit, margin float64) (strength, gain float32) {
	const mostGain = 0.999
	var all fit
	var groups []fit
	for i, group := range groupRanks(examples) {
		f := fits[i]
		groups = append(groups, make([]fit, max(group+1-len(groups), 0))...)
		for _, sum := range []*fit{&all, &groups[group]} {
			*sum = fit{sum.errors + f.errors, sum.predicted + f.predicted, sum.product + f.product}
		}
	}
	if !(all.predicted > 0 && all.errors > 0) || math.IsInf(all.predicted+all.errors, 0) {
		return 0, 0
	}
	best, variance := all.product/all.predicted, 0.0
	for _, f := range groups {
		pull := (f.product - best*f.predicted) / all.predicted
		variance += pull * pull
	}
	factor := min(max(best-margin*math.Sqrt(variance), 0), 1)
	return float32(factor), float32(min(factor*(2*all.product-factor*all.predicted)/all.errors, mostGain))
}
