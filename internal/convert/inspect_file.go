package convert

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/inspection"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// Inspect describes a file, and the pipe that would fill it. Only the options that say how to read the file count.
func Inspect(in *format.Input, options ImportOptions, env task.Env) (string, error) {
	var text strings.Builder
	out := inspection.NewReport(&text)
	options.Reading.Largest = true
	file, err := Open(in, options)
	switch {
	case errors.Is(err, segy.ErrNoTraces):
		out.Line("File", "SEG-Y, %d bytes", in.Size())
		out.Line("Traces", "0: it has only the file's own headers")
		err = nil
	case err == nil:
		if file.OneOfSeveral {
			options.Reading.Part = file.Name
		}
		name := cmp.Or(in.Name, "in"+format.Named(file.Format).Extension)
		if file.Array != nil {
			err = inspectArray(out, file, in.Size(), name, options)
			break
		}
		out.Line("File", "%s, %d bytes", file.Title, in.Size())
		file.Traces.Warnings = append(file.Traces.Warnings, file.Notes...)
		err = inspection.Traces(out, file.Traces, name, options.overrides(), env)
	}
	err = cmp.Or(err, out.Flush())
	return text.String(), err
}

func inspectArray(out inspection.Report, file *format.File, size int64, name string, options ImportOptions) error {
	array, read := file.Array, options.Reading
	out.Line("File", "%s of %s, %d bytes", file.Title, array.Codec.Type, size)
	shape, timeAxis := slices.Clone(array.Shape), "last"
	if file.TimeFirst {
		slices.Reverse(shape)
		timeAxis = "first"
	}
	if read.Transpose || read.Axes != nil {
		out.Line("Shape", "%s once reordered, with time on the %s axis", format.ShapeText(shape), timeAxis)
	} else {
		out.Line("Shape", "%s; sfimport takes the %s axis for time, unless transp=y", format.ShapeText(shape), timeAxis)
	}
	for _, note := range file.Notes {
		out.Line("Note", "%s", note)
	}
	count, err := countTraces(array)
	if err != nil {
		return err
	}
	out.Line("Dead", "%s all zero or NaN", inspection.ShareOf(count.traces-count.live, count.traces))
	if count.live < 2 {
		out.Line("Pipe", "none: a fill needs at least two live traces")
		return nil
	}
	var importing, filling, exporting string
	if count.live == count.traces {
		filling = " jump=2"
		out.Line("Note", "no trace is missing, so the pipe puts new ones between them")
	}
	if count.bareGathers {
		filling = fmt.Sprint(" dims=", min(len(shape), 5)) + filling
	}
	returns := format.Named(string(exportFormat(file)))
	if count.rounded {
		importing = " doubles=" + inspection.UnusedName(name, "d", ".rsf")
		exporting = importing
		out.Line("Note", "float32 would round these samples, so the pipe keeps them in a file of doubles, and writes float64")
	} else if read.Type != "" {
		exporting = " sample=" + string(read.Type)
	}
	if read.Endian != "" {
		exporting += " endian=" + read.Endian
	}
	if read.Transpose {
		exporting += " transp=y"
	}
	out.Line("Pipe", "< %s sfimport%s%s | sftracefill%s | sfexport%s > %s",
		inspection.ShellWord(name), options.overrides(), importing, filling, exporting, inspection.UnusedName(name, "filled", returns.Extension))
	return nil
}

// traceCount is what a reading of a whole array shows.
type traceCount struct {
	traces, live int
	bareGathers  bool // some gather has fewer than two live traces, and needs its neighbours
	rounded      bool // float32 does not hold every sample
}

func countTraces(array *npy.Reader) (count traceCount, err error) {
	perGather, liveBefore := array.Shape[max(0, len(array.Shape)-2)], 0
	err = flagTraces(array, func(flag int32) error {
		count.traces, count.live = count.traces+1, count.live+int(flag)
		if count.traces%perGather == 0 {
			count.bareGathers, liveBefore = count.bareGathers || count.live-liveBefore < 2, count.live
		}
		return nil
	})
	if err != nil {
		return count, err
	}
	found := errors.New("a sample that float32 rounds")
	err = array.StreamDoubles(func(values []float64) error {
		if slices.ContainsFunc(values, func(v float64) bool { return float64(float32(v)) != v && !math.IsNaN(v) }) {
			return found
		}
		return nil
	})
	if errors.Is(err, found) {
		count.rounded, err = true, nil
	}
	return count, err
}

// overrides returns the parameters that say how to read the file.
func (o ImportOptions) overrides() (text string) {
	for _, pair := range slices.Concat(o.Reading.Parameters(), o.Tables.Parameters()) {
		text += " " + pair.Key + "=" + inspection.ShellWord(pair.Value)
	}
	return text
}
