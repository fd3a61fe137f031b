// Package solve holds iterative solvers. Each starts from the x that it is
// given, leaves its answer there, and says why it stopped.
package solve

import (
	"errors"
	"math"
)

// ErrDiverged means that a solver met NaN or infinity; x is then of no use.
var ErrDiverged = errors.New("the solver diverged")

// Options are common to all solvers. Zero values mean the defaults.
type Options struct {
	// Iterations is the most that may be taken: default 100.
	Iterations int
	// Tolerance is the relative accuracy at which to stop, as each solver
	// defines it: default 1e-6.
	Tolerance float64
	// OnIteration is called after each iteration, counted from 1, when x is up to date.
	OnIteration func(iteration int, cost float64)
}

func (o Options) withDefaults() Options {
	if o.Iterations == 0 {
		o.Iterations = 100
	}
	if o.Tolerance == 0 {
		o.Tolerance = 1e-6
	}
	return o
}

// Stop is the reason why a solver stopped.
type Stop string

// The reasons to stop.
const (
	Converged      Stop = "converged"
	IterationLimit Stop = "reached the iteration limit"
	Stalled        Stop = "found no further descent"
)

// Result describes how a solver ended.
type Result struct {
	Iterations int
	Cost       float64 // as each solver defines it
	Stop       Stop
}

// record counts an iteration, reports it, and checks its cost.
func (r *Result) record(cost float64, options Options) error {
	if !isFinite(cost) {
		return ErrDiverged
	}
	r.Iterations++
	r.Cost = cost
	if options.OnIteration != nil {
		options.OnIteration(r.Iterations, cost)
	}
	return nil
}

func (r Result) because(stop Stop) (Result, error) {
	if !isFinite(r.Cost) {
		return r, ErrDiverged
	}
	r.Stop = stop
	return r, nil
}

// isFinite does not test v-v, which is the rounding error of a product if the compiler fuses the two.
func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
