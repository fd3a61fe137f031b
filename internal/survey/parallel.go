package survey

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// inParallel does so many pieces of work on all the program's threads. A panic goes on in the caller, whose filter makes one line of it.
func inParallel(pieces int, work func(piece int)) {
	var group sync.WaitGroup
	var taken atomic.Int64
	var failure atomic.Pointer[any]
	for range min(pieces, runtime.GOMAXPROCS(0)) {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					failure.Store(&cause)
				}
			}()
			for piece := taken.Add(1) - 1; piece < int64(pieces); piece = taken.Add(1) - 1 {
				work(int(piece))
			}
		})
	}
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}
