package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// velocity is the parameter velocity=: a table by zero-offset time, midpoint x and midpoint y.
type velocity struct {
	*cli.Input
	axes   [3]rsf.Axis
	values []float32
}

func declareVelocity(cmd *cli.Command) *velocity {
	v := &velocity{Input: cmd.Input("velocity",
		"with geometry=, an NMO velocity to try, in its unit of length per second: a number, or a file with time on axis 1, and optionally midpoint x and y on axes 2 and 3")}
	cmd.Group("Traces that are not on a grid", "velocity")
	return v
}

func (v *velocity) read(cmd *cli.Command, hasGeometry bool) error {
	if !v.Given() {
		return nil
	}
	if !hasGeometry {
		return errors.New("velocity= needs the offsets of the traces; give geometry=")
	}
	if number, err := strconv.ParseFloat(v.Path, 32); err == nil {
		one := rsf.Axis{N: 1, Step: 1}
		v.axes, v.values = [...]rsf.Axis{one, one, one}, []float32{float32(number)}
	} else if err := v.readFile(cmd); err != nil {
		return err
	}
	if bad := slices.IndexFunc(v.values, func(speed float32) bool { return !(speed > 0) || math.IsInf(float64(speed), 0) }); bad >= 0 {
		return fmt.Errorf("velocity= has the value %g; give velocities above zero", v.values[bad])
	}
	return nil
}

func (v *velocity) readFile(cmd *cli.Command) error {
	file, err := cmd.Open(v.Input)
	if err != nil {
		return err
	}
	h := file.Header
	v.axes = [...]rsf.Axis{h.Axis(1), h.Axis(2), h.Axis(3)}
	if h.Count(4) > 1 || slices.ContainsFunc(v.axes[:], func(axis rsf.Axis) bool { return axis.N > 1 && axis.Step == 0 }) {
		return fmt.Errorf("%s is %s; give it time, midpoint x and midpoint y as its axes, each with its step", file.Name(), h.Shape())
	}
	if _, err := cmd.Fits(4*float64(h.Count(1)), file.Name()); err != nil {
		return err
	}
	v.values = make([]float32, h.Count(1))
	return file.ReadFloats(v.values)
}

// perSample returns the velocity as the fill takes it, or nil if none was given.
func (v *velocity) perSample(interval float64) func(place gather.Position, time float64) float64 {
	if v.values == nil {
		return nil
	}
	return func(place gather.Position, time float64) float64 {
		return interval * v.at(v.values, len(v.axes)-1, [...]float64{time * interval, (place[0] + place[2]) / 2, (place[1] + place[3]) / 2})
	}
}

// at interpolates linearly along the axes up to the last, and holds the values at their ends.
func (v *velocity) at(values []float32, last int, where [3]float64) float64 {
	if len(values) == 1 {
		return float64(values[0])
	}
	axis := v.axes[last]
	if axis.N == 1 {
		return v.at(values, last-1, where)
	}
	index, size := min(max((where[last]-axis.Origin)/axis.Step, 0), float64(axis.N-1)), len(values)/axis.N
	first := min(int(index), axis.N-2)
	before, after := v.at(values[first*size:][:size], last-1, where), v.at(values[(first+1)*size:][:size], last-1, where)
	return before + (index-float64(first))*(after-before)
}
