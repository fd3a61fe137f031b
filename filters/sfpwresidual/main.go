// Command sfpwresidual applies the plane-wave destructor.
package main

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfpwresidual",
	Summary: "Apply the plane-wave destructor, leaving what a slope does not explain.",
	Details: `Each trace of the result is the difference between the next trace and this one, aligned along the slope by
an all-pass filter, as in Madagascar's sfpwd. Noise, faults, diffractions and crossing events remain. The better the
slope, the less energy is left; verb=y gives its share.

The result is zero on the last trace, and wherever the filter would reach beyond a trace or onto a missing sample.
Without mask=, zero traces that only pad the ends of a complete gather count as data.`,
	Example: `< section.rsf sfpwdip > slope.rsf
< section.rsf sfpwresidual dip=slope.rsf > faults.rsf`,
}

func main() {
	cmd := cli.New(manual)
	filter := slope.Filter{Order: 2, Stretch: 1}
	var centre bool
	job := stream.Masked(cmd)
	dip := job.Dip("the slope between each trace and the next")
	dip.Required()
	cmd.Int(&filter.Order, "order", "accuracy of the all-pass filter, which has 2 order + 1 taps").Between(1, slope.MaxOrder)
	cmd.Int(&filter.Stretch, "nj1", "distance between the filter's taps in samples; the slope then counts nj1 samples per trace").AtLeast(1)
	cmd.Bool(&centre, "centre", "the slope is given on the traces, as by every filter but sfpwdip")

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		p := dip.Of(item)
		if centre {
			p = slope.Between(p)
		}
		mask, recorded := item.Mask, item.Mask.RecordedTraces()
		if !cmd.Given("mask") && len(recorded) == recorded[len(recorded)-1]-recorded[0]+1 {
			mask = gather.FullMask(mask.Samples, mask.Traces)
		}
		residual, err := slope.Residual(item.Data, mask, p, filter)
		if err == nil {
			item.Env.Logf("the residual has %.4g of the data's energy", gather.Energy(residual.Data)/gather.Energy(item.Data.Data))
		}
		return residual, err
	})
}
