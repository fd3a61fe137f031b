// Command sfunet fills traces with a U-Net.
package main

import (
	"github.com/tracefill/tracefill/filters/internal/trainedcli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/method/unet"
)

var manual = cli.Manual{
	Name:    "sfunet",
	Summary: "Fill missing traces with a trained U-Net",
	Details: `Runs a model from sfunettrain over gathers of any size and with any mask.

The model decides what the network starts from, and its header says so in net_start. One trained with the defaults
corrects the result of sftracefill. One trained with start=zero or preset=paper sees only the data, with zeros in the gaps.`,
	Example: `< shots.rsf sfunettrain > model.rsf
< sparse.rsf sfunet model=model.rsf > filled.rsf`,
}

func main() {
	cmd := cli.New(manual)
	model := cmd.Input("model", "a model from sfunettrain")
	model.Required()
	trainedcli.Fill(cmd, model, unet.Kind, unet.NewFiller)
}
