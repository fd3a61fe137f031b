package stream

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

func refines(jumps []int) bool { return slices.Max(jumps) > 1 }

// spread returns g, which lies on the coarse grid, with jump-1 traces of zeros
// between neighbours along each axis.
func spread(g *gather.Gather, coarse gather.Grid, jumps []int) *gather.Gather {
	if !refines(jumps) {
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

// interpolate is spread with the new traces interpolated linearly.
func interpolate(g *gather.Gather, coarse gather.Grid, jumps []int) *gather.Gather {
	out, fine := spread(g, coarse, jumps), refined(coarse, jumps)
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
