// Package parallel shares independent pieces of work between threads.
//
// A training step makes dozens of calls in a millisecond, and waking a sleeping
// thread takes longer than many of them. So helper goroutines are kept between
// calls, and watch briefly for the next one before they sleep.
package parallel

import (
	"sync"
	"sync/atomic"
	"time"
)

// For calls work(worker, i) for every i in [0, n) on up to threads goroutines.
// The worker number, below threads, is for scratch memory; which worker gets
// which i varies, so a result must depend on i alone. A panic in work reaches
// the caller. Calls may be nested or concurrent.
func For(threads, n int, work func(worker, i int)) {
	threads = min(threads, n)
	if threads <= 1 {
		for i := range n {
			work(0, i)
		}
		return
	}
	team := hire(threads - 1)
	shared := &team.led
	shared.work, shared.n = work, n
	shared.next.Store(0)
	for h, worker := team, 1; h != nil; h, worker = h.colleague, worker+1 {
		h.job, h.worker = shared, worker
		h.state.Store(offered)
		h.wake.ring()
	}
	defer dismiss(team)
	shared.run(0)
}

// job is one call of For.
type job struct {
	work    func(worker, i int)
	n       int
	next    atomic.Int64
	failure atomic.Pointer[any]
}

func (j *job) run(worker int) {
	defer func() {
		if cause := recover(); cause != nil {
			j.next.Store(int64(j.n))
			j.failure.CompareAndSwap(nil, new(cause))
		}
	}()
	for i := int(j.next.Add(1)) - 1; i < j.n; i = int(j.next.Add(1)) - 1 {
		j.work(worker, i)
	}
}

// The states of a helper.
const (
	idle int32 = iota
	offered
	running
)

type helper struct {
	state      atomic.Int32
	job        *job
	worker     int
	wake, done bell
	colleague  *helper // the next of a team, or of the spare list
	led        job     // storage for the job of the team that this helper heads
}

func (h *helper) serve() {
	// Only runtime.Goexit in a job, such as a test's failure, ends the loop.
	defer func() {
		go h.serve()
		h.finish()
	}()
	for {
		h.wake.await(&h.state, offered)
		if h.state.CompareAndSwap(offered, running) {
			h.job.run(h.worker)
			h.finish()
		}
	}
}

func (h *helper) finish() {
	h.state.Store(idle)
	h.done.ring()
}

var spare struct {
	sync.Mutex
	first *helper
}

// hire returns a list of count helpers. It keeps their order from call to call,
// so that a worker tends to find its data in its own cache.
func hire(count int) (team *helper) {
	spare.Lock()
	defer spare.Unlock()
	link := &team
	for range count {
		h := spare.first
		if h == nil {
			h = &helper{wake: make(bell, 1), done: make(bell, 1)}
			go h.serve()
		}
		spare.first, h.colleague = h.colleague, nil
		*link, link = h, &h.colleague
	}
	return team
}

// dismiss waits for the helpers that began the job, and withdraws the offer from
// the rest, which on a busy machine may not run for a long time.
func dismiss(team *helper) {
	last := team
	for h := team; h != nil; last, h = h, h.colleague {
		if !h.state.CompareAndSwap(offered, idle) {
			h.done.await(&h.state, idle)
		}
	}
	cause := team.led.failure.Swap(nil)
	team.led.work = nil
	spare.Lock()
	last.colleague, spare.first = spare.first, team
	spare.Unlock()
	if cause != nil {
		panic(*cause)
	}
}

// bell wakes the one goroutine that may be waiting for a change of state.
type bell chan struct{}

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// await returns once state holds want.
func (b bell) await(state *atomic.Int32, want int32) {
	const (
		patience = 60 * time.Microsecond // about the cost of sleeping and waking
		glances  = 256                   // between readings of the clock
	)
	for start := time.Now(); time.Since(start) < patience; {
		for range glances {
			if state.Load() == want {
				return
			}
		}
	}
	for state.Load() != want {
		<-b
	}
}
