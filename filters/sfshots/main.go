// Command sfshots models marine shot gathers by finite differences.
package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tracefill/tracefill/filters/internal/wavecli"
	"github.com/tracefill/tracefill/lib/acoustic"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfshots",
	Summary: "Model marine shots: pressure, vertical velocity and the true upgoing field.",
	NoInput: true,
	Details: `Solves the 2-D acoustic wave equation with density, on a staggered grid, under a free surface and with absorbing
sides and floor. The receivers are a fixed spread, on a level streamer or on the seabed. Time zero is the peak of a
Ricker wavelet. Pressure is in Pa, and vertical velocity in m/s, positive down.

The built-in model is 3 km wide and 1.2 km deep, with a seabed that dips from 250 to 330 m. vel= gives another, in
m/s with depth on axis 1; its densities are those of water up to 1520 m/s and follow Gardner's rule above.

upout= is every wave that reaches the receivers from below. It is modelled beside the pressure, as the field that the
rocks radiate into boundless water, so it owes nothing to a ghost operator. It triples the work.`,
	Example: `sfshots direct=n > survey.rsf
sfshots ns=1 direct=n upout=up.rsf > shot.rsf
sfshots vel=marmousi.rsf water=275 nr=199 dr=20 seabed=y ns=1 vzout=vz.rsf > p.rsf`,
}

func main() {
	cmd := cli.New(manual)
	survey := acoustic.Survey{
		Sources: acoustic.Line{Depth: 10}, Receivers: acoustic.Line{Count: 201, Spacing: 15, Depth: 50},
		Samples: 500, Interval: 0.004, Frequency: 15,
	}
	sources, receivers := &survey.Sources, &survey.Receivers
	var options acoustic.Options
	water, direct := 0.0, true
	velocity := cmd.Input("vel", "velocity model, in m/s")
	velocity.Auto("the built-in layers")
	cmd.Float(&water, "water", "depth of sea to put on top of vel=, in m").Between(0, 12000)
	cmd.Int(&survey.Samples, "n1", "samples in a trace").Between(1, 1e5)
	cmd.Float(&survey.Interval, "d1", "sample interval, in s").Above(0)
	cmd.Float(&survey.Frequency, "freq", "the wavelet's peak frequency, in Hz").Above(0)
	cmd.Int(&receivers.Count, "nr", "receivers").Between(1, 1e5)
	cmd.Float(&receivers.Spacing, "dr", "receiver spacing, in m").Above(0)
	cmd.Float(&receivers.First, "r0", "position of the first receiver, in m").Auto("centred on the model")
	cmd.Float(&receivers.Depth, "depth", "of the receivers, in m").Above(0)
	cmd.Bool(&receivers.OnSeabed, "seabed", "put the receivers on the seabed instead")
	cmd.Int(&sources.Count, "ns", "shots").Between(1, 1e6).Auto("nr=")
	cmd.Float(&sources.Spacing, "ds", "shot spacing, in m").Above(0).Auto("dr=")
	cmd.Float(&sources.First, "s0", "position of the first shot, in m").Auto("centred on the receivers")
	cmd.Float(&sources.Depth, "sdepth", "of the sources, in m").Above(0)
	cmd.Bool(&direct, "direct", "keep the direct wave and its ghost")
	cmd.Float(&options.Spacing, "dx", "grid spacing, in m").Above(0).Auto("a quarter of the shortest wavelength")
	cmd.Float(&options.Step, "dt", "time step, in s").Above(0).Auto("0.9 of the stable limit")
	velocityOut, upOut := cmd.Output("vzout", "the vertical velocity"), cmd.Output("upout", "the true upgoing pressure")
	cmd.Group("Receivers", "nr", "dr", "r0", "depth", "seabed")
	cmd.Group("Sources", "ns", "ds", "s0", "sdepth")
	cmd.Group("The modelling", "direct", "dx", "dt")

	cmd.Run(func() error {
		earth, err := readEarth(cmd, velocity, water)
		if err != nil {
			return err
		}
		sources.Count, sources.Spacing = cmp.Or(sources.Count, receivers.Count), cmp.Or(sources.Spacing, receivers.Spacing)
		if !cmd.Given("r0") {
			receivers.First = (earth.Left + earth.Right - receivers.Length()) / 2
		}
		if !cmd.Given("s0") {
			sources.First = receivers.First + (receivers.Length()-sources.Length())/2
		}
		options.NoDirect, options.Upgoing = !direct, upOut.Given()
		modeller, err := acoustic.New(earth, survey, options)
		if err != nil {
			return err
		}
		write, err := openOutputs(cmd, survey, velocityOut, upOut)
		if err != nil {
			return err
		}
		cmd.Env().Logf("%v", modeller)
		return modeller.Each(write, cmd.Env())
	})
}

func readEarth(cmd *cli.Command, velocity *cli.Input, water float64) (acoustic.Earth, error) {
	if !velocity.Given() {
		if water > 0 {
			return acoustic.Earth{}, errors.New("water= goes on top of vel=; the built-in model has its own sea")
		}
		return acoustic.Layered(), nil
	}
	file, err := cmd.Open(velocity)
	if err != nil {
		return acoustic.Earth{}, err
	}
	down, downErr := wavecli.Metres(file.Header, 1)
	across, acrossErr := wavecli.Metres(file.Header, 2)
	if err := cmp.Or(downErr, acrossErr); err != nil {
		return acoustic.Earth{}, fmt.Errorf("%s: %w", file.Name(), err)
	}
	if file.Header.Count(3) > 1 || file.Header.Count(1) > stream.MaxGatherSamples {
		return acoustic.Earth{}, fmt.Errorf("%s is %s; give one 2-D section of at most %d samples", file.Name(), file.Header.Shape(), stream.MaxGatherSamples)
	}
	values, err := file.Floats(down.N * across.N)
	if err != nil {
		return acoustic.Earth{}, err
	}
	return acoustic.FromVelocity(&gather.Gather{Samples: down.N, Traces: across.N, Data: values},
		acoustic.Sampling{Left: across.Origin, Across: across.Step, Down: down.Step, Water: water})
}

// openOutputs returns the function that writes a shot to each file that was asked for.
func openOutputs(cmd *cli.Command, survey acoustic.Survey, velocityOut, upOut *cli.Output) (func(acoustic.Shot) error, error) {
	along := func(line acoustic.Line, label string) rsf.Axis {
		return rsf.Axis{N: line.Count, Origin: line.First, Step: line.Spacing, Label: label, Unit: "m"}
	}
	header := rsf.NewHeader(rsf.Axis{N: survey.Samples, Step: survey.Interval, Label: "Time", Unit: "s"},
		along(survey.Receivers, "Receiver"), along(survey.Sources, "Source"))
	stream.Quantity{Label: "Pressure", Unit: "Pa"}.Describe(header)
	var writers [3]*rsf.Writer
	var err error
	writers[0], err = cmd.Stdout(header)
	if err == nil && upOut.Given() {
		writers[1], err = cmd.Create(upOut, header)
	}
	if err == nil && velocityOut.Given() {
		stream.Quantity{Label: "Vertical velocity", Unit: "m/s"}.Describe(header)
		writers[2], err = cmd.Create(velocityOut, header)
	}
	return func(shot acoustic.Shot) error {
		for i, g := range []*gather.Gather{shot.Pressure, shot.Upgoing, shot.Velocity} {
			if writers[i] != nil {
				if err := writers[i].WriteFloats(g.Data); err != nil {
					return err
				}
			}
		}
		return nil
	}, err
}
