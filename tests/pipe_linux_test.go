package tests

import (
	"os"

	"golang.org/x/sys/unix"
)

const stalledPipeBytes = 8192

// shrinkPipe makes a pipe too small for a filter's output.
func shrinkPipe(pipe *os.File) error {
	_, err := unix.FcntlInt(pipe.Fd(), unix.F_SETPIPE_SZ, stalledPipeBytes)
	return err
}

// pipeBytes returns how much has been written to a pipe and not yet read.
func pipeBytes(pipe *os.File) int {
	n, _ := unix.IoctlGetInt(int(pipe.Fd()), unix.TIOCINQ)
	return n
}
