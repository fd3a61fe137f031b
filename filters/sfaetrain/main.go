// Command sfaetrain trains the autoencoder of sfaeprecond.
package main

import (
	"errors"

	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/method/aeprecond"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfaetrain",
	Summary: "Train an autoencoder on patches of well-sampled gathers.",
	Usage:   "< gathers.rsf sfaetrain [key=value ...] > model.rsf",
	Details: `Writes a model for sfaeprecond and sfaemap (Ravasi, 2022). The gathers should have the sampling, band and slopes
of those to be processed. Where shots are dense and receivers sparse, they are the receiver gathers: resort=y makes
them from a fixed spread's shots. Missing traces do not count in the loss, and empty gathers are passed over.

Some gathers are held out for validation, and the state with the least validation error is written. loss=ccc
adds each trace's concordance correlation to the mean squared error, with learned weights, so that weak traces
count too.`,
	Example: `< shots.rsf sfaetrain resort=y checkpoint=state.rsf > model.rsf
< shots.rsf sfaeprecond op=deghost depth=50 model=model.rsf > up.rsf`,
}

func main() {
	cmd := cli.New(manual)
	job := stream.Whole(cmd).WithMask()
	options := aeprecond.TrainOptions{Loss: aeprecond.MSEAndCCC, Validation: 0.1}
	arch, resort, arrivals := &options.Architecture, false, true
	cmd.Bool(&resort, "resort", "train on the receiver gathers of the shots that are read")
	start := aeprecond.FromFill
	cli.Choice(cmd, &start, "start", "the start= of sfaeprecond that the defaults should suit", aeprecond.FromFill, aeprecond.FromData, aeprecond.FromRandom)
	trainer := training.New(cmd, aeprecond.Kind, &options.Training, training.Defaults{
		Epochs: "16; start=data: 4; paper: 20", Batch: "64; paper: 256", Rate: "0.002; paper: 0.001, or 0.0001 without the cycle", Schedule: "onecycle; paper: latecycle, or plateau for loss=mse",
	})
	cmd.Preset(&arch.Published)
	cli.Choice(cmd, &arch.Block, "block", "the unit of each level", aeprecond.Plain, aeprecond.ResNet, aeprecond.MultiRes).Auto("resnet; start=data: plain")
	cmd.Int(&arch.Samples, "patch1", "samples in a patch").Between(4, 256).Auto("about three periods; start=data: 32; paper: 64")
	cmd.Int(&arch.Traces, "patch2", "traces in a patch").Between(4, 256).Auto("16; start=data: 32; paper: 64")
	cmd.Int(&arch.Levels, "layers", "levels of blocks, each half the size of the one before").Between(1, 4).Auto("1; paper: 2")
	cmd.Int(&arch.Width, "width", "channels of the first level; multiples of 16 are fastest").Between(4, 128).Auto("32")
	cmd.Int(&arch.Kernel, "kernel", "side of a convolution").Between(1, 7).Auto("3; paper: 5")
	cmd.Int(&arch.Latent, "latent", "length of a code").Between(1, 4096).Auto("from the patch and the band; start=data: 3/32 of the patch; paper: 300")
	cli.Choice(cmd, &options.Loss, "loss", "mean squared error alone, or with the concordance correlation", aeprecond.MSE, aeprecond.MSEAndCCC)
	cmd.OptionalFloat(&options.Hidden, "hide", "mean share of a patch's traces that is hidden from the encoder").Between(0, 0.95).Auto("0.2; start=data: 0.5")
	cmd.Bool(&arrivals, "arrivals", "add patches around the first arrival")
	cmd.Float(&options.CodeWeight, "eps", "weight of the codes' mean square in the loss").AtLeast(0)
	cmd.Float(&options.Validation, "validation", "share of the data held out").Between(0.01, 0.9)
	cmd.Int(&options.Patches, "patches", "patches in an epoch").Between(1, 1e7).Auto("24576; paper: 27000")
	cmd.Group("The training", "batch", "rate", "schedule", "patches", "validation", "loss", "hide", "arrivals", "eps", "lossout")
	cmd.Group("The network", "block", "patch1", "patch2", "layers", "width", "kernel", "latent")

	cmd.Run(func() error {
		items, err := job.ReadAll()
		if err != nil {
			return err
		}
		var examples []aeprecond.Example
		for _, item := range items {
			examples = append(examples, aeprecond.Example{Gather: item.Data, Mask: item.Mask})
		}
		if resort {
			examples = aeprecond.ReceiverGathers(examples)
			if len(examples) == 0 || len(items) < 4 {
				return errors.New("resort=y needs at least 4 shots, and a receiver that recorded half of them; give more shots, or leave it out")
			}
		}
		options.NoFirstArrivals = !arrivals
		return trainer.Run(func(model *nn.Model) (*nn.Model, train.History, error) {
			options.Model = model
			return aeprecond.Train(examples, options.For(start), cmd.Env())
		})
	})
}
