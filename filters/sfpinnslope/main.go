// Command sfpinnslope fills missing traces with physics-informed neural networks.
package main

import (
	"errors"
	"math"

	"github.com/tracefill/tracefill/filters/internal/training"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/pinnslope"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfpinnslope",
	Summary: "Fill missing traces and find slopes with physics-informed neural networks",
	Details: `One network gives the wavefield u(t,x) and another the local slope p(t,x). They train together on each gather, to fit the recorded samples and the plane-wave equation u_x + p u_t = 0. The filled traces are the wavefield network's. On complete data, dipout= is the result, and exact=n gives the network's wavefield.

The default is a different and much smaller design than the paper's. Its slope network corrects a broadband scan, and its wavefield network sees time flattened along that scan. A gather takes a few seconds. preset=paper is PINNslope as published (Brandolin, Ravasi and Alkhalifah, 2024), which takes hours.

Where events cross, a tile sums two wavefields, each with its own slope. Left-out traces decide where, and dipout= has the stronger slope. nslope=2 takes two everywhere, and puts both along axis 3 of dipout=. nslope=1 saves the time of the choice. dip= holds the slope fixed, which is the paper's PWD-PINN.

dims=3 fills a volume, with a plane-wave equation along each axis. With coord= the traces may lie anywhere along one or two coordinates.`,
	Example: `< sparse.rsf sfpinnslope dipout=p.rsf modelout=net.rsf > filled.rsf
< next.rsf sfpinnslope model=net.rsf > next-filled.rsf
< coarse.rsf sfpinnslope jump=2 nslope=2 > fine.rsf
< cube.rsf sfpinnslope dims=3 > full.rsf
< traces.rsf sfpinnslope coord=x.rsf d2=12.5 > grid.rsf`,
}

func declare(cmd *cli.Command, options *pinnslope.Options) {
	cmd.Preset(&options.Paper)
	cmd.Int(&options.Slopes, "nslope", "slopes at each point").Auto("by left-out traces, tile by tile; 1 in a volume; paper: 1").Between(1, pinnslope.MaxSlopes)
	cmd.Int(&options.Steps, "niter", "training steps for each tile").
		Auto("800 to 2200 a slope, by the tile's size; up to twice that at a wide gap, and a third with model=; paper: 2000 passes over the grid, or 200").Between(1, pinnslope.MaxSteps)
	cmd.Int(&options.Batch, "batch", "points at which a step takes the plane-wave residual").Auto("256; paper: 1000").Between(1, pinnslope.MaxBatch)
	cmd.Float(&options.Weight, "eps", "weight of the plane-wave residual, the paper's 1/lambda; more smooths more along events").Auto("0.04; paper: 0.01, or 0.0001 with dip=").Above(0)
	cmd.Float(&options.Rate, "rate", "the wavefield network's learning rate, at its highest").Auto("0.003; paper: 0.001").Above(0)
	cmd.Float(&options.SlopeRate, "sloperate", "the slope network's learning rate, at its highest").Auto("0.003; paper: 0.001").Above(0)
	cmd.Int(&options.Width, "width", "neurons in a layer of the wavefield network").Auto("32; paper: 512").Between(1, pinnslope.MaxWidth)
	cmd.Int(&options.Layers, "layers", "hidden layers of the wavefield network").Auto("1; paper: 4").Between(1, pinnslope.MaxLayers)
	cli.Choice(cmd, &options.Activation, "activation", "what follows those layers", pinnslope.Tanh, pinnslope.Sine).Auto("tanh")
	cmd.Bool(&options.Adaptive, "adaptive", "train the steepness of each neuron's activation")
	training.Checkpoints(cmd, &options.Checkpoint)
	options.Scan.Min, options.Scan.Max = math.Inf(-1), math.Inf(1)
	cmd.Float(&options.Scan.Min, "pmin", "lowest slope of the scan, in samples per trace").Auto("from the data")
	cmd.Float(&options.Scan.Max, "pmax", "highest slope of the scan").Auto("from the data")
}

func main() {
	cmd := cli.New(manual)
	job := stream.Fill(cmd).WithDims(1 + pinnslope.MaxAxes).WithCoordinates()
	var options pinnslope.Options
	declare(cmd, &options)
	network, slopeNetwork := true, true
	cmd.Bool(&network, "network", "n interpolates along the scan with no network, to show what the networks add")
	cmd.Bool(&slopeNetwork, "slopenet", "n keeps the scan's slopes, to show what the slope network adds")
	dip, dipOut, losses := job.Dip("a slope to hold fixed"), job.DipOut(), job.Losses()
	model := cmd.Input("model", "networks to fine-tune on each gather, from modelout=; they set the architecture")
	modelOut := training.NewModelOut(cmd, "the networks of the last gather")
	job.Setup = func(_, _ *rsf.Header) (err error) {
		options.Model, err = training.ReadModel(cmd, model, pinnslope.ModelKind)
		if err != nil {
			return err
		}
		options.NoNetwork, options.NoSlopeNetwork = !network, !slopeNetwork
		if !network && modelOut.Given() {
			return errors.New("network=n trains no model; leave out modelout=")
		}
		if job.Dims() == 2 {
			dipOut.Planes, err = options.SlopeCount()
		}
		return err
	}
	work := func(item *stream.Item) (*gather.Gather, error) {
		if err := modelOut.Open(); err != nil {
			return nil, err
		}
		result, err := fill(item, dip.PlanesOf(item), options)
		if err != nil {
			return nil, err
		}
		dipOut.Put(item, result.Slopes...)
		losses.Put(item, result.Losses, pinnslope.Terms...)
		modelOut.Put(item, result.Model)
		return result.Data, nil
	}
	cmd.Group("Slopes", "nslope", "pmin", "pmax", "dip")
	cmd.Group("The training", "niter", "batch", "eps", "rate", "sloperate", "checkpoint", "lossout", "model", "modelout")
	cmd.Group("The networks", "width", "layers", "activation", "adaptive", "network", "slopenet")

	cmd.Run(func() error {
		if err := job.Run(work); err != nil {
			return err
		}
		return modelOut.Write()
	})
}

func fill(item *stream.Item, slopes []*gather.Gather, options pinnslope.Options) (pinnslope.Result, error) {
	slopes = append(slopes, nil, nil)
	options.Slope, options.Slope3 = slopes[0], slopes[1]
	options.Origin = [2]float64{item.Time.Origin / item.Time.Step, item.Space.Origin / item.Space.Step}
	if item.To.At != nil {
		return pinnslope.FillAt(item.Data, item.Mask, item.From, item.To, item.Spacing, options, item.Env)
	}
	return pinnslope.FillVolume(item.Volume(), item.Mask, item.Wanted, options, item.Env)
}
