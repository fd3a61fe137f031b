package cli

import (
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

// dieOf ends the process with the status that Ctrl-C gives.
func dieOf(syscall.Signal) { os.Exit(int(windows.STATUS_CONTROL_C_EXIT)) }

// ulimits returns no limits, for Windows has none of this kind.
func ulimits() (data, addressSpace float64) { return unlimited, unlimited }
