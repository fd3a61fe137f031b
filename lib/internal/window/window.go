// Package window reads pieces of a large file through one reused buffer.
package window

import (
	"errors"
	"io"
)

const (
	// readAhead fits the second-level cache, where the caller then finds it.
	readAhead = 256 << 10
	// A skip of up to nearby bytes is cheaper to read through than to seek over.
	nearby = 2 << 10
)

// Reader reads ahead while its caller moves forward in small steps, and reads
// only what is asked for otherwise.
type Reader struct {
	file    io.ReaderAt
	buffer  []byte
	start   int64 // of buffer in the file
	lastEnd int64
	streak  int // bytes covered by the current run of small steps
}

// New returns a Reader on file.
func New(file io.ReaderAt) *Reader { return &Reader{file: file} }

// At returns size bytes from offset. They are valid until the next call.
func (r *Reader) At(offset int64, size int) ([]byte, error) {
	if skip := offset - r.lastEnd; skip >= 0 && skip <= nearby {
		r.streak = min(readAhead, r.streak+int(skip)+size)
	} else {
		r.streak = 0
	}
	r.lastEnd = offset + int64(size)
	if offset < r.start || r.lastEnd > r.start+int64(len(r.buffer)) {
		want := max(size, r.streak)
		if want > cap(r.buffer) {
			r.buffer = make([]byte, max(want, readAhead))
		}
		n, err := r.file.ReadAt(r.buffer[:want], offset)
		r.buffer, r.start = r.buffer[:n], offset
		if n < size {
			if err == nil || errors.Is(err, io.EOF) {
				err = io.ErrUnexpectedEOF
			}
			return nil, err
		}
	}
	return r.buffer[offset-r.start:][:size:size], nil
}
