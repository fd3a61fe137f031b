// Sfmask makes masks: Madagascar's from a range of values, or patterns of missing traces.
package main

import (
	"errors"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfmask",
	Summary: "Remove traces by a pattern or a mask, or mark a range of values",
	Details: `With pattern= or mask=, the output is the input with the missing traces zeroed, and maskout= gets an int
		for each trace: 1 where it is kept. A trace that was missing already stays so. Every gather or volume gets the same
		pattern. Traces are counted from 0.

		regular keeps every jump-th trace. jitter keeps one trace at random in each run of jump. random keeps a share, or
		a count, of the traces. gap removes count neighbours. dead removes traces that hold no signal but are not zero.

		With dims=3 to 5 a pattern covers the whole volume: random draws trace by trace, jitter keeps one trace in each cell,
		and gap removes a box. axis= confines it to some axes, so axis=3 removes whole lines. Three patterns are for volumes
		alone. hole removes discs, mesh keeps every jump-th line in both directions, and ragged keeps a share of the traces
		within an uneven outline. To combine patterns, run sfmask twice.

		With neither pattern= nor mask=, this is Madagascar's sfmask: the output is ints, 1 where the input lies from min
		to max and 0 elsewhere.`,
	Example: `< shot.rsf sfmask pattern=regular jump=5 maskout=m.rsf > sparse.rsf
		< cube.rsf sfmask pattern=jitter jump=4 axis=2,3 > sparse-cube.rsf
		< cube.rsf sfmask dims=3 pattern=random keep=0.3 | sfmask pattern=hole maskout=m.rsf > sparse-cube.rsf`,
}

func main() {
	cmd := cli.New(manual)
	var limits valueRange
	cmd.OptionalFloat(&limits.low, "min", "with no pattern or mask: the least value that gives 1").Auto("no limit")
	cmd.OptionalFloat(&limits.high, "max", "with no pattern or mask: the greatest value that gives 1").Auto("no limit")
	p := pattern{jump: 2, first: -1, keep: 0.5}
	cli.Choice(cmd, &p.kind, "pattern", "which traces to keep", regular, jitter, random, gap, dead, hole, mesh, ragged)
	cmd.Int(&p.dims, "dims", "axes of a gather or volume, time included").Between(2, 5).Auto("2; 3 for hole, mesh and ragged")
	cmd.Int(&p.jump, "jump", "regular, jitter, mesh: one trace or line in this many is kept").AtLeast(1)
	cmd.Int(&p.jump3, "jump3", "the same along axis 3").AtLeast(1).Auto("jump=")
	cmd.Int(&p.first, "first", "regular, jitter, mesh: the first trace that may be kept; gap: the first removed").
		Auto("0; a gap is centred").AtLeast(0)
	cmd.Float(&p.keep, "keep", "random, ragged: the share of the traces that is kept").Between(0, 1).Auto("0.5; 0.75 for ragged")
	cmd.Int(&p.count, "count", "gap: traces removed along an axis; random: traces kept, in place of keep=; hole: how many").
		Auto("a gap takes a tenth of the traces; one hole, in the middle").AtLeast(1)
	cmd.Float(&p.radius, "radius", "hole: its radius, in traces").Above(0).Auto("a sixth of the shorter axis")
	cmd.Ints(&p.axes, "axis", "the pattern's axes: 2 removes traces, 3 whole gathers or lines, and 2,3 both").Between(2, 5).
		Auto("all within dims=; 2,3 for hole, mesh and ragged")
	job := stream.Plain(cmd).WithMask()
	maskOut := cmd.Output("maskout", "the mask: an int for each trace of each gather")
	cmd.Group("Details of a pattern", "first", "count", "radius", "axis", "jump3")
	cmd.Group("Madagascar's mask of a range of values", "min", "max")

	cmd.Run(func() error {
		if err := p.settle(cmd.Given); err != nil {
			return err
		}
		ranged := limits.low != nil || limits.high != nil
		switch removes := p.kind != "" || cmd.Given("mask"); {
		case removes && ranged:
			return errors.New("min= and max= do not go with pattern= or mask=; run sfmask twice")
		case removes:
			return removeTraces(cmd, job, p, maskOut)
		case maskOut.Given() || cmd.Given("shard"):
			return errors.New("maskout= and shard= need pattern= or mask=; without those the mask is the output")
		}
		return markRange(cmd, limits)
	})
}
