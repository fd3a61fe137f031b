// Package wavecli gives the filters that deghost and separate the same
// parameters, and reads a header's sampling in metres and seconds.
package wavecli

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/wave"
	"github.com/tracefill/tracefill/rsf"
)

// Details describes op= for a manual.
const Details = `op=interp fills the missing traces. op=deghost gives the upgoing pressure at every trace, from the pressure
recorded at depth= under a flat sea; mute the direct wave first, with sfwaveop op=mute. op=updown gives the upgoing
pressure, and the downgoing in downout=, from pressure and the vertical velocity vz= at the same receivers. These two
need d1 and d2 in the header, in s, ms or us and in m, km or ft.`

var (
	seconds = map[string]float64{"": 1, "s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6}
	metres  = map[string]float64{"": 1, "m": 1, "km": 1000, "ft": 0.3048, "kft": 304.8}
)

// Seconds returns an axis of the header in seconds.
func Seconds(h *rsf.Header, axis int) (rsf.Axis, error) {
	// Without a unit, a step of 1 or more counts samples or milliseconds.
	return convert(h, axis, seconds, "s", func(step float64) bool { return step < 1 })
}

// Metres returns an axis of the header in metres.
func Metres(h *rsf.Header, axis int) (rsf.Axis, error) {
	// Without a unit, a step of 1 counts traces and a smaller one is in kilometres.
	return convert(h, axis, metres, "m", func(step float64) bool { return step > 1 })
}

func convert(h *rsf.Header, index int, units map[string]float64, unit string, plausible func(step float64) bool) (rsf.Axis, error) {
	axis := h.Axis(index)
	factor, known := units[strings.ToLower(axis.Unit)]
	if !known {
		return axis, fmt.Errorf("unit%d=%q is not a unit that converts to %s; set d%d and unit%d=%s, as with sfput", index, axis.Unit, unit, index, index, unit)
	}
	if !h.Has(fmt.Sprint("d", index)) || axis.Step == 0 || axis.Unit == "" && !plausible(math.Abs(axis.Step)) {
		return axis, fmt.Errorf("the header gives no sampling for axis %d; set d%d and unit%d=%s, as with sfput", index, index, index, unit)
	}
	axis.Origin, axis.Step, axis.Unit = axis.Origin*factor, axis.Step*factor, unit
	return axis, nil
}

// Water declares depth=, velocity=, density= and angle=.
func Water(cmd *cli.Command, a *wave.Acquisition) {
	a.Velocity, a.Density, a.Angle = 1500, 1000, 70
	cmd.Float(&a.Depth, "depth", "of the receivers below the sea surface, in m").Above(0).Auto("none; the ghost needs it")
	cmd.Float(&a.Velocity, "velocity", "of sound in the water, in m/s").Between(100, 20000)
	cmd.Float(&a.Density, "density", "of the water, in kg/m^3").Above(0)
	cmd.Float(&a.Angle, "angle", "from the vertical, in degrees, at which a plain separation starts its taper to the critical angle").Between(1, 89)
}

// Sample sets the acquisition's sampling from a header.
func Sample(a *wave.Acquisition, h *rsf.Header) error {
	time, err := Seconds(h, 1)
	if err != nil {
		return err
	}
	space, err := Metres(h, 2)
	a.Interval, a.Spacing = time.Step, space.Step
	return err
}

// ErrNoDepth is the error for a ghost without depth=.
var ErrNoDepth = errors.New("the ghost needs the receivers' depth; give depth= in metres")

// Inversion is a filter that fills, deghosts or separates.
type Inversion struct {
	Job  *stream.Job
	Goal wave.Goal

	acquisition wave.Acquisition
	velocity    *stream.SideInput
	down        *stream.SideOutput
}

// NewInversion declares op=, vz=, downout= and the water, and sets the job's Setup.
// Further goals are the caller's to handle.
func NewInversion(cmd *cli.Command, further ...wave.Goal) *Inversion {
	in := &Inversion{Goal: wave.Interpolation}
	cli.Choice(cmd, &in.Goal, "op", "what to solve for", append([]wave.Goal{wave.Interpolation, wave.Deghosting, wave.Separation}, further...)...)
	in.Job = stream.Fill(cmd)
	in.Job.Footprint = 56
	Water(cmd, &in.acquisition)
	in.velocity = in.Job.Input("vz", "vertical velocity, positive down, in m/s if the pressure is in Pa (op=updown)", stream.Wavefield)
	in.down = in.Job.Output("downout", "the downgoing pressure (op=updown)", stream.Wavefield)
	in.Job.Setup = func(header, _ *rsf.Header) error {
		switch separating := in.Goal == wave.Separation; {
		case separating && !in.velocity.Given():
			return errors.New("op=updown needs the vertical velocity; give vz=")
		case !separating && (in.velocity.Given() || in.down.Given()):
			return errors.New("vz= and downout= belong to op=updown; add it, or leave them out")
		case in.Goal == wave.Deghosting && in.acquisition.Depth == 0:
			return ErrNoDepth
		case in.Goal == wave.Interpolation:
			return nil
		}
		in.Job.Alters = true
		return Sample(&in.acquisition, header)
	}
	return in
}

// Work adapts a solver, which returns the fields of wave.Problem.Solution.
func (in *Inversion) Work(solve func(wave.Recording, *stream.Item) ([]*gather.Gather, error)) stream.Work {
	return func(item *stream.Item) (*gather.Gather, error) {
		fields, err := solve(wave.Recording{
			Goal: in.Goal, Pressure: item.Data, Velocity: in.velocity.Of(item), Mask: item.Mask, Acquisition: in.acquisition,
		}, item)
		if err != nil {
			return nil, err
		}
		in.down.Put(item, fields[1:]...)
		return fields[0], nil
	}
}

// ByOffset reports whether axis 2 is the distance from the source, as on a
// towed streamer, and not a position on the line.
func ByOffset(h *rsf.Header) bool {
	return strings.Contains(strings.ToLower(h.Axis(2).Label), "offset")
}

// FixedSpread reports whether the header describes one line of shots into fixed
// receivers, spaced like them to within a quarter: receiver gathers then look
// like shots. Shots that are only counted, with no unit, are taken on trust.
func FixedSpread(h *rsf.Header) bool {
	if ByOffset(h) || h.Count(4) > 1 {
		return false
	}
	receivers, receiverErr := Metres(h, 2)
	shots, shotErr := Metres(h, 3)
	return receiverErr != nil || shotErr != nil || math.Abs(math.Abs(shots.Step/receivers.Step)-1) <= 0.25
}
