// Package task carries what a method needs from its caller besides the data:
// threads, a seed, and somewhere to report to.
package task

import (
	"fmt"
	"math/rand/v2"
	"runtime"
)

// Env is a method's surroundings. The zero value uses all cores and seed 0, and
// reports nothing.
type Env struct {
	// Threads is how many cores the method may use. It never changes a result.
	Threads int
	// Seed fixes every random choice.
	Seed uint64
	// OnProgress receives the share of the work that is done, from 0 to 1.
	OnProgress func(done float64)
	// OnLog receives detail for a user who asked for it.
	OnLog func(line string)
	// OnWarning receives what every user should know about a result.
	OnWarning func(line string)
	// OnReserve sets memory aside until release is called. It may wait for other
	// reservations to end, and fails if so many bytes can never be had.
	OnReserve func(bytes float64, what string) (release func(), err error)
}

// Workers returns the number of threads to use, at least one.
func (e Env) Workers() int {
	if e.Threads > 0 {
		return e.Threads
	}
	return runtime.GOMAXPROCS(0)
}

// Rand returns the generator for the seed and one of its independent streams.
func (e Env) Rand(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(e.Seed, stream)) }

// Progress reports that done of total steps are finished.
func (e Env) Progress(done, total int) {
	if e.OnProgress != nil && total > 0 {
		e.OnProgress(float64(done) / float64(total))
	}
}

// Stage returns an Env whose whole progress is the part from..to of e's.
func (e Env) Stage(from, to float64) Env {
	if outer := e.OnProgress; outer != nil {
		e.OnProgress = func(done float64) { outer(from + done*(to-from)) }
	}
	return e
}

// Reserve sets aside the memory that a training is about to take. It may wait, so the
// caller must hold no other reservation.
func (e Env) Reserve(bytes float64, what string) (release func(), err error) {
	release = func() {}
	if e.OnReserve != nil {
		release, err = e.OnReserve(bytes, what)
	}
	if err == nil {
		e.Logf("%s needs about %.0f MB of memory", what, bytes/1e6)
	}
	return release, err
}

// Logf reports detail.
func (e Env) Logf(format string, args ...any) {
	if e.OnLog != nil {
		e.OnLog(fmt.Sprintf(format, args...))
	}
}

// Warnf reports a warning.
func (e Env) Warnf(format string, args ...any) {
	if e.OnWarning != nil {
		e.OnWarning(fmt.Sprintf(format, args...))
	}
}
