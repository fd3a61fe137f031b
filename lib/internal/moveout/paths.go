package moveout

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// A Path is a trace's time at every pathStep-th sample of a centre. Times in between are interpolated.
type Path []float32

const pathStep = 4

// Paths follows the slopes from a span of samples at a centre to each of some traces, from the
// inside out. With several axes a trace takes the mean of the paths through a few inner
// ones, as the slopes need not be the gradient of any surface.
func (f *Follower) Paths(centre gather.Position, span gather.Span, traces []int) map[int]Path {
	var order spatial.Neighbours
	for _, ix := range traces {
		order = append(order, spatial.Neighbour{Trace: ix, Distance: f.Distance(centre, f.At[ix])})
	}
	slices.SortStableFunc(order, func(a, b spatial.Neighbour) int { return cmp.Compare(a.Distance, b.Distance) })
	length := span.Len()/pathStep + 2
	memory, times := make([]float32, length*len(order)), make([]float32, length)
	paths, averaged := make(map[int]Path, len(order)), 1
	if f.Axes > 1 {
		averaged = 4
	}
	inner := make(spatial.Neighbours, 0, averaged+1)
	for i, one := range order {
		path := memory[i*length:][:length]
		paths[one.Trace] = path
		inner = nearestInner(inner, f.Layout, one, order[:i])
		if len(inner) == 0 {
			for j := range path {
				path[j] = float32(span.Start + j*pathStep)
			}
			f.Arrive(path, centre, one.Trace)
		}
		var total float64
		for _, from := range inner {
			total += f.Weight(from)
		}
		for _, from := range inner {
			copy(times, paths[from.Trace])
			f.Follow(times, from.Trace, one.Trace)
			simd.Axpy(path, float32(f.Weight(from)/total), times)
		}
	}
	return paths
}

// Path follows the slopes from so many samples of one trace to another.
func (f *Follower) Path(samples, from, to int) Path {
	path := ownPath(samples)
	f.Follow(path, from, to)
	return path
}

// ownPath is that from a trace to itself.
func ownPath(samples int) Path {
	path := make(Path, samples/pathStep+2)
	Ramp(path)
	simd.Scale(path, pathStep, path)
	return path
}

// nearestInner returns the inner traces that lie nearest to one, and no further
// from it than the centre. It keeps one fewer than the list's capacity.
func nearestInner(list spatial.Neighbours, layout *spatial.Layout, one spatial.Neighbour, inner spatial.Neighbours) spatial.Neighbours {
	list, limit := list[:0], one.Distance
	for _, other := range slices.Backward(inner) {
		if one.Distance-other.Distance > limit {
			break
		}
		if other.Distance = layout.Between(one.Trace, other.Trace); other.Distance <= limit {
			at, _ := slices.BinarySearchFunc(list, other, func(a, b spatial.Neighbour) int { return cmp.Compare(a.Distance, b.Distance) })
			if list = slices.Insert(list, at, other); len(list) == cap(list) {
				list = list[:len(list)-1]
				limit = list[len(list)-1].Distance
			}
		}
	}
	return list
}

// TraceTimes sets the trace's time at each sample of the centre.
func (path Path) TraceTimes(times []float32) {
	for at := 0; len(times) > 0; at++ {
		t, step := path[at], (path[at+1]-path[at])/pathStep
		run := [pathStep]float32{t, t + step, t + 2*step, t + 3*step}
		if len(times) < pathStep {
			copy(times, run[:])
			return
		}
		*(*[pathStep]float32)(times), times = run, times[pathStep:]
	}
}

// CentreTimes sets and returns, for each sample of the trace, its time on the axis of the centre.
func (path Path) CentreTimes(times []float32) []float32 {
	at, rate := 0, pathStep/(path[1]-path[0])
	for it := range times {
		for at+2 < len(path) && path[at+1] <= float32(it) {
			at++
			rate = pathStep / (path[at+1] - path[at])
		}
		times[it] = pathStep*float32(at) + rate*(float32(it)-path[at])
	}
	return times
}
