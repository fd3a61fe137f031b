package stream

import (
	"slices"

	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/rsf"
)

// Unmasked makes a job take every gather as complete, and write its work's result as it is. It is
// for a filter of which one use is no fill. Call it from Regroup.
func (j *Job) Unmasked() { j.mask, j.fills, j.jumps[0], j.passes, j.dead = nil, false, 1, 1, false }

// ShapeResults gives each gather's result some axes in place of its first two. Call it from Setup, on the second header.
func (j *Job) ShapeResults(out *rsf.Header, axes ...rsf.Axis) {
	out.SetAxes(slices.Concat(axes, blocks.LaterAxes(out, 2))...)
	if j.shard != "" {
		out.SetInt(shardAxisKey, len(axes)+1)
		out.SetInt(shardDimsKey, len(axes))
	}
}
