// Package parallel shares independent pieces of work between threads.
package parallel

import (
	"sync"
	"sync/atomic"
)

// For calls work(worker, i) for every i in [0, n) on up to threads goroutines.
// The worker number, below threads, is for scratch memory; which worker gets
// which i varies, so a result must depend on i alone. A panic in work reaches
// the caller.
func For(threads, n int, work func(worker, i int)) {
	threads = min(threads, n)
	if threads <= 1 {
		for i := range n {
			work(0, i)
		}
		return
	}
	var (
		next    atomic.Int64
		group   sync.WaitGroup
		failure atomic.Pointer[any]
	)
	loop := func(worker int) {
		defer func() {
			if cause := recover(); cause != nil {
				next.Store(int64(n))
				failure.CompareAndSwap(nil, &cause)
			}
		}()
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			work(worker, i)
		}
	}
	for worker := 1; worker < threads; worker++ {
		group.Go(func() { loop(worker) })
	}
	loop(0)
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}
