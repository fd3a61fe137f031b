// Sfimport converts seismic, radar and array files to RSF.
package main

import (
	"fmt"
	"os"

	"github.com/tracefill/tracefill/filters/internal/filecli"
	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfimport",
	Summary: "Convert a SEG-Y, SU, SEG-2, radar, NumPy, MATLAB or raw file to RSF",
	Usage:   "< in.sgy sfimport [key=value ...] > out.rsf",
	Details: `The format, byte order and sample type come from the content. Where a file contradicts
		itself, a warning says what was done and which parameter overrides it.

		By default every trace is kept in the file's order. With layout=y, the traces are arranged as
		the survey was laid out, with a zero trace for each gap. Components, sectors and distant patches
		stay apart, and the export gets back every recorded trace. sfinspect says which dims= the fill needs.
		With geometry=, the traces stay in order, and the file gets their sources and receivers.

		With gather= and key=, traces are sorted into gathers and onto a regular grid: a place that no trace takes is zero, and so is a
		trace flagged dead, so that a filling filter fills both. Several keys make a grid of several
		axes. A warning counts the traces that are left out, and says what moving the others costs.

		With coord=, traces stay where they were recorded, and the file gets their values of key=.
		Coordinates are then in the survey's own frame, with x along its lines.

		Keys have their names in Seismic Unix or segyio (fldr, ffid, offset, gx, iline, ...), or are
		bytes, as in 221 or 221-224. The keys mx, my, offx, offy and soffset are the midpoint, the
		offset vector and the signed offset. sfinspect shows which keys a file has.

		SEG-2 records, one or several joined by cat, and the radar formats DZT, DT1 and RD3 get the
		headers of SEG-Y, and sfexport writes them as that. stations= gives positions to records that have none.

		The last axis of a NumPy array is time, and the first of a MATLAB array. A raw binary needs
		format=raw and n1=, and for a volume n2=; its last axis follows from its size.`,
	Example: `< shots.sgy sfimport gather=fldr key=offset tfile=headers.rsf > shots.rsf
		< shots.rsf sftracefill jump=2 | sfexport tfile=headers.rsf > filled.sgy
		< cube.sgy sfimport gather=iline key=xline tfile=h.rsf | sftracefill dims=3 | sfexport tfile=h.rsf > filled.sgy
		< survey.sgy sfimport layout=y tfile=h.rsf | sftracefill | sfexport tfile=h.rsf > filled.sgy
		< shots.sgy sfimport geometry=g.rsf tfile=h.rsf > traces.rsf
		< land.sgy sfimport key=mx,my,offx,offy coord=c.rsf tfile=h.rsf > traces.rsf
		cat *.sg2 | sfimport stations=stations.csv gather=fldr tfile=h.rsf > records.rsf`,
}

func main() {
	cmd := cli.New(manual)
	var options convert.ImportOptions
	grid := &options.Grid
	headers := cmd.Output("tfile", "the trace headers, as sfsegyread writes them, with what sfexport needs to restore the file")
	maskout := cmd.Output("maskout", "one int a trace: 0 where it is absent, dead, all zero or NaN")
	hfile := cmd.Output("hfile", "the text headers, as plain text")
	coord := cmd.Output("coord", "each trace's values of key=, in place of a grid: for coord= of a filling filter")
	geometry := cmd.Output("geometry", "each trace's source x and y and receiver x and y, in place of a grid: for geometry= of a filter")
	cmd.Bool(&grid.Layout, "layout", "arrange the traces as sfinspect reads the survey, with a zero trace for each gap, and leave none out")
	var set int
	setParam := cmd.Int(&set, "set", "with layout= or geometry=, import only this data set, counted from 0 as sfinspect lists them").Auto("all").AtLeast(0)
	cmd.Texts(&grid.Gather, "gather", "header keys that the traces of a gather share").Auto("one gather")
	cmd.Texts(&grid.Keys, "key", "header keys that place a trace, on axis 2 and later ones").Auto("the file's order")
	for i := range grid.Axes {
		axis := &grid.Axes[i]
		cmd.Float(&axis.Step, fmt.Sprint("d", i+2), "").Auto("the coarsest that fits; but gathers by gather= get no grid, except the lines of a stack")
		cmd.OptionalFloat(&axis.Origin, fmt.Sprint("o", i+2), "").Auto("the first trace's")
		cmd.Int(&axis.Count, fmt.Sprint("n", i+2), "").Auto("enough for every trace").AtLeast(1)
	}
	cmd.Series("d", 2, len(grid.Axes)+1, "the step of that axis, in its key's unit after the scalar")
	cmd.Series("o", 2, len(grid.Axes)+1, "the first place of that axis")
	cmd.Series("n", 2, len(grid.Axes)+1, "the number of places on that axis")
	cmd.Bool(&grid.Relative, "relative", "measure the key from each gather's own first trace, for a spread that moves")
	cmd.OptionalFloat(&grid.Angle, "rotate", "direction of the survey's x, in degrees anticlockwise from the map's").Auto("along its lines")
	cmd.Floats(&grid.Origin, "origin", "map x and y of the survey's origin").Auto("the corner of its midpoints if it is rotated, else the map's")
	var weight, align bool
	weightParam := cmd.Bool(&weight, "weight", "multiply each trace by 2^-trwf").Auto("with gather= or key=, if trwf varies")
	alignParam := cmd.Bool(&align, "align", "shift each trace to its own delay, on a longer axis 1").Auto("with gather= or key=, if delrt varies")
	doubles := cmd.Output("doubles", "an array without the rounding to float32, for doubles= of sfexport")
	cmd.Group("Finding the gaps", "layout", "geometry", "set")
	cmd.Group("Grids and coordinates of your choice", "gather", "key", "d2", "o2", "n2", "relative", "coord", "rotate", "origin")
	open := filecli.Reading(cmd, &options)
	cmd.Float(&options.Interval, "d1", "sample interval in seconds").Auto("from the headers").Above(0)
	cmd.OptionalFloat(&options.Start, "o1", "time of the first sample in seconds").Auto("the first trace's delay")
	cmd.Group("Reading the file", "d1", "o1", "weight", "align", "doubles")

	cmd.Run(func() error {
		in, err := open()
		if err != nil {
			return err
		}
		grid.List = coord.Given()
		if weightParam.Given() {
			options.Weight = &weight
		}
		grid.Pairs = geometry.Given()
		if grid.Pairs {
			coord = geometry
		}
		if setParam.Given() {
			grid.Set = &set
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
			Data: cmd.Stdout, Mask: create(maskout), Headers: create(headers), HeadersPath: headers.Path, Coordinates: create(coord), Doubles: create(doubles),
			Originals: create(&cli.Output{Param: headers.Param, Path: tfile.OriginalsPath(headers.Path), Packed: true}),
		}
		if info, err := os.Stdout.Stat(); err == nil {
			outputs.Piped = info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
		}
		if hfile.Given() {
			outputs.Text = func(text string) error {
				if cmd.Reads(hfile.Path) {
					return fmt.Errorf("hfile=%s would overwrite the input; choose another name", hfile.Path)
				}
				return writeText(hfile.Path, text)
			}
		}
		return convert.Import(in, options, outputs, cmd.Env())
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
