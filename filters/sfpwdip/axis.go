package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tracefill/tracefill/filters/internal/slopecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/stream"
)

// axisParams are those that each spatial axis has under a name of its own.
type axisParams struct {
	letter    string // of its slope: p or q
	stretch   int
	low, high float64
	first     *float64
	start     *stream.SideInput
}

// declareAxis declares the parameters of axis 2 or 3, with the names that sfdip has for them.
func declareAxis(cmd *cli.Command, job *stream.Job, axis int, volumeOnly slopecli.VolumeOnly) *axisParams {
	a := &axisParams{letter: "p", stretch: 1, low: math.Inf(-1), high: math.Inf(1)}
	file, along := "idip", fmt.Sprint(" along axis ", axis)
	if axis == 3 {
		a.letter, file = "q", "xdip"
	}
	first, stretch, low, high := a.letter+"0", fmt.Sprint("nj", axis-1), a.letter+"min", a.letter+"max"
	params := map[string]*cli.Param{
		first:   cmd.OptionalFloat(&a.first, first, "starting slope"+along).Between(-1000, 1000).Auto("0, or the scan's slope if gaps are bridged"),
		stretch: cmd.Int(&a.stretch, stretch, "distance between the filter's taps in samples, against aliasing"+along).AtLeast(1),
		low:     cmd.Float(&a.low, low, "lowest slope"+along).Auto("no limit"),
		high:    cmd.Float(&a.high, high, "highest slope"+along).Auto("no limit"),
	}
	a.start = job.Input(file, fmt.Sprintf("starting slope%s at every sample; overrides %s= and dip=", along, first), stream.Slope)
	if axis == 3 {
		maps.Copy(volumeOnly, params)
		volumeOnly[file] = a.start.Param
	}
	return a
}

func (a *axisParams) setUp() error {
	a.start.Planes = 1
	if a.low >= a.high {
		return fmt.Errorf("%[1]smin=%[2]g must be below %[1]smax=%[3]g", a.letter, a.low, a.high)
	}
	return nil
}

// options adds the axis's own settings to the shared ones, whose Start is the axis's plane of dip=.
func (a *axisParams) options(item *stream.Item, o slope.PlaneWaveOptions) *slope.PlaneWaveOptions {
	o.Stretch, o.Min, o.Max = a.stretch, a.low, a.high
	o.Start = cmp.Or(a.start.Of(item), o.Start)
	if o.Start == nil && a.first != nil {
		values := slices.Repeat([]float32{float32(*a.first)}, len(item.Data.Data))
		o.Start = &gather.Gather{Samples: item.Data.Samples, Traces: item.Data.Traces, Data: values}
	}
	return &o
}
