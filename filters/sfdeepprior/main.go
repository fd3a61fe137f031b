// Command sfdeepprior fills missing traces with an anti-aliasing deep prior.
package main

import (
	"errors"
	"math"

	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/deepprior"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfdeepprior",
	Summary: "Fill missing traces with an untrained U-Net, guided by slopes",
	Details: `A U-Net turns fixed noise into the gather, and is fitted to the recorded samples alone. A first stage fits the low, alias-free band, whose structure tensor gives slopes. A second fits the whole band under Hale's directional Laplacian along those slopes, weighted by anisotropy (Picetti, Lipari, Bestagini and Tubaro, 2021).

By default, recorded traces that are left out for a while choose the cut-off, the weight and the stopping point, where a broadband scan's slopes do better, and whether crossing events need a second slope. The noise follows the slopes, so a few hundred steps are enough. Large gathers are fitted in blended tiles.

eps=0 is the plain deep prior, with no slopes. exact=n writes the network's output on the recorded traces too, which removes random noise.`,
	Example: `< sparse.rsf sfdeepprior dipout=p.rsf > filled.rsf
< coarse.rsf sfdeepprior jump=2 > fine.rsf
< noisy.rsf sfdeepprior exact=n > clean.rsf`,
}

func main() {
	const mostSteps, widest = 1e6, 128
	cmd := cli.New(manual)
	job := stream.Fill(cmd)
	job.Footprint = 110
	var options deepprior.Options
	var cutoff float64
	cmd.Preset(&options.Paper)
	cmd.OptionalFloat(&options.Weight, "eps", "weight of the directional Laplacian; 0 for the plain deep prior").
		Auto("by left-out traces; paper: 0.05").Between(0, 1e6)
	cmd.Float(&cutoff, "fmax", "end of the first stage's band, in Hz (cycles per unit of axis 1)").Auto("by left-out traces").Above(0)
	cmd.Int(&options.LowSteps, "nlow", "steps of the first stage").Auto("60; paper: 2000").Between(1, mostSteps)
	cmd.Int(&options.Steps, "niter", "steps of the second stage").Auto("by left-out traces, 250 to 725; paper: 6000").Between(1, mostSteps)
	cmd.Float(&options.Rate, "rate", "learning rate, at its highest").Auto("0.02; paper: 0.001").Above(0)
	cmd.Int(&options.Width, "width", "channels at the U-Net's top level").Auto("16").Between(1, widest)
	training.Checkpoints(cmd, &options.Checkpoint)
	dip, dipOut, losses := job.Dip("a slope to hold fixed, in place of the first stage"), job.DipOut(), job.Losses()
	job.Setup = func(in, _ *rsf.Header) error {
		options.Cutoff = cutoff * math.Abs(in.Axis(1).Step)
		if cutoff > 0 && !(options.Cutoff > 0 && options.Cutoff <= 0.5) {
			return errors.New("fmax= must lie below the Nyquist frequency, 0.5/d1; check it and d1 in the header")
		}
		return nil
	}
	cmd.Group("The training", "eps", "fmax", "nlow", "niter", "rate", "width", "checkpoint", "lossout")

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		options := options
		options.Slope = dip.Of(item)
		result, err := deepprior.Fill(item.Data, item.Mask, options, item.Env)
		if err != nil {
			return nil, err
		}
		dipOut.Put(item, result.Slope)
		losses.Put(item, result.Losses, deepprior.Terms...)
		return result.Data, nil
	})
}
