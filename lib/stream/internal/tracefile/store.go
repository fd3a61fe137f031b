package tracefile

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"github.com/tracefill/tracefill/internal/osfile"
)

// storeInMemory is the size, in samples, up to which a store needs no scratch file.
const storeInMemory = 4 << 20

// Store holds traces for access in any order. Trace k replaces trace k - capacity.
type Store struct {
	samples, capacity int
	memory            []float32
	file              *os.File
}

// NewStore returns one for so many traces.
func NewStore(samples, capacity int) (*Store, error) {
	s := &Store{samples: samples, capacity: capacity}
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

// Write stores whole traces, from the given one on.
func (s *Store) Write(values []float32, first int) error { return s.WriteAt(values, first, 0) }

// Read is the inverse of Write.
func (s *Store) Read(values []float32, first int) error { return s.ReadAt(values, first, 0) }

// WriteAt stores values from one sample of a trace on.
func (s *Store) WriteAt(values []float32, trace, sample int) error {
	return s.pieces(values, trace, sample, func(piece []float32, at int) (err error) {
		if s.file == nil {
			copy(s.memory[at:], piece)
		} else {
			_, err = s.file.WriteAt(bytesOf(piece), 4*int64(at))
		}
		return err
	})
}

// ReadAt is the inverse of WriteAt.
func (s *Store) ReadAt(values []float32, trace, sample int) error {
	return s.pieces(values, trace, sample, func(piece []float32, at int) (err error) {
		if s.file == nil {
			copy(piece, s.memory[at:])
		} else {
			_, err = s.file.ReadAt(bytesOf(piece), 4*int64(at))
		}
		return err
	})
}

// pieces splits a run of values where it wraps round, and gives each piece's offset in samples.
func (s *Store) pieces(values []float32, trace, sample int, move func(piece []float32, at int) error) error {
	for at := trace%s.capacity*s.samples + sample; len(values) > 0; at = 0 {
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
