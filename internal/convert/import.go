// Package convert turns SEG-Y, SU and NumPy files into RSF and back. Both ways
// it holds one trace at a time, and the headers of at most a few gathers.
package convert

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Format is a kind of file.
type Format string

// The formats.
const (
	SEGY Format = "segy"
	SU   Format = "su"
	NPY  Format = "npy"
)

// ImportOptions override what a file says, and ask for a grid. The zero value
// reads the file as it is.
type ImportOptions struct {
	Format  Format
	Endian  string // "big" or "little"
	Type    sample.Type
	Samples int
	// Start and Interval describe axis 1, in seconds.
	Start    *float64
	Interval float64
	Grid     GridOptions
	// Transpose swaps a NumPy array's last two axes. Axes reorders all of them.
	Transpose bool
	Axes      []int
}

// GridOptions put traces into gathers, and on a regular grid within each.
type GridOptions struct {
	// Gather names the header keys that the traces of a gather share.
	Gather []string
	// Key names the header key that places a trace in its gather.
	Key string
	// Origin, Step and Count fix the grid; what is absent comes from the data.
	Origin *float64
	Step   float64
	Count  int
	// Relative measures Key from each gather's own first position.
	Relative bool
	// GatherStep puts the gathers on a grid too, with empty ones in the gaps.
	GatherStep float64
}

// Create opens an RSF output. Whoever supplies it closes the Writer.
type Create func(*rsf.Header) (*rsf.Writer, error)

// Outputs are where Import writes. All but Data may be nil.
type Outputs struct {
	Data, Mask Create
	// Headers is the tfile, which lies at HeadersPath.
	Headers     Create
	HeadersPath string
	// Originals is called, after the last trace, only if some trace cannot be
	// restored from float32. It must create OriginalsPath(HeadersPath).
	Originals Create
	// Text receives the text headers.
	Text func(string) error
}

// Import reads a SEG-Y, SU or .npy file and writes it as RSF.
func Import(file io.ReaderAt, size int64, options ImportOptions, outputs Outputs, env task.Env) error {
	start := make([]byte, min(size, 4096))
	if _, err := file.ReadAt(start, 0); err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("cannot read the input: %w", err)
	}
	if options.Format == NPY || options.Format == "" && bytes.HasPrefix(start, []byte(npy.Magic)) {
		return importNPY(file, size, options, outputs)
	}
	reader, err := segy.Open(file, size, segy.Overrides{
		Format: string(options.Format), Endian: options.Endian, Type: options.Type, Samples: options.Samples,
	})
	if err != nil {
		return explain(err, start, options.Format)
	}
	if options.Transpose || options.Axes != nil {
		return errors.New("transp= and axes= are for .npy files; this is SEG-Y or SU, where time always comes first")
	}
	for _, doubt := range reader.Doubts {
		env.Warnf("%s", doubt)
	}
	return importTraces(reader, options, outputs, env)
}

// explain names what the input is, if it is something that people mistake for
// a seismic file.
func explain(err error, start []byte, asked Format) error {
	text, _, _ := bytes.Cut(start, []byte("\f\f\x04"))
	switch {
	case len(start) == 0:
		return errors.New("the input is empty; did the command that makes it fail?")
	case bytes.HasPrefix(start, []byte("\x1f\x8b")):
		return errors.New("the input is compressed; pipe it through gunzip")
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		return errors.New("the input is a zip or .npz archive; pipe one file from it with unzip -p")
	case bytes.HasPrefix(start, []byte("version https://git-lfs")):
		return errors.New("the input is a Git LFS pointer; fetch the file with git lfs pull")
	case errors.Is(err, segy.ErrUnrecognised) && bytes.Contains(text, []byte("n1=")):
		return errors.New("the input is RSF already; give it straight to the next filter")
	case errors.Is(err, segy.ErrUnrecognised) && asked == "":
		return errors.New("the input is not SEG-Y, SU or .npy; if its headers are damaged, give format=, sample= and n1=")
	}
	return err
}

// Seekable returns the rest of file for reading in any order. An RSF header
// starts with the number of traces, so a pipe is first copied to a temporary
// file, which has no name and goes when the process ends.
func Seekable(file *os.File) (*io.SectionReader, error) {
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		if at, err := file.Seek(0, io.SeekCurrent); err == nil {
			return io.NewSectionReader(file, at, max(0, info.Size()-at)), nil
		}
	}
	spool, err := tempFile()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(spool, file)
	if err != nil {
		return nil, fmt.Errorf("cannot copy the input to a temporary file: %w; give a file with <, or set TMPDIR", err)
	}
	return io.NewSectionReader(spool, 0, size), nil
}

func tempFile() (*os.File, error) {
	file, err := os.CreateTemp(os.Getenv("TMPDATAPATH"), "tracefill")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w; set TMPDIR to a folder with room", err)
	}
	return file, os.Remove(file.Name())
}

// isUsable reports whether a trace is neither all zero nor holds a NaN, which
// is how the filters tell a recorded trace.
func isUsable(trace []float32) bool {
	var state usability
	state.see(trace)
	return state.flag() == 1
}

// usability follows a trace that arrives in pieces.
type usability struct{ nonZero, nan bool }

func (u *usability) see(values []float32) {
	for _, v := range values {
		if v != 0 {
			u.nonZero = true
			if v != v {
				u.nan = true
			}
		}
	}
}

func (u usability) flag() int32 {
	if u.nonZero && !u.nan {
		return 1
	}
	return 0
}

func isZero(trace []float32) bool {
	for _, v := range trace {
		if v != 0 {
			return false
		}
	}
	return true
}

// createMask opens the mask of data with the given axes, if one is wanted.
func (o Outputs) createMask(axes []rsf.Axis) (*rsf.Writer, error) {
	if o.Mask == nil {
		return nil, nil
	}
	return o.Mask(rsf.NewHeader(append(axes[1:len(axes):len(axes)], rsf.Axis{N: 1})...))
}
