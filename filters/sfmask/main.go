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
		for each trace: 1 where it is kept. A trace that was missing already stays so. Every gather gets the same pattern.
		Traces are counted from 0.

		regular keeps every jump-th trace. jitter keeps one trace at random in each run of jump. random keeps a share, or
		a count, of the traces. gap removes count neighbours. dead removes traces that hold no signal but are not zero.

		With neither pattern= nor mask=, this is Madagascar's sfmask: the output is ints, 1 where the input lies from min
		to max and 0 elsewhere.`,
	Example: `< shot.rsf sfmask pattern=regular jump=5 maskout=m.rsf > sparse.rsf
		< cube.rsf sfmask pattern=jitter jump=4 axis=2,3 > sparse-cube.rsf`,
}

func main() {
	cmd := cli.New(manual)
	var limits valueRange
	cmd.OptionalFloat(&limits.low, "min", "with no pattern or mask: the least value that gives 1").Auto("no limit")
	cmd.OptionalFloat(&limits.high, "max", "with no pattern or mask: the greatest value that gives 1").Auto("no limit")
	p := pattern{jump: 2, first: -1, keep: 0.5, axes: []int{2}}
	cli.Choice(cmd, &p.kind, "pattern", "which traces to keep", regular, jitter, random, gap, dead)
	cmd.Int(&p.jump, "jump", "regular, jitter: one trace in this many is kept").AtLeast(1)
	cmd.Int(&p.first, "first", "regular, jitter: the first trace that may be kept; gap: the first removed").
		Auto("0; a gap is centred").AtLeast(0)
	cmd.Float(&p.keep, "keep", "random: the share of the traces that is kept").Between(0, 1)
	cmd.Int(&p.count, "count", "gap: traces removed; random: traces kept, in place of keep=").
		Auto("a gap takes a tenth of the traces").AtLeast(1)
	cmd.Ints(&p.axes, "axis", "2 removes traces, 3 whole gathers, and 2,3 both").Between(2, 3)
	job := stream.Plain(cmd).WithMask()
	maskOut := cmd.Output("maskout", "the mask: an int for each trace of each gather")

	cmd.Run(func() error {
		if err := p.checkGiven(cmd.Given); err != nil {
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
