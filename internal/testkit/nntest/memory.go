package nntest

import (
	"errors"
	"runtime"
	"testing"

	"github.com/tracefill/tracefill/lib/task"
)

// LiveHeap returns the bytes that are in use.
func LiveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// CheckReserves runs a short training. What it reserves must be near the most that it
// holds when it reports progress, and a refusal must stop it before it takes much.
func CheckReserves(t *testing.T, run func(env task.Env) error) {
	t.Helper()
	var reserved, most, peak float64
	before := LiveHeap()
	env := task.Env{Threads: 1, OnReserve: func(bytes float64, _ string) (func(), error) {
		reserved += bytes
		most = max(most, reserved)
		return func() { reserved -= bytes }, nil
	}}
	looked := -1.0
	env.OnProgress = func(done float64) {
		if reserved > 0 && done > looked+0.1 {
			looked, peak = done, max(peak, LiveHeap()-before)
		}
	}
	if err := run(env); err != nil {
		t.Fatal(err)
	}
	t.Logf("%.1f MB reserved, and %.1f held", most/1e6, peak/1e6)
	const uncounted = 1e6 // the tape and the like, which do not grow with the network
	if most+uncounted < 0.85*peak || most > 1.5*peak || reserved > 1 {
		t.Errorf("the estimate is off, or %.0f bytes were never released", reserved)
	}
	refusal := errors.New("no memory")
	err := run(task.Env{Threads: 1, OnReserve: func(float64, string) (func(), error) {
		if taken := LiveHeap() - before; taken > peak/4 {
			t.Errorf("%.1f MB were taken before the estimate", taken/1e6)
		}
		return nil, refusal
	}})
	if !errors.Is(err, refusal) {
		t.Errorf("a refusal gives the error %v", err)
	}
}
