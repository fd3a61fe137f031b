// Command sfneuraldip estimates local slopes with networks that need no labels.
package main

import (
	"cmp"
	"errors"

	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/neuraldip"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfneuraldip",
	Summary: "Estimate local slopes with a neural network that needs no labels",
	Details: `A network gives the slope p, and trains on each gather to make the plane-wave residual u_x + p u_t small and p smooth (Bahia and Sacchi, 2022). form=prior makes p from fixed noise. form=autoencoder makes it from 64 x 64 patches of the data, so modelout= keeps a network that model= applies to other data without training.

By default the residual compares traces up to eight apart along the slope, and the smoothing follows the noise. Where traces are missing, training alternates with plane-wave least squares, and dataout= has the filled data.

Slopes are on the traces, in samples per trace, positive where time grows with the trace number.`,
	Example: `< section.rsf sfneuraldip > slope.rsf
< section.rsf sfneuraldip modelout=net.rsf > slope.rsf
< next.rsf sfneuraldip model=net.rsf > next-slope.rsf
< sparse.rsf sfneuraldip dataout=filled.rsf > slope.rsf`,
}

func main() {
	const mostSteps, mostCycles, heaviest = 1e7, 1000, 1e6
	cmd := cli.New(manual)
	job := stream.Masked(cmd).Yields(stream.Slope)
	options := neuraldip.Options{Weight1: 1, Weight2: 1}
	cli.Choice(cmd, &options.Form, "form", "what the network reads", neuraldip.Prior, neuraldip.Autoencoder).
		Auto("autoencoder with model= or modelout=, else prior")
	cmd.Preset(&options.Paper)
	cmd.Int(&options.Steps, "niter", "training steps").
		Auto("prior: 300; autoencoder: 1000 to 4000, by the gather's size, and none with model=; paper: 1000, and 500 epochs").Between(1, mostSteps)
	cmd.Float(&options.Rate, "rate", "learning rate, at its highest").Auto("prior: 0.01; autoencoder: 0.005; paper: 0.001").Above(0)
	cmd.Float(&options.Weight1, "eps1", "multiplies the penalty on the slope's change along time").Between(1/heaviest, heaviest)
	cmd.Float(&options.Weight2, "eps2", "multiplies the penalty on its change across traces").Between(1/heaviest, heaviest)
	cmd.Int(&options.Cycles, "ncycle", "alternations of training and filling, where traces are missing").Auto("4").Between(1, mostCycles)
	dataOut, losses := job.Output("dataout", "the data, with missing samples filled along the slope", stream.Wavefield), job.Losses()
	model := cmd.Input("model", "an autoencoder to apply, from modelout=; with niter= it is fine-tuned first")
	modelOut := training.NewModelOut(cmd, "the autoencoder of the last gather")
	job.Setup = func(_, _ *rsf.Header) (err error) {
		if cmd.Given("model") || cmd.Given("modelout") {
			options.Form = cmp.Or(options.Form, neuraldip.Autoencoder)
			if options.Form != neuraldip.Autoencoder {
				return errors.New("only form=autoencoder has a model; leave out form=, or model= and modelout=")
			}
		}
		options.Model, err = training.ReadModel(cmd, model, neuraldip.ModelKind)
		return err
	}
	work := func(item *stream.Item) (*gather.Gather, error) {
		if err := modelOut.Open(); err != nil {
			return nil, err
		}
		result, err := neuraldip.Estimate(item.Data, item.Mask, options, item.Env)
		if err != nil {
			return nil, err
		}
		dataOut.Put(item, result.Data)
		losses.Put(item, result.Losses, neuraldip.Terms...)
		modelOut.Put(item, result.Model)
		return result.Slope, nil
	}
	cmd.Group("The training", "niter", "rate", "eps1", "eps2", "ncycle", "lossout")

	cmd.Run(func() error {
		if err := job.Run(work); err != nil {
			return err
		}
		return modelOut.Write()
	})
}
