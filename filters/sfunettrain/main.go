// Command sfunettrain trains a U-Net.
package main

import (
	"github.com/tracefill/tracefill/filters/internal/trainedcli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/method/unet"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
)

var manual = cli.Manual{
	Name:    "sfunettrain",
	Summary: "Train a U-Net to fill traces",
	Usage:   "< gathers.rsf sfunettrain [key=value ...] > model.rsf",
	Details: `Reads well-sampled gathers and writes a model for sfunet. preset=paper gives the network of Kuijpers (2020),
with instance norms and 13 million weights.

` + trainedcli.TrainingDetails,
	Example: `< shots.rsf sfunettrain minutes=10 checkpoint=state.rsf > model.rsf
< sparse.rsf sfunet model=model.rsf > filled.rsf`,
}

func main() {
	cmd := cli.New(manual)
	var options unet.Options
	cmd.Int(&options.Width, "width", "channels of the top level, doubled at each level below").Auto("32; paper: 64").Between(1, 256)
	cmd.Int(&options.Levels, "layers", "levels of pooling").Auto("2; paper: 4").Between(1, 8)
	trainedcli.Train(cmd, unet.Kind, &options.Options, func(records []trained.Record, start *nn.Model) (*nn.Model, train.History, error) {
		options.Model = start
		return unet.Train(records, options, cmd.Env())
	})
}
