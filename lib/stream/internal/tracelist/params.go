package tracelist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
)

// Params are coord=, geometry=, at= and the output's grid.
type Params struct {
	cmd      *cli.Command
	from, at *cli.Input
	geometry *cli.Input // nil unless it is declared
	grid     [gather.MaxSpatialAxes]places.GridAxis
	params   [gather.MaxSpatialAxes][]*cli.Param
}

// Usage is what a job's other parameters say.
type Usage struct {
	Dims, Passes   int
	Refines, Edges bool
	// InPlace makes the input's places the output's.
	InPlace bool
}

// Declare declares coord=.
func Declare(cmd *cli.Command) *Params {
	from := cmd.Input("coord", "positions of the traces, which may lie anywhere: n1 is 1 to 4 coordinates, n2 the traces")
	return &Params{cmd: cmd, from: from, at: &cli.Input{Param: new(cli.Param)}}
}

// DeclareOutput declares at=, and the grid o2= d2= n2= to n5=.
func (c *Params) DeclareOutput() {
	c.at = c.cmd.Input("at", "the positions to predict, laid out like those of the traces")
	for i := range c.grid {
		axis := &c.grid[i]
		c.params[i] = []*cli.Param{
			c.cmd.OptionalFloat(&axis.Origin, fmt.Sprint("o", i+2), "").Auto("at the first trace"),
			c.cmd.OptionalFloat(&axis.Step, fmt.Sprint("d", i+2), "").Auto("the traces' typical spacing"),
			c.cmd.Int(&axis.N, fmt.Sprint("n", i+2), "").AtLeast(1).Auto("up to the last trace"),
		}
	}
	c.cmd.Series("o", 2, len(c.grid)+1, "with coord=, the origin of that axis of the output")
	c.cmd.Series("d", 2, len(c.grid)+1, "with coord=, the step of that axis of the output")
	c.cmd.Series("n", 2, len(c.grid)+1, "with coord=, the length of that axis of the output")
}

// DeclareGeometry declares geometry=.
func (c *Params) DeclareGeometry() {
	c.geometry = c.cmd.Input("geometry", "sources and receivers of the traces: n1 is source x, source y, receiver x and receiver y, and n2 the traces")
}

// Given reports whether the traces have positions. The parameters may be nil.
func (c *Params) Given() bool { return c != nil && c.from.Given() || c.HasGeometry() }

// HasGeometry reports whether those are sources and receivers.
func (c *Params) HasGeometry() bool { return c != nil && c.geometry != nil && c.geometry.Given() }

// gridParameter names a grid parameter that was typed for the given axis or a
// later one. Those of a par= file may be meant for another program.
func (c *Params) gridParameter(from int) string {
	for axis := from; axis < len(c.params); axis++ {
		if i := slices.IndexFunc(c.params[axis], (*cli.Param).OnCommandLine); i >= 0 {
			return fmt.Sprintf("%c%d=", "odn"[i], axis+2)
		}
	}
	return ""
}

// CheckUnused refuses the parameters that need coord=, when it is absent.
func (c *Params) CheckUnused() error {
	if c == nil {
		return nil
	}
	if c.at.OnCommandLine() && c.geometry != nil {
		return errors.New("at= needs the positions of the input's traces; give coord= or geometry=")
	}
	if c.at.OnCommandLine() {
		return errors.New("at= needs the positions of the input's traces; give coord=")
	}
	if name := c.gridParameter(0); name != "" {
		return fmt.Errorf("%s sets the output grid of coord=; give that, or use jump= to refine a grid", name)
	}
	return nil
}

// checkWithCoordinates refuses the parameters that contradict coord=.
func (c *Params) checkWithCoordinates(u Usage, axes int) error {
	switch {
	case c.cmd.Given("dims") && u.Dims != axes+1:
		return fmt.Errorf("coord= has %d coordinates, which makes dims=%d; leave dims=%d out", axes, axes+1, u.Dims)
	case u.Refines:
		return errors.New("the jumps refine a grid, and coord= has none; give the output's steps with d2= and so on")
	case u.Passes > 1:
		return errors.New("passes=2 does not go with coord=; leave it out")
	case c.at.Given() && c.gridParameter(0) != "":
		return fmt.Errorf("at= and %s both say where to predict; leave one out", c.gridParameter(0))
	case c.at.Given() && !u.Edges:
		return errors.New("edges=n needs a grid, and at= has none; leave one out")
	case c.gridParameter(axes) != "":
		return fmt.Errorf("%s is for an axis that coord= lacks, with its %d coordinates; leave it out", c.gridParameter(axes), axes)
	}
	return nil
}

// checkWithGeometry refuses the parameters that contradict geometry=.
func (c *Params) checkWithGeometry(u Usage) error {
	switch {
	case c.from.Given():
		return errors.New("coord= and geometry= both say where the traces lie; leave one out")
	case c.cmd.Given("dims"):
		return errors.New("dims= does not go with geometry=, which finds the survey's shape itself; leave it out")
	case c.gridParameter(0) != "" || u.Refines:
		return fmt.Errorf("%s sets a grid, and geometry= has none; make the new places with sfgeometry, and give them as at=", cmp.Or(c.gridParameter(0), "a jump"))
	case u.Passes > 1 || !u.Edges:
		return errors.New("passes=2 and edges=n need a grid, and geometry= has none; leave them out")
	}
	return nil
}
