// Command sfwaveop applies the operators of marine acquisition to complete gathers.
package main

import (
	"github.com/tracefill/tracefill/filters/internal/wavecli"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/stream"
)

var manual = cli.Manual{
	Name:    "sfwaveop",
	Summary: "Ghost, deghost, compose, separate, mute or differentiate complete gathers.",
	Details: `op=ghost adds the receiver ghost to an upgoing pressure, for a level streamer at depth= under a flat sea.
op=deghost undoes it by least squares, weighted so that events do not ring at the ghost's notches.

op=updown composes pressure, and the vertical velocity vzout=, from the upgoing pressure and the downgoing down=. With
adj=y it reads pressure and vz= and writes the other two. op=separate reads and writes as that adjoint does, but is
the inverse: the plain separation, tapered from angle= to the critical angle. Vertical velocity is positive down.

op=mute zeroes each trace until the direct wave has passed; missing traces stay zero. If label2 is Offset, the source
is at 0. Otherwise it is at the gather's place on axis 3, or at sx=.

op=derivative differentiates order2= times along the receivers and order3= times along the shots, per unit of d2 and
d3, for sfgradinterp. With order3= it holds the whole input in memory. The other operators need d1 and d2 in the
header, in s, ms or us and in m, km or ft.`,
	Example: `< shot.rsf sfwaveop op=mute depth=50 | sfwaveop op=deghost depth=50 > up.rsf
< p.rsf sfwaveop op=separate vz=vz.rsf downout=down.rsf > up.rsf
< cube.rsf sfwaveop op=derivative order2=1 order3=1 > drs.rsf`,
}

func main() {
	cmd := cli.New(manual)
	o := &operators{cmd: cmd}
	cli.Choice(cmd, &o.name, "op", "the operator", "ghost", "deghost", "updown", "separate", "mute", "derivative").Required()
	cmd.Bool(&o.adjoint, "adj", "apply the adjoint of ghost, updown, mute or derivative")
	o.job = stream.Plain(cmd)
	wavecli.Water(cmd, &o.acquisition)
	o.down = o.job.Input("down", "the downgoing pressure (op=updown)", stream.Wavefield)
	o.velocityOut = o.job.Output("vzout", "the vertical velocity (op=updown)", stream.Quantity{Label: "Vertical velocity", Unit: "m/s"})
	o.velocity = o.job.Input("vz", "the vertical velocity, in m/s if the pressure is in Pa (op=separate, or updown with adj=y)", stream.Wavefield)
	o.downOut = o.job.Output("downout", "the downgoing pressure (op=separate, or updown with adj=y)", stream.Wavefield)
	o.stdError = o.job.Input("error", "the standard error of filled samples, from errorout= of sftracefill (op=deghost)", stream.Wavefield)
	cmd.OptionalFloat(&o.source, "sx", "the source's position along axis 2, in m (op=mute)").Auto("from the header")
	cmd.Float(&o.mute.Length, "length", "how long the direct wave lasts after its arrival, in s (op=mute)").Above(0).Auto("one period")
	cmd.Int(&o.order.Receiver, "order2", "derivatives along axis 2").Between(0, 2)
	cmd.Int(&o.order.Source, "order3", "derivatives along axis 3").Between(0, 2)
	o.job.Setup = o.setup
	o.job.Main(o.apply)
}
