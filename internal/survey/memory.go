package survey

import (
	"os"
	"runtime/debug"

	"github.com/tracefill/tracefill/lib/task"
)

// CheckMemory refuses work that needs more bytes than the memory has.
func CheckMemory(env task.Env, bytes float64, what string) error {
	const trifling = 8e6 // beside the program's own
	if bytes < trifling {
		return nil
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25) // the garbage that a reservation allows for
	}
	release, err := env.Reserve(bytes, what)
	if err == nil {
		release()
	}
	return err
}

// CheckAsRead is CheckMemory for work whose size depends on headers, of which so many have been read. Need gives the bytes for a
// multiple of those headers. Only what was read can lead to a refusal, which then states the need of the total.
func CheckAsRead(env task.Env, read, total int, what string, need func(multiple float64) float64) error {
	const interval = 1 << 14 // headers
	if read == total {
		return CheckMemory(env, need(1), what)
	}
	env.OnLog = nil
	if read%interval != 0 || CheckMemory(env, need(1), what) == nil {
		return nil
	}
	return CheckMemory(env, need(float64(total)/float64(read)), what)
}
