// Command sflsdip estimates local slopes by least squares in moving windows.
package main

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sflsdip",
	Summary: "Estimate local slopes by least squares in moving windows.",
	Details: `Claerbout's slope is -sum(u_x u_t) / sum(u_t^2) in a triangular window. Noise pulls it towards zero.
schleicher=y keeps its sign and gives it the size sqrt(sum(u_x^2) / sum(u_t^2)), which is better on steep events and
worse on flat ones.

Slopes are in samples per trace, positive where time grows with the trace number. The derivatives need neighbouring
traces that are not aliased; for decimated data use sfscandip or sfpwdip.`,
	Example: "< section.rsf sflsdip rect1=20 rect2=8 > slope.rsf",
}

func main() {
	cmd := cli.New(manual)
	options := slope.WindowOptions{Rect2: 8, Min: -10, Max: 10}
	var corrected bool
	cmd.Int(&options.Rect1, "rect1", "radius of the window, in samples").AtLeast(1).Auto("2 dominant periods")
	cmd.Int(&options.Rect2, "rect2", "radius of the window, in traces").AtLeast(1)
	cmd.Float(&options.Min, "pmin", "lowest slope, in samples per trace")
	cmd.Float(&options.Max, "pmax", "highest slope, in samples per trace")
	cmd.Bool(&corrected, "schleicher", "correct the bias towards zero, after Schleicher et al.")
	job := stream.Masked(cmd).Yields(stream.Slope)
	job.Setup = stream.OrderedSlopes(&options.Min, &options.Max)
	confidence := job.Output("confout", "the anisotropy: 1 for one plane wave, 0 for noise or silence", stream.Confidence)

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		field, err := slope.LeastSquares(item.Data, item.Mask, options, corrected)
		confidence.Put(item, field.Confidence)
		return field.Slope, err
	})
}
