// Command sfdeblend separates shots that overlap in time.
package main

import (
	"errors"

	"github.com/tracefill/tracefill/filters/internal/blendcli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/method/deblend"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfdeblend",
	Summary: "Separate shots that overlap in time, or blend them.",
	Details: `The input has a continuous record on axis 1 and receivers on axis 2. The output has time, shot and receiver, with
time 0 at each firing. Firing times need not fall on samples. If times= has two axes, the shots lie on a grid, and the
output has time, shot, shot line and receiver. Gathers of that layout, already cut at the firing times, are taken too.

Each receiver's gather is denoised, blended again and corrected by what it leaves of the record, until it explains the
record. That needs dithered firing times, and shots in the order of their positions. Noise in the record stays in the
gathers, for sfdenoise to remove. shard= shares out the receivers.

blend=y is the forward operator, from gathers to a record, or with cut=y to gathers cut from that record. With adj=y it is the
adjoint, which cuts a record at the firing times and separates nothing.`,
	Example: `< record.rsf sfdeblend times=times.rsf n1=1000 > gathers.rsf
< cut.rsf sfdeblend times=times.rsf > gathers.rsf
< gathers.rsf sfdeblend times=times.rsf blend=y > record.rsf`,
}

func main() {
	cmd := cli.New(manual)
	shots := blendcli.New(cmd)
	var options deblend.Options
	var blend, adjoint bool
	cmd.Int(&options.Rounds, "niter", "rounds of denoising").Between(1, 1e4).Auto("until the record is explained, about 50")
	cmd.Bool(&blend, "blend", "blend gathers instead of separating them")
	cmd.Bool(&adjoint, "adj", "with blend=y, apply the adjoint")
	job := stream.Plain(cmd).WithCheckpoint(func() []any { return []any{manual.Name, options.Rounds, blend, adjoint, shots.Settings()} })
	job.Footprint = blendcli.Footprint
	job.Regroup = func(in *rsf.Header) error {
		switch {
		case adjoint && !blend:
			return errors.New("separating is an inverse and has no adj=; add blend=y, or leave it out")
		case blend && cmd.Given("niter"):
			return errors.New("niter= does nothing with blend=y; leave it out")
		}
		return shots.Regroup(in, !blend || adjoint)
	}
	job.Setup = func(_, out *rsf.Header) error {
		if blend && !adjoint && !shots.Cut() {
			shots.WriteRecords(job, out)
		} else {
			shots.WriteGathers(job, out)
		}
		return nil
	}
	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		if blend {
			return apply(shots, item.Data.Data, adjoint), nil
		}
		record, err := shots.Record(item)
		if err != nil {
			return nil, err
		}
		return deblend.Separate(record, shots.Blending, options, item.Env)
	})
}

// apply applies the blending operator or its adjoint. Between cut gathers it is its own adjoint.
func apply(shots *blendcli.Shots, values []float32, adjoint bool) *gather.Gather {
	if !adjoint || shots.Cut() {
		values = linop.Apply(shots.Blending, values)
	}
	samples := len(values)
	if adjoint || shots.Cut() {
		values, samples = linop.Apply(linop.Transpose(shots.Blending), values), shots.Blending.Samples()
	}
	return &gather.Gather{Samples: samples, Traces: len(values) / samples, Data: values}
}
