package spatial

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
)

// Index finds the nearest among some of a layout's traces.
type Index struct {
	*Layout
	Traces []int // increasing
	// Spacing is their typical distance: the side of the cube that each has to itself.
	Spacing float64
	tree    *tree
}

// Index returns the index of some traces, which are in increasing order.
func (l *Layout) Index(traces []int) *Index {
	x := &Index{Layout: l, Traces: traces, tree: newTree(l, traces)}
	x.Spacing = x.spacing()
	return x
}

// ballVolume is that of a ball of unit radius, by its number of axes.
var ballVolume = [...]float64{1, 2, math.Pi, 4 * math.Pi / 3, math.Pi * math.Pi / 2}

// Radius returns that of the ball which typically holds so many of the traces.
func (x *Index) Radius(traces float64) float64 {
	return x.Spacing * math.Pow(traces/ballVolume[x.Axes], 1/float64(x.Axes))
}

func (x *Index) spacing() float64 {
	const probes, neighbours = 64, 24
	last := len(x.Traces) - 1
	if last < 1 {
		return 1
	}
	if x.Axes == 1 {
		return x.Distance(x.At[x.Traces[0]], x.At[x.Traces[last]]) / float64(last)
	}
	var radii []float64
	count := min(neighbours, last)
	for _, ix := range Spread(x.Traces, probes) {
		radii = append(radii, x.Nearest(x.At[ix], count+1)[count].Distance)
	}
	// The lower quartile, as a ball at the edge of a survey is partly empty.
	slices.Sort(radii)
	return radii[len(radii)/4] * math.Pow(ballVolume[x.Axes]/float64(count), 1/float64(x.Axes))
}

// Step returns the typical distance from a trace to the nearest other, or 1 if all lie at one place. Unlike
// Spacing, it does not take the traces to fill their axes. Those that repeat a place do not count.
func (x *Index) Step() float64 {
	const probes, searched, repeated = 128, 16, 0.05 // the last of the distance to the middle one of those searched
	var distances []float64
	for _, ix := range Spread(x.Traces, probes) {
		near := x.Nearest(x.At[ix], searched)
		least := repeated * cmp.Or(near[len(near)/2].Distance, near[len(near)-1].Distance)
		distances = append(distances, near[slices.IndexFunc(near, func(one Neighbour) bool { return one.Distance >= least })].Distance)
	}
	slices.Sort(distances)
	return cmp.Or(distances[len(distances)/2], 1)
}

// Spread returns at most count of the items, evenly but in step with no grid.
func Spread[Item any](items []Item, count int) []Item {
	if len(items) <= count {
		return items
	}
	chosen := make([]Item, count)
	for i := range chosen {
		_, jitter := math.Modf(float64(i) * math.Phi)
		chosen[i] = items[int((float64(i)+jitter)*float64(len(items))/float64(count))]
	}
	return chosen
}

// Nearest returns the count traces nearest to a place, the nearest first.
func (x *Index) Nearest(at gather.Position, count int) Neighbours {
	return x.search(at, search{sides: 1, count: count, skip: -1, reach: math.Inf(1)})
}

// Around returns the count nearest other traces on each side of a trace: first
// the nearest of every side, then the second, and so on. A side is the cone
// around one direction of one axis.
func (x *Index) Around(trace, count int) Neighbours {
	return x.around(x.At[trace], trace, count)
}

// AroundEach is Around for each of some traces.
func (x *Index) AroundEach(traces []int, count, threads int) []Neighbours {
	all := make([]Neighbours, len(traces))
	parallel.For(threads, len(traces), func(_, i int) { all[i] = x.Around(traces[i], count) })
	return all
}

// AroundPlace is Around for a place where no trace need lie.
func (x *Index) AroundPlace(at gather.Position, count int) Neighbours { return x.around(at, -1, count) }

func (x *Index) around(at gather.Position, skip, count int) Neighbours {
	const searched = 300 // traces, before a side counts as empty
	s := search{sides: 2 * x.Axes, count: count, skip: skip, reach: math.Inf(1)}
	if x.Axes > 1 {
		s.reach = x.Radius(searched)
	}
	return x.search(at, s)
}

func (x *Index) search(at gather.Position, s search) Neighbours {
	s.count = min(s.count, len(x.Traces))
	if s.count == 0 {
		return nil
	}
	s.tree, s.query, s.nearest, s.bound = x.tree, x.scaled(at), math.Inf(1), math.Inf(1)
	s.found = make(Neighbours, s.sides*s.count)
	for i := range s.found {
		s.found[i].Distance = math.Inf(1)
	}
	s.visit(0)
	limit := s.limit()
	for i := range s.found {
		one := &s.found[i]
		one.Distance, one.Side, one.Order = math.Sqrt(one.Distance), i/s.count, i%s.count
	}
	found := slices.DeleteFunc(s.found, func(one Neighbour) bool { return math.IsInf(one.Distance, 1) || one.Distance > limit })
	if s.sides > 1 {
		slices.SortStableFunc(found, func(a, b Neighbour) int {
			return cmp.Or(cmp.Compare(a.Order, b.Order), cmp.Compare(a.Distance, b.Distance))
		})
	}
	return found
}
