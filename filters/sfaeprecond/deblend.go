package main

import (
	"errors"
	"fmt"

	"github.com/tracefill/tracefill/filters/internal/blendcli"
	"github.com/tracefill/tracefill/filters/internal/wavecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/aeprecond"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/wave"
	"github.com/tracefill/tracefill/rsf"
)

// deblending is op=deblend, whose files are those of sfdeblend.
type deblending struct {
	*blendcli.Shots
	cmd       *cli.Command
	inversion *wavecli.Inversion
}

func newDeblending(cmd *cli.Command, inversion *wavecli.Inversion) deblending {
	d := deblending{blendcli.New(cmd), cmd, inversion}
	inversion.Job.Regroup = d.regroup
	return d
}

func (d deblending) chosen() bool { return d.inversion.Goal == wave.Deblending }

func (d deblending) regroup(in *rsf.Header) error {
	if !d.chosen() {
		if d.cmd.Given("times") || d.cmd.Given("cut") {
			return errors.New("times= and cut= belong to op=deblend; add it, or leave them out")
		}
		return nil
	}
	for _, name := range []string{"mask", "jump", "dead", "passes", "vz", "downout"} {
		if d.cmd.Given(name) {
			return fmt.Errorf("%s= does not go with op=deblend; leave it out", name)
		}
	}
	d.inversion.Job.Unmasked()
	return d.Regroup(in, true)
}

func (d deblending) train(items []*stream.Item, options aeprecond.TrainOptions) (*nn.Model, error) {
	records := make([][]float32, len(items))
	for i, item := range items {
		var err error
		records[i], err = d.Record(item)
		if err != nil {
			return nil, err
		}
	}
	return aeprecond.TrainOnBlended(records, d.Blending, options, d.cmd.Env())
}

func (d deblending) solve(item *stream.Item, model *nn.Model, options aeprecond.Options) (*gather.Gather, error) {
	record, err := d.Record(item)
	if err != nil {
		return nil, err
	}
	lines, err := aeprecond.Deblend(record, d.Blending, model, options, item.Env)
	if err != nil {
		return nil, err
	}
	return stream.Stack(lines...), nil
}
