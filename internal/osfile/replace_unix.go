//go:build unix

package osfile

import (
	"io/fs"
	"os"
	"syscall"
)

// Duplicate returns a second handle on an open descriptor, which shares its offset.
func Duplicate(descriptor int, name string) (*os.File, error) {
	second, err := syscall.Dup(descriptor)
	if err != nil {
		return nil, err
	}
	syscall.CloseOnExec(second)
	return os.NewFile(uintptr(second), name), nil
}

// Inherit gives file the owner and group of the earlier one, and reports whether a rename
// then loses nothing: it would part the earlier file from its other hard links.
func Inherit(file *os.File, earlier fs.FileInfo) bool {
	old, known := earlier.Sys().(*syscall.Stat_t)
	if !known {
		return true
	}
	if info, err := file.Stat(); err == nil {
		if now := info.Sys().(*syscall.Stat_t); now.Uid == old.Uid && now.Gid == old.Gid {
			return old.Nlink <= 1
		}
	}
	return old.Nlink <= 1 && file.Chown(int(old.Uid), int(old.Gid)) == nil
}
