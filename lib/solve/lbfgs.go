package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// Objective returns the cost at x and overwrites gradient with its gradient.
type Objective func(x, gradient []float32) float64

// LBFGS minimises a smooth cost with gonum's limited-memory BFGS, at one
// evaluation for each point tried. It has converged when three iterations in a
// row lower the cost by less than the tolerance times the cost. A line search
// that fails, as it does at the limit of float32, is a stall and keeps the best
// point. The objective may be called from another goroutine, never from two at once.
func LBFGS(objective Objective, x []float32, options Options) (Result, error) {
	const history = 10
	options = options.withDefaults()
	search := &search{objective: objective, options: options, x: x, point: slices.Clone(x), gradient: make([]float32, len(x))}
	search.cost = objective(search.point, search.gradient)
	search.result.Cost = search.cost
	if slope := dot(search.gradient, search.gradient); !isFinite(slope) || !isFinite(search.cost) {
		return search.result, ErrDiverged
	} else if slope == 0 {
		return search.result.because(Converged)
	}
	start := make([]float64, len(x))
	widen(start, x)
	problem := optimize.Problem{
		Func:   func(at []float64) float64 { search.evaluate(at); return search.cost },
		Grad:   func(gradient, at []float64) { search.evaluate(at); widen(gradient, search.gradient) },
		Status: search.status,
	}
	// gonum's own gradient threshold is absolute, which would tie the answer to the cost's unit.
	method := &optimize.LBFGS{Store: history, Linesearcher: &optimize.MoreThuente{DecreaseFactor: 1e-4}, GradStopThreshold: 1e-300}
	outcome, err := optimize.Minimize(problem, start, &optimize.Settings{Converger: search}, method)
	switch {
	case search.panicked != nil:
		panic(search.panicked)
	case search.err != nil:
		return search.result, search.err
	case search.result.Stop != "":
		return search.result, nil
	case err == nil && outcome.Status == optimize.GradientThreshold:
		search.accept(&outcome.Location)
		return search.result.because(Converged)
	}
	return search.result.because(Stalled)
}

// search adapts an Objective to gonum, which asks for the cost and the gradient
// separately and in float64. It is also the optimize.Converger.
type search struct {
	objective       Objective
	options         Options
	x               []float32 // the last accepted point
	point, gradient []float32 // of the last evaluation
	cost            float64
	trials          int  // evaluations since the last accepted point
	undefined       bool // the line search asked for a point that is not a number
	started         bool
	slow            int // iterations in a row with little gain
	result          Result
	err             error
	panicked        any
}

func (s *search) evaluate(at []float64) {
	// gonum calls from its own goroutine, where a panic would pass the caller by.
	defer func() {
		if cause := recover(); cause != nil {
			s.panicked = cause
		}
	}()
	// Once float32 cannot tell its trial points apart, the line search's cubic fit is 0/0 or the root of a
	// negative rounding error. That says nothing about the cost, unless the gradient was at fault.
	if s.undefined = slices.ContainsFunc(at, math.IsNaN); s.undefined {
		return
	}
	moved := false
	for i, v := range at {
		moved = moved || s.point[i] != float32(v)
		s.point[i] = float32(v)
	}
	if moved {
		s.cost = s.objective(s.point, s.gradient)
	}
}

// status ends a line search that has failed or goes nowhere.
func (s *search) status() (optimize.Status, error) {
	const maxTrials = 30
	switch s.trials++; {
	case !isFinite(s.cost) || s.undefined && !isFinite(dot(s.gradient, s.gradient)):
		s.err = ErrDiverged
	case s.panicked == nil && !s.undefined && s.trials <= maxTrials:
		return optimize.NotTerminated, nil
	}
	return optimize.Failure, nil
}

func (s *search) accept(at *optimize.Location) {
	for i, v := range at.X {
		s.x[i] = float32(v)
	}
	s.err = s.result.record(at.F, s.options)
}

func (s *search) Init(int) {}

func (s *search) Converged(at *optimize.Location) optimize.Status {
	const patience = 3
	s.trials = 0
	if !s.started {
		s.started = true
		return optimize.NotTerminated
	}
	if s.slow++; s.result.Cost-at.F > s.options.Tolerance*max(at.F, -at.F) {
		s.slow = 0
	}
	switch s.accept(at); {
	case s.err != nil:
	case s.slow >= patience:
		s.result.Stop = Converged
	case s.result.Iterations >= s.options.Iterations:
		s.result.Stop = IterationLimit
	default:
		return optimize.NotTerminated
	}
	return optimize.Success
}

func widen(to []float64, from []float32) {
	for i, v := range from {
		to[i] = float64(v)
	}
}
