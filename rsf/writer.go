package rsf

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"

	"github.com/tracefill/tracefill/internal/osfile"
)

// Writer streams an array's samples in the machine's own form. Until Close
// succeeds, what it has written does not read as a whole file: a packed file
// lacks its last sample, and any other its header.
type Writer struct {
	// Header may be changed until the first sample is written. If the file is
	// not packed, keys other than the axes and type may be changed until Close.
	Header *Header

	name     string
	binary   string // Packed, or the file for the samples
	headerTo io.Writer
	samples  io.Writer
	pending  []*Pending // the binary comes before the header
	paths    []string   // resolved, of the regular files that it makes
	kind     Type       // of the samples, once it is decided
	started  bool
	closed   bool
	left     int    // samples still to come
	buffer   []byte // not yet written
}

// NewWriter returns a Writer of a packed file, which errors call name. The first
// write decides whether the samples are Float, Double or Int.
func NewWriter(to io.Writer, name string, header *Header) *Writer {
	return &Writer{Header: header.Clone(), name: name, binary: Packed, headerTo: to, samples: to}
}

// NewFileWriter returns a Writer whose header goes to an open file, such as
// standard output. A pipe or a device gets a packed file.
func NewFileWriter(file *os.File, name string, header *Header, place Placement) (*Writer, error) {
	w := NewWriter(file, name, header)
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return w, nil
	}
	path := descriptorPath(file)
	if path != "" {
		w.paths = []string{resolved(path)}
	}
	if err := w.placeBinary(path, place); err != nil {
		return nil, err
	}
	return w, nil
}

// Create returns a Writer of the named file, which is replaced only by Close.
func Create(path string, header *Header, place Placement) (*Writer, error) {
	if err := place.checkFree(path); err != nil {
		return nil, err
	}
	file, err := CreatePending(path)
	if err != nil {
		return nil, err
	}
	if file.final == "" {
		w, err := NewFileWriter(file.File, path, header, place)
		if err != nil {
			file.Discard()
			return nil, err
		}
		w.pending = append(w.pending, file)
		return w, nil
	}
	w := NewWriter(file, path, header)
	w.pending, w.paths = []*Pending{file}, []string{file.final}
	if err := w.placeBinary(path, place); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

func (w *Writer) placeBinary(headerPath string, place Placement) (err error) {
	if w.binary, err = place.binaryFor(headerPath); err != nil || w.binary == Packed {
		return err
	}
	if err := place.checkFree(w.binary); err != nil {
		return err
	}
	if headerPath != "" && resolved(w.binary) == resolved(headerPath) || sameFile(w.binary, headerPath) {
		return fmt.Errorf("%q cannot hold both the header and its binary; use out=%s for one packed file", w.binary, Packed)
	}
	file, err := CreatePending(w.binary)
	if err != nil {
		return err
	}
	w.paths = append(w.paths, file.final)
	w.samples, w.pending = file, slices.Insert(w.pending, 0, file)
	return nil
}

// Packed reports whether the samples follow the header in one stream.
func (w *Writer) Packed() bool { return w.binary == Packed }

// start fixes the array's shape and type, and writes a packed file's header.
func (w *Writer) start() error {
	if w.started {
		return nil
	}
	if err := w.Header.checkAxes(); err != nil {
		return w.named(err)
	}
	w.started, w.left = true, w.Header.Count(1)
	if w.kind == "" && w.Header.Type() == Int {
		w.kind = Int
	}
	w.kind = cmp.Or(w.kind, Float)
	w.Header.restateLengths()
	w.Header.SetType(w.kind)
	if !w.Packed() {
		// An inherited in= would make sfrm delete the input's binary.
		w.Header.SetText("in", w.binary)
		return nil
	}
	w.Header.SetText("in", "stdin")
	_, err := io.WriteString(w.headerTo, w.Header.String()+endMark)
	return w.named(err)
}

// WriteHeaderOnly writes a packed header with no samples, which is what
// Madagascar's parallel drivers ask for with --dryrun=y.
func WriteHeaderOnly(to io.Writer, name string, header *Header) error {
	return NewWriter(to, name, header).start()
}

// WriteFloats appends samples to a Float array.
func (w *Writer) WriteFloats(values []float32) error { return write(w, Float, values) }

// WriteDoubles appends samples to a Double array.
func (w *Writer) WriteDoubles(values []float64) error { return write(w, Double, values) }

// WriteInts appends samples to an Int array.
func (w *Writer) WriteInts(values []int32) error { return write(w, Int, values) }

func write[T number](w *Writer, kind Type, values []T) error {
	w.kind = cmp.Or(w.kind, kind)
	if err := w.start(); err != nil {
		return err
	}
	if len(values) > w.left || w.Header.values["data_format"] != "native_"+string(kind) {
		return w.named(fmt.Errorf("%d more %s samples do not fit its header", len(values), kind))
	}
	for part := range slices.Chunk(values, chunkBytes/typeBytes[kind]) {
		if len(w.buffer) >= chunkBytes {
			if err := w.Flush(); err != nil {
				return err
			}
		}
		// The native form is the samples' own bytes.
		w.buffer = append(w.buffer, unsafe.Slice((*byte)(unsafe.Pointer(&part[0])), typeBytes[kind]*len(part))...)
		w.left -= len(part)
	}
	return nil
}

// Flush passes on the samples written so far, all but the array's last.
func (w *Writer) Flush() error {
	ready := len(w.buffer)
	if w.left == 0 {
		ready = max(0, ready-typeBytes[w.kind])
	}
	_, err := w.samples.Write(w.buffer[:ready])
	w.buffer = append(w.buffer[:0], w.buffer[ready:]...)
	return w.named(err)
}

// Close completes the file. On an error it leaves nothing that reads as whole.
func (w *Writer) Close() error { return CloseAll(w) }

// CloseAll completes several files together: on an error, every earlier file is
// as it was. The last one is completed last, so that a program that reads it
// from a pipe finds the others in place.
func CloseAll(writers ...*Writer) (err error) {
	for _, step := range []func(*Writer) error{(*Writer).prepare, (*Writer).publish} {
		for _, w := range writers {
			if err == nil {
				err = w.named(step(w))
			}
		}
	}
	for _, w := range writers {
		for _, file := range w.pending {
			if err != nil {
				file.Discard()
			} else {
				file.keep()
			}
		}
	}
	return err
}

// prepare writes all that can be written without making the file whole.
func (w *Writer) prepare() error {
	if err := w.start(); err != nil || w.closed {
		return err
	}
	if w.left > 0 {
		return fmt.Errorf("%d of its %s samples were never written", w.left, w.Header.Shape())
	}
	if w.Packed() && (len(w.pending) == 0 || w.pending[0].final == "") {
		return w.Flush()
	}
	_, err := w.samples.Write(w.buffer)
	w.buffer = nil
	return err
}

func (w *Writer) publish() error {
	if w.closed {
		return nil
	}
	w.closed = true
	rest, last := w.pending, w.buffer
	if !w.Packed() {
		if err := rest[0].place(); err != nil {
			return err
		}
		rest, last = rest[1:], []byte(w.Header.String())
	}
	if written, err := w.headerTo.Write(last); err != nil {
		// The start of a header would describe the input's binary.
		if file, ok := w.headerTo.(*os.File); ok && written > 0 {
			if end, err := file.Seek(0, io.SeekCurrent); err == nil {
				_ = file.Truncate(end - int64(written))
			}
		}
		return err
	}
	for _, file := range rest {
		if err := file.place(); err != nil {
			return err
		}
	}
	return nil
}

// Abort removes the unfinished files. After a successful Close it does nothing.
// It may be called while another goroutine writes.
func (w *Writer) Abort() {
	for _, file := range w.pending {
		file.Discard()
	}
}

// named gives an error the file's name and, where there is one, the remedy.
func (w *Writer) named(err error) error {
	switch {
	case err == nil || errors.As(err, new(namedError)):
		return err
	case osfile.IsDiskFull(err):
		return namedError{fmt.Errorf("%s: %w; free some, or set datapath= to another disk", w.name, osfile.Cause(err))}
	case osfile.IsClosedPipe(err):
		return namedError{fmt.Errorf("%s: %w; the next command in the pipe has stopped", w.name, osfile.Cause(err))}
	}
	return namedError{fmt.Errorf("%s: %w", w.name, err)}
}

// namedError has its file's name already.
type namedError struct{ error }

func (e namedError) Unwrap() error { return e.error }
