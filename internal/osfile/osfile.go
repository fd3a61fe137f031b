// Package osfile holds the few operations on files that differ between Unix and Windows.
package osfile

import (
	"errors"
	"os"
	"syscall"
)

// Cause returns the system's own error within err, without the operation and the path.
func Cause(err error) error {
	if cause, found := errors.AsType[syscall.Errno](err); found {
		return cause
	}
	return err
}

// Name returns the name of an open regular file, or "" if the system does not tell it.
// The shell opens standard input and output, so their names are not known otherwise.
func Name(file *os.File) string {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	for _, name := range []string{systemName(file), file.Name()} {
		if other, err := os.Lstat(name); err == nil && os.SameFile(info, other) {
			return name
		}
	}
	return ""
}
