// Command sftensordip estimates local slopes from the structure tensor.
package main

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sftensordip",
	Summary: "Estimate local slopes from the structure tensor.",
	Details: `The products of the derivatives are smoothed by a Gaussian with a standard deviation of rect / sqrt(6), which
is as wide as a triangle of radius rect. The slope is the direction of least change. White noise does not pull it
towards zero, but where noise alone fills the window it can take any value. The anisotropy, 1 less the ratio of the
two eigenvalues, shows where that is.

Slopes are in samples per trace, positive where time grows with the trace number. The derivatives need neighbouring
traces that are not aliased; for decimated data use sfscandip or sfpwdip.`,
	Example: "< section.rsf sftensordip confout=anisotropy.rsf > slope.rsf",
}

func main() {
	cmd := cli.New(manual)
	options := slope.WindowOptions{Rect2: 8, Min: -10, Max: 10}
	cmd.Int(&options.Rect1, "rect1", "smoothing radius, in samples").AtLeast(1).Auto("2 dominant periods")
	cmd.Int(&options.Rect2, "rect2", "smoothing radius, in traces").AtLeast(1)
	cmd.Float(&options.Min, "pmin", "lowest slope, in samples per trace")
	cmd.Float(&options.Max, "pmax", "highest slope, in samples per trace")
	job := stream.Masked(cmd).Yields(stream.Slope)
	job.Setup = stream.OrderedSlopes(&options.Min, &options.Max)
	confidence := job.Output("confout", "the anisotropy: 1 for one plane wave, 0 for noise or silence", stream.Confidence)

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		field, err := slope.Tensor(item.Data, item.Mask, options)
		confidence.Put(item, field.Confidence)
		return field.Slope, err
	})
}
