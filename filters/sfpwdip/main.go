// Command sfpwdip estimates local slopes by plane-wave destruction.
package main

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfpwdip",
	Summary: "Estimate local slopes by plane-wave destruction.",
	Details: `Finds the smooth slope with which each trace best predicts the next (Fomel, 2002). The parameters have the
meanings of Madagascar's sfdip in 2-D, and the defaults follow from the data.

Slopes are in samples per trace, positive where time grows with the trace number. As with sfdip, the slope of trace x
holds between x and x + 1, which is what sfpwresidual expects; centre=y moves it onto the traces. With nj1= above 1,
all slopes (the result, p0=, idip=, pmin= and pmax=) count nj1 samples per trace.

A few missing traces are smoothed over. If gaps take more than a fifth of the equations, or one is wider than rect2,
the recorded traces on both sides are compared across each gap, starting from the slope scan of sfscandip unless p0=
or idip= is given. So a regularly decimated gather gets a real answer.`,
	Example: "< gather.rsf sfpwdip rect1=20 rect2=10 > slope.rsf",
}

func main() {
	cmd := cli.New(manual)
	options := slope.PlaneWaveOptions{
		Filter: slope.Filter{Order: 2, Stretch: 1}, Iterations: 5, LinearIterations: 20, Min: math.Inf(-1), Max: math.Inf(1),
	}
	var first *float64
	var centre bool
	cmd.Int(&options.Order, "order", "accuracy of the all-pass filter, which has 2 order + 1 taps").Between(1, slope.MaxOrder)
	cmd.Int(&options.Rect1, "rect1", "smoothing radius, in samples").AtLeast(1).Auto("1.5 dominant periods")
	cmd.Int(&options.Rect2, "rect2", "smoothing radius, in traces").AtLeast(1).Auto("6, or twice the recorded traces' spacing")
	cmd.Int(&options.Iterations, "niter", "Gauss-Newton steps").AtLeast(1)
	cmd.Int(&options.LinearIterations, "liter", "conjugate-gradient iterations in each step").AtLeast(1)
	cmd.OptionalFloat(&first, "p0", "starting slope").Between(-1000, 1000).Auto("0, or the scan's slope if gaps are bridged")
	cmd.Int(&options.Stretch, "nj1", "distance between the filter's taps in samples, against aliasing").AtLeast(1)
	cmd.Float(&options.Min, "pmin", "lowest slope").Auto("no limit")
	cmd.Float(&options.Max, "pmax", "highest slope").Auto("no limit")
	cmd.Float(&options.Balance, "eps", "if above 0, weigh equally all samples whose time derivative exceeds it; in the data's unit").AtLeast(0)
	cmd.Bool(&centre, "centre", "give the slope on the traces, not between them")
	job := stream.Masked(cmd).Yields(stream.Slope)
	job.Setup = stream.OrderedSlopes(&options.Min, &options.Max)
	start := job.Input("idip", "starting slope at every sample; overrides p0=", stream.Slope)

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		options := options
		if options.Start = start.Of(item); options.Start == nil && first != nil {
			options.Start = item.Data.Clone()
			options.Start.Data = slices.Repeat([]float32{float32(*first)}, len(item.Data.Data))
		}
		p, err := slope.PlaneWave(item.Data, item.Mask, options, item.Env)
		if err == nil && centre {
			p = slope.OnTraces(p)
		}
		return p, err
	})
}
