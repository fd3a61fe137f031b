package spatial

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// A tree is a k-d tree with a box around each node. Unlike gonum's, it can pass over a box
// that reaches into no side that is still open, and at the edge of a survey some always are.
type tree struct {
	axes   int
	points []point
	nodes  []treeNode // a node's first child follows it
}

type point struct {
	at          gather.Position
	trace, rank int
}

type treeNode struct {
	low, high gather.Position
	from, to  int // its points
	second    int // child; zero in a leaf
	axis      int // that divides the children
}

func newTree(l *Layout, traces []int) *tree {
	t := &tree{axes: l.Axes, points: make([]point, len(traces))}
	for rank, ix := range traces {
		t.points[rank] = point{l.scaled(l.At[ix]), ix, rank}
	}
	if len(traces) > 0 {
		t.add(0, len(traces))
	}
	return t
}

func (t *tree) add(from, to int) {
	const leafPoints = 16
	points := t.points[from:to]
	n, index := treeNode{low: points[0].at, high: points[0].at, from: from, to: to}, len(t.nodes)
	for axis := range t.axes {
		for i := range points {
			n.low[axis], n.high[axis] = min(n.low[axis], points[i].at[axis]), max(n.high[axis], points[i].at[axis])
		}
		if n.high[axis]-n.low[axis] > n.high[n.axis]-n.low[n.axis] {
			n.axis = axis
		}
	}
	if t.nodes = append(t.nodes, n); len(points) > leafPoints {
		slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.at[n.axis], b.at[n.axis]) })
		t.add(from, (from+to)/2)
		t.nodes[index].second = len(t.nodes)
		t.add((from+to)/2, to)
	}
}

// A search has a sorted list for each side. Its distances are squares.
type search struct {
	*tree
	query                 gather.Position
	sides, count, skip    int
	reach, nearest, bound float64
	found                 Neighbours
}

// limit is how far to look. In a wide gap the other sides lie beyond the usual reach.
func (s *search) limit() float64 { return s.reach + 3*math.Sqrt(s.nearest) }

// furthest returns the distance beyond which a side takes no more.
func (s *search) furthest(side int) float64 { return s.found[(side+1)*s.count-1].Distance }

func (s *search) visit(index int) {
	switch n := &s.nodes[index]; {
	case !s.reaches(n):
	case n.second == 0:
		for i := n.from; i < n.to; i++ {
			p := &s.points[i]
			a, b, c, d := p.at[0]-s.query[0], p.at[1]-s.query[1], p.at[2]-s.query[2], p.at[3]-s.query[3]
			if distance := a*a + b*b + c*c + d*d; distance <= s.bound && p.trace != s.skip {
				s.keep(p, s.sideOf(&gather.Position{a, b, c, d}, p.trace), distance)
			}
		}
	case s.query[n.axis] < s.nodes[n.second].low[n.axis]:
		s.visit(index + 1)
		s.visit(n.second)
	default:
		s.visit(n.second)
		s.visit(index + 1)
	}
}

// reaches reports whether a node may hold a point that some side would take.
func (s *search) reaches(n *treeNode) bool {
	const rounding = 1 - 1e-12
	var distance, widest float64
	for axis := range s.axes {
		gap := n.low[axis] - s.query[axis]
		if gap < 0 {
			gap = s.query[axis] - n.high[axis]
		}
		if gap > 0 {
			distance += rounding * gap * gap
		}
		if gap > widest {
			widest = gap
		}
	}
	if distance > s.bound || s.sides == 1 {
		return distance <= s.bound
	}
	for axis := range s.axes {
		if s.query[axis]-n.low[axis] >= widest && distance <= s.furthest(2*axis) || n.high[axis]-s.query[axis] >= widest && distance <= s.furthest(2*axis+1) {
			return true
		}
	}
	return false
}

func (s *search) keep(p *point, side int, distance float64) {
	list := s.found[side*s.count:][:s.count]
	i := len(list)
	for i > 0 && (distance < list[i-1].Distance || distance == list[i-1].Distance && p.trace < list[i-1].Trace) {
		i--
	}
	if i == len(list) {
		return
	}
	copy(list[i+1:], list[i:])
	list[i] = Neighbour{Trace: p.trace, Rank: p.rank, Distance: distance}
	s.nearest, s.bound = min(s.nearest, distance), 0
	for side := range s.sides {
		if s.furthest(side) > s.bound {
			s.bound = s.furthest(side)
		}
	}
	if limit := s.limit(); limit*limit < s.bound {
		s.bound = limit * limit
	}
}

func (s *search) sideOf(lag *gather.Position, trace int) int {
	if s.sides == 1 {
		return 0
	}
	axis := 0
	for a := 1; a < s.axes; a++ {
		// A diagonal goes to the sides in turn, which favours no axis.
		if size, most := math.Abs(lag[a]), math.Abs(lag[axis]); size > most || size == most && lag[a]*lag[axis] > 0 {
			axis = a
		}
	}
	if lag[axis] > 0 || lag[axis] == 0 && trace > s.skip {
		return 2*axis + 1
	}
	return 2 * axis
}
