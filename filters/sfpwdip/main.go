// Command sfpwdip estimates local slopes by plane-wave destruction.
package main

import (
	"cmp"

	"github.com/tracefill/tracefill/filters/internal/slopecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfpwdip",
	Summary: "Estimate local slopes by plane-wave destruction.",
	Details: `Finds the smooth slope with which each trace best predicts the next (Fomel, 2002). The parameters have the
meanings of Madagascar's sfdip, and the defaults follow from the data.

Slopes are in samples per trace, positive where time grows with the trace number. As with sfdip, the slope of trace x
holds between x and x + 1, which is what sfpwresidual expects; centre=y moves it onto the traces. With nj1= above 1,
all slopes (the result, p0=, idip=, pmin= and pmax=) count nj1 samples per trace.

With dims=3 the result has the slope along axis 2 and then the one along axis 3, stacked on axis 4 as by sfdip. Both are
smoothed along all three axes.

A few missing traces are smoothed over. If gaps take more than a fifth of the equations, or one is wider than rect2,
the recorded traces on both sides are compared across each gap, starting from the slope scan of sfscandip unless a
start is given. So a regularly decimated gather gets a real answer.`,
	Example: `< gather.rsf sfpwdip rect1=20 rect2=10 > slope.rsf
< cube.rsf sfpwdip dims=3 > slopes.rsf`,
}

func main() {
	cmd := cli.New(manual)
	shared := slope.PlaneWaveOptions{Filter: slope.Filter{Order: 2}, Iterations: 5, LinearIterations: 20}
	var centre bool
	var components slopecli.Components
	cmd.Int(&shared.Order, "order", "accuracy of the all-pass filter, which has 2 order + 1 taps").Between(1, slope.MaxOrder)
	cmd.Int(&shared.Rect1, "rect1", "smoothing radius, in samples").AtLeast(1).Auto("1.5 dominant periods")
	cmd.Int(&shared.Rect2, "rect2", "smoothing radius, in traces").AtLeast(1).Auto("6, or twice the recorded traces' spacing")
	volumeOnly := slopecli.VolumeOnly{
		"rect3": cmd.Int(&shared.Rect3, "rect3", "smoothing radius along axis 3").AtLeast(1).Auto("as for rect2"),
		"n4":    components.Declare(cmd),
	}
	cmd.Int(&shared.Iterations, "niter", "Gauss-Newton steps").AtLeast(1)
	cmd.Int(&shared.LinearIterations, "liter", "conjugate-gradient iterations in each step").AtLeast(1)
	cmd.Float(&shared.Balance, "eps", "if above 0, weigh equally all samples whose time derivative exceeds it; in the data's unit").AtLeast(0)
	cmd.Bool(&centre, "centre", "give the slope on the traces, not between them")
	job := stream.Masked(cmd).WithDims(3).Yields(stream.Slope)
	start := job.Input("dip", "starting slopes, laid out like the result; overrides p0= and q0=", stream.Slope)
	own := []*axisParams{declareAxis(cmd, job, 2, volumeOnly), declareAxis(cmd, job, 3, volumeOnly)}
	job.Setup = func(_, _ *rsf.Header) error {
		job.Planes = len(components.Axes(job))
		start.Planes = job.Planes
		return cmp.Or(volumeOnly.Check(job), own[0].setUp(), own[1].setUp())
	}
	cmd.Group("The start and the bounds", "dip", "p0", "idip", "pmin", "pmax")
	cmd.Group("The slope along axis 3", "rect3", "n4", "q0", "xdip", "qmin", "qmax", "nj2")
	cmd.Group("The solver", "order", "nj1", "niter", "liter", "eps")

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		axes, options := components.Axes(job), make([]*slope.PlaneWaveOptions, len(item.Grid))
		for plane, axis := range axes {
			shared := shared
			if start.Given() {
				shared.Start = start.PlanesOf(item)[plane]
			}
			options[axis] = own[axis].options(item, shared)
		}
		slopes, err := slope.PlaneWaveVolume(item.Volume(), item.Mask, options, item.Env)
		if err != nil {
			return nil, err
		}
		var planes []*gather.Gather
		for _, axis := range axes {
			if centre {
				slopes[axis] = slope.Axis{Grid: item.Grid, Index: axis}.OnTraces(slopes[axis])
			}
			planes = append(planes, slopes[axis])
		}
		return stream.Stack(planes...), nil
	})
}
