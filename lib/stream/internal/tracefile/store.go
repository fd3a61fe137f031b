package stream

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"github.com/tracefill/tracefill/internal/osfile"
)

// storeInMemory is the size, in samples, up to which a store needs no scratch file.
const storeInMemory = 4 << 20

// store holds traces for access in any order. Trace k replaces trace k - capacity.
type store struct {
	samples, capacity int
	memory            []float32
	file              *os.File
}

func newStore(samples, capacity int) (*store, error) {
	s := &store{samples: samples, capacity: capacity}
	if samples*capacity <= storeInMemory {
		s.memory = make([]float32, samples*capacity)
		return s, nil
	}
	var err error
	s.file, err = osfile.Scratch()
	return s, scratchError(err)
}

func scratchError(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return fmt.Errorf("scratch file in %s: %w; set TMPDIR to a folder with room for the data", os.TempDir(), err)
}

// write stores whole traces, from the given one on.
func (s *store) write(values []float32, first int) error {
	return s.pieces(values, first, func(piece []float32, at int) (err error) {
		if s.file == nil {
			copy(s.memory[at:], piece)
		} else {
			_, err = s.file.WriteAt(bytesOf(piece), 4*int64(at))
		}
		return err
	})
}

// read is the inverse of write.
func (s *store) read(values []float32, first int) error {
	return s.pieces(values, first, func(piece []float32, at int) (err error) {
		if s.file == nil {
			copy(piece, s.memory[at:])
		} else {
			_, err = s.file.ReadAt(bytesOf(piece), 4*int64(at))
		}
		return err
	})
}

// pieces splits a run of traces where it wraps round, and gives each piece's offset in samples.
func (s *store) pieces(values []float32, first int, move func(piece []float32, at int) error) error {
	for at := first % s.capacity * s.samples; len(values) > 0; at = 0 {
		n := min(len(values), s.capacity*s.samples-at)
		if err := move(values[:n], at); err != nil {
			return scratchError(err)
		}
		values = values[n:]
	}
	return nil
}

func bytesOf(values []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 4*len(values))
}
