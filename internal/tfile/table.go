package tfile

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"os"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// wordFile reads an RSF file of ints in any order. It streams for as long as the
// reads move forward, and copies the file to a temporary one when the first does not.
type wordFile struct {
	Name   string
	Header *rsf.Header
	open   func() (*rsf.Reader, error)
	stream *rsf.Reader // nil until it is needed
	at     int64       // of stream, in words
	copied *os.File
	raw    []byte
}

// Open opens a file that may be read several times.
type Open func(path string) (*rsf.Reader, error)

func openWords(open Open, path string) (*wordFile, error) {
	stream, err := open(path)
	if err != nil {
		return nil, err
	}
	return &wordFile{Name: stream.Name(), Header: stream.Header, stream: stream, open: func() (*rsf.Reader, error) { return open(path) }}, nil
}

// Rewind lets the next read start anew without a copy.
func (w *wordFile) Rewind() { w.stream, w.at = nil, 0 }

func (w *wordFile) read(words []int32, at int64) (err error) {
	if at < w.at && w.copied == nil {
		if err := w.copy(); err != nil {
			return err
		}
	}
	if w.copied != nil {
		w.raw = append(w.raw[:0], make([]byte, 4*len(words))...)
		if _, err := w.copied.ReadAt(w.raw, 4*at); err != nil {
			return fmt.Errorf("%s: %w", w.Name, io.ErrUnexpectedEOF)
		}
		_, err := binary.Decode(w.raw, binary.LittleEndian, words)
		return err
	}
	if w.stream == nil {
		w.stream, err = w.open()
		if err != nil {
			return err
		}
	}
	if at > w.at {
		err = w.stream.Skip(int(at - w.at))
	}
	w.at = at + int64(len(words))
	return cmp.Or(err, w.stream.ReadInts(words))
}

func (w *wordFile) copy() error {
	stream, err := w.open()
	if err != nil {
		return err
	}
	w.copied, err = TempFile()
	if err != nil {
		return err
	}
	buffer, words := bufio.NewWriter(w.copied), make([]int32, 1<<16)
	for left := w.Header.Count(1); left > 0; left -= len(words) {
		words = words[:min(left, len(words))]
		if err := stream.ReadInts(words); err != nil {
			return err
		}
		_ = binary.Write(buffer, binary.LittleEndian, words) // Flush reports
	}
	if err := buffer.Flush(); err != nil {
		return fmt.Errorf("cannot copy %s to a temporary file: %w; set TMPDIR to a folder with room", w.Name, err)
	}
	return nil
}

// RowTable reads a tfile's rows.
type RowTable struct {
	*wordFile
	values []int32 // Madagascar may add keys after the standard ones
}

// OpenRows opens a tfile.
func OpenRows(open Open, path string) (*RowTable, error) {
	file, err := openWords(open, path)
	if err != nil {
		return nil, err
	}
	keys := file.Header.Axis(1).N
	if file.Header.Type() != rsf.Int || keys < segy.NumKeys || keys > 1024 {
		return nil, fmt.Errorf("%s is %s %s samples, not trace headers (%d ints a trace); give the file that sfimport tfile= wrote",
			file.Name, file.Header.Shape(), file.Header.Type(), segy.NumKeys)
	}
	return &RowTable{file, make([]int32, keys)}, nil
}

// Row gives the header in a row.
func (t *RowTable) Row(row int64, h *segy.Header) error {
	err := t.read(t.values, row*int64(len(t.values)))
	*h = segy.Header(t.values)
	return err
}
