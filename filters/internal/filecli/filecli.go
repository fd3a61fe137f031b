// Package filecli declares the parameters that say how to read a file that is not RSF.
package filecli

import (
	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/format/stations"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/segy"
)

// Reading declares the parameters, and returns the function that opens the main input.
func Reading(cmd *cli.Command, options *convert.ImportOptions) (open func() (*format.Input, error)) {
	table := cmd.Input("stations", "a text table with a row for each station, which gives the traces their positions")
	sources := cmd.Input("sources", "a second table, if the shots have their own")
	cmd.Texts(&options.Tables.Columns, "columns", "the tables' columns: "+stations.Roles+", or - to pass over one").Auto("from the header row, else from the values")
	cmd.Group("Positions from a table", "stations", "sources", "columns")

	read := &options.Reading
	cmd.Text(&read.Part, "name", "the array of a MATLAB or .npz file, or the channel of a DZT file, from 1").Auto("the only matrix or volume; all channels")
	cmd.Bool(&read.Transpose, "transp", "swap axes 1 and 2 of an array: for NumPy's of samples x traces, or MATLAB's of traces x samples")
	cmd.Ints(&read.Axes, "axes", "reorder the axes of an array as numpy.transpose does, to put time last")
	companion := cmd.Input("companion", "the .HD file of DT1 data or the .rad file of RD3 data, if it does not lie beside them")
	cli.Choice(cmd, &read.Format, "format", "kind of file", format.Names()...).Auto("from the content")
	cli.Choice(cmd, &read.Endian, "endian", "byte order", "big", "little").Auto("from the content; little for format=raw")
	cli.Choice(cmd, &read.Type, "sample", "sample type", segy.SampleTypes()...).Auto("from the binary header; float32 for format=raw")
	cmd.Int(&read.Samples, "n1", "samples in a trace").Auto("from the headers").Between(1, segy.MaxSamples)
	cmd.Group("Reading the file", "name", "transp", "axes", "companion", "format", "endian", "sample", "n1")

	return func() (*format.Input, error) {
		options.Tables.Stations, options.Tables.Sources, read.Companion = table.Path, sources.Path, companion.Path
		stdin, err := cmd.RawStdin()
		if err != nil {
			return nil, err
		}
		in, err := format.InputOf(stdin)
		if err == nil {
			in.OpenOther = cmd.OpenRaw
		}
		return in, err
	}
}
