// Sfgeometry writes the sources and receivers at which a survey is to have traces.
package main

import (
	"github.com/tracefill/tracefill/internal/places"
	"github.com/tracefill/tracefill/lib/cli"
)

var manual = cli.Manual{
	Name:    "sfgeometry",
	Summary: "Choose the sources and receivers at which a prestack survey is to be filled",
	Usage:   "< tfile.rsf sfgeometry [key=value ...] > places.rsf",
	Details: `Reads the trace headers that sfimport geometry= wrote, and writes the places for at= of
		sftracefill and sfexport: source x and y and receiver x and y on axis 1, and the traces on axis 2.
		It prints their number, and their size as SEG-Y.

		The places are the recorded ones and the gaps in the survey's own layout: missing channels,
		stations and shots. The parameters add more, and may be combined. A new shot has the receivers
		of its neighbours if they lie on the ground, and its own if they are towed.

		offset= or tile= adds regular midpoints, as a migration wants them: for each class of offsets, one
		trace in every bin within the outline of the midpoints that the survey has in that class. A class
		of offset= runs from a multiple of that length to the next, and its traces lie at its centre.
		Sectors are centred on the direction of the survey's lines, and tiles on zero offset. With
		recorded=n, the output has the regular places alone.`,
	Example: `< shots.sgy sfimport geometry=g.rsf tfile=h.rsf > traces.rsf
		< h.rsf sfgeometry shots=2 > new.rsf
		< traces.rsf sftracefill geometry=g.rsf at=new.rsf | sfexport tfile=h.rsf at=new.rsf > dense.sgy
		< h.rsf sfgeometry offset=200 sectors=6 recorded=n > regular.rsf`,
}

func main() {
	cmd := cli.New(manual)
	options, recorded := places.Options{Shots: 1, Receivers: 1, Lines: 1, ShotLines: 1}, true
	midpoints := &options.Midpoints
	cmd.Bool(&options.Near, "near", "continue the receiver lines towards the source, down to zero offset")
	cmd.Int(&options.Shots, "shots", "divide the spacing of the shots along their lines by this").AtLeast(1)
	cmd.Int(&options.Receivers, "receivers", "divide the spacing of the receivers along their lines by this").AtLeast(1)
	cmd.Int(&options.Lines, "lines", "divide the spacing of the cables or receiver lines by this").AtLeast(1)
	cmd.Int(&options.ShotLines, "shotlines", "divide the spacing of the lines of shots by this").AtLeast(1)
	cmd.Bool(&recorded, "recorded", "list the recorded places too")
	cmd.Float(&midpoints.Offset, "offset", "width of a class of offsets").Auto("none").Above(0)
	cmd.Int(&midpoints.Sectors, "sectors", "azimuth sectors in 180 degrees, for offset=").Auto("6, and a 2-D line has only the first").AtLeast(1)
	cmd.Floats(&midpoints.Tile, "tile", "size of an offset-vector tile, along the survey's lines and across them").Auto("none")
	cmd.Floats(&midpoints.Bin, "bin", "size of a bin, along the survey's lines and across them").Auto("the survey's own")
	cmd.Group("Regular midpoints", "offset", "sectors", "tile", "bin")

	cmd.Run(func() error {
		if err := midpoints.Check(); err != nil {
			return err
		}
		in, err := cmd.Stdin()
		if err != nil {
			return err
		}
		options.OnlyNew = !recorded
		summary, err := places.Write(in, options, cmd.Stdout, cmd.Env())
		if err == nil {
			cmd.Notef("%s", summary)
		}
		return err
	})
}
