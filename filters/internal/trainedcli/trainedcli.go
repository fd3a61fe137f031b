// Package trainedcli holds what the filters of packages rim and unet share.
package trainedcli

import (
	"fmt"

	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

// TrainingDetails ends the manual of a training filter.
const TrainingDetails = `Traces are hidden by each of patterns=, and the network learns to restore them, patch by patch. Traces that the
input itself lacks are neither shown nor scored. Some gathers are held out, and the state that does best on them is the
one written. All of the input is kept in memory. Of more than 24 million samples, or 4 million for each of minutes=, a
random part is used.

By default the network does not begin from zeros: it corrects the result of sftracefill, and the validation loss is
relative to that start's error, so a fall by a fifth is a gain of 1 dB. start=zero gives the plain form, in which the network
does all the work.`

// Train declares the common parameters, and runs a training filter.
func Train(cmd *cli.Command, kind string, o *trained.Options, work func([]trained.Record, *nn.Model) (*nn.Model, train.History, error)) {
	job := stream.Whole(cmd).WithMask()
	cmd.Preset(&o.Paper)
	cli.Choice(cmd, &o.Start, "start", "the first estimate, which the network corrects",
		trained.StartTracefill, trained.StartMembers, trained.StartSteer, trained.StartZero).
		Auto("tracefill; paper: zero")
	cli.Choice(cmd, &o.Scaling, "scaling", "amplitudes are divided by a smooth envelope, or each patch by its peak, its range or its standard deviation",
		trained.ScaleLocal, trained.ScalePeak, trained.ScaleRange, trained.ScaleStandard, trained.ScaleNone).Auto("local; paper: peak")
	cmd.Texts(&o.Patterns, "patterns", "masks to learn from: regularN and jitterN keep one trace in N, randomN keeps N percent, gapN hides N neighbours").
		Auto("regular2 to regular5, jitter3, jitter4, random40; paper: regular2 to regular4, jitter3, jitter5")
	cmd.Int(&o.PatchSamples, "patch1", "samples in a patch").Auto("64, or a shorter gather's").Between(8, 512)
	cmd.Int(&o.PatchTraces, "patch2", "traces in a patch").Auto("32, or a narrower gather's").Between(4, 128)
	var taper *float64
	cmd.OptionalFloat(&taper, "taper", "share of a patch in the ramps of its Tukey window").Auto("0; paper: 0.3").Between(0, 1)
	cmd.Float(&o.Validation, "validation", "share of the data held out").Auto("0.125; paper: 0.25").Between(0.01, 0.9)
	trainer := training.New(cmd, kind, &o.Options, training.Defaults{
		Epochs: "from the amount of data, up to some 15 minutes on two cores; paper: 40", Batch: "4; paper: 32",
		Rate: "0.01, or half that with model=; paper: 0.0001", Schedule: "onecycle; paper: constant",
	})
	cmd.Group("The training", "patch1", "patch2", "taper", "scaling", "validation", "batch", "rate", "schedule", "lossout")
	cmd.Group("The network", "width", "layers", "unroll", "stride", "operator")

	cmd.Run(func() error {
		o.Taper = taper
		items, err := job.ReadAll()
		if err != nil {
			return err
		}
		records := make([]trained.Record, len(items))
		for i, item := range items {
			records[i] = trained.Record{Data: item.Data, Mask: item.Mask}
		}
		return trainer.Run(func(start *nn.Model) (*nn.Model, train.History, error) { return work(records, start) })
	})
}

// Fill runs a filter that fills with the model that in names. If none is named,
// open is given nil.
func Fill(cmd *cli.Command, in *cli.Input, kind string, open func(*nn.Model) (*trained.Filler, error)) {
	job := stream.Fill(cmd)
	var filler *trained.Filler
	job.Setup = func(_, _ *rsf.Header) error {
		model, err := training.ReadModel(cmd, in, kind)
		if err != nil {
			return err
		}
		if filler, err = open(model); err != nil {
			return fmt.Errorf("%s: %w", in.Path, err)
		}
		return nil
	}
	job.Main(func(item *stream.Item) (*gather.Gather, error) { return filler.Fill(item.Data, item.Mask, item.Env) })
}
