//go:build unix

package cli

import (
	"os"
	"syscall"
	"time"
)

// dieOf ends the process by a signal that it no longer handles.
func dieOf(stop syscall.Signal) {
	if syscall.Kill(os.Getpid(), stop) == nil {
		time.Sleep(10 * signalDelay) // a signal that was ignored at the start still is
	}
	os.Exit(128 + int(stop))
}

// ulimits returns the limits on the data and on the address space, in bytes.
func ulimits() (data, addressSpace float64) {
	return ulimit(syscall.RLIMIT_DATA), ulimit(syscall.RLIMIT_AS)
}

func ulimit(resource int) float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil {
		return unlimited
	}
	return float64(limit.Cur)
}
