// Package training gives the training filters the same parameters and outputs.
package training

import (
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

// Defaults says in the manual what each parameter is when it is not given.
type Defaults struct{ Epochs, Batch, Rate, Schedule string }

// Command is a filter that writes a model to standard output.
type Command struct {
	cmd    *cli.Command
	kind   string
	model  *cli.Input
	losses *stream.Losses
}

// New declares epochs=, minutes=, batch=, rate=, schedule=, checkpoint=, model=
// and lossout=, for models of the given kind.
func New(cmd *cli.Command, kind string, options *train.Options, defaults Defaults) *Command {
	cmd.Int(&options.Epochs, "epochs", "passes over the training patches").Auto(defaults.Epochs).Between(1, 1e6)
	cmd.Float(&options.Minutes, "minutes", "wall-clock time to train for; with epochs=, whichever ends first. The result then depends on the machine's speed").
		Auto("no limit").Above(0)
	cmd.Int(&options.Batch, "batch", "patches in a step").Auto(defaults.Batch).Between(1, 1024)
	cmd.Float(&options.Rate, "rate", "Adam's learning rate, at its highest").Auto(defaults.Rate).Above(0)
	cli.Choice(cmd, &options.Schedule, "schedule", "how the rate changes", train.OneCycle, train.LateCycle, train.Plateau, train.Constant).Auto(defaults.Schedule)
	cmd.Text(&options.Checkpoint, "checkpoint", "file that keeps the state of the training; the same command resumes from it, to the same result")
	return &Command{cmd: cmd, kind: kind, model: cmd.Input("model", "a model to fine-tune"), losses: stream.NewLosses(cmd)}
}

// Run calls work with the model to fine-tune, or nil, and writes what it returns.
// Call it from within the command's Run, once every input is open.
func (c *Command) Run(work func(start *nn.Model) (*nn.Model, train.History, error)) error {
	start, err := ReadModel(c.cmd, c.model, c.kind)
	if err != nil {
		return err
	}
	// An output that cannot be written is found before the work, not after it.
	out, err := c.cmd.Stdout(rsf.NewHeader(rsf.Axis{N: 1, Step: 1}))
	if err != nil {
		return err
	}
	model, history, err := work(start)
	if err != nil {
		return err
	}
	model.Describe(out.Header)
	if err := model.WriteSamples(out); err != nil {
		return err
	}
	c.cmd.Notef("validation loss %.4g, from %.4g, in %d steps", history.Best, history.First, history.Losses.Samples)
	return c.losses.Write(history.Losses, history.Terms...)
}

// ReadModel returns the model that a parameter names, or nil if it is not given.
func ReadModel(cmd *cli.Command, in *cli.Input, kind string) (*nn.Model, error) {
	if in.Path == "" {
		return nil, nil
	}
	file, err := cmd.Open(in)
	if err != nil {
		return nil, err
	}
	return nn.DecodeModel(file, kind)
}

// Checkpoints declares checkpoint= for a filter that trains on each gather.
func Checkpoints(cmd *cli.Command, folder *string) {
	cmd.Text(folder, "checkpoint", "folder that keeps the state of each tile's training; the same command resumes from it, to the same result")
}
