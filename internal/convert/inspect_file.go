package convert

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// Inspect describes a SEG-Y, SU or .npy file, and the pipe that would fill it. The pipe reads
// the file by the given name. Only the options that say how to read the file count.
func Inspect(file io.ReaderAt, size int64, name string, options ImportOptions, env task.Env) (string, error) {
	var text strings.Builder
	out := report{tabwriter.NewWriter(&text, 10, 0, 1, ' ', 0)}
	reader, err := openTraces(file, size, options)
	switch {
	case errors.Is(err, errArray):
		err = inspectArray(out, file, size, name)
	case errors.Is(err, segy.ErrNoTraces):
		out.line("File", "SEG-Y, %d bytes", size)
		out.line("Traces", "0: it has only the file's own headers")
		err = nil
	case err == nil:
		err = inspectTraces(out, reader, size, name, options, env)
	}
	err = cmp.Or(err, out.Flush())
	return text.String(), err
}

func inspectArray(out report, file io.ReaderAt, size int64, name string) error {
	array, err := npy.Open(file, size)
	if err != nil {
		return err
	}
	out.line("File", "NumPy array of %s, %d bytes", array.Codec.Type, size)
	out.line("Shape", "%s; sfimport takes the last axis for time, unless transp=y", strings.Trim(strings.ReplaceAll(fmt.Sprint(array.Shape), " ", " x "), "[]"))
	traces, empty := 0, 0
	err = streamTraces(array, func([]float32) error { return nil }, func(flag int32) error {
		traces, empty = traces+1, empty+1-int(flag)
		return nil
	})
	out.line("Dead", "%s all zero or NaN", shareOf(empty, traces))
	if filling := " jump=2"; traces-empty > 1 {
		if empty > 0 {
			filling = ""
		}
		out.line("Pipe", "< %s sfimport | sftracefill%s | sfexport > %s", shellWord(cmp.Or(name, "in.npy")), filling, unusedName(name, "filled", ".npy"))
	}
	return err
}

// overrides returns the parameters that correct what the file says of itself.
func (o ImportOptions) overrides() (text string) {
	for i, value := range []string{string(o.Format), o.Endian, string(o.Type), fmt.Sprint(o.Samples)} {
		if value != "" && value != "0" {
			text += " " + []string{"format", "endian", "sample", "n1"}[i] + "=" + value
		}
	}
	return text
}
