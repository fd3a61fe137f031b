//go:build unix

// Package peak measures the peak memory of a child process.
package peak

import (
	"os"
	"runtime"
	"runtime/debug"
	"syscall"
)

// Bytes returns the most memory that the largest process held, or 0 if the system does not say.
func Bytes(state *os.ProcessState) int64 {
	usage, ok := state.SysUsage().(*syscall.Rusage)
	if !ok {
		return 0
	}
	if runtime.GOOS == "darwin" {
		return usage.Maxrss
	}
	return 1024 * usage.Maxrss
}

// ForgetOwn shrinks this process and resets its peak, which Linux hands on
// to a child. Elsewhere the file does not exist, and nothing is handed on.
func ForgetOwn() {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
}
