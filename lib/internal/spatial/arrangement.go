package spatial

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// An Arrangement is recorded traces and wanted places as the traces of one gather,
// in a frame of their own. Traces at one place are averaged.
type Arrangement struct {
	*Layout
	Data *gather.Gather
	Mask *gather.Mask
	// Wanted is the trace of each wanted place.
	Wanted []int
	// recorded is the trace of each of the caller's, or -1 where that was not recorded.
	recorded []int
	// steps has, in each column, the lag of the caller's step along one coordinate.
	steps *mat.Dense
}

// Arrange takes the traces of g at from, and places to. Slopes refer to a step along
// each coordinate, where zero means one.
func Arrange(g *gather.Gather, m *gather.Mask, from, to gather.Positions, step gather.Position) (*Arrangement, error) {
	if err := CheckPlaces(g, m, from, to); err != nil {
		return nil, err
	}
	traces := m.RecordedTraces()
	recorded, wanted := make([]gather.Position, len(traces)), make([]gather.Position, len(to.At))
	for i, ix := range traces {
		copy(recorded[i][:from.Axes], from.At[ix][:])
	}
	for i, place := range to.At {
		copy(wanted[i][:from.Axes], place[:])
	}
	// The order of the traces must make no difference.
	f, err := findFrame(from.Axes, slices.SortedFunc(slices.Values(recorded), comparePlaces), slices.SortedFunc(slices.Values(wanted), comparePlaces))
	if err != nil {
		return nil, err
	}
	at, numbers := distinct(f.apply(slices.Concat(recorded, wanted)))
	a := &Arrangement{Layout: New(gather.Positions{Axes: from.Axes, At: at}), Wanted: numbers[len(recorded):], steps: new(mat.Dense)}
	for axis, length := range step {
		if length == 0 {
			step[axis] = 1
		}
	}
	a.steps.Mul(f.matrix, mat.NewDiagDense(from.Axes, step[:from.Axes]))
	a.recorded = slices.Repeat([]int{-1}, g.Traces)
	for i, ix := range traces {
		a.recorded[ix] = numbers[i]
	}
	a.average(g, m, traces, numbers)
	return a, a.Mask.Check(a.Data)
}

// CheckPlaces refuses what Arrange cannot take.
func CheckPlaces(g *gather.Gather, m *gather.Mask, from, to gather.Positions) error {
	if err := m.Check(g); err != nil {
		return err
	}
	switch {
	case from.Axes < 1 || from.Axes > gather.MaxSpatialAxes || to.Axes != from.Axes:
		return fmt.Errorf("recorded and wanted places need the same 1 to %d coordinates, not %d and %d", gather.MaxSpatialAxes, from.Axes, to.Axes)
	case len(from.At) != g.Traces:
		return fmt.Errorf("there are %d places for %d traces", len(from.At), g.Traces)
	case len(to.At) == 0:
		return errors.New("no place is wanted")
	}
	for _, place := range slices.Concat(from.At, to.At) {
		if size := Dot(place, place); math.IsNaN(size) || math.IsInf(size, 0) {
			return errors.New("a coordinate is NaN or Inf")
		}
	}
	return nil
}

// distinct returns the distinct places in order, and which of them each place is.
func distinct(places []gather.Position) (at []gather.Position, numbers []int) {
	const resolution = 1024 // to a unit
	for i := range places {
		for axis, v := range places[i] {
			places[i][axis] = math.Round(v*resolution) / resolution
		}
	}
	at = slices.Compact(slices.SortedFunc(slices.Values(places), comparePlaces))
	for _, place := range places {
		number, _ := slices.BinarySearchFunc(at, place, comparePlaces)
		numbers = append(numbers, number)
	}
	return at, numbers
}

func (a *Arrangement) average(g *gather.Gather, m *gather.Mask, traces, numbers []int) {
	a.Data = gather.New(g.Samples, len(a.At))
	counts := gather.New(g.Samples, len(a.At))
	for i, ix := range traces {
		means, count := a.Data.Trace(numbers[i]), counts.Trace(numbers[i])
		for it, v := range g.Trace(ix) {
			if m.Known(it, ix) {
				count[it]++
				means[it] += v/count[it] - means[it]/count[it]
			}
		}
	}
	a.Mask = gather.MaskOf(counts)
}

// PlacesOf takes a place for each of the caller's traces and of the wanted ones, in any coordinates,
// and returns one for each trace of the arrangement.
func (a *Arrangement) PlacesOf(from, to []gather.Position) []gather.Position {
	places := make([]gather.Position, len(a.At))
	for i, ix := range a.Wanted {
		places[ix] = to[i]
	}
	for i, ix := range a.recorded {
		if ix >= 0 {
			places[ix] = from[i]
		}
	}
	return places
}

// GradientsIn turns changes over the caller's steps into changes along the arrangement's axes, in place.
func (a *Arrangement) GradientsIn(gradients []gather.Position) {
	var inverse mat.Dense
	_ = inverse.Inverse(a.steps) // a frame is not singular
	for i, gradient := range gradients {
		mat.NewVecDense(a.Axes, gradients[i][:a.Axes]).MulVec(inverse.T(), mat.NewVecDense(a.Axes, gradient[:a.Axes]))
	}
}

// AtWanted returns the traces of the wanted places.
func (a *Arrangement) AtWanted(g *gather.Gather) *gather.Gather { return Traces(g, a.Wanted) }

// Traces returns some traces of a gather.
func Traces(g *gather.Gather, traces []int) *gather.Gather {
	out := gather.New(g.Samples, len(traces))
	for i, ix := range traces {
		copy(out.Trace(i), g.Trace(ix))
	}
	return out
}

// Scale returns the length of the caller's steps, if they all have one and run along the axes.
func (a *Arrangement) Scale() (length float64, aligned bool) {
	length = math.Pow(math.Abs(mat.Det(a.steps)), 1/float64(a.Axes))
	return length, mat.EqualApprox(a.steps, mat.NewDiagDense(a.Axes, slices.Repeat([]float64{length}, a.Axes)), 0.01*length)
}

// SlopesOut returns the arrangement's slopes at the wanted places, per the caller's steps.
func (a *Arrangement) SlopesOut(slopes []*gather.Gather) []*gather.Gather {
	wanted := make([]*gather.Gather, len(slopes))
	for axis, p := range slopes {
		wanted[axis] = a.AtWanted(p)
	}
	return combine(wanted, a.steps)
}

// SlopesIn undoes SlopesOut, and interpolates to the other traces.
func (a *Arrangement) SlopesIn(slopes []*gather.Gather) ([]*gather.Gather, error) {
	if len(slopes) != a.Axes || slices.ContainsFunc(slopes, func(p *gather.Gather) bool { return p.Samples != a.Data.Samples || p.Traces != len(a.Wanted) }) {
		return nil, fmt.Errorf("the slopes must be %d fields of %d x %d", a.Axes, a.Data.Samples, len(a.Wanted))
	}
	var inverse mat.Dense
	if err := inverse.Inverse(a.steps); err != nil {
		return nil, err
	}
	traces := slices.Compact(slices.Sorted(slices.Values(a.Wanted)))
	columns, index := make([]int, len(traces)), a.Index(traces)
	for i, ix := range a.Wanted {
		rank, _ := slices.BinarySearch(traces, ix)
		columns[rank] = i
	}
	out := combine(slopes, &inverse)
	for axis, p := range out {
		given := Traces(p, columns)
		out[axis] = gather.New(p.Samples, len(a.At))
		for ix, place := range a.At {
			a.InterpolateColumns(out[axis].Trace(ix), given, index.AroundPlace(place, 1))
		}
	}
	return out, nil
}

// combine returns, for each column of a matrix, the sum of the fields times its elements.
func combine(fields []*gather.Gather, matrix *mat.Dense) []*gather.Gather {
	out := make([]*gather.Gather, len(fields))
	for column := range out {
		out[column] = gather.New(fields[0].Samples, fields[0].Traces)
		for row, field := range fields {
			simd.Axpy(out[column].Data, float32(matrix.At(row, column)), field.Data)
		}
	}
	return out
}
