package survey

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/tracefill/tracefill/lib/gather"
)

// gonumSites builds gonum's tree on the same medians. A point's capacity has its number after the coordinates.
type gonumSites []kdtree.Point

func numberOf(p kdtree.Point) float64 { return p[:cap(p)][gather.MaxSpatialAxes] }

func (s gonumSites) Len() int                              { return len(s) }
func (s gonumSites) Index(i int) kdtree.Comparable         { return s[i] }
func (s gonumSites) Slice(start, end int) kdtree.Interface { return s[start:end] }

func (s gonumSites) Pivot(axis kdtree.Dim) int {
	slices.SortFunc(s, func(a, b kdtree.Point) int {
		return cmp.Or(cmp.Compare(a[axis], b[axis]), cmp.Compare(numberOf(a), numberOf(b)))
	})
	return len(s) / 2
}

// Whole positions repeat, and targets between them have many nearest sites. Which one wins decides the exported headers.
func TestNearestAgreesWithGonumOnTiesToo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []struct{ sites, axes, nodes int }{{1, 1, 3}, {2, 4, 2}, {33, 2, 9}, {65, 1, 500}, {700, 3, 12}, {3000, 4, 7}, {20000, 2, 400}} {
		draw := func(parts, margin int) (at gather.Position) {
			for axis := range size.axes {
				at[axis] = float64(random.IntN(parts*(size.nodes+2*margin)))/float64(parts) - float64(margin)
			}
			return at
		}
		var sites []Site[gather.Position]
		var distinct gonumSites
		counts := map[gather.Position]int{}
		for number := range size.sites {
			at := draw(1, 0)
			sites = append(sites, Site[gather.Position]{At: at, Number: int32(number)})
			counts[at]++
			if counts[at] == 1 {
				distinct = append(distinct, append(at[:], float64(number))[:size.axes])
			}
		}
		index, tree := NewSiteIndex(sites, size.axes), kdtree.New(distinct, false)
		for range 1000 {
			target := draw(2, 3)
			got, squared := index.Nearest(target)
			want, wantSquared := tree.Nearest(kdtree.Point(target[:size.axes]))
			if float64(got.Number) != numberOf(want.(kdtree.Point)) || squared != wantSquared || got.Shared != (counts[got.At] > 1) {
				t.Fatalf("%+v: nearest to %v is %+v at %g, want %v at %g", size, target, got, squared, want, wantSquared)
			}
		}
	}
}
