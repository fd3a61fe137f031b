// Package convert turns SEG-Y, SU and NumPy files into RSF and back. Both ways
// it holds one trace at a time, and the headers of at most a few gathers.
package convert

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/tfile"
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
	Grid     binning.GridOptions
	// Weight applies each trace's weighting factor, and Align its delay. Nil does so
	// in gathers and on grids, if these differ between traces.
	Weight, Align *bool
	// Transpose swaps a NumPy array's last two axes. Axes reorders all of them.
	Transpose bool
	Axes      []int
}

// Outputs are where Import writes. All but Data may be nil.
type Outputs struct {
	Data, Mask tfile.Create
	// Coordinates is needed for a list.
	Coordinates tfile.Create
	// Headers is the tfile, which lies at HeadersPath.
	Headers     tfile.Create
	HeadersPath string
	// Originals is called, after the last trace, only if some trace cannot be
	// restored from float32. It must create OriginalsPath(HeadersPath).
	Originals tfile.Create
	// Piped says that another program reads Data as it is written, and then needs the other files.
	Piped bool
	// Text receives the text headers.
	Text func(string) error
}

// Import reads a SEG-Y, SU or .npy file and writes it as RSF.
func Import(file io.ReaderAt, size int64, options ImportOptions, outputs Outputs, env task.Env) error {
	reader, err := openTraces(file, size, options)
	if errors.Is(err, errArray) {
		return importNPY(file, size, options, outputs)
	} else if err != nil {
		return err
	}
	if options.Transpose || options.Axes != nil {
		return errors.New("transp= and axes= are for .npy files; this is SEG-Y or SU, where time always comes first")
	}
	for _, warning := range reader.Warnings {
		env.Warnf("%s", warning)
	}
	if err := importTraces(reader, options, outputs, env); err != nil || outputs.Text == nil {
		return err
	}
	return outputs.Text(reader.Text())
}

// errArray means that the file is a NumPy array, and has no traces with headers.
var errArray = errors.New("a .npy file")

func openTraces(file io.ReaderAt, size int64, options ImportOptions) (*segy.Reader, error) {
	start := make([]byte, min(size, 4096))
	if _, err := file.ReadAt(start, 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("cannot read the input: %w", err)
	}
	if options.Format == NPY || options.Format == "" && bytes.HasPrefix(start, []byte(npy.Magic)) {
		return nil, errArray
	}
	reader, err := segy.Open(file, size, segy.Overrides{
		Format: string(options.Format), Endian: options.Endian, Type: options.Type, Samples: options.Samples,
	})
	if err != nil {
		return nil, explain(err, start, options.Format)
	}
	return reader, nil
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
	case errors.Is(err, segy.ErrUnrecognised) && regexp.MustCompile(`(^|\s)n1=`).Match(text):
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
	spool, err := tfile.TempFile()
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(spool, file)
	if err != nil {
		return nil, fmt.Errorf("cannot copy the input to a temporary file: %w; give a file with <, or set TMPDIR", err)
	}
	return io.NewSectionReader(spool, 0, size), nil
}

// NameOf returns the name of an open regular file, or "" if the system does not tell it.
// The shell opens standard input and output, so their names are not known otherwise.
func NameOf(file *os.File) string {
	info, err := file.Stat()
	link, _ := os.Readlink(fmt.Sprintf("/proc/self/fd/%d", file.Fd()))
	for _, name := range []string{file.Name(), link} {
		if other, otherErr := os.Lstat(name); err == nil && otherErr == nil && info.Mode().IsRegular() && os.SameFile(info, other) {
			here, _ := os.Getwd()
			return strings.TrimPrefix(name, here+"/")
		}
	}
	return ""
}

// createMask opens the mask of data with the given axes, if one is wanted.
func (o Outputs) createMask(axes []rsf.Axis) (*rsf.Writer, error) {
	if o.Mask == nil {
		return nil, nil
	}
	return o.Mask(rsf.NewHeader(append(axes[1:len(axes):len(axes)], rsf.Axis{N: 1})...))
}
