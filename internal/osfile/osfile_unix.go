//go:build unix

package osfile

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// TempVariable is the environment variable that names the folder for scratch files.
const TempVariable = "TMPDIR"

// Scratch returns an empty file that is freed when it is closed, however the process ends.
func Scratch() (*os.File, error) {
	file, err := os.CreateTemp("", "tracefill-*")
	if err != nil {
		return nil, err
	}
	return file, os.Remove(file.Name())
}

// Appends reports whether a write may go to the file's end whatever its position, as after >>.
func Appends(file *os.File) bool {
	flags, err := unix.FcntlInt(file.Fd(), unix.F_GETFL, 0)
	return err != nil || flags&unix.O_APPEND != 0
}

// IsDiskFull reports whether a write failed for lack of room.
func IsDiskFull(err error) bool { return errors.Is(err, unix.ENOSPC) }

// IsClosedPipe reports whether a write failed because its reader has gone.
func IsClosedPipe(err error) bool { return errors.Is(err, unix.EPIPE) }

func systemName(file *os.File) string {
	name, _ := os.Readlink(fmt.Sprintf("/proc/self/fd/%d", file.Fd()))
	return name
}
