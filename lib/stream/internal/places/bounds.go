// Package places works on the positions of scattered traces: their bounds and typical spacing, their groups of a block's size,
// and which of them lie on a place of the output.
package places

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// Bounds is the smallest box that holds some positions.
type Bounds struct{ Low, High gather.Position }

// BoundsOf takes at least one position.
func BoundsOf(at []gather.Position) Bounds {
	b := Bounds{at[0], at[0]}
	for _, p := range at {
		for axis, v := range p {
			b.Low[axis], b.High[axis] = min(b.Low[axis], v), max(b.High[axis], v)
		}
	}
	return b
}

func (b Bounds) length(axis int) float64 { return b.High[axis] - b.Low[axis] }

// Widened returns the box with a margin on both sides of each axis.
func (b Bounds) Widened(by gather.Position) Bounds {
	for axis, v := range by {
		b.Low[axis], b.High[axis] = b.Low[axis]-v, b.High[axis]+v
	}
	return b
}

// Holds reports whether a position lies in the box.
func (b *Bounds) Holds(p *gather.Position) bool {
	for axis, v := range p {
		if v < b.Low[axis] || v > b.High[axis] {
			return false
		}
	}
	return true
}

// Within returns those of the traces that lie in the box.
func (b Bounds) Within(at []gather.Position, traces []int) (inside []int) {
	for _, trace := range traces {
		if b.Holds(&at[trace]) {
			inside = append(inside, trace)
		}
	}
	return inside
}

// UsualBounds returns the box outside of which a position is a mistake, as when a trace's coordinates were
// left at zero. It reaches far beyond the middle nine tenths of the traces.
func (s *Scatter) UsualBounds() Bounds {
	const fewest, beyond = 8, 20 // traces, and lengths of that middle
	b, values := s.Bounds, make([]float64, len(s.At))
	for axis := 0; axis < s.Axes && len(values) >= fewest; axis++ {
		for i, p := range s.At {
			values[i] = p[axis]
		}
		slices.Sort(values)
		outer := max(len(values)/20, 1)
		if low, high := values[outer], values[len(values)-1-outer]; high > low {
			b.Low[axis], b.High[axis] = low-beyond*(high-low), high+beyond*(high-low)
		}
	}
	return b
}

// Keep drops the positions outside a box.
func (s *Scatter) Keep(b Bounds) {
	kept := 0
	for i := range s.At {
		if b.Holds(&s.At[i]) {
			s.At[kept], s.GatherOf[kept] = s.At[i], s.GatherOf[i]
			kept++
		}
	}
	s.At, s.GatherOf = s.At[:kept], s.GatherOf[:kept]
	s.Bounds = BoundsOf(s.At)
}
