// Command sfaeprecond fills, deghosts, separates or deblends in an autoencoder's latent space.
package main

import (
	"errors"
	"math"

	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/filters/internal/wavecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/aeprecond"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/wave"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfaeprecond",
	Summary: "Fill, deghost, separate or deblend with an autoencoder as the preconditioner.",
	Details: `Builds the wavefield from patches that a trained decoder makes, and seeks their codes by L-BFGS so that it fits
the recorded traces (Ravasi, 2022). The first codes are those of sftracefill's result, deghosted or separated
directly, and tie= keeps the result near that wavefield. start=data encodes the recorded traces instead, as the paper
does, and wants a model from sfaetrain start=data. preset=paper starts there too, and takes only a model that was
trained with preset=paper.

Without model=, it first trains one, as sfaetrain does, which takes minutes and holds the whole input in memory. It
trains on the receiver gathers if the input is a fixed spread with as many shots as a patch has traces, spaced like
the receivers. Otherwise it trains on the gathers as sftracefill fills them.

` + wavecli.Details + `

op=deblend separates shots that overlap in time. Its files, times=, n1= and cut= are those of sfdeblend, whose result is
the start, and without model= what the model learns from. start=data begins with the record cut at the firing times.`,
	Example: `< shots.rsf sfaeprecond op=deghost depth=50 modelout=model.rsf > up.rsf
< p.rsf sfaeprecond op=updown vz=vz.rsf model=model.rsf downout=down.rsf > up.rsf
< record.rsf sfaeprecond op=deblend times=times.rsf n1=1000 model=model.rsf > gathers.rsf`,
}

func main() {
	cmd := cli.New(manual)
	inversion := wavecli.NewInversion(cmd, wave.Deblending)
	blended := newDeblending(cmd, inversion)
	options, form := aeprecond.Options{Iterations: 80, Power: 2}, "latent"
	var trainOptions aeprecond.TrainOptions
	modelIn := cmd.Input("model", "a model from sfaetrain")
	modelIn.Auto("trained on the input")
	modelOut := training.NewModelOut(cmd, "the model that was trained, without model=")
	cmd.Int(&options.Iterations, "niter", "L-BFGS iterations").Between(1, 1e6)
	cli.Choice(cmd, &options.Start, "start", "what the first codes are made from", aeprecond.FromFill, aeprecond.FromData, aeprecond.FromRandom).Auto("fill; paper: data")
	cli.Choice(cmd, &form, "form", "solve for codes z with the penalty |z|^2, or for samples x with |D(E(x)) - x|^power", "latent", "regularised")
	cmd.Float(&options.Eps, "eps", "weight of the penalty, for data whose peak is 1").AtLeast(0).Auto("0 for codes, 0.01 for samples")
	cmd.Float(&options.Power, "power", "of the regularised form's penalty").Between(1, 2)
	cmd.OptionalFloat(&options.Tie, "tie", "weight of the squared distance from the wavefield that the first codes were made from").AtLeast(0).Auto("with start=fill, 0.3 for interp, 0.1 for updown and deblend, and 0.01 for deghost; else 0")
	cmd.OptionalFloat(&options.Overlap, "overlap", "weight of the variance between decoded patches where they overlap").AtLeast(0).Auto("0.2; 0 with start=fill or a model of preset=paper")
	cmd.OptionalFloat(&options.Restart, "restart", "share of the iterations after which the scales and codes are made again from the result so far").
		Between(0, 0.99).Auto("0.5 with start=data, unless the model is of preset=paper; else 0")
	cmd.Preset(&trainOptions.Architecture.Published)
	cmd.Int(&trainOptions.Training.Epochs, "epochs", "length of the training, without model=").Between(1, 1e6).Auto("as in sfaetrain")
	cmd.Int(&trainOptions.Patches, "patches", "patches in an epoch, without model=").Between(1, 1e7).Auto("as in sfaetrain")
	cmd.Float(&trainOptions.Training.Minutes, "minutes", "wall-clock time to train for, without model=").Above(0).Auto("no limit")

	var model *nn.Model
	job, checkPhysics := inversion.Job, inversion.Job.Setup
	job.Setup = func(in, out *rsf.Header) (err error) {
		options.Regularised = form == "regularised"
		if options.Regularised && cmd.Given("eps") && options.Eps == 0 {
			options.Eps = math.SmallestNonzeroFloat64 // zero would mean the default
		}
		if trainOptions.Architecture.Published && options.Start == "" {
			options.Start = aeprecond.FromData
		}
		if modelIn.Given() && (cmd.Given("epochs") || cmd.Given("patches") || cmd.Given("minutes") || cmd.Given("modelout")) {
			return errors.New("epochs=, patches=, minutes= and modelout= are for a run without model=; use sfaetrain to fine-tune one")
		}
		model, err = training.ReadModel(cmd, modelIn, aeprecond.Kind)
		if err != nil {
			return err
		}
		if model != nil && trainOptions.Architecture.Published && model.Keys["paper"] != "y" {
			return errors.New("the model was not trained with preset=paper; train one that way, or give start=data for the paper's start alone")
		}
		if model == nil {
			job.Preview = func(items []*stream.Item) (err error) {
				if err := modelOut.Open(); err != nil {
					return err
				}
				if blended.chosen() {
					model, err = blended.train(items, trainOptions.For(options.Start))
				} else {
					model, err = aeprecond.TrainOnSurvey(examples(items), wavecli.FixedSpread(in), trainOptions.For(options.Start), cmd.Env())
				}
				modelOut.Put(items[0], model)
				return err
			}
		}
		if blended.chosen() {
			blended.WriteGathers(job, out)
			return nil
		}
		return checkPhysics(in, out)
	}
	cmd.Group("Deghosting and separation", "depth", "velocity", "density", "angle", "vz", "downout")
	cmd.Group("Deblending", "times", "n1", "cut")
	cmd.Group("The inversion", "niter", "start", "form", "eps", "power", "tie", "overlap", "restart")
	cmd.Group("Training, if there is no model", "epochs", "patches", "minutes", "modelout")

	cmd.Run(func() error {
		work := inversion.Work(func(survey wave.Recording, item *stream.Item) ([]*gather.Gather, error) {
			return aeprecond.Solve(survey, model, options, item.Env)
		})
		if blended.chosen() {
			work = func(item *stream.Item) (*gather.Gather, error) { return blended.solve(item, model, options) }
		}
		err := job.Run(work)
		if err != nil {
			return err
		}
		return modelOut.Write()
	})
}

func examples(items []*stream.Item) (shots []aeprecond.Example) {
	for _, item := range items {
		shots = append(shots, aeprecond.Example{Gather: item.Data, Mask: item.Mask})
	}
	return shots
}
