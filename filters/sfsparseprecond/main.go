// Command sfsparseprecond fills, deghosts or separates by sparse inversion.
package main

import (
	"github.com/tracefill/tracefill/filters/internal/wavecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/sparseprecond"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/wave"
)

var manual = cli.Manual{
	Name:    "sfsparseprecond",
	Summary: "Fill, deghost or separate by sparsity in patched f-k or curvelets.",
	Details: `Finds, by FISTA, the wavefield that fits the recorded traces with few coefficients in a tight frame. It needs no
training. Irregular gaps suit it; with regularly missing traces, an alias is nearly as sparse as its event.

` + wavecli.Details,
	Example: `< sparse.rsf sfsparseprecond > filled.rsf
< sparse.rsf sfsparseprecond op=deghost depth=10 frame=curvelet > up.rsf`,
}

func main() {
	cmd := cli.New(manual)
	inversion := wavecli.NewInversion(cmd)
	options := sparseprecond.Options{Frame: sparseprecond.PatchedFK, Iterations: 80}
	cli.Choice(cmd, &options.Frame, "frame", "where the wavefield is sparse", sparseprecond.PatchedFK, sparseprecond.Curvelets)
	cmd.Int(&options.Iterations, "niter", "iterations").Between(1, 1e6)
	cmd.Float(&options.Threshold, "eps", "the threshold, as a share of the one that leaves no coefficient").
		Between(1e-9, 0.5).Auto("the one that best predicts left-out traces, which doubles the work")
	cmd.Bool(&options.Constant, "constant", "hold the threshold fixed, instead of lowering it to eps= from a high start")
	cmd.Int(&options.PatchSamples, "patch1", "samples in an f-k patch").Between(2, 4096).Auto("four periods")
	cmd.Int(&options.PatchTraces, "patch2", "traces in an f-k patch").Between(2, 4096).Auto("16 to 32, to hold ten recorded ones")
	cmd.Group("Deghosting and separation", "depth", "velocity", "density", "angle", "vz", "downout")
	cmd.Group("The inversion", "niter", "eps", "constant", "patch1", "patch2")

	inversion.Job.Main(inversion.Work(func(recording wave.Recording, item *stream.Item) ([]*gather.Gather, error) {
		return sparseprecond.Solve(recording, options, item.Env)
	}))
}
