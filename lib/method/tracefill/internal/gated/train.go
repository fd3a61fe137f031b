package gated

import (
	"math/rand/v2"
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
	groups := groupRanks(examples)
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
	})
	e.Strength, e.Gain = e.crossValidate(examples, groups, env.Workers())
	return e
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
		shape.tie(gradient)
		own := rate * min(20*done+0.05, 1-done)
		simd.Adam(weights, gradient, mean, square, simd.AdamStep{Rate: own, Beta1: 0.9, Beta2: 0.99, Epsilon: 1e-8, Count: step + 1})
	}
	return weights
}
