package rsf

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"github.com/tracefill/tracefill/internal/osfile"
)

// Pending is a file that is written under a second name and renamed when it is
// whole, so that a failed run leaves the earlier file as it was. If a rename would
// change that file's owner or break its hard links, the content is copied over it.
// A device, a named pipe or an open descriptor, such as /dev/stdout, is written directly.
type Pending struct {
	*os.File
	final    string // empty if written directly
	identity fs.FileInfo
	inPlace  bool // the earlier file is overwritten, not renamed over

	lock     sync.Mutex
	closed   bool
	placed   bool   // it has its final name, but can still be taken back
	settled  bool   // it has been kept or discarded
	previous string // where the earlier file waits meanwhile
}

// CreatePending starts a file that is to replace the named one.
func CreatePending(path string) (*Pending, error) {
	f, err := createPending(resolved(path))
	if err != nil {
		if cause := errors.Unwrap(err); cause != nil {
			err = cause
		}
		return nil, fmt.Errorf("cannot write %q: %w; check its folder, and datapath= for a binary", path, err)
	}
	return f, nil
}

func createPending(path string) (*Pending, error) {
	if descriptor, isOpen := descriptorOf(path); isOpen {
		file, err := osfile.Duplicate(descriptor, path)
		return &Pending{File: file}, err
	}
	earlier, err := os.Stat(path)
	exists := err == nil
	if exists {
		// A rename would replace even a file that is protected against writing.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil || !earlier.Mode().IsRegular() {
			return &Pending{File: file}, err
		}
		_ = file.Close()
	}
	_ = os.Remove(path + ".partial") // of a run that was killed
	file, err := os.OpenFile(path+".partial", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	f := &Pending{File: file, final: path}
	if exists {
		_ = file.Chmod(earlier.Mode().Perm()) // not every file system has modes
		f.inPlace = !osfile.Inherit(file, earlier)
	}
	f.identity, err = file.Stat()
	return f, err
}

// descriptorOf returns the number of the process's open descriptor that a resolved path names.
func descriptorOf(path string) (int, bool) {
	descriptor, err := strconv.Atoi(filepath.Base(path))
	folder := filepath.Dir(path)
	return descriptor, err == nil && (folder == "/dev/fd" || sameFile(folder, "/proc/self/fd"))
}

// resolved returns the one name of a file that need not exist yet: absolute, and with
// links followed, but not beyond an open descriptor.
func resolved(path string) string {
	const mostLinks = 40
	for range mostLinks {
		if folder, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
			path = filepath.Join(folder, filepath.Base(path))
		}
		target, err := os.Readlink(path)
		if _, isOpen := descriptorOf(path); err != nil || isOpen {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = target
	}
	if here, err := filepath.Abs("."); err == nil && !filepath.IsAbs(path) {
		if here, err = filepath.EvalSymlinks(here); err == nil {
			return filepath.Join(here, path)
		}
	}
	return path
}

// Commit gives the file its final name.
func (f *Pending) Commit() error {
	if err := f.place(); err != nil {
		f.Discard()
		return err
	}
	f.keep()
	return nil
}

// place gives the file its final name, in a way that Discard can undo.
func (f *Pending) place() error {
	f.lock.Lock()
	defer f.lock.Unlock()
	if f.closed {
		return nil
	}
	f.closed = true
	if err := f.Close(); err != nil || f.final == "" {
		return err
	}
	if !f.stillOurs() {
		return fmt.Errorf("another run is writing %q too; give each its own name", f.final)
	}
	previous := f.final + ".partial~"
	_ = os.Remove(previous)
	if f.inPlace {
		return f.overwrite(previous)
	}
	if os.Link(f.final, previous) == nil || os.Rename(f.final, previous) == nil {
		f.previous = previous
	}
	err := os.Rename(f.Name(), f.final)
	f.placed = err == nil
	return err
}

// overwrite copies the file over the earlier one, whose content waits under the name previous.
func (f *Pending) overwrite(previous string) error {
	if err := copyContent(previous, f.final); err != nil {
		_ = os.Remove(previous)
		return err
	}
	f.previous = previous
	if err := copyContent(f.final, f.Name()); err != nil {
		return err
	}
	return os.Remove(f.Name())
}

// copyContent writes the start of the file last, so that a killed copy does not read as whole.
func copyContent(to, from string) error {
	const startBytes = 4096
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	start, err := io.ReadAll(io.LimitReader(source, startBytes))
	if err != nil {
		return err
	}
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = target.Seek(int64(len(start)), io.SeekStart); err == nil {
		_, err = io.Copy(target, source)
	}
	if err == nil {
		_, err = target.WriteAt(start, 0)
	}
	return cmp.Or(err, target.Close())
}

func (f *Pending) stillOurs() bool {
	info, err := os.Stat(f.Name())
	return err == nil && os.SameFile(info, f.identity)
}

func (f *Pending) keep() {
	f.lock.Lock()
	defer f.lock.Unlock()
	if !f.settled && f.previous != "" {
		_ = os.Remove(f.previous)
	}
	f.settled = true
}

// Discard removes the file and leaves the earlier one. After Commit it does
// nothing. It may be called while another goroutine writes.
func (f *Pending) Discard() {
	f.lock.Lock()
	defer f.lock.Unlock()
	if f.settled {
		return
	}
	f.closed, f.settled = true, true
	_ = f.Close()
	if f.final != "" && f.stillOurs() {
		_ = os.Remove(f.Name()) // first, since restoring may need its room
	}
	switch {
	case f.previous != "" && f.inPlace:
		if copyContent(f.final, f.previous) == nil {
			_ = os.Remove(f.previous)
		}
	case f.previous != "":
		_ = os.Rename(f.previous, f.final)
		_ = os.Remove(f.previous) // a rename between two links of one file leaves both
	case f.placed:
		_ = os.Remove(f.final)
	}
}
