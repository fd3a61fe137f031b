// Command sfsynth makes synthetic gathers, volumes and surveys, with their true slopes.
package main

import (
	"errors"
	"fmt"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/synth"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfsynth",
	Summary: "Make synthetic gathers, volumes and surveys, with their true slopes.",
	NoInput: true,
	Details: `kind=hyperbolas gives the reflections of a shot at the first trace, lines gives straight events that cross,
crossing gives equal ones that meet in the middle, planes fills the gather with one plane wave for each slope, and
section gives folded layers cut by a fault. All use a Ricker wavelet, and take dims=2 to 5. kind=prestack has
dipping, curved reflectors whose moveout varies with azimuth, and a diffractor. Its four axes are midpoint x and y and
offset x and y, in metres from the survey's centre.

Three kinds make gathers for training. With kind=random each is another shot record, faulted section or set of events,
with its own wavelet, band, crossing events, ground roll, statics, gains and in-band noise. kind=rough adds what no slope
predicts in field data: uneven reflectors, diffuse scatter, and noise that varies from trace to trace. kind=waves models
a marine shot over another uneven earth by the wave equation. That takes some tenths of a second, and gives no true slope.

Along the axis after the last of dims=, each gather or volume is a fresh draw, and its signal peaks at 1 (at about 1 in
a large or prestack volume). The signal does not depend on noise=, so a run with the same seed= and no noise gives the
clean truth. Where events cross, dipout= has the strongest one's slope. For a volume it has a field for each spatial
axis, stacked on the next axis.

Events are laid out to fit the grid n2= d2= o2= and so on; prestack ones depend on no grid. coord=, like=, headers= and
survey= record that same wavefield at other places, so keep the other parameters when you ask for the truth there.

survey=land has source lines at right angles to receiver lines, a rolling patch and an obstacle. survey=streamer has
sail lines with feathered cables, and survey=line is a 2-D land line with a split spread. All write their traces shot by
shot, and sfexport makes SEG-Y of them and tfile=. spreading=, groundroll=, coupling= and statics= make the records raw.`,
	Example: `sfsynth kind=section noise=0.5 dipout=slope.rsf > section.rsf
sfsynth kind=section dims=3 n2=64 n3=48 dipout=slopes.rsf > cube.rsf
sfsynth coord=x.rsf > offgrid.rsf
sfsynth survey=land rotation=30 tfile=h.rsf > land.rsf; < land.rsf sfexport tfile=h.rsf > land.sgy
sfsynth survey=line dstation=10 spreading=y groundroll=3 coupling=0.3 statics=0.002 tfile=h.rsf > raw.rsf
sfsynth kind=random n1=128 n2=64 n3=500 > training.rsf`,
}

func main() {
	cmd := cli.New(manual)
	options := synth.Options{Kind: synth.Hyperbolas}
	time := rsf.Axis{N: 256, Step: 0.004, Label: "Time", Unit: "s"}
	cli.Choice(cmd, &options.Kind, "kind", "what to make",
		synth.Hyperbolas, synth.Lines, synth.Crossing, synth.Planes, synth.Section, synth.Prestack, synth.Random, synth.Rough, synth.Waves).
		Auto("hyperbolas; prestack with survey= or headers=")
	cmd.Int(&time.N, "n1", "samples in a trace").AtLeast(1)
	cmd.Float(&time.Step, "d1", "sample interval, in s").Above(0)
	grid := declareGrid(cmd)
	cmd.Float(&options.Frequency, "freq", "the wavelet's peak frequency, in Hz").Above(0).
		Auto("a fifth of Nyquist; a quarter for crossing; drawn for random, rough and waves")
	cmd.Int(&options.Events, "nevent", "number of events").Between(1, 10000).Auto("4 lines, 3 crossing, else 6")
	cmd.Floats(&options.Slopes, "slopes", "the slope of each line or plane wave along each axis in turn, in samples per trace").Auto("up to pmax=")
	cmd.Float(&options.MaxSlope, "pmax", "the steepest slope, in samples per trace; for prestack, the steepest dip, per 25 m").
		Above(0).Auto("1.5, or 3 for random, rough and waves")
	cmd.Float(&options.Noise, "noise", "RMS of added white noise over that of the signal").AtLeast(0)
	cmd.Bool(&options.Spreading, "spreading", "prestack: divide the reflections by their traveltime")
	cmd.Float(&options.GroundRoll, "groundroll", "prestack: amplitude of ground roll at 100 m, over that of a strong reflection").Between(0, 1e6)
	cmd.Float(&options.Coupling, "coupling", "prestack: standard deviation of each source's and receiver's gain, in nepers").Between(0, 3)
	cmd.Float(&options.Statics, "statics", "prestack: standard deviation of each source's and receiver's delay, in s").Between(0, 1)
	cmd.Float(&options.Azimuthal, "azimuthal", "prestack: share by which the amplitude's gradient with offset varies with azimuth").Between(0, 1)
	cmd.Group("Raw land records", "spreading", "groundroll", "coupling", "statics", "azimuthal")
	dipOut := cmd.Output("dipout", "the true slope, in samples per trace")
	where := declarePlaces(cmd)

	cmd.Run(func() error {
		if where.survey.Kind != "" || where.headers.Given() {
			if cmd.Given("kind") && options.Kind != synth.Prestack {
				return fmt.Errorf("survey= and headers= record kind=prestack, not %s; leave kind= out", options.Kind)
			}
			options.Kind = synth.Prestack
		}
		if options.Kind == synth.Waves && dipOut.Given() {
			return errors.New("kind=waves has no true slope; leave dipout= out, and estimate it with sfscandip")
		}
		at, err := where.read(cmd)
		if err != nil {
			return err
		}
		axes, draws, err := grid.axes(cmd, options.Kind == synth.Prestack, at.axes)
		if err != nil {
			return err
		}
		if at.axes > 0 && draws.N > 1 {
			return errors.New("coord=, like=, headers= and survey= record one draw; leave out the count of gathers or volumes")
		}
		options.Samples, options.Interval, options.Frequency = time.N, time.Step, options.Frequency*time.Step
		options.Grid = gridOf(axes)
		if err := options.Check(); err != nil {
			return err
		}
		r := recorder{cmd: cmd, options: options, time: time, model: axes, draws: draws, at: at}
		return r.record(dipOut)
	})
}
