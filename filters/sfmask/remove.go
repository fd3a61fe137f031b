package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

// removeTraces zeroes the traces that the pattern and the job's mask leave out.
func removeTraces(cmd *cli.Command, job *stream.Job, p pattern, maskOut *cli.Output) error {
	var (
		keptTraces, keptGathers []bool
		data, mask              *rsf.Writer
	)
	job.Setup = func(in, out *rsf.Header) (err error) {
		if keptGathers, err = p.gathers(in, cmd); err != nil {
			return err
		}
		if keptTraces, err = p.along(2, in.Axis(2).N, cmd.Env()); err != nil {
			return err
		}
		if data, err = cmd.Stdout(out); err != nil || !maskOut.Given() {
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
			if keptTraces[ix] && keptGathers[item.Index%len(keptGathers)] && item.Mask.Recorded(ix) && !slices.Contains(removed, ix) {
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

// gathers marks the gathers that are kept; the marks repeat along further axes.
func (p pattern) gathers(in *rsf.Header, cmd *cli.Command) ([]bool, error) {
	switch n := in.Axis(3).N; {
	case !slices.Contains(p.axes, 3):
		return []bool{true}, nil
	case n == 1:
		return nil, errors.New("axis=3 needs more than one gather on axis 3")
	case n > stream.MaxGatherSamples:
		return nil, fmt.Errorf("n3=%d is past the limit of %d for a pattern; split the file", n, stream.MaxGatherSamples)
	default:
		return p.along(3, n, cmd.Env())
	}
}
