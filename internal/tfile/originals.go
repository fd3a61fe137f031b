package tfile

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// The originals are the stored bytes, after the first header, of the traces
// that float32 and a tfile's row cannot restore. They form a one-axis int array
// of records in rising order of row: the row's number in two words, low first,
// the length in bytes, then the bytes, four to a word, the first lowest.
//
// Traces that have no row follow, headers included. With n rows, one that comes before
// the trace of row r in the file has the number n + 2r, and one after it n + 2r + 1.
const (
	recordWords = 3 // before the bytes

	originalsKey = "segy_originals"
	asideKey     = "segy_aside" // how many traces have no row
	rowsKey      = "segy_rows"  // in the tfile when it was written
)

// OriginalsPath returns where the originals of a tfile go.
func OriginalsPath(tfile string) string { return strings.TrimSuffix(tfile, ".rsf") + ".originals.rsf" }

// OriginalsSpool collects records in a temporary file, since their size must be
// known before an RSF header is written.
type OriginalsSpool struct {
	file          *os.File
	buffer        *bufio.Writer
	words         int
	traces, aside int
}

// SetAside adds a whole trace that has no row, after all that have one, and in the order of the rows beside them.
func (o *OriginalsSpool) SetAside(rows int, beside Beside, raw []byte) error {
	o.aside++
	return o.Add(int64(rows)+int64(beside), raw)
}

// Beside is a place in the file: before or after the trace of a row.
type Beside int64

// Before returns the place before a row's trace. The one after it is the next.
func Before(row int64) Beside { return Beside(2 * row) }

// Add takes what a trace has after its first header.
func (o *OriginalsSpool) Add(row int64, stored []byte) (err error) {
	if o.file == nil {
		o.file, err = TempFile()
		if err != nil {
			return err
		}
		o.buffer = bufio.NewWriterSize(o.file, 256<<10)
	}
	head := binary.LittleEndian.AppendUint64(o.buffer.AvailableBuffer(), uint64(row))
	_, _ = o.buffer.Write(binary.LittleEndian.AppendUint32(head, uint32(len(stored)))) // the last write reports
	_, _ = o.buffer.Write(stored)
	_, err = o.buffer.Write(make([]byte, -len(stored)&3))
	o.words, o.traces = o.words+recordWords+(len(stored)+3)/4, o.traces+1
	return err
}

// Finish writes the records, if there are any, and names them in the tfile.
func (o *OriginalsSpool) Finish(tfile *rsf.Writer, create Create, headersPath string, env task.Env) (*rsf.Writer, error) {
	if o.file == nil {
		return nil, nil
	}
	defer func() { _ = o.file.Close() }()
	if tfile.Packed() || create == nil {
		env.Warnf("%d traces cannot be exported bit for bit, since tfile= is not an ordinary file", o.traces)
		return nil, nil
	}
	if err := o.buffer.Flush(); err != nil {
		return nil, err
	}
	w, err := create(rsf.NewHeader(rsf.Axis{N: o.words}))
	if err != nil {
		return nil, err
	}
	spool, words := io.NewSectionReader(o.file, 0, math.MaxInt64), make([]int32, 1<<16)
	for left := o.words; left > 0; left -= len(words) {
		words = words[:min(left, len(words))]
		if err := binary.Read(spool, binary.LittleEndian, words); err != nil {
			return nil, err
		}
		if err := w.WriteInts(words); err != nil {
			return nil, err
		}
	}
	path := OriginalsPath(headersPath)
	tfile.Header.SetText(originalsKey, filepath.Base(path))
	tfile.Header.SetInt(rowsKey, tfile.Header.Count(2))
	if o.aside > 0 {
		tfile.Header.SetInt(asideKey, o.aside)
	}
	env.Logf("%s keeps the stored form of %d traces", path, o.traces)
	return w, nil
}

// OriginalsReader gives the records back. Its zero value has none.
type OriginalsReader struct {
	// Aside has the whole traces that have no row.
	Aside    map[Beside][][]byte
	file     *wordFile
	maxBytes int
	// next is the first record whose row is not below the one last asked for.
	next  recordPlace
	asked int64
	// index lists every record, once rows have been asked for out of order.
	index []recordPlace
	words []int32
}

// OpenOriginals opens the originals of the tfile at a path, if it has any. They are not whole if it has been cut since the import.
func OpenOriginals(open Open, path string, tfile *rsf.Header, layout *segy.Layout) (o OriginalsReader, whole bool, err error) {
	if rows, _ := tfile.Int(rowsKey, 0); !tfile.Has(originalsKey) || rows != tfile.Count(2) {
		return o, !tfile.Has(originalsKey), nil
	}
	o.file, err = openWords(open, filepath.Join(filepath.Dir(path), tfile.Text(originalsKey)))
	if err != nil {
		return o, true, fmt.Errorf("the tfile needs the originals that sfimport wrote beside it: %w", err)
	}
	o.maxBytes = layout.TraceBytes(layout.Samples)
	if !tfile.Has(asideKey) {
		return o, true, nil
	}
	defer o.file.Rewind()
	o.Aside = map[Beside][][]byte{}
	for place := (recordPlace{}); ; {
		place, err = o.after(place)
		if err != nil || place.row == math.MaxInt64 {
			return o, true, err
		}
		if beside := Beside(place.row - int64(tfile.Count(2))); beside >= 0 && place.size >= layout.HeaderBytes() {
			raw, err := o.read(place)
			if err != nil {
				return o, true, err
			}
			o.Aside[beside] = append(o.Aside[beside], raw)
		}
	}
}

// recordPlace says where a record's bytes begin, in words. Past the last record, row is the largest int64.
type recordPlace struct {
	row, at int64
	size    int
}

// Find returns the record of a row, or nil. It is fastest for rows in rising order.
func (o *OriginalsReader) Find(row int64) (stored []byte, err error) {
	if o.file == nil {
		return nil, nil
	}
	if row < o.asked && o.index == nil {
		for place := (recordPlace{}); err == nil && place.row != math.MaxInt64; {
			place, err = o.after(place)
			o.index = append(o.index, place)
		}
	}
	o.asked = row
	if o.index != nil && err == nil {
		i, _ := slices.BinarySearchFunc(o.index, row, func(p recordPlace, row int64) int { return cmp.Compare(p.row, row) })
		o.next = o.index[i]
	}
	for err == nil && (o.next.at == 0 || o.next.row < row) {
		o.next, err = o.after(o.next)
	}
	if err != nil || o.next.row != row {
		return nil, err
	}
	return o.read(o.next)
}

func (o *OriginalsReader) read(place recordPlace) ([]byte, error) {
	o.words = slices.Grow(o.words[:0], (place.size+3)/4)[:(place.size+3)/4]
	if err := o.file.read(o.words, place.at); err != nil {
		return nil, err
	}
	stored, err := binary.Append(nil, binary.LittleEndian, o.words)
	return stored[:place.size], err
}

// after returns the record that follows another, or the first for the zero value.
func (o *OriginalsReader) after(previous recordPlace) (recordPlace, error) {
	at := previous.at + int64(previous.size+3)/4
	if at >= int64(o.file.Header.Count(1)) {
		return recordPlace{row: math.MaxInt64, at: at + recordWords}, nil
	}
	var head [recordWords]int32
	if err := o.file.read(head[:], at); err != nil {
		return previous, err
	}
	if size := int(head[2]); size < 0 || size > o.maxBytes {
		return previous, fmt.Errorf("%s is damaged, or belongs to another tfile; run sfimport again", o.file.Name)
	}
	return recordPlace{row: int64(uint32(head[0])) | int64(head[1])<<32, at: at + recordWords, size: int(head[2])}, nil
}
