package places

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	lattices "github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// The typical spacing of scattered traces. Along an axis on which they keep to
// a lattice, it is that lattice's step. The other axes share the traces' density between them.
const (
	// A lattice with scatter, and more traces a node than densest, is taken for chance.
	densest = 4
	// leastSteps is the fewest steps along an axis that has no lattice.
	leastSteps = 3
)

// sparsest is, by the number of axes, the most nodes a trace of a lattice. A
// finer one is only the precision to which the coordinates were rounded.
var sparsest = [gather.MaxSpatialAxes + 1]float64{1: 6, 2: 16, 3: 50, 4: 150}

// Scatter is the positions of the traces of one or more gathers.
type Scatter struct {
	gather.Positions
	GatherOf []int32
	Gathers  int
	Bounds
}

// Lattice has nodes at origin + k step. A step of 0 is none.
type Lattice struct{ Origin, Step, coherence float64 }

// TypicalLattice returns, for each axis, a lattice at about the traces' spacing.
func (s *Scatter) TypicalLattice() []Lattice {
	traces := float64(len(s.At)) / float64(s.Gathers)
	most := sparsest[s.Axes] * traces
	steps := min(most, lattices.MostSteps)
	if s.Axes == 1 {
		steps = max(steps, min(2*traces, 16*lattices.MostSteps))
	}
	axes := s.plausibleLattices(steps, traces)
	if axes == nil { // a coarser one may lie under the rounding
		axes = s.plausibleLattices(min(steps, math.Pow(most, 1/float64(s.Axes))), traces)
	}
	if axes == nil {
		axes = make([]Lattice, s.Axes)
	}
	s.shareDensity(axes)
	return axes
}

// plausibleLattices returns each axis's lattice, or nil if together they have
// too many nodes or too few for the traces of a gather.
func (s *Scatter) plausibleLattices(steps, traces float64) []Lattice {
	axes := make([]Lattice, s.Axes)
	nodes, scattered, complete := 1.0, false, true
	for axis := range axes {
		axes[axis] = s.findLattice(axis, steps)
		if l := axes[axis]; l.Step > 0 {
			nodes *= s.length(axis)/l.Step + 1
			scattered = scattered || l.coherence < 0.95
		} else if s.length(axis) > 0 {
			complete = false
		}
	}
	if nodes > sparsest[s.Axes]*traces || !complete && nodes > traces/leastSteps || complete && scattered && nodes < traces/densest {
		return nil
	}
	return axes
}

// findLattice returns the coarsest lattice, of at most the given steps, that fits an axis.
func (s *Scatter) findLattice(axis int, steps float64) Lattice {
	positions := make([]float64, len(s.At))
	for i, p := range s.At {
		positions[i] = p[axis]
	}
	found, coherence := lattices.Find(positions, steps)
	return Lattice{found.Phase, found.Step, coherence}
}

// shareDensity gives the axes without a lattice one common step, at which the
// area that the traces occupy has about as many nodes as traces.
func (s *Scatter) shareDensity(axes []Lattice) {
	var free []int
	longest := 0.0
	for axis, l := range axes {
		if l.Step == 0 && s.length(axis) > 0 {
			free, longest = append(free, axis), max(longest, s.length(axis))
		} else if l.Step == 0 {
			axes[axis] = Lattice{Origin: s.Low[axis], Step: 1}
		}
	}
	if len(free) == 0 {
		return
	}
	// Cells of several nodes are seldom empty by chance.
	width := []float64{4, 2, 1.6, 1.5}[len(free)-1]
	cells := slices.Clone(axes)
	setSteps := func(to []Lattice, step, factor float64) {
		for _, axis := range free {
			own := min(step, s.length(axis)/leastSteps) * factor
			to[axis] = Lattice{Origin: s.Low[axis] + own/2, Step: own}
		}
	}
	// The search goes from coarse to fine, and repeated positions count once.
	distinct := s.occupied(nil)
	low, high := longest/float64(4*len(s.At)), longest
	for high > 1.01*low {
		step := math.Sqrt(low * high)
		if setSteps(cells, step, width); s.occupied(cells)*math.Pow(width, float64(len(free))) > distinct {
			low = step
		} else {
			high = step
		}
	}
	setSteps(axes, high, 1)
	for _, axis := range free {
		step := lattices.Shortest(axes[axis].Step, 0.04*axes[axis].Step)
		axes[axis] = Lattice{Origin: lattices.Shortest(s.Low[axis], step/4), Step: step}
	}
}

// InProportion shares the traces' density between the axes in the proportions of a grid's steps, but gives none less than the step
// of its own lattice. Midpoints and offsets have one unit, and yet a grid samples the first far more finely.
func InProportion(typical []Lattice, grid []rsf.Axis) []Lattice {
	var logRatio float64
	for axis, l := range typical {
		logRatio += math.Log(l.Step/math.Abs(grid[axis].Step)) / float64(len(typical))
	}
	scaled := slices.Clone(typical)
	for axis, l := range typical {
		if step := math.Exp(logRatio) * math.Abs(grid[axis].Step); l.coherence == 0 || step > l.Step {
			scaled[axis].Step = step
		}
	}
	return scaled
}

// occupied counts the cells around a lattice's nodes that hold a trace, gather
// by gather. With no lattice it counts the distinct positions.
func (s *Scatter) occupied(cells []Lattice) float64 {
	type cell struct {
		gather int32
		at     gather.Position
	}
	seen := make(map[cell]struct{}, len(s.At)/2)
	for i, p := range s.At {
		for axis, l := range cells {
			p[axis] = math.Floor((p[axis]-l.Origin)/l.Step + 0.5)
		}
		seen[cell{s.GatherOf[i], p}] = struct{}{}
	}
	return float64(len(seen))
}

// Flat reports whether the positions fail to span their axes: they lie on one
// line of a plane, say, to within a fraction of their spacing along it.
func (s *Scatter) Flat() bool {
	x := mat.NewDense(len(s.At), s.Axes, nil)
	for i, p := range s.At {
		for axis := range s.Axes {
			if s.length(axis) == 0 {
				return true
			}
			x.Set(i, axis, (p[axis]-s.Low[axis])/s.length(axis))
		}
	}
	var correlation mat.SymDense
	stat.CorrelationMatrix(&correlation, x, nil)
	var eigen mat.EigenSym
	thickness := max(1e-6, min(0.01, 0.7*float64(s.Gathers)/float64(len(s.At))))
	return !eigen.Factorize(&correlation, false) || eigen.Values(nil)[0] < thickness*thickness
}
