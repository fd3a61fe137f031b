package survey

import (
	"hash/maphash"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// MapPosition is an x and a y.
type MapPosition [2]float64

type position interface{ MapPosition | gather.Position }

// Site is the position of a trace or a station.
type Site[P position] struct {
	At     P
	Number int32
	// Shared means that the index was given later sites at the same position.
	Shared bool
}

// SiteIndex finds the nearest of some sites, for one thread at a time. It is a k-d tree that lies in one array, since gonum's takes
// 130 bytes a site: the middle of each span is its median, along each axis in turn.
type SiteIndex[P position] struct {
	sites []Site[P]
	axes  int
	// bounds has the box around each span that is no part of a leaf. The halves of box i are 2i+1 and 2i+2.
	bounds [][2]P
	// The last search, which the next starts from.
	target  P
	nearest int
	squared float64
}

// leafSites is the longest span that a search goes through site by site.
const leafSites = 32

// NewSiteIndex takes over the sites, whose numbers must rise. Their positions are 0 beyond so many axes.
func NewSiteIndex[P position](sites []Site[P], axes int) *SiteIndex[P] {
	x := &SiteIndex[P]{sites: withoutRepeats(sites), axes: axes}
	leaves := 1
	for len(x.sites)/leaves > leafSites {
		leaves *= 2
	}
	if len(x.sites) > 0 {
		x.bounds = make([][2]P, 2*leaves-1)
		x.arrange(x.sites, 0, 0)
	}
	return x
}

// withoutRepeats keeps the first site at each position. Sorted hashes take a tenth of the memory of a map.
func withoutRepeats[P position](sites []Site[P]) []Site[P] {
	const repeat = -1
	seed, hashes := maphash.MakeSeed(), make([]uint64, len(sites))
	for i := range sites {
		hashes[i] = maphash.Comparable(seed, sites[i].At)<<32 | uint64(i)
	}
	slices.Sort(hashes)
	for i, hash := range hashes {
		first := &sites[uint32(hash)]
		for k := i + 1; k < len(hashes) && hashes[k]>>32 == hash>>32 && first.Number != repeat; k++ {
			if later := &sites[uint32(hashes[k])]; later.At == first.At {
				first.Shared, later.Number = true, repeat
			}
		}
	}
	return slices.DeleteFunc(sites, func(s Site[P]) bool { return s.Number == repeat })
}

func (x *SiteIndex[P]) nextAxis(axis int) int {
	if axis+1 == x.axes {
		return 0
	}
	return axis + 1
}

// arrange makes a tree of a span, and finds its box if it has one.
func (x *SiteIndex[P]) arrange(span []Site[P], box, axis int) {
	const worthThreads = 1 << 14
	middle, next := len(span)/2, x.nextAxis(axis)
	selectMedian(span, axis)
	if box == 0 && len(span) > worthThreads {
		halves := [2][]Site[P]{span[:middle], span[middle+1:]}
		inParallel(len(halves), func(i int) { x.arrange(halves[i], 1+i, next) })
	} else if len(span) > 1 {
		x.arrange(span[:middle], 2*box+1, next)
		x.arrange(span[middle+1:], 2*box+2, next)
	}
	if box >= len(x.bounds) {
		return
	}
	bounds := [2]P{span[middle].At, span[middle].At}
	include := func(low, high *P) {
		for i := range x.axes {
			bounds[0][i], bounds[1][i] = min(bounds[0][i], (*low)[i]), max(bounds[1][i], (*high)[i])
		}
	}
	if x.isLeaf(box) {
		for i := range span {
			include(&span[i].At, &span[i].At)
		}
	} else {
		include(&x.bounds[2*box+1][0], &x.bounds[2*box+1][1])
		include(&x.bounds[2*box+2][0], &x.bounds[2*box+2][1])
	}
	x.bounds[box] = bounds
}

func (x *SiteIndex[P]) isLeaf(box int) bool { return 2*box+1 >= len(x.bounds) }

// selectMedian puts the median along an axis in the middle, with the lower sites before it. Equal
// values go by their numbers, so the tree does not depend on the random pivots.
func selectMedian[P position](span []Site[P], axis int) {
	for middle := len(span) / 2; len(span) > 1; {
		last, chosen := len(span)-1, rand.IntN(len(span))
		span[chosen], span[last] = span[last], span[chosen]
		pivot, number, lower := span[last].At[axis], span[last].Number, 0
		for i := range last {
			// Swapping always, and counting only sometimes, leaves no branch to mispredict.
			value := span[i].At[axis]
			isLower := count(value < pivot)
			if value == pivot {
				isLower = count(span[i].Number < number)
			}
			span[i], span[lower] = span[lower], span[i]
			lower += isLower
		}
		span[lower], span[last] = span[last], span[lower]
		switch {
		case lower == middle:
			return
		case lower > middle:
			span = span[:lower]
		default:
			span, middle = span[lower+1:], middle-lower-1
		}
	}
}

// Len returns the number of distinct positions.
func (x *SiteIndex[P]) Len() int { return len(x.sites) }

// Nearest returns the site nearest a target, and its squared distance. The index must not be empty.
func (x *SiteIndex[P]) Nearest(target P) (Site[P], float64) {
	x.target = target
	x.squared = squaredBetween(&target, &x.sites[x.nearest].At)
	x.search(0, len(x.sites), 0, 0)
	return x.sites[x.nearest], x.squared
}

// squaredBetween takes two axes at a time, since the compiler unrolls no loop.
func squaredBetween[P position](a, b *P) (squared float64) {
	for axis := 0; axis < len(*a); axis += 2 {
		x, y := (*a)[axis]-(*b)[axis], (*a)[axis+1]-(*b)[axis+1]
		squared += x * x
		squared += y * y
	}
	return squared
}

// squaredToBox is never more than that to any site in the box, rounding included.
func (x *SiteIndex[P]) squaredToBox(box int) (squared float64) {
	bounds := &x.bounds[box]
	for axis := range len(x.target) {
		below, above := bounds[0][axis]-x.target[axis], x.target[axis]-bounds[1][axis]
		apart := (below + math.Abs(below) + (above + math.Abs(above))) / 2 // max(0, below, above), and faster
		squared += apart * apart
	}
	return squared
}

func (x *SiteIndex[P]) search(first, end, box, axis int) {
	if x.isLeaf(box) {
		if x.squaredToBox(box) <= x.squared {
			x.scan(first, end)
		}
		return
	}
	middle, next := (first+end)/2, x.nextAxis(axis)
	apart := x.target[axis] - x.sites[middle].At[axis]
	farFirst, farEnd, farBox := middle+1, end, 2*box+2
	if apart <= 0 {
		x.search(first, middle, 2*box+1, next)
	} else {
		x.search(middle+1, end, 2*box+2, next)
		farFirst, farEnd, farBox = first, middle, 2*box+1
	}
	if apart*apart <= x.squared {
		x.scan(middle, middle+1)
		if x.isLeaf(farBox) || x.squaredToBox(farBox) <= x.squared {
			x.search(farFirst, farEnd, farBox, next)
		}
	}
}

func (x *SiteIndex[P]) scan(first, end int) {
	target, sites := x.target, x.sites[first:end]
	for i := range sites {
		squared := squaredBetween(&target, &sites[i].At)
		if site := first + i; squared < x.squared || squared == x.squared && site != x.nearest && x.precedes(site, x.nearest) {
			x.nearest, x.squared = site, squared
		}
	}
}

// precedes settles a tie, whatever was searched before: a span's median comes first, and then the half on the target's side.
func (x *SiteIndex[P]) precedes(a, b int) bool {
	for first, end, axis := 0, len(x.sites), 0; ; axis = x.nextAxis(axis) {
		switch middle := (first + end) / 2; {
		case a == middle || b == middle:
			return a == middle
		case (a < middle) != (b < middle):
			return (a < middle) == (x.target[axis] <= x.sites[middle].At[axis])
		case a < middle:
			end = middle
		default:
			first = middle + 1
		}
	}
}
