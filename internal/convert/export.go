package convert

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/osfile"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// ExportOptions choose the kind of file. The zero value writes the kind that
// the tfile came from, or without one, big-endian SEG-Y with IEEE samples.
type ExportOptions struct {
	Format Format
	Endian string // "big" or "little"
	Type   sample.Type
	// Transpose swaps the last two axes of a NumPy array.
	Transpose bool
	// Text replaces the text header.
	Text string
	// Mark names the 4-byte key that gets FilledMark; the default is unass2.
	Mark string
	// Renumber gives all traces new sequence numbers, not only the new ones.
	Renumber bool
	// DropEdges leaves out new traces beyond a gather's recorded ones.
	DropEdges bool
	// KeepEmpty writes the places that are still empty, as dead traces.
	KeepEmpty bool
}

// Inputs are what Export reads.
type Inputs struct {
	Data *rsf.Reader
	// HeadersPath is the tfile, or "" for none.
	HeadersPath string
	// Open opens the tfile and its originals, each of which may be read several times.
	Open func(path string) (*rsf.Reader, error)
	// Places has the position of each trace, if they were predicted off any grid.
	Places *rsf.Reader
	// Doubles is an array as it was imported, without the rounding to float32.
	Doubles *rsf.Reader
}

// Export writes RSF data as SEG-Y, SU or an array. It may call create more
// than once, for the same output.
func Export(inputs Inputs, options ExportOptions, create func() (io.Writer, error), env task.Env) error {
	if err := inputs.Data.CheckReal(); err != nil {
		return err
	}
	if options.Format == "" {
		options.Format = arrayFormat(inputs, create)
	}
	prepare := prepareTraces
	if format.Named(string(options.Format)).Frame != nil {
		prepare = prepareArray
	} else if inputs.Doubles != nil {
		return errors.New("doubles= is for arrays; give format=npy, or tfile= for SEG-Y and SU")
	}
	write, err := prepare(inputs, options, env)
	if err != nil {
		return err
	}
	to, err := create()
	if err != nil {
		return err
	}
	out := newSealedOutput(to)
	if err := write(out); err != nil {
		out.abort()
		return err
	}
	return nil
}

// sealedOutput keeps an unfinished file from passing for a whole one. SEG-Y and
// SU have no length, so any whole number of traces would. In a regular file the
// first bytes are therefore zeros until seal writes them. In a pipe, the last
// byte is held back, so that an unfinished stream ends inside a trace.
type sealedOutput struct {
	to     io.Writer
	file   *os.File // if the start can be rewritten
	start  int64
	buffer *bufio.Writer
	held   []byte
}

func newSealedOutput(to io.Writer) *sealedOutput {
	o := &sealedOutput{to: to}
	o.buffer = bufio.NewWriterSize(writerFunc(o.pass), 256<<10)
	file, isFile := to.(*os.File)
	if !isFile {
		return o
	}
	info, statErr := file.Stat()
	start, seekErr := file.Seek(0, io.SeekCurrent)
	if cmp.Or(statErr, seekErr) == nil && info.Mode().IsRegular() && !osfile.Appends(file) {
		o.file, o.start = file, start
	}
	return o
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// pass writes what the buffer gives it.
func (o *sealedOutput) pass(p []byte) (int, error) {
	n, err := o.to.Write(p)
	return n, outputError(err)
}

// begin writes the bytes by which readers know the format.
func (o *sealedOutput) begin(head []byte) error {
	if o.file != nil {
		head = make([]byte, len(head))
	}
	return o.write(head)
}

// write appends a trace or any other whole piece.
func (o *sealedOutput) write(piece []byte) error {
	if len(piece) == 0 {
		return nil
	}
	last := len(piece) - 1
	if o.buffer.Available() < len(o.held)+last {
		if err := o.buffer.Flush(); err != nil {
			return err
		}
	}
	_, _ = o.buffer.Write(o.held) // the next write reports
	_, err := o.buffer.Write(piece[:last])
	o.held = append(o.held[:0], piece[last])
	return err
}

// seal completes the file. In a regular file, head replaces what begin wrote.
func (o *sealedOutput) seal(head []byte) error {
	_, _ = o.buffer.Write(o.held)
	if err := o.buffer.Flush(); err != nil || o.file == nil {
		return err
	}
	_, err := o.file.WriteAt(head, o.start)
	return outputError(err)
}

// patch replaces bytes of a regular file that has been sealed.
func (o *sealedOutput) patch(at int64, raw []byte) error {
	_, err := o.file.WriteAt(raw, o.start+at)
	return outputError(err)
}

func (o *sealedOutput) abort() {
	if o.file != nil {
		_ = o.file.Truncate(o.start)
	}
}

func outputError(err error) error {
	switch {
	case err == nil:
		return nil
	case osfile.IsDiskFull(err):
		return fmt.Errorf("the output: %w; free some, or write to another disk", osfile.Cause(err))
	case osfile.IsClosedPipe(err):
		return fmt.Errorf("the output: %w; the next command in the pipe has stopped", osfile.Cause(err))
	}
	return fmt.Errorf("the output: %w", err)
}
