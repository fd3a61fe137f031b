// Command sfaemap draws the t-SNE map of an autoencoder's codes.
package main

import (
	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/method/aemap"
	"github.com/tracefill/tracefill/lib/method/aeprecond"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfaemap",
	Summary: "Draw the t-SNE map of an autoencoder's codes as a PNG.",
	Usage:   "< gathers.rsf sfaemap model=model.rsf [key=value ...] > map.png",
	Details: `Encodes patches drawn at random from the gathers, and lays their codes out in a plane so that neighbours stay
neighbours. One panel colours the codes by their patch's slope; the other shows sample patches in their places. In a
good model, like patches lie together. Distances between groups mean nothing.`,
	Example: `< shots.rsf sfaemap model=model.rsf > map.png`,
}

func main() {
	cmd := cli.New(manual)
	job := stream.Whole(cmd).WithMask()
	modelIn := cmd.Input("model", "a model from sfaetrain")
	modelIn.Required()
	options := aemap.Options{Patches: 1000, Perplexity: 30, Iterations: 500}
	cmd.Int(&options.Patches, "patches", "most patches to draw; the work grows with their square").Between(8, 10000)
	cmd.Float(&options.Perplexity, "perplexity", "about how many neighbours a code has").Between(2, 1000)
	cmd.Int(&options.Iterations, "niter", "iterations").Between(1, 1e5)

	cmd.Run(func() error {
		model, err := training.ReadModel(cmd, modelIn, aeprecond.Kind)
		if err != nil {
			return err
		}
		items, err := job.ReadAll()
		if err != nil {
			return err
		}
		var examples []aeprecond.Example
		for _, item := range items {
			examples = append(examples, aeprecond.Example{Gather: item.Data, Mask: item.Mask})
		}
		out, err := cmd.RawStdout(true)
		if err != nil {
			return err
		}
		figure, err := aemap.Draw(examples, model, options, cmd.Env())
		if err != nil {
			return err
		}
		return figure.WritePNG(out)
	})
}
