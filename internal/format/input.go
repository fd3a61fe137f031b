package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tracefill/tracefill/internal/osfile"
)

// Input is a file that can be read in any order.
type Input struct {
	*io.SectionReader
	// Name is its path, or "" if the system does not tell it, as for a pipe.
	Name string
	// Start holds its first bytes, for signatures.
	Start []byte
	// OpenOther opens another file that belongs to it. The command line supplies its own, which keeps outputs off that file.
	OpenOther func(path string) (*os.File, error)
}

const (
	startBytes = 4096
	// maxTextBytes bounds a companion or a table.
	maxTextBytes = 64 << 20
	// inMemoryBytes is the most that Spool keeps out of a scratch file.
	inMemoryBytes = 1 << 20
)

// NewInput returns an Input of the given content.
func NewInput(content *io.SectionReader, name string) (*Input, error) {
	in := &Input{SectionReader: content, Name: name, OpenOther: os.Open}
	var err error
	in.Start, err = in.Bytes(0, int(min(content.Size(), startBytes)))
	return in, err
}

// InputOf returns the rest of an open file. An RSF header starts with the number
// of traces, so a pipe is first copied to its end.
func InputOf(file *os.File) (*Input, error) {
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		return nil, errors.New("the input is a folder; give one file, or join SEG-2 records with cat")
	}
	if err == nil && info.Mode().IsRegular() {
		if at, err := file.Seek(0, io.SeekCurrent); err == nil {
			here, _ := os.Getwd()
			name := strings.TrimPrefix(osfile.Name(file), here+string(filepath.Separator))
			return NewInput(io.NewSectionReader(file, at, max(0, info.Size()-at)), name)
		}
	}
	content, err := Spool(file)
	if err != nil {
		return nil, fmt.Errorf("cannot copy the input: %w", err)
	}
	return NewInput(content, "")
}

// Spool keeps all of a stream for reading in any order. A long one goes to a scratch file, which ends with the process.
func Spool(stream io.Reader) (*io.SectionReader, error) {
	start, err := io.ReadAll(io.LimitReader(stream, inMemoryBytes))
	if err != nil || len(start) < inMemoryBytes {
		return io.NewSectionReader(bytes.NewReader(start), 0, int64(len(start))), err
	}
	scratch, err := osfile.Scratch()
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file: %w; set %s to a folder with room", err, osfile.TempVariable)
	}
	size, err := io.Copy(scratch, io.MultiReader(bytes.NewReader(start), stream))
	if osfile.IsDiskFull(err) {
		err = fmt.Errorf("%w; set %s to a folder with room", osfile.Cause(err), osfile.TempVariable)
	}
	return io.NewSectionReader(scratch, 0, size), err
}

// Bytes returns a piece of the input. It allocates only if the input has that piece.
func (in *Input) Bytes(offset int64, size int) ([]byte, error) {
	if offset < 0 || size < 0 || int64(size) > in.Size()-offset {
		return nil, fmt.Errorf("the input has %d bytes and needs at least %d: it is cut short", in.Size(), offset+int64(size))
	}
	piece := make([]byte, size)
	if n, err := in.ReadAt(piece, offset); n < size {
		return nil, fmt.Errorf("cannot read the input: %w", err)
	}
	return piece, nil
}

// HasExtension reports whether the input's name ends so, in any case.
func (in *Input) HasExtension(extension string) bool {
	return strings.EqualFold(filepath.Ext(in.Name), extension)
}

// Beside returns the path of the file that has the input's name with another extension, in any case, or "".
func (in *Input) Beside(extension string) (path string) {
	if in.Name == "" {
		return ""
	}
	folder, name := filepath.Split(strings.TrimSuffix(in.Name, filepath.Ext(in.Name)))
	entries, _ := os.ReadDir(filepath.Join(folder, "."))
	for _, entry := range entries {
		if strings.EqualFold(entry.Name(), name+extension) && (path == "" || strings.HasPrefix(entry.Name(), name)) {
			path = folder + entry.Name()
		}
	}
	return path
}

// Other returns another file as an Input.
func (in *Input) Other(path string) (*Input, error) {
	file, err := in.OpenOther(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read %q: %w; check the name", path, osfile.Cause(err))
	}
	other, err := InputOf(file)
	if err != nil {
		return nil, fmt.Errorf("%q: %w", path, err)
	}
	other.Name, other.OpenOther = path, in.OpenOther
	return other, nil
}

// Lines returns the input as lines of text. It may be UTF-8, UTF-16 with its mark, or Windows' Latin code, with any line ends.
func (in *Input) Lines() ([]string, error) {
	if in.Size() > maxTextBytes {
		return nil, fmt.Errorf("%q has %d bytes, and a text may have %d; check the name", in.Name, in.Size(), maxTextBytes)
	}
	raw, err := in.Bytes(0, int(in.Size()))
	if err != nil {
		return nil, err
	}
	decoder := unicode.UTF8.NewDecoder()
	if !utf8.Valid(raw) {
		decoder = charmap.Windows1252.NewDecoder()
	}
	text, _, err := transform.String(unicode.BOMOverride(decoder), string(raw))
	return strings.Split(strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\x1a", "").Replace(text), "\n"), err
}
