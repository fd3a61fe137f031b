// Package subtask runs the independent parts of a method, such as its tiles or axes, side by side.
package subtask

import (
	"cmp"
	"sync"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/task"
)

// Run calls work for each of n parts, and returns the results in order and the first part's error.
// The parts have env's seed, and equal shares of its threads and progress. Their lines in the
// log and their warnings start with name(k), unless name is nil.
func Run[T any](env task.Env, n int, name func(k int) string, work func(k int, env task.Env) (T, error)) ([]T, error) {
	var lock sync.Mutex
	var total float64
	results, failures := make([]T, n), make([]error, n)
	parallel.For(env.Workers(), n, func(_, k int) {
		prefix, done := "", 0.0
		if name != nil {
			prefix = name(k) + ": "
		}
		relay := func(to func(format string, args ...any)) func(line string) {
			return func(line string) {
				lock.Lock()
				defer lock.Unlock()
				to("%s%s", prefix, line)
			}
		}
		own := task.Env{Threads: max(1, (env.Workers()+n-1-k)/n), Seed: env.Seed, OnLog: relay(env.Logf), OnWarning: relay(env.Warnf), OnReserve: env.OnReserve}
		own.OnProgress = func(share float64) {
			lock.Lock()
			defer lock.Unlock()
			if total, done = total+(share-done), share; env.OnProgress != nil {
				env.OnProgress(min(1, total/float64(n)))
			}
		}
		results[k], failures[k] = work(k, own)
		own.Progress(1, 1)
	})
	return results, cmp.Or(failures...)
}
