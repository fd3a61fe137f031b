package spatial

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/gather"
)

// A frame turns coordinates into positions: position = matrix (coordinates - origin).
type frame struct {
	axes   int
	origin gather.Position
	matrix *mat.Dense
}

func (f frame) apply(places []gather.Position) []gather.Position {
	out := make([]gather.Position, len(places))
	for i, place := range places {
		lag := Lag(f.origin, place)
		for axis := range f.axes {
			for j, v := range f.matrix.RawRowView(axis) {
				out[i][axis] += v * lag[j]
			}
		}
	}
	return out
}

// then returns the frame that applies a matrix after this one.
func (f frame) then(matrix mat.Matrix) frame {
	var product mat.Dense
	product.Mul(matrix, f.matrix)
	return frame{f.axes, f.origin, &product}
}

// index returns that of the distinct places, in the frame.
func (f frame) index(places []gather.Position) *Index {
	at := f.apply(places)
	slices.SortFunc(at, comparePlaces)
	at = slices.Compact(at)
	return New(gather.Positions{Axes: f.axes, At: at}).Index(Ranks(len(at)))
}

// comparePlaces orders places as a grid's traces are: by the last axis first.
func comparePlaces(a, b gather.Position) int {
	return cmp.Or(cmp.Compare(a[3], b[3]), cmp.Compare(a[2], b[2]), cmp.Compare(a[1], b[1]), cmp.Compare(a[0], b[0]))
}

// findFrame returns the frame in which the recorded places are most like a grid's
// traces, whatever their units and rotation. If they keep to a lattice, its steps
// are the units. Otherwise the axes are those of the wanted places' lattice, or the
// principal ones, and a unit is a fraction of the spacing.
func findFrame(axes int, recorded, wanted []gather.Position) (frame, error) {
	f, err := principalFrame(axes, recorded)
	if err != nil {
		return f, err
	}
	for _, places := range [][]gather.Position{slices.Concat(recorded, wanted), recorded} {
		if on, found := f.lattice(places); found {
			return on, nil
		}
	}
	if on, found := f.lattice(wanted); found {
		f = on
	}
	units := 2.0 // to a spacing. Slopes of half a period a unit are always looked for.
	if axes == 1 {
		units = 3
	}
	f.matrix.Scale(units/f.index(recorded).Spacing, f.matrix)
	return f, nil
}

// principalFrame turns to the places' principal axes. It evens out their extents if
// one is below the spacing, since the coordinates' units must then differ.
func principalFrame(axes int, places []gather.Position) (frame, error) {
	const degenerate = 1e-14 // ratio of variances
	layout := New(gather.Positions{Axes: axes, At: places})
	centre, covariance := layout.Centroid(Ranks(len(places))), mat.NewSymDense(axes, nil)
	for _, place := range places {
		lag := Lag(centre, place)
		covariance.SymRankOne(covariance, 1/float64(len(places)), mat.NewVecDense(axes, lag[:axes]))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) || !(eigen.Values(nil)[0] > degenerate*eigen.Values(nil)[axes-1]) {
		return frame{}, fmt.Errorf("the recorded traces do not spread along all %d coordinates", axes)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	f, variances := frame{axes, centre, mat.DenseCopyOf(vectors.T())}, eigen.Values(nil)
	if math.Sqrt(12*variances[0]) < f.index(places).Spacing {
		for axis, variance := range variances {
			variances[axis] = 1 / math.Sqrt(variance)
		}
		f = f.then(mat.NewDiagDense(axes, variances))
	}
	return f, nil
}

// lattice returns the frame in which the places have whole numbers, if there is one.
func (f frame) lattice(places []gather.Position) (frame, bool) {
	const (
		probes    = 64
		tolerance = 0.1 // of a step
		leastOn   = 0.9 // share of the places
	)
	index := f.index(places)
	if len(index.At) < 2<<f.axes {
		return f, false
	}
	basis := lattice.Basis(index.At, Spread(index.At, probes), f.axes, tolerance)
	if basis == nil {
		return f, false
	}
	steps := mat.NewDense(f.axes, f.axes, nil)
	for axis, step := range basis {
		steps.SetCol(axis, step[:f.axes])
	}
	var inverse mat.Dense
	if inverse.Inverse(steps) != nil {
		return f, false
	}
	f = f.then(&inverse).aligned()
	f.origin = slices.MinFunc(places, comparePlaces)
	// Lags to near neighbours decide, as an error in the steps adds up over long ones.
	index = f.index(places)
	var on, all float64
	for _, place := range Spread(index.At, probes) {
		for _, one := range index.Nearest(place, 2*f.axes+1)[1:] {
			lag := Lag(place, index.At[one.Trace])
			if all++; !slices.ContainsFunc(lag[:], func(v float64) bool { return math.Abs(v-math.Round(v)) > tolerance }) {
				on++
			}
		}
	}
	return f, on >= leastOn*all
}

// aligned orders the axes, and turns them, as the coordinates that they follow most.
func (f frame) aligned() frame {
	rows := make([][]float64, f.axes)
	main := func(row []float64) int {
		return slices.Index(row, slices.MaxFunc(row, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
	}
	for axis := range rows {
		rows[axis] = mat.Row(nil, axis, f.matrix)
		if rows[axis][main(rows[axis])] < 0 {
			floats.Scale(-1, rows[axis])
		}
	}
	slices.SortStableFunc(rows, func(a, b []float64) int { return main(a) - main(b) })
	return frame{f.axes, f.origin, mat.NewDense(f.axes, f.axes, slices.Concat(rows...))}
}
