// Command sfrimtrain trains a recurrent inference machine.
package main

import (
	"github.com/tracefill/tracefill/filters/internal/trainedcli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/method/rim"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
)

var manual = cli.Manual{
	Name:    "sfrimtrain",
	Summary: "Train a recurrent inference machine to fill traces",
	Usage:   "< gathers.rsf sfrimtrain [key=value ...] > model.rsf",
	Details: `Reads well-sampled gathers and writes a model for sfrim. The machine (Kuijpers, 2020) improves its estimate in
unroll= steps, each of which sees the estimate, its misfit on the recorded traces, and a memory of the steps before.
preset=paper also dilates the middle convolution and replicates the edges, as the thesis's code does.

` + trainedcli.TrainingDetails,
	Example: `< shots.rsf sfrimtrain minutes=10 checkpoint=state.rsf > model.rsf
< sparse.rsf sfrim model=model.rsf > filled.rsf`,
}

func main() {
	cmd := cli.New(manual)
	var options rim.Options
	cmd.Int(&options.Width, "width", "hidden channels; multiples of 16 are fastest").Auto("32; paper: 64").Between(1, 256)
	cmd.Int(&options.Steps, "unroll", "steps of the recurrence").Auto("3; paper: 10").Between(1, 40)
	cmd.Int(&options.Stride, "stride", "traces and samples between the machine's states; the thesis has 1, and 2 needs start=zero").
		Auto("2 with start=zero, else 1; paper: 1").Between(1, 2)
	operator := "mask"
	cli.Choice(cmd, &operator, "operator", "the forward operator in the misfit; identity is the thesis's control, and starts from zero", "mask", "identity")
	trainedcli.Train(cmd, rim.Kind, &options.Options, func(records []trained.Record, start *nn.Model) (*nn.Model, train.History, error) {
		options.Model, options.Identity = start, operator == "identity"
		return rim.Train(records, options, cmd.Env())
	})
}
