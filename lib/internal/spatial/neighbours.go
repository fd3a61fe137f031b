package spatial

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// Neighbour is a trace that an Index found.
type Neighbour struct {
	Trace, Rank int // in the gather, and among the index's traces
	Side        int // twice the axis, plus one for its positive direction
	Order       int // how many lie nearer on that side
	Distance    float64
}

// Neighbours are sorted by their order, and then by distance.
type Neighbours []Neighbour

// First returns the count nearest of each side.
func (n Neighbours) First(count int) Neighbours {
	if i := slices.IndexFunc(n, func(one Neighbour) bool { return one.Order >= count }); i >= 0 {
		return n[:i]
	}
	return n
}

// Surround reports whether they lie in both directions of some axis.
func (n Neighbours) Surround() bool {
	var sides uint
	for _, one := range n {
		sides |= 1 << one.Side
	}
	return sides&(sides>>1)&0b01010101 != 0
}

// Weight returns the inverse-distance weight of a neighbour, which along one
// axis interpolates linearly.
func (l *Layout) Weight(one Neighbour) float64 {
	const touching = 1e-6
	weight := 1 / max(one.Distance, touching)
	if l.Axes > 1 {
		return weight * weight
	}
	return weight
}

// Interpolate returns the weighted mean over the nearest neighbour of each side
// of values, which are by rank.
func (l *Layout) Interpolate(values []float64, n Neighbours) float64 {
	var sum, total float64
	for _, one := range n.First(1) {
		sum, total = sum+l.Weight(one)*values[one.Rank], total+l.Weight(one)
	}
	return sum / total
}

// InterpolateColumns is Interpolate for a column of values for each rank.
func (l *Layout) InterpolateColumns(dst []float32, columns *gather.Gather, n Neighbours) {
	var total float64
	for _, one := range n.First(1) {
		total += l.Weight(one)
	}
	clear(dst)
	for _, one := range n.First(1) {
		simd.Axpy(dst, float32(l.Weight(one)/total), columns.Trace(one.Rank))
	}
}

// Extrapolations returns what the line through the two nearest neighbours of each
// side suggests.
func (l *Layout) Extrapolations(values []float64, n Neighbours) (guesses []float64) {
	first := n.First(1)
	for _, far := range n.First(2)[len(first):] {
		near := first[slices.IndexFunc(first, func(one Neighbour) bool { return one.Side == far.Side })]
		if apart := l.Between(near.Trace, far.Trace); apart > 0 {
			beyond := (far.Distance*far.Distance - near.Distance*near.Distance - apart*apart) / (2 * apart) // along that line
			guesses = append(guesses, values[near.Rank]+(values[near.Rank]-values[far.Rank])*beyond/apart)
		}
	}
	return guesses
}

// Shares returns weights of unit sum that blend the nearest traces smoothly. They
// reach zero at the last, so that none jumps as the place moves.
func (n Neighbours) Shares(width float64) []float64 {
	shares := make([]float64, len(n))
	bell := func(one Neighbour) float64 {
		return math.Exp((n[0].Distance*n[0].Distance - one.Distance*one.Distance) / (2 * width * width))
	}
	const least = 1e-3 // keeps the sum positive when all are equally far
	var total float64
	for i, one := range n {
		shares[i] = bell(one) - (1-least)*bell(n[len(n)-1])
		total += shares[i]
	}
	for i := range shares {
		shares[i] /= total
	}
	return shares
}
