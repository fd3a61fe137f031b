package parallel

import (
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

func TestNestedCallsVisitEveryIndexOnce(t *testing.T) {
	for threads := range 6 {
		const outer, inner = 37, 11
		visits := make([]int, outer*inner)
		busy := make([]atomic.Bool, max(threads, 1))
		For(threads, outer, func(worker, i int) {
			if busy[worker].Swap(true) {
				t.Errorf("two goroutines are worker %d", worker)
			}
			For(3, inner, func(_, j int) { visits[i*inner+j]++ })
			busy[worker].Store(false)
		})
		if slices.Min(visits) != 1 || slices.Max(visits) != 1 {
			t.Errorf("%d threads: visits %v", threads, visits)
		}
	}
}

// onHelper runs action in a helper, which it forces to take part.
func onHelper(action func()) {
	meeting := make(chan struct{})
	For(2, 2, func(worker, _ int) {
		if worker == 0 {
			<-meeting
			return
		}
		meeting <- struct{}{}
		action()
	})
}

func TestSleepersAreWokenAndAwaited(t *testing.T) {
	for range 3 {
		time.Sleep(time.Millisecond)
		finished := false
		onHelper(func() {
			time.Sleep(time.Millisecond)
			finished = true
		})
		if !finished {
			t.Fatal("For returned before its work was done")
		}
	}
}

func TestThePoolSurvivesPanicAndGoexit(t *testing.T) {
	func() {
		defer func() {
			if cause := recover(); cause != "broken" {
				t.Errorf("the caller recovered %v", cause)
			}
		}()
		onHelper(func() { panic("broken") })
	}()
	onHelper(runtime.Goexit)
	onHelper(func() {})
}

func TestForAllocatesNothing(t *testing.T) {
	work := func(int, int) {}
	if allocations := testing.AllocsPerRun(100, func() { For(2, 8, work) }); allocations > 0 {
		t.Errorf("%g allocations a call", allocations)
	}
}
