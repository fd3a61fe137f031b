// Command sfresort turns shot gathers into receiver gathers, and back.
package main

import (
	"fmt"

	"github.com/tracefill/tracefill/internal/resort"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

var manual = cli.Manual{
	Name:    "sfresort",
	Summary: "Turn shot gathers into receiver gathers, and back",
	Details: `Swaps axes 2 and 3, with their sampling and labels. Doing it twice gives the input back. A cube larger than
memsize= goes through a temporary file of its own size in $TMPDIR.

Between two filling filters it fills a cube that lacks both shots and receivers; for one filter on both axes, passes=2 is
shorter. A mask with one value a trace has its receivers on axis 1 and its shots on axis 2: give it plane=12.`,
	Example: `< cube.rsf sfrim | sfresort | sfunet model=model.rsf | sfresort > filled.rsf`,
}

func main() {
	cmd := cli.New(manual)
	plane, mebibytes := "23", 512.0
	cli.Choice(cmd, &plane, "plane", "the two axes to swap", "23", "12")
	cmd.Float(&mebibytes, "memsize", "most memory to use, in MiB; one gather is always held").Between(0, 1<<30)
	cmd.Run(func() error {
		in, err := cmd.Stdin()
		if err != nil {
			return err
		}
		if err := in.CheckReal(); err != nil {
			return err
		}
		axis := int(plane[0] - '0')
		inner, outer := in.Header.Axis(axis), in.Header.Axis(axis+1)
		shape := resort.Shape{Cell: in.Header.Count(1) / in.Header.Count(axis), Columns: inner.N, Rows: outer.N, Planes: in.Header.Count(axis + 2)}
		if shape.Cell*shape.Columns > stream.MaxGatherSamples {
			return fmt.Errorf("a gather of the %s input has over %d samples; check n1= and n2=", in.Header.Shape(), stream.MaxGatherSamples)
		}
		header, whole := in.Header.Clone(), in.Header.Type() == rsf.Int
		header.SetAxis(axis, outer)
		header.SetAxis(axis+1, inner)
		if header.SetType(rsf.Float); whole {
			header.SetType(rsf.Int)
		}
		out, err := cmd.Stdout(header)
		if err != nil {
			return err
		}
		memory := int(mebibytes * (1 << 20))
		if whole {
			return resort.Swap(out.WriteInts, in.ReadInts, shape, memory, cmd.Env())
		}
		return resort.Swap(out.WriteFloats, in.ReadFloats, shape, memory, cmd.Env())
	})
}
