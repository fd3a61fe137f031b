package main

import (
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

// removeTraces zeroes the traces that the pattern and the job's mask leave out.
func removeTraces(cmd *cli.Command, job *stream.Job, p pattern, maskOut *cli.Output) error {
	var (
		keeps      func(trace int) bool
		data, mask *rsf.Writer
	)
	job.Setup = func(in, out *rsf.Header) (err error) {
		keeps, err = p.over(in, cmd.Env())
		if err != nil {
			return err
		}
		data, err = cmd.Stdout(out)
		if err != nil || !maskOut.Given() {
			return err
		}
		header := out.Clone()
		header.SetAxes(append([]rsf.Axis{out.Axis(2)}, out.Axes()[min(2, len(out.Axes())):]...)...)
		stream.Quantity{Label: "Recorded"}.Describe(header)
		mask, err = cmd.Create(maskOut, header)
		return err
	}
	return job.Each(func(item *stream.Item) error {
		var removed []int
		if p.kind == dead {
			removed = gather.FindDead(item.Data, item.Mask)
			item.Env.Logf("gather %d: dead traces: %v", item.Index, removed)
		}
		flags := make([]int32, item.Data.Traces)
		for ix := range flags {
			if keeps(item.Index*len(flags)+ix) && item.Mask.Recorded(ix) && !slices.Contains(removed, ix) {
				flags[ix] = 1
			} else {
				clear(item.Data.Trace(ix))
			}
		}
		if err := data.WriteFloats(item.Data.Data); err != nil || mask == nil {
			return err
		}
		return mask.WriteInts(flags)
	})
}
