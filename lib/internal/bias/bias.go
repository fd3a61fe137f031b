// Package bias takes a constant out of each recorded trace, since the methods model
// waves of zero mean, and gives it back to their results.
package bias

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/kdtree"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/robust"
)

// A trace of n samples with mean m and deviation s has a bias if |m| sqrt(n) / s
// is more than white noise would give, which a seismic band gives far less of.
const (
	sharedBias       = 3  // for the median trace; then every trace loses its mean
	loneBias         = 6  // for one trace among others that have none
	leastBiasSamples = 32 // in which a bias can be told from a wave
	biasNeighbours   = 16
	touching         = 1e-6 // added to a distance
)

// bias is a constant in a trace, outside its mutes.
type bias struct {
	level float64
	live  gather.Span
}

// Removed is what Remove took from a gather.
type Removed struct {
	recorded []int
	biases   []bias
}

// Remove returns the gather less its biases, and those. If it has none, that is the
// gather itself and nil.
func Remove(g *gather.Gather, mask *gather.Mask) (*gather.Gather, *Removed) {
	recorded := mask.RecordedTraces()
	biases, scores := make([]bias, len(recorded)), make([]float64, len(recorded))
	for i, ix := range recorded {
		biases[i], scores[i] = measureBias(g, mask, ix)
	}
	if len(recorded) < 2 {
		return g, nil
	}
	if robust.Median(scores) <= sharedBias {
		if slices.Max(scores) <= loneBias {
			return g, nil
		}
		for i, score := range scores {
			if score <= loneBias {
				biases[i].level = 0
			}
		}
	}
	g = g.Clone()
	for i, ix := range recorded {
		biases[i].add(g.Trace(ix), -1)
	}
	mask.Apply(g)
	return g, &Removed{recorded, biases}
}

func measureBias(g *gather.Gather, mask *gather.Mask, ix int) (b bias, score float64) {
	trace := g.Trace(ix)
	b.live.End = len(trace)
	muted := func(it int) bool { return trace[it] == 0 && mask.Known(it, ix) }
	for b.live.Len() > 0 && muted(b.live.Start) {
		b.live.Start++
	}
	for b.live.Len() > 0 && muted(b.live.End-1) {
		b.live.End--
	}
	var n, sum, squares float64
	for it := b.live.Start; it < b.live.End; it++ {
		if mask.Known(it, ix) {
			n, sum, squares = n+1, sum+float64(trace[it]), squares+float64(trace[it])*float64(trace[it])
		}
	}
	if n == 0 {
		return b, 0
	}
	b.level = sum / n
	// A short pulse between zeros has a mean too.
	if n < leastBiasSamples || 3*b.live.Len() < len(trace) || b.level == 0 {
		return b, 0
	}
	return b, math.Abs(b.level) * math.Sqrt(n/max(0, squares/n-b.level*b.level))
}

func (b bias) add(trace []float32, sign float64) {
	for it := b.live.Start; it < b.live.End; it++ {
		trace[it] = float32(float64(trace[it]) + sign*b.level)
	}
}

// Restore adds to each trace of a result its own bias, or that of the recorded traces
// around it: interpolated if that predicts the recorded ones better, as under a drift,
// and otherwise their median. The gather's traces lie at from. The result's lie at to,
// or are the same if that is empty. The metric is the length of a unit along each axis.
func (r *Removed) Restore(result *gather.Gather, from, to gather.Positions, metric gather.Position) {
	if r == nil {
		return
	}
	recorded, same := r.recorded, to.At == nil
	if same {
		to = from
	}
	point := func(p gather.Position) kdtree.Point {
		for axis, length := range metric {
			p[axis] *= length
		}
		return p[:to.Axes]
	}
	field := biasField{biases: map[*float64]bias{}}
	points := make(kdtree.Points, len(recorded))
	for i, ix := range recorded {
		points[i] = point(from.At[ix])
		field.biases[&points[i][0]] = r.biases[i]
	}
	field.tree = kdtree.New(slices.Clone(points), false)
	var smoothError, medianError float64
	for i, p := range points {
		smooth, typical := field.at(p, true)
		smoothError += math.Abs(smooth.level - r.biases[i].level)
		medianError += math.Abs(typical - r.biases[i].level)
	}
	for trace, p := range to.At {
		b, typical := field.at(point(p), false)
		if own, found := slices.BinarySearch(recorded, trace); found && same {
			b = r.biases[own]
		} else if medianError <= smoothError {
			b.level = typical
		}
		b.add(result.Trace(trace), 1)
	}
}

// biasField finds the biases near a place.
type biasField struct {
	tree   *kdtree.Tree
	biases map[*float64]bias // by the storage of the tree's points
}

// at returns the bias interpolated between the neighbours, and their median level.
func (f *biasField) at(p kdtree.Point, leaveOut bool) (smooth bias, typical float64) {
	// The tree's shape is random, so neighbours at equal distances are all taken, and in a fixed order.
	nearest := kdtree.NewNKeeper(biasNeighbours + 1)
	f.tree.NearestSet(nearest, p)
	ties := kdtree.NewDistKeeper(nearest.Heap[len(nearest.Heap)-1].Dist*(1+1e-9) + 1e-9)
	f.tree.NearestSet(ties, p)
	type neighbour struct {
		distance float64
		offset   []float64
		bias
	}
	var around []neighbour
	for _, found := range ties.Heap {
		if q := found.Comparable.(kdtree.Point); !leaveOut || &q[0] != &p[0] {
			around = append(around, neighbour{math.Sqrt(found.Dist), floats.SubTo(make([]float64, len(p)), q, p), f.biases[&q[0]]})
		}
	}
	slices.SortFunc(around, func(a, b neighbour) int {
		return cmp.Or(slices.Compare(a.offset, b.offset), cmp.Compare(a.level, b.level), a.live.Start-b.live.Start, a.live.End-b.live.End)
	})
	// A plane is fitted, with weights that fall with the fourth power of the distance.
	terms := len(p) + 1
	normal, right := mat.NewSymDense(terms, nil), mat.NewVecDense(terms, nil)
	var levels []float64
	var start, end float64
	for _, n := range around {
		w, row := math.Pow(n.distance+touching, -4), mat.NewVecDense(terms, append([]float64{1}, n.offset...))
		normal.SymRankOne(normal, w, row)
		right.AddScaledVec(right, w*n.level, row)
		levels, start, end = append(levels, n.level), start+w*float64(n.live.Start), end+w*float64(n.live.End)
	}
	weights := normal.At(0, 0)
	smooth = bias{right.AtVec(0) / weights, gather.Span{Start: int(math.Round(start / weights)), End: int(math.Round(end / weights))}}
	for i := 1; i < terms; i++ {
		normal.SetSym(i, i, (1+1e-4)*normal.At(i, i)+1e-9*weights) // neighbours may lie on a line
	}
	var factor mat.Cholesky
	if factor.Factorize(normal) && factor.SolveVecTo(right, right) == nil {
		low, high := slices.Min(levels), slices.Max(levels)
		smooth.level = min(max(right.AtVec(0), low-(high-low)/4), high+(high-low)/4)
	}
	return smooth, robust.Median(levels)
}
