// Sfexport converts RSF to SEG-Y, SU, NumPy, MATLAB or raw files.
package main

import (
	"fmt"
	"io"
	"os"

	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfexport",
	Summary: "Convert RSF to a SEG-Y, SU, NumPy, MATLAB or raw file",
	Usage:   "< in.rsf sfexport [key=value ...] > out.sgy",
	Details: `With the tfile= that sfimport wrote, the file keeps its text and binary headers, byte order
		and sample type, and recorded traces keep their headers and samples bit for bit. The data may
		have been filled, made finer, windowed, reversed or sharded since: traces find their headers
		by the values of the axes.

		A new trace takes the header of its nearest neighbour, with its own coordinates, offset, line
		numbers, elevations and statics, sequence numbers that follow the highest recorded one, and
		1179208780 ("FILL") in bytes 237-240. A dead trace that was filled gets that mark too, and its
		neighbours' trid. A place that is still empty is left out.

		After sfimport geometry=, give the at= of the fill. A recorded place gets its own header back, and a
		new one its source, receiver, offset, shot and channel.

		After sfimport coord=, the data may be on any grid of the imported keys, or at the places of
		at=. Each new trace gets a source, receiver, midpoint, offset and bin that agree.

		Without tfile=, the headers hold the trace and gather numbers, the sampling, and axis 2 as
		the offset if it is a length.`,
	Example: `< shots.sgy sfimport gather=fldr key=offset tfile=headers.rsf > shots.rsf
		< shots.rsf sftracefill jump=2 | sfexport tfile=headers.rsf > filled.sgy
		< shots.rsf sfexport format=npy > shots.npy`,
}

func main() {
	cmd := cli.New(manual)
	var options convert.ExportOptions
	edges := true
	cli.Choice(cmd, &options.Format, "format", "kind of file", convert.Formats()...).Auto("as imported, else segy")
	tfile := cmd.Input("tfile", "trace headers from sfimport or sfsegyread")
	at := cmd.Input("at", "the traces' positions, if the fill had at=")
	doubles := cmd.Input("doubles", "an array from sfimport doubles=: its recorded traces come back unrounded, in float64")
	hfile := cmd.Input("hfile", "plain text to replace the text header: 40 lines of 80 characters")
	cli.Choice(cmd, &options.Type, "sample", "sample type", segy.SampleTypes()...).Auto("as in the imported SEG-Y, else float32")
	cli.Choice(cmd, &options.Endian, "endian", "byte order", "big", "little").Auto("as imported, else big for SEG-Y and little for the others")
	cmd.Bool(&options.Renumber, "renumber", "number all traces anew, not only the new ones: tracl, tracr, and on a grid tracf, cdpt and the shot and line numbers")
	cmd.Bool(&edges, "edges", "write new traces that lie beyond a gather's first and last recorded ones")
	cmd.Bool(&options.KeepEmpty, "empty", "write the places that are still empty, as dead traces, so that a cube stays regular")
	cmd.Text(&options.Mark, "mark", "4-byte header key that marks new traces").Auto("unass2, bytes 237-240")
	cmd.Bool(&options.Transpose, "transp", "swap axes 1 and 2 of an array: each gather becomes samples x traces for NumPy, and traces x samples for MATLAB")
	cmd.Group("New traces", "renumber", "edges", "empty", "mark")
	cmd.Group("The form of the file", "sample", "endian", "hfile", "transp", "doubles")

	cmd.Run(func() error {
		data, err := cmd.Stdin()
		if err != nil || cmd.DryRun() {
			return err
		}
		if hfile.Given() {
			text, err := os.ReadFile(hfile.Path)
			if err != nil {
				return fmt.Errorf("hfile=: %w", err)
			}
			options.Text = string(text)
		}
		options.DropEdges = !edges
		open := func(path string) (*rsf.Reader, error) { return cmd.Open(&cli.Input{Param: tfile.Param, Path: path}) }
		inputs := convert.Inputs{Data: data, HeadersPath: tfile.Path, Open: open}
		if at.Given() {
			inputs.Places, err = cmd.Open(at)
			if err != nil {
				return err
			}
		}
		if doubles.Given() {
			inputs.Doubles, err = cmd.Open(doubles)
			if err != nil {
				return err
			}
		}
		create := func() (io.Writer, error) { return cmd.RawStdout(true) }
		return convert.Export(inputs, options, create, cmd.Env())
	})
}
