package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
)

// A lag is the step between two traces along each axis, in that axis's quanta.
type lag [gather.MaxSpatialAxes]int32

// itself is the lag from a trace to itself along any axis. Two traces at one place
// have a lag of zero, and independent noise.
const itself = math.MaxInt32

func (a lag) minus(b lag) lag { return lag{a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]} }

// place returns a trace's position from the panel's first source, in quanta.
// Rounding positions, and not lags, keeps the covariance positive definite.
func (k *kriger) place(p *panel, ix int) (at lag) {
	const furthest = 1 << 29
	for axis, a := range k.atoms {
		at[axis] = int32(min(max(math.Round((k.Recorded.At[ix][axis]-k.Recorded.At[p.sources[0]][axis])/a.quantum), -furthest), furthest))
	}
	return at
}

// A system is some of a panel's sources that are solved together. Its matrix has a row for each, and one for their data.
type system struct {
	first, size int   // among the sources of all systems
	layout      []int // where each element of the matrix lies among the lags, a zero and the data
}

// covariances says how to compute those that a panel needs, each distinct one once.
// A term's cells hold its factors at each distance along each axis, then
// a one, and products of pairs of factors.
type covariances struct {
	lags      []lag // distinct, the first being from a trace to itself
	systems   []system
	order     []int     // of the sources, as the systems list them
	toTargets [][]int   // the lag from each source in that order, by target
	distances [][]int32 // by axis, increasing
	rows      [][]int   // where those start in the atoms' tables
	starts    []int     // of each axis among a term's cells
	cells     int

	partial, whole                 simd.Products // whole adds a term to the covariances
	partialGradient, wholeGradient simd.Products
}

// newCovariances covers each group of sources among themselves, and all with the given traces. The groups hold ranks in the panel.
func (k *kriger) newCovariances(p *panel, groups [][]int, targets []int, s *scratch) *covariances {
	c := &covariances{}
	if targets != nil { // they last no longer than the scratch
		c = &s.predicting
		c.partial.Reset()
		c.whole.Reset()
		*c = covariances{lags: c.lags[:0], partial: c.partial, whole: c.whole}
	}
	c.lags = append(c.lags, lag{itself, itself, itself, itself})
	listed := &s.listed
	listed.reset(len(p.sources) * (len(p.sources) + len(targets)))
	listed.number(c.lags[0])
	indexOf := func(one lag) int {
		index := listed.number(one)
		if index == len(c.lags) {
			c.lags = append(c.lags, one)
		}
		return index
	}
	var places []lag
	for _, group := range groups {
		one := system{len(places), len(group), make([]int, 0, simd.Triangle(len(group)+1))}
		for _, source := range group {
			place := k.place(p, p.sources[source])
			for _, other := range places[one.first:] {
				one.layout = append(one.layout, indexOf(place.minus(other)))
			}
			places, one.layout = append(places, place), append(one.layout, 0)
		}
		c.systems, c.order = append(c.systems, one), append(c.order, group...)
	}
	for _, ix := range targets {
		place, row := k.place(p, ix), make([]int, len(places))
		for j, other := range places {
			row[j] = indexOf(place.minus(other))
		}
		c.toTargets = append(c.toTargets, row)
	}
	zero := len(c.lags)
	for i, group := range groups {
		layout := &c.systems[i].layout
		for _, source := range group {
			*layout = append(*layout, zero+1+source)
		}
		*layout = append(*layout, zero)
	}
	c.listProducts(len(k.atoms), targets == nil, listed)
	return c
}

// listProducts multiplies the axes in pairs, which on a grid have few distinct lags.
func (c *covariances) listProducts(axes int, withGradients bool, listed *numbering) {
	for axis := range axes {
		var distances []int32
		for _, one := range c.lags {
			if at, found := slices.BinarySearch(distances, max(one[axis], -one[axis])); !found {
				distances = slices.Insert(distances, at, max(one[axis], -one[axis]))
			}
		}
		c.distances, c.starts, c.cells = append(c.distances, distances), append(c.starts, c.cells), c.cells+len(distances)
	}
	c.starts = append(c.starts, c.cells)
	one := c.cells
	c.cells++
	// A negative lag takes the conjugate.
	factorAt := func(at lag, axis int) int {
		index, _ := slices.BinarySearch(c.distances[axis], max(at[axis], -at[axis]))
		if at[axis] < 0 {
			return ^(c.starts[axis] + index)
		}
		return c.starts[axis] + index
	}
	multiply := func(forward, backward *simd.Products, to, a, b int) {
		forward.Append(to, a, b)
		for _, pair := range [2][2]int{{a, b}, {b, a}} {
			switch own, other := pair[0], pair[1]; {
			case !withGradients || own == one:
			case own >= 0:
				backward.Append(own, to, ^other)
			default:
				backward.Append(^own, ^to, other)
			}
		}
	}
	firstProduct := c.cells
	listed.reset(2 * len(c.lags))
	productOf := func(at lag, from, to int) int {
		switch to - from {
		case 0:
			return one
		case 1:
			return factorAt(at, from)
		}
		operands := [2]int{factorAt(at, from), factorAt(at, from+1)}
		index := firstProduct + listed.number(lag{int32(operands[0]), int32(operands[1])})
		if index == c.cells {
			c.cells++
			multiply(&c.partial, &c.partialGradient, index, operands[0], operands[1])
		}
		return index
	}
	for i, at := range c.lags {
		multiply(&c.whole, &c.wholeGradient, i, productOf(at, 0, axes/2), productOf(at, axes/2, axes))
	}
}

// tabulate makes the atoms' tables for every distance within the panels.
func (k *kriger) tabulate(panels []*panel) {
	distances := make([]map[int32]bool, len(k.atoms))
	parallel.For(k.threads, len(k.atoms), func(_, axis int) {
		distances[axis] = map[int32]bool{itself: true}
		for _, p := range panels {
			along := func(traces []int) (places []int32) {
				for _, ix := range traces {
					places = append(places, k.place(p, ix)[axis])
				}
				slices.Sort(places)
				return slices.Compact(places)
			}
			sources := along(p.sources)
			for _, place := range along(p.traces()) {
				for _, source := range sources {
					distances[axis][max(place-source, source-place)] = true
				}
			}
		}
	})
	for axis, a := range k.atoms {
		a.tabulate(distances[axis], k.threads)
	}
	for _, p := range panels {
		k.findRows(p.learning)
	}
}

func (k *kriger) findRows(c *covariances) {
	c.rows = make([][]int, len(k.atoms))
	for axis, a := range k.atoms {
		for _, distance := range c.distances[axis] {
			row, _ := slices.BinarySearch(a.distances, distance)
			c.rows[axis] = append(c.rows[axis], row*len(a.list))
		}
	}
}
