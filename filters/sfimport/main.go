// Sfimport converts SEG-Y, SU and NumPy files to RSF.
package main

import (
	"fmt"
	"os"

	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/internal/tfile"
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
		trace flagged dead, so that a filling filter fills both. Several keys make a grid of several
		axes. A warning counts the traces that are left out, and says what moving the others costs.

		With coord=, traces stay where they were recorded, and the file gets their values of key=.
		Coordinates are then in the survey's own frame, with x along its lines.

		Keys have their names in Seismic Unix or segyio (fldr, ffid, offset, gx, iline, ...), or are
		bytes, as in 221 or 221-224. The keys mx, my, offx, offy and soffset are the midpoint, the
		offset vector and the signed offset. sfinspect shows which keys a file has.

		The last axis of a NumPy array is time, whether it is stored in C or in Fortran order.`,
	Example: `< shots.sgy sfimport gather=fldr key=offset tfile=headers.rsf > shots.rsf
		< shots.rsf sftracefill jump=2 | sfexport tfile=headers.rsf > filled.sgy
		< cube.sgy sfimport gather=iline key=xline tfile=h.rsf | sftracefill dims=3 | sfexport tfile=h.rsf > filled.sgy
		< land.sgy sfimport key=mx,my,offx,offy coord=c.rsf tfile=h.rsf > traces.rsf`,
}

func main() {
	cmd := cli.New(manual)
	var options convert.ImportOptions
	grid := &options.Grid
	headers := cmd.Output("tfile", "the trace headers, as sfsegyread writes them, with what sfexport needs to restore the file")
	maskout := cmd.Output("maskout", "one int a trace: 0 where it is absent, dead, all zero or NaN")
	hfile := cmd.Output("hfile", "the text headers, as plain text")
	coord := cmd.Output("coord", "each trace's values of key=, in place of a grid: for coord= of a filling filter")
	cmd.Texts(&grid.Gather, "gather", "header keys that the traces of a gather share").Auto("one gather")
	cmd.Texts(&grid.Keys, "key", "header keys that place a trace, on axis 2 and later ones").Auto("the file's order")
	for i := range grid.Axes {
		axis, step := &grid.Axes[i], "the coarsest that fits"
		if i == 1 {
			step = "that too for a second key or the lines of a stack, else no empty gathers"
		}
		cmd.Float(&axis.Step, fmt.Sprint("d", i+2), fmt.Sprintf("step of axis %d, in its key's unit after the scalar", i+2)).Auto(step)
		cmd.OptionalFloat(&axis.Origin, fmt.Sprint("o", i+2), fmt.Sprint("first place of axis ", i+2)).Auto("the first trace's")
		cmd.Int(&axis.Count, fmt.Sprint("n", i+2), fmt.Sprint("places on axis ", i+2)).Auto("enough for every trace").AtLeast(1)
	}
	cmd.Bool(&grid.Relative, "relative", "measure the key from each gather's own first trace, for a spread that moves")
	cmd.OptionalFloat(&grid.Angle, "rotate", "direction of the survey's x, in degrees anticlockwise from the map's").Auto("along its lines")
	cmd.Floats(&grid.Origin, "origin", "map x and y of the survey's origin").Auto("the corner of its midpoints if it is rotated, else the map's")
	var weight, align bool
	weightParam := cmd.Bool(&weight, "weight", "multiply each trace by 2^-trwf").Auto("with gather= or key=, if trwf varies")
	alignParam := cmd.Bool(&align, "align", "shift each trace to its own delay, on a longer axis 1").Auto("with gather= or key=, if delrt varies")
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
		if grid.List = coord.Given(); weightParam.Given() {
			options.Weight = &weight
		}
		if alignParam.Given() {
			options.Align = &align
		}
		create := func(out *cli.Output) tfile.Create {
			if !out.Given() {
				return nil
			}
			return func(header *rsf.Header) (*rsf.Writer, error) { return cmd.Create(out, header) }
		}
		outputs := convert.Outputs{
			Data: cmd.Stdout, Mask: create(maskout), Headers: create(headers), HeadersPath: headers.Path, Coordinates: create(coord),
			Originals: create(&cli.Output{Param: headers.Param, Path: tfile.OriginalsPath(headers.Path), Packed: true}),
		}
		if info, err := os.Stdout.Stat(); err == nil {
			outputs.Piped = info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
		}
		if hfile.Given() {
			old, _ := os.Stat(hfile.Path)
			if source, err := stdin.Stat(); err == nil && os.SameFile(old, source) {
				return fmt.Errorf("hfile=%s would overwrite the input; choose another name", hfile.Path)
			}
			outputs.Text = func(text string) error { return writeText(hfile.Path, text) }
		}
		return convert.Import(file, file.Size(), options, outputs, cmd.Env())
	})
}

func writeText(path, text string) error {
	file, err := rsf.CreatePending(path)
	if err != nil {
		return fmt.Errorf("hfile=: %w", err)
	}
	defer file.Discard()
	if _, err := file.WriteString(text); err != nil {
		return fmt.Errorf("hfile=: %w", err)
	}
	return file.Commit()
}
