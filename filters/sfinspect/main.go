// Sfinspect says what is in a seismic, radar or array file, and how to fill it.
package main

import (
	"fmt"

	"github.com/tracefill/tracefill/filters/internal/filecli"
	"github.com/tracefill/tracefill/internal/convert"
	"github.com/tracefill/tracefill/lib/cli"
)

var manual = cli.Manual{
	Name:    "sfinspect",
	Summary: "Say what is in a seismic, radar or array file, and which pipe would fill it",
	Usage:   "< in.sgy sfinspect [key=value ...]",
	Details: `Reads every trace, and prints the kind and size of the file; the range of each header key that
		varies among the live traces, after its scalar, with numbers in unnamed bytes; the likely sorting
		and geometry; and the share of missing, off-grid and dead traces.

		The last line is a pipe that keeps every live recorded trace bit for bit, and adds one for each
		gap. If no trace is missing, it halves the spacing. The line above it gives the output's size and
		a rough time. An uneven survey also gets a pipe labelled Regular, which puts it on an even grid.
		Neither pipe names an output that exists already in the working folder.

		Sorting and geometry are inferred from the headers alone, so check them against the text header,
		which sfimport hfile= writes. Of an array it gives the shape and the empty traces.`,
	Example: `< survey.sgy sfinspect`,
}

func main() {
	cmd := cli.New(manual)
	var options convert.ImportOptions
	open := filecli.Reading(cmd, &options)
	lengths := make([]int, 4)
	for i := range lengths {
		cmd.Int(&lengths[i], fmt.Sprint("n", i+2), "").Auto("from its size").AtLeast(1)
	}
	cmd.Series("n", 2, 5, "lengths of a raw binary's later axes")
	cmd.Group("Reading the file", "n2", "n3", "n4", "n5")
	options.Reading.Lengths = lengths

	cmd.Run(func() error {
		in, err := open()
		if err != nil {
			return err
		}
		text, err := convert.Inspect(in, options, cmd.Env())
		if err != nil {
			return err
		}
		out, err := cmd.RawStdout(false)
		if err == nil {
			_, err = fmt.Fprint(out, text)
		}
		return err
	})
}
