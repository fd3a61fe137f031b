package blocks

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// Refines reports whether the jumps make new traces.
func Refines(jumps []int) bool { return slices.Max(jumps) > 1 }

// Spread returns g, which lies on the coarse grid, with jump-1 traces of zeros
// between neighbours along each axis.
func Spread(g *gather.Gather, coarse gather.Grid, jumps []int) *gather.Gather {
	if !Refines(jumps) {
		return g
	}
	fine := refined(coarse, jumps)
	out := gather.New(g.Samples, fine.Traces())
	for trace := range g.Traces {
		node := coarse.Node(trace)
		for axis, jump := range jumps {
			node[axis] *= jump
		}
		copy(out.Trace(fine.Trace(node)), g.Trace(trace))
	}
	return out
}

// Interpolate is spread with the new traces interpolated linearly.
func Interpolate(g *gather.Gather, coarse gather.Grid, jumps []int) *gather.Gather {
	out, fine := Spread(g, coarse, jumps), refined(coarse, jumps)
	for axis, jump := range jumps {
		stride := fine.Stride(axis)
		for trace := range out.Traces {
			past := fine.Node(trace)[axis] % jump
			if past == 0 {
				continue
			}
			left, right := out.Trace(trace-past*stride), out.Trace(trace+(jump-past)*stride)
			share, to := float32(past)/float32(jump), out.Trace(trace)
			for it := range to {
				to[it] = left[it] + share*(right[it]-left[it])
			}
		}
	}
	return out
}
