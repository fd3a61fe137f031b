package convert

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// The originals are the stored bytes, after the first header, of the traces
// that float32 and a tfile's row cannot restore. They form a one-axis int array
// of records in rising order of row: the row's number in two words, low first,
// the length in bytes, then the bytes, four to a word, the first lowest.
const (
	recordWords = 3 // before the bytes

	originalsKey = "segy_originals"
	rowsKey      = "segy_rows" // in the tfile when it was written
)

// OriginalsPath returns where the originals of a tfile go.
func OriginalsPath(tfile string) string { return strings.TrimSuffix(tfile, ".rsf") + ".originals.rsf" }

// originalsSpool collects records in a temporary file, since their size must be
// known before an RSF header is written.
type originalsSpool struct {
	file   *os.File
	buffer *bufio.Writer
	words  int
	traces int
}

func (o *originalsSpool) add(row int64, stored []byte) (err error) {
	if o.file == nil {
		if o.file, err = tempFile(); err != nil {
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

// finish writes the records, if there are any, and names them in the tfile.
func (o *originalsSpool) finish(tfile *rsf.Writer, outputs Outputs, env task.Env) error {
	if o.file == nil {
		return nil
	}
	defer func() { _ = o.file.Close() }()
	if tfile.Packed() || outputs.Originals == nil {
		env.Warnf("%d traces cannot be exported bit for bit, since tfile= is not an ordinary file", o.traces)
		return nil
	}
	if err := o.buffer.Flush(); err != nil {
		return err
	}
	w, err := outputs.Originals(rsf.NewHeader(rsf.Axis{N: o.words}))
	if err != nil {
		return err
	}
	spool, words := io.NewSectionReader(o.file, 0, math.MaxInt64), make([]int32, 1<<16)
	for left := o.words; left > 0; left -= len(words) {
		words = words[:min(left, len(words))]
		if err := binary.Read(spool, binary.LittleEndian, words); err != nil {
			return err
		}
		if err := w.WriteInts(words); err != nil {
			return err
		}
	}
	path := OriginalsPath(outputs.HeadersPath)
	tfile.Header.SetText(originalsKey, filepath.Base(path))
	tfile.Header.SetInt(rowsKey, tfile.Header.Count(2))
	env.Logf("%s keeps the stored form of %d traces", path, o.traces)
	return nil
}

// originalsReader gives the records back. Its zero value has none.
type originalsReader struct {
	file     *rsf.Reader
	left     int // words
	maxBytes int
	loaded   bool
	row      int64
	words    []int32
	stored   []byte
}

// find returns the record of a row, or nil. Rows must be asked for in order.
func (o *originalsReader) find(row int64) ([]byte, error) {
	for (!o.loaded || o.row < row) && o.left > 0 {
		if err := o.next(); err != nil {
			return nil, err
		}
	}
	if o.loaded && o.row == row {
		return o.stored, nil
	}
	return nil, nil
}

func (o *originalsReader) next() error {
	var head [recordWords]int32
	if err := o.file.ReadInts(head[:]); err != nil {
		return err
	}
	size := int(head[2])
	if size < 0 || size > o.maxBytes {
		return fmt.Errorf("%s is damaged, or belongs to another tfile; run sfimport again", o.file.Name())
	}
	o.words = slices.Grow(o.words[:0], (size+3)/4)[:(size+3)/4]
	if err := o.file.ReadInts(o.words); err != nil {
		return err
	}
	o.stored = o.stored[:0]
	for _, word := range o.words {
		o.stored = binary.LittleEndian.AppendUint32(o.stored, uint32(word))
	}
	o.stored, o.loaded = o.stored[:size], true
	o.row, o.left = int64(uint32(head[0]))|int64(head[1])<<32, o.left-recordWords-len(o.words)
	return nil
}
