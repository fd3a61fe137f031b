// Command sfgradinterp fills traces from the data and their measured derivatives.
package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/gradinterp"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfgradinterp",
	Summary: "Fill traces by multichannel least squares, from the data and their derivatives.",
	Details: `Takes any subset of the first, second and cross derivatives along receiver (r, axis 2) and source (s, axis 3), per
unit of d2 and d3. Each has the data's shape and is read at the recorded traces only. sfwaveop op=derivative makes
them from complete data, for tests.

With a derivative along the source, or cube=y, all shots are solved together in memory, and missing shots are filled
too. Otherwise each gather is a problem of its own.

preset=paper is the inversion of Kuijpers (2020): plain least squares for the samples, which leaves at zero whatever
the derivatives do not determine.`,
	Example: `< complete.rsf sfwaveop op=derivative order2=1 > dr.rsf
< complete.rsf sfmask pattern=regular jump=3 | sfgradinterp dr=dr.rsf > filled.rsf`,
}

type derivative struct {
	order gradinterp.Order
	file  *stream.SideInput
}

func main() {
	cmd := cli.New(manual)
	job := stream.Fill(cmd)
	var derivatives []derivative
	for _, axes := range []string{"r", "s", "rr", "ss", "rs", "rrs", "rss", "rrss"} {
		order := gradinterp.Order{Receiver: strings.Count(axes, "r"), Source: strings.Count(axes, "s")}
		help := fmt.Sprintf("the derivative of order %d along receivers and %d along shots", order.Receiver, order.Source)
		derivatives = append(derivatives, derivative{order, job.Input("d"+axes, help, stream.Wavefield)})
	}
	options, cube := gradinterp.Options{}, false
	cmd.Bool(&cube, "cube", "solve for all shots together").Auto("y with a derivative along the source")
	cmd.Int(&options.Iterations, "niter", "LSQR iterations in each window of time").Auto("1200; paper: 1000").Between(1, 1e6)
	cmd.Float(&options.Eps, "eps", "the noise's share of a channel's amplitude").Auto("0.05; paper: no damping").Between(1e-6, 100)
	cmd.Preset(&options.Paper)
	cmd.Text(&options.Checkpoint, "checkpoint", "folder that keeps each finished window of time; the same command resumes from it, to the same result")

	fill := func(env task.Env, items ...*stream.Item) ([]*gather.Gather, error) {
		channels := []gradinterp.Channel{{}}
		var masks []*gather.Mask
		for _, item := range items {
			channels[0].Shots, masks = append(channels[0].Shots, item.Data), append(masks, item.Mask)
		}
		for _, d := range derivatives {
			if d.file.Given() {
				channel := gradinterp.Channel{Order: d.order}
				for _, item := range items {
					channel.Shots = append(channel.Shots, d.file.Of(item))
				}
				channels = append(channels, channel)
			}
		}
		return gradinterp.Fill(channels, masks, options, env)
	}
	var filled []*gather.Gather
	job.Setup = func(in, _ *rsf.Header) error {
		options.Spacing = gradinterp.Spacing{Receiver: in.Axis(2).Step, Source: in.Axis(3).Step}
		if slices.ContainsFunc(derivatives, func(d derivative) bool { return d.file.Given() && d.order.Source > 0 }) {
			if cmd.Given("cube") && !cube {
				return errors.New("a derivative along the source ties the shots together; leave out cube=n")
			}
			cube = true
		}
		if !cube {
			return nil
		}
		if cmd.Given("passes") {
			return errors.New("a cube's missing shots are filled in one pass; leave out passes=2")
		}
		if in.Count(4) > 1 {
			return fmt.Errorf("the input is %s, more than one cube; window one out", in.Shape())
		}
		job.Preview = func(items []*stream.Item) (err error) {
			filled, err = fill(cmd.Env(), items...)
			if err != nil {
				return err
			}
			for i, item := range items {
				// A missing shot would be passed over, so it goes on as a complete one.
				if item.Mask.Check(item.Data) != nil {
					item.Mask.Restore(filled[i], item.Data)
					item.Data, item.Mask = filled[i], gather.FullMask(item.Data.Samples, item.Data.Traces)
				}
			}
			return nil
		}
		return nil
	}
	cmd.Group("Higher derivatives", "drr", "dss", "drs", "drrs", "drss", "drrss")
	cmd.Group("The inversion", "niter", "eps", "preset", "checkpoint")

	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		if cube {
			return filled[item.Index], nil
		}
		shots, err := fill(item.Env, item)
		if err != nil {
			return nil, err
		}
		return shots[0], nil
	})
}
