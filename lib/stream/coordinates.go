package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/rsf"
)

// coordinates holds the parameters of WithCoordinates.
type coordinates struct {
	from, at *cli.Input
	geometry *cli.Input // nil unless it is declared
	grid     [gather.MaxSpatialAxes]places.GridAxis
	params   [gather.MaxSpatialAxes][]*cli.Param
}

// WithCoordinates declares coord=, at=, and the output grid o2= d2= n2= to n5=.
// With coord=, an item has the recorded traces alone, and its result has one
// trace for each place of To. Dims is then one more than the coordinates.
func (j *Job) WithCoordinates() *Job {
	c := &coordinates{
		from: j.declareCoord(),
		at:   j.cmd.Input("at", "the positions to predict, laid out like those of the traces"),
	}
	for i := range c.grid {
		axis := &c.grid[i]
		c.params[i] = []*cli.Param{
			j.cmd.OptionalFloat(&axis.Origin, fmt.Sprint("o", i+2), "").Auto("at the first trace"),
			j.cmd.OptionalFloat(&axis.Step, fmt.Sprint("d", i+2), "").Auto("the traces' typical spacing"),
			j.cmd.Int(&axis.N, fmt.Sprint("n", i+2), "").AtLeast(1).Auto("up to the last trace"),
		}
	}
	j.cmd.Series("o", 2, len(c.grid)+1, "with coord=, the origin of that axis of the output")
	j.cmd.Series("d", 2, len(c.grid)+1, "with coord=, the step of that axis of the output")
	j.cmd.Series("n", 2, len(c.grid)+1, "with coord=, the length of that axis of the output")
	j.cmd.Group(groupOffGrid, "coord", "at", "o2", "d2", "n2")
	j.coordinates = c
	return j
}

func (j *Job) declareCoord() *cli.Input {
	return j.cmd.Input("coord", "positions of the traces, which may lie anywhere: n1 is 1 to 4 coordinates, n2 the traces")
}

func (j *Job) hasCoordinates() bool {
	return j.coordinates != nil && j.coordinates.from.Given() || j.HasGeometry()
}

// gridParameter names a grid parameter that was typed for the given axis or a
// later one. Those of a par= file may be meant for another program.
func (c *coordinates) gridParameter(from int) string {
	for axis := from; axis < len(c.params); axis++ {
		if i := slices.IndexFunc(c.params[axis], (*cli.Param).OnCommandLine); i >= 0 {
			return fmt.Sprintf("%c%d=", "odn"[i], axis+2)
		}
	}
	return ""
}

// checkUnused refuses the parameters that need coord=, when it is absent.
func (c *coordinates) checkUnused() error {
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
func (j *Job) checkWithCoordinates(axes int) error {
	c := j.coordinates
	switch {
	case j.cmd.Given("dims") && j.dims != axes+1:
		return fmt.Errorf("coord= has %d coordinates, which makes dims=%d; leave dims=%d out", axes, axes+1, j.dims)
	case blocks.Refines(j.jumps[:]):
		return errors.New("the jumps refine a grid, and coord= has none; give the output's steps with d2= and so on")
	case j.passes > 1:
		return errors.New("passes=2 does not go with coord=; leave it out")
	case c.at.Given() && c.gridParameter(0) != "":
		return fmt.Errorf("at= and %s both say where to predict; leave one out", c.gridParameter(0))
	case c.at.Given() && !j.edges:
		return errors.New("edges=n needs a grid, and at= has none; leave one out")
	case c.gridParameter(axes) != "":
		return fmt.Errorf("%s is for an axis that coord= lacks, with its %d coordinates; leave it out", c.gridParameter(axes), axes)
	}
	return nil
}

// positionFile is the contents of coord= or at=.
type positionFile struct {
	name   string
	header *rsf.Header
	gather.Positions
	// rounding is the relative error with which the file holds a number.
	rounding float64
}

func (j *Job) readPositions(in *cli.Input) (*positionFile, error) {
	file, err := j.cmd.Open(in)
	if err != nil {
		return nil, err
	}
	h := file.Header
	p := &positionFile{name: file.Name(), header: h, Positions: gather.Positions{Axes: h.Axis(1).N}}
	if h.Count(2) == 1 && p.Axes > gather.MaxSpatialAxes { // a plain list of single coordinates
		p.header, p.Axes = h.Clone(), 1
		p.header.SetAxes(rsf.Axis{N: 1, Step: 1}, h.Axis(1))
	}
	if j.HasGeometry() && p.Axes != gather.MaxSpatialAxes {
		return nil, fmt.Errorf("%s is %s; put source x, source y, receiver x and receiver y on axis 1, and the traces on axis 2", p.name, h.Shape())
	}
	if p.Axes > gather.MaxSpatialAxes {
		return nil, fmt.Errorf("%s is %s; put its 1 to %d coordinates on axis 1 and the traces on axis 2", p.name, h.Shape(), gather.MaxSpatialAxes)
	}
	if h.Type() == rsf.Float {
		p.rounding = 0x1.1p-24
	}
	for range p.header.Count(2) {
		var at gather.Position
		if err := file.ReadDoubles(at[:p.Axes]); err != nil {
			return nil, err
		}
		p.At = append(p.At, at)
	}
	return p, nil
}

// of returns a gather's positions: its own, or those that all gathers share.
func (p *positionFile) of(volume, count int) []gather.Position {
	return p.At[volume*count%len(p.At):][:count]
}

func finitePosition(at gather.Position) bool {
	return !slices.ContainsFunc(at[:], func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

func (p *positionFile) notFinite(index int) error {
	return fmt.Errorf("%s: position %d is %v, with NaN or Inf in it; correct it", p.name, index, p.At[index][:p.Axes])
}

// word returns an axis's entry in a key such as coord_names="cmpx,cmpy".
func (p *positionFile) word(key string, axis int) string {
	if words := strings.Split(p.header.Text(key), ","); axis < len(words) {
		return strings.TrimSpace(words[axis])
	}
	return ""
}
