// Command sfantialias keeps the band in which a gather is not aliased.
package main

import (
	"errors"
	"math"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/antialias"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfantialias",
	Summary: "Keep the band in which the recorded traces are not aliased.",
	Details: `Low-passes each trace with a zero-phase Butterworth filter. The f-k filter then keeps the wavenumbers that
the spacing of the recorded traces can tell apart, centred on the middle slope. That gives the missing traces their
low frequencies, so that any slope estimator can read the result. With fk=n they stay zero, and so they do in a
gap of more than twice the usual spacing.

Without fmax=, the cut-off is 0.8 / (spacing (pmax - pmin)) cycles per sample, for the slopes that a scan finds in
each gather. Where no trace gets filled, the range of slopes is first widened to be symmetric about zero. The first
gather's cut-off is reported on standard error; verb=y gives them all.`,
	Example: `< decimated.rsf sfantialias | sfpwdip > slope.rsf
< decimated.rsf sfpwls dip=slope.rsf > filled.rsf`,
}

func main() {
	cmd := cli.New(manual)
	options, fk := antialias.Options{Order: 6}, true
	var cutoff float64
	cmd.Float(&cutoff, "fmax", "cut-off, where the gain is one half, in cycles per unit of axis 1 (Hz for seconds)").Above(0).Auto("where aliasing starts")
	cmd.Int(&options.Order, "order", "of the Butterworth filter, which runs in both directions").Between(1, 32)
	cmd.Bool(&fk, "fk", "filter wavenumbers too; n filters each trace by itself")
	cmd.Float(&options.Min, "pmin", "lowest slope in the data, in samples per trace").Auto("from a scan")
	cmd.Float(&options.Max, "pmax", "highest slope in the data, in samples per trace").Auto("from a scan")
	job := stream.Masked(cmd)
	job.Setup = func(in, _ *rsf.Header) error {
		options.TraceWise, options.Cutoff = !fk, cutoff*math.Abs(in.Axis(1).Step)
		switch {
		case cmd.Given("pmin") != cmd.Given("pmax") || cmd.Given("pmin") && options.Min >= options.Max:
			return errors.New("give both pmin= and a higher pmax=, or neither")
		case in.Axis(1).Step == 0:
			return errors.New("the header has d1=0; set the sample interval")
		case options.Cutoff > 0.5:
			return errors.New("fmax= is above the Nyquist frequency 1 / (2 d1); lower it, or set d1 in the header")
		}
		return nil
	}

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		result, err := antialias.Filter(item.Data, item.Mask, options, item.Env)
		if chosen := result.Cutoff / math.Abs(item.Time.Step); item.Index == 0 && cutoff == 0 && err == nil {
			cmd.Notef("chose fmax=%.4g for the first gather", chosen)
		}
		return result.Data, err
	})
}
