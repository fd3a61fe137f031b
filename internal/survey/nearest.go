package survey

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/tracefill/tracefill/lib/gather"
)

// Site is the position of a tfile's row, in gonum's k-d tree.
type Site struct {
	At   gather.Position
	Axes int
	Row  int64
}

func MapSite(at complex128, row int64) Site { return Site{gather.Position{real(at), imag(at)}, 2, row} }

func (s Site) Dims() int { return s.Axes }

func (s Site) Compare(other kdtree.Comparable, axis kdtree.Dim) float64 {
	return s.At[axis] - other.(Site).At[axis]
}

func (s Site) Distance(other kdtree.Comparable) (squared float64) {
	for axis, v := range other.(Site).At {
		squared += (s.At[axis] - v) * (s.At[axis] - v)
	}
	return squared
}

type sites []Site

func (s sites) Len() int                              { return len(s) }
func (s sites) Index(i int) kdtree.Comparable         { return s[i] }
func (s sites) Slice(start, end int) kdtree.Interface { return s[start:end] }

// Pivot sorts, since gonum's partition is slow on the many equal values of a grid.
func (s sites) Pivot(axis kdtree.Dim) int {
	slices.SortFunc(s, func(a, b Site) int { return cmp.Or(cmp.Compare(a.At[axis], b.At[axis]), cmp.Compare(a.Row, b.Row)) })
	return len(s) / 2
}

// SiteIndex finds the nearest of some sites, and knows which of them share a position.
type SiteIndex struct {
	distinct sites
	Counts   map[gather.Position]int
	tree     *kdtree.Tree
}

func (x *SiteIndex) Add(s Site) {
	if x.Counts == nil {
		x.Counts = map[gather.Position]int{}
	}
	x.Counts[s.At]++
	if x.Counts[s.At] == 1 {
		x.distinct = append(x.distinct, s)
	}
}

// Nearest returns the first site that was added at the nearest position, and its squared distance.
func (x *SiteIndex) Nearest(to Site) (Site, float64) {
	if x.tree == nil {
		x.tree, x.distinct = kdtree.New(x.distinct, false), nil
	}
	found, squared := x.tree.Nearest(to)
	return found.(Site), squared
}
