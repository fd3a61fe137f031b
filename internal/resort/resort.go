// Package resort swaps two neighbouring axes of an array that need not fit in
// memory.
package resort

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tracefill/tracefill/internal/osfile"
	"github.com/tracefill/tracefill/lib/task"
)

const sampleBytes = 4

// Shape describes Planes arrays, each of Rows rows of Columns cells of Cell
// samples. In a cube of shots, a cell is a trace and a row is a gather.
type Shape struct{ Cell, Columns, Rows, Planes int }

// Swap reads an array row by row, and writes it column by column. It holds at
// most memory bytes of it, or else one row.
//
// A plane that does not fit is swapped in blocks of rows into a temporary file.
// A column is then one long read from each block.
func Swap[T float32 | int32](write, read func([]T) error, shape Shape, memory int, env task.Env) error {
	rowSamples := shape.Cell * shape.Columns
	blockRows := min(max(memory/sampleBytes/rowSamples, 1), shape.Rows)
	s := &swapper[T]{Shape: shape, read: read, write: write, rows: make([][]T, blockRows)}
	plane := func(task.Env) error { return s.swapBlock(shape.Rows, write) }
	if blockRows < shape.Rows {
		file, err := osfile.Scratch()
		if err != nil {
			return spoolError(err)
		}
		defer func() { _ = file.Close() }() // nothing more is wanted from it
		plane = func(env task.Env) error { return s.swapThrough(file, env) }
	}
	for i := range shape.Planes {
		if err := plane(env.Stage(float64(i)/float64(shape.Planes), float64(i+1)/float64(shape.Planes))); err != nil {
			return err
		}
		env.Progress(i+1, shape.Planes)
	}
	return nil
}

type swapper[T float32 | int32] struct {
	Shape
	read, write func([]T) error
	rows        [][]T // a block; a row gets its memory when it is first read
}

// swapBlock reads count rows, and hands their cells on column by column.
func (s *swapper[T]) swapBlock(count int, write func([]T) error) error {
	for row := range count {
		if s.rows[row] == nil {
			s.rows[row] = make([]T, s.Cell*s.Columns)
		}
		if err := s.read(s.rows[row]); err != nil {
			return err
		}
	}
	for column := range s.Columns {
		for _, row := range s.rows[:count] {
			if err := write(row[column*s.Cell:][:s.Cell]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *swapper[T]) swapThrough(file *os.File, env task.Env) error {
	const bufferBytes = 1 << 20
	cell, bytes := make([]T, s.Cell), make([]byte, s.Cell*sampleBytes)
	spool := bufio.NewWriterSize(io.NewOffsetWriter(file, 0), bufferBytes)
	for first := 0; first < s.Rows; first += len(s.rows) {
		env.Progress(first, 2*s.Rows)
		err := s.swapBlock(min(len(s.rows), s.Rows-first), func(cell []T) error {
			_, encodeErr := binary.Encode(bytes, binary.NativeEndian, cell)
			_, writeErr := spool.Write(bytes)
			return spoolError(errors.Join(encodeErr, writeErr))
		})
		if err != nil {
			return err
		}
	}
	if err := spool.Flush(); err != nil {
		return spoolError(err)
	}
	piece := bufio.NewReaderSize(nil, bufferBytes)
	for column := range s.Columns {
		env.Progress(s.Columns+column, 2*s.Columns)
		for first := 0; first < s.Rows; first += len(s.rows) {
			count := min(len(s.rows), s.Rows-first)
			piece.Reset(io.NewSectionReader(file, int64((first*s.Columns+column*count)*len(bytes)), int64(count*len(bytes))))
			for range count {
				_, readErr := io.ReadFull(piece, bytes)
				_, decodeErr := binary.Decode(bytes, binary.NativeEndian, cell)
				if err := errors.Join(readErr, decodeErr); err != nil {
					return spoolError(err)
				}
				if err := s.write(cell); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func spoolError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the temporary file failed: %w; set TMPDIR to a folder with room for the array, or raise memsize=", err)
}
