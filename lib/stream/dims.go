package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/rsf"
)

// WithDims declares dims=, from 2 to most. A Fill job also gets edges=, and
// jump3= and so on for the further axes. Above 2, an item is a block of a volume,
// and slopes have one plane for each spatial axis.
func (j *Job) WithDims(most int) *Job {
	j.cmd.Int(&j.dims, "dims", "how many axes, time included, are treated together; later axes count independent items").
		Between(2, float64(most))
	j.cmd.Int(&j.shardAxis, "shardaxis", "the axis of the output that shard= divides, between blocks; in 5-D, choose a midpoint").Between(2, rsf.MaxAxes).Auto("the last")
	j.cmd.Group(groupLarge, "shardaxis")
	if !j.fills {
		return j
	}
	for axis := 3; axis <= most; axis++ {
		j.cmd.Int(&j.jumps[axis-2], fmt.Sprint("jump", axis), "").Between(1, maxJump)
	}
	if most >= 3 {
		j.cmd.Series("jump", 3, most, "as jump=, along the axis of that number, which dims= must include")
	}
	j.cmd.Bool(&j.edges, "edges", "fill out to the edges of the grid; n leaves zeros outside the outline of the recorded traces")
	j.cmd.Group(groupFilled, "jump3", "edges")
	return j
}

// Dims returns how many axes, time included, are treated together. It is known
// from Setup on.
func (j *Job) Dims() int { return j.dims }

func (j *Job) checkDims(header *rsf.Header) error {
	for axis := j.dims + 1; axis-2 < len(j.jumps); axis++ {
		if j.jumps[axis-2] > 1 {
			return fmt.Errorf("jump%d= refines axis %d, which needs dims=%d; add that", axis, axis, axis)
		}
	}
	if j.dims == 2 || header.Axis(j.dims).N > 1 {
		return nil
	}
	if header.Count(3) == 1 {
		return fmt.Errorf("dims=%d needs a volume, but the data are a single gather of %s; leave dims= out", j.dims, header.Shape())
	}
	return fmt.Errorf("dims=%d needs several traces along axis %d, but the data are %s; change dims=", j.dims, j.dims, header.Shape())
}

// countPlanes gives every slope one plane for each spatial axis.
func (j *Job) countPlanes() {
	if j.dims == 2 {
		return
	}
	if j.yields == Slope {
		j.Planes = j.dims - 1
	}
	for _, in := range j.inputs {
		if in.quantity == Slope {
			in.Planes = j.dims - 1
		}
	}
	for _, out := range j.outputs {
		if out.quantity == Slope {
			out.Planes = j.dims - 1
		}
	}
}

// insertPlanes gives a header an axis of planes, after the first dims axes.
func insertPlanes(header *rsf.Header, dims, planes int) {
	if planes == 1 {
		return
	}
	var axes []rsf.Axis
	for axis := 1; axis <= dims; axis++ {
		axes = append(axes, header.Axis(axis))
	}
	axes = append(axes, rsf.Axis{N: planes, Step: 1, Label: "Component"})
	header.SetAxes(append(axes, blocks.LaterAxes(header, dims)...)...)
}
