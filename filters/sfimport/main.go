// Sfimport converts SEG-Y, SU and NumPy files to RSF.
package main

import (
	"fmt"
	"os"

	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfimport",
	Summary: "Convert a SEG-Y, SU or NumPy file to RSF",
	Usage:   "< in.sgy sfimport [key=value ...] > out.rsf",
	Details: `The format, byte order and sample type come from the content. Where a file contradicts
		itself, a warning says what was done and which parameter overrides it.

		Without gather= and key=, every trace is kept in the file's order. With them, traces are
		sorted into gathers and onto a regular grid: a place that no trace takes is zero, and so is a
		trace flagged dead, so that a filling filter fills both. Auxiliary traces are left out, and
		so are traces that collide; a warning counts each kind. Keys have their Seismic Unix names
		(fldr, cdp, offset, tracf, gx, iline, ...), or the number of their first byte.

		The last axis of a NumPy array is time, whether it is stored in C or in Fortran order.`,
	Example: `< shots.sgy sfimport gather=fldr key=offset tfile=headers.rsf > shots.rsf
		< shots.rsf sftracefill jump=2 | sfexport tfile=headers.rsf > filled.sgy`,
}

func main() {
	cmd := cli.New(manual)
	var options convert.ImportOptions
	grid := &options.Grid
	tfile := cmd.Output("tfile", "the trace headers, as sfsegyread writes them, with what sfexport needs to restore the file")
	maskout := cmd.Output("maskout", "one int a trace: 0 where it is absent, dead, all zero or NaN")
	hfile := cmd.Output("hfile", "the text headers, as plain text")
	cmd.Texts(&grid.Gather, "gather", "header keys that the traces of a gather share").Auto("one gather")
	cmd.Text(&grid.Key, "key", "header key that places a trace in its gather").Auto("the file's order")
	cmd.Float(&grid.Step, "d2", "step of the grid, in the key's unit after its scalar").Auto("the coarsest that fits")
	cmd.OptionalFloat(&grid.Origin, "o2", "first place of the grid").Auto("the first trace's")
	cmd.Int(&grid.Count, "n2", "places in the grid").Auto("enough for every trace").AtLeast(1)
	cmd.Bool(&grid.Relative, "relative", "measure the key from each gather's own first trace, for a spread that moves")
	cmd.Float(&grid.GatherStep, "d3", "step of the gather key; absent gathers become empty ones").Auto("no empty gathers")
	cmd.Bool(&options.Transpose, "transp", "swap the last two axes of a NumPy array, for one of samples x traces")
	cmd.Ints(&options.Axes, "axes", "reorder the axes of a NumPy array as numpy.transpose does, to put time last")
	cli.Choice(cmd, &options.Format, "format", "kind of file", convert.SEGY, convert.SU, convert.NPY).Auto("from the content")
	cli.Choice(cmd, &options.Endian, "endian", "byte order", "big", "little").Auto("from the content")
	cli.Choice(cmd, &options.Type, "sample", "sample type", segy.SampleTypes()...).Auto("from the binary header")
	cmd.Int(&options.Samples, "n1", "samples in a trace").Auto("from the headers").Between(1, segy.MaxSamples)
	cmd.Float(&options.Interval, "d1", "sample interval in seconds").Auto("from the headers").Above(0)
	cmd.OptionalFloat(&options.Start, "o1", "time of the first sample in seconds").Auto("the first trace's delay")

	cmd.Run(func() error {
		stdin, err := cmd.RawStdin()
		if err != nil {
			return err
		}
		file, err := convert.Seekable(stdin)
		if err != nil {
			return err
		}
		create := func(out *cli.Output) convert.Create {
			if !out.Given() {
				return nil
			}
			return func(header *rsf.Header) (*rsf.Writer, error) { return cmd.Create(out, header) }
		}
		outputs := convert.Outputs{
			Data: cmd.Stdout, Mask: create(maskout), Headers: create(tfile), HeadersPath: tfile.Path,
			Originals: create(&cli.Output{Param: tfile.Param, Path: convert.OriginalsPath(tfile.Path), Packed: true}),
		}
		if hfile.Given() {
			outputs.Text = func(text string) error { return writeText(hfile.Path, text, stdin) }
		}
		return convert.Import(file, file.Size(), options, outputs, cmd.Env())
	})
}

func writeText(path, text string, input *os.File) error {
	old, _ := os.Stat(path)
	if source, err := input.Stat(); err == nil && os.SameFile(old, source) {
		return fmt.Errorf("hfile=%s would overwrite the input; choose another name", path)
	}
	return os.WriteFile(path, []byte(text), 0o666)
}
