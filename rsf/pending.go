package rsf

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// pendingFile is written under a second name and renamed when it is whole, so
// that a failed run leaves the earlier file as it was. A device or a named pipe
// is written directly.
type pendingFile struct {
	*os.File
	final string // empty if written directly
}

func createPending(path string) (*pendingFile, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	name, final := path+".partial", path
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		name, final = path, ""
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot write %q: %w; check its folder, and datapath= for a binary", path, errors.Unwrap(err))
	}
	return &pendingFile{file, final}, nil
}

func (f *pendingFile) commit() error {
	if err := f.Close(); err != nil || f.final == "" {
		return err
	}
	return os.Rename(f.Name(), f.final)
}

func (f *pendingFile) discard() {
	_ = f.Close()
	if f.final != "" {
		_ = os.Remove(f.Name())
	}
}
