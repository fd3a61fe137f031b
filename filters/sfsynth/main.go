// Command sfsynth makes synthetic gathers with their true slopes.
package main

import (
	"math"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfsynth",
	Summary: "Make synthetic gathers, with their true slopes.",
	NoInput: true,
	Details: `kind=hyperbolas gives the reflections of a shot at the first trace, lines gives straight events that cross,
planes fills the gather with one plane wave for each slope, and section gives folded layers cut by a fault. All use a
Ricker wavelet. kind=random is for training: each gather is another shot record, section or set of events, with its
own wavelet, band, crossing events, statics, gains and in-band noise.

Each gather along axis 3 is a fresh draw, and its signal peaks at 1. The signal does not depend on noise=, so a run
with the same seed= and no noise gives the clean truth. Where events cross, dipout= has the strongest one's slope.`,
	Example: `sfsynth kind=section noise=0.5 dipout=slope.rsf > section.rsf
sfsynth kind=random n1=128 n2=64 n3=500 > training.rsf`,
}

func main() {
	cmd := cli.New(manual)
	options := synth.Options{Kind: synth.Hyperbolas}
	time := rsf.Axis{N: 256, Step: 0.004, Label: "Time", Unit: "s"}
	space := rsf.Axis{N: 101, Step: 12.5, Label: "Distance", Unit: "m"}
	gathers := rsf.Axis{N: 1, Step: 1, Label: "Gather"}
	cli.Choice(cmd, &options.Kind, "kind", "what to make", synth.Hyperbolas, synth.Lines, synth.Planes, synth.Section, synth.Random)
	cmd.Int(&time.N, "n1", "samples in a trace").AtLeast(1)
	cmd.Int(&space.N, "n2", "traces in a gather").AtLeast(1)
	cmd.Int(&gathers.N, "n3", "gathers").Between(1, math.MaxInt32)
	cmd.Float(&time.Step, "d1", "sample interval, in s").Above(0)
	cmd.Float(&space.Step, "d2", "trace spacing, in m").Above(0)
	cmd.Float(&options.Frequency, "freq", "the wavelet's peak frequency, in Hz").Above(0).Auto("a fifth of Nyquist; drawn for kind=random")
	cmd.Int(&options.Events, "nevent", "number of lines or hyperbolas").Between(1, 10000).Auto("4 lines or 6 hyperbolas")
	cmd.Floats(&options.Slopes, "slopes", "the slope of each line or plane wave, in samples per trace").Auto("up to pmax=")
	cmd.Float(&options.MaxSlope, "pmax", "the steepest slope, in samples per trace").Above(0).Auto("1.5, or 3 for kind=random")
	cmd.Float(&options.Noise, "noise", "RMS of added white noise over that of the signal").AtLeast(0)
	dipOut := cmd.Output("dipout", "the true slope, in samples per trace")

	cmd.Run(func() error {
		options.Samples, options.Traces, options.Frequency = time.N, space.N, options.Frequency*time.Step
		if err := options.Check(); err != nil {
			return err
		}
		header := rsf.NewHeader(time, space)
		if gathers.N > 1 {
			header.SetAxis(3, gathers)
		}
		out, err := cmd.Stdout(header)
		var slopes *rsf.Writer
		if err == nil && dipOut.Given() {
			stream.Slope.Describe(header)
			slopes, err = cmd.Create(dipOut, header)
		}
		if err != nil {
			return err
		}
		env := cmd.Env()
		for index := range gathers.N {
			data, slope, err := synth.Make(options, env.Rand(uint64(index)))
			if err == nil {
				err = out.WriteFloats(data.Data)
			}
			if err == nil && slopes != nil {
				err = slopes.WriteFloats(slope.Data)
			}
			if err != nil {
				return err
			}
			env.Progress(index+1, gathers.N)
		}
		return nil
	})
}
