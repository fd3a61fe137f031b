// Package lattice finds the regular grid that positions keep to.
//
// Positions x on a lattice of step d have a coherence
//
//	c(d) = |mean exp(2πi x/d)|
//
// near 1, however many nodes are empty. Find takes the coarsest step at which c is nearly as high
// as at any, and refines it by least squares. Where positions share a step but no phase, as on
// a crooked line, Step reads it from the distances between neighbours. Basis finds
// the directions of a lattice in several dimensions.
package lattice

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"
)

const (
	// leastCoherence is met by a uniform scatter of up to 0.3 steps.
	leastCoherence = 0.5
	// MostSteps is how many steps a search along one axis usually needs to allow.
	MostSteps = 1 << 12
)

// Lattice is a grid without ends: a node at Phase, and one every Step. A step of 0 is none.
type Lattice struct{ Phase, Step float64 }

// Node returns the number of the node nearest a position.
func (l Lattice) Node(position float64) float64 { return math.Round((position - l.Phase) / l.Step) }

// Nearest returns the position of that node.
func (l Lattice) Nearest(position float64) float64 { return l.Phase + l.Node(position)*l.Step }

// Misfit returns the root mean square distance from the nodes.
func (l Lattice) Misfit(positions []float64) float64 {
	var sum float64
	for _, p := range positions {
		sum += (p - l.Nearest(p)) * (p - l.Nearest(p))
	}
	return math.Sqrt(sum / float64(len(positions)))
}

// Find returns the coarsest lattice that spans the positions in at most the given steps,
// and its coherence. Both are zero if none fits. The phase is the lowest position's node.
func Find(positions []float64, steps float64) (Lattice, float64) {
	low, length := slices.Min(positions), slices.Max(positions)-slices.Min(positions)
	if !(length > 0 && steps >= 1) {
		return Lattice{}, 0
	}
	// Eight bins to the finest step, and eight frequencies to a peak's width.
	const oversampling = 8
	bins := 1 << int(math.Ceil(math.Log2(oversampling*steps)))
	histogram := make([]float64, oversampling*bins)
	for _, p := range positions {
		histogram[int(math.Round((p-low)/length*float64(bins)))] += 1 / float64(len(positions))
	}
	spectrum := fourier.NewFFT(len(histogram)).Coefficients(nil, histogram)[:int(oversampling*steps)+2]
	var peaks []int
	highest := 0.0
	for k := oversampling - 1; k+1 < len(spectrum); k++ {
		if v := cmplx.Abs(spectrum[k]); v >= cmplx.Abs(spectrum[k-1]) && v >= cmplx.Abs(spectrum[k+1]) {
			peaks, highest = append(peaks, k), max(highest, v)
		}
	}
	// Among so many trials, few positions reach a high coherence by chance.
	chance := math.Sqrt(math.Log(100*steps) / float64(len(positions)))
	for _, k := range peaks {
		if cmplx.Abs(spectrum[k]) < max(0.9*highest, leastCoherence) {
			continue
		}
		step := length * oversampling / float64(k)
		l, coherence := Lattice{low - cmplx.Phase(spectrum[k])/(2*math.Pi)*step, step}.refine(positions)
		if coherence > min(chance, 0.999) && l.Step <= 1.001*length {
			return l, coherence
		}
	}
	return Lattice{}, 0
}

// refine fits the lattice by least squares, and rounds it as far as the scatter allows.
func (l Lattice) refine(positions []float64) (_ Lattice, coherence float64) {
	count, low := len(positions), slices.Min(positions)
	index, x := make([]float64, count), make([]float64, count)
	for i, p := range positions {
		index[i], x[i] = l.Node(p)-l.Node(low), p-low
	}
	origin, step := stat.LinearRegression(index, x, nil, false)
	if !(step > 0) {
		return Lattice{}, 0
	}
	var squares float64
	var phasors complex128
	for i := range x {
		off := x[i] - origin - step*index[i]
		squares, phasors = squares+off*off, phasors+cmplx.Rect(1, 2*math.Pi*off/step)
	}
	// Three standard errors of a mean position, and no less than the arithmetic's own.
	slack := max(3*math.Sqrt(squares)/float64(count), 1e-13*(math.Abs(low)+slices.Max(x)))
	rounded := Shortest(step, slack/stat.StdDev(index, nil))
	origin += (step - rounded) * stat.Mean(index, nil)
	return Lattice{Shortest(low+origin, slack), rounded}, cmplx.Abs(phasors) / float64(count)
}

// FindRounded is Find for positions that were rounded to a quantum. Those cohere at a step of
// one quantum whatever their layout, so the search stops short of that, and of the finest step.
func FindRounded(positions []float64, quantum, finest float64) (Lattice, bool) {
	length := slices.Max(positions) - slices.Min(positions)
	l, _ := Find(positions, min(MostSteps, float64(64+4*len(positions)), length/max(finest, 2.2*quantum)))
	return l.tidy(positions, quantum), l.Step > 0
}

// tidy drops the digits that rounded positions leave open: 12.5 for 12.4993. They repeat
// from gather to gather, so their errors do not average out as scatter does.
func (l Lattice) tidy(positions []float64, quantum float64) Lattice {
	if l.Step == 0 {
		return l
	}
	steps := (slices.Max(positions) - slices.Min(positions)) / l.Step
	for _, drift := range []float64{quantum, quantum / 4, quantum / 16} {
		if step := Shortest(l.Step, drift/steps); centred(positions, step).Misfit(positions) <= 1.1*l.Misfit(positions) {
			return Centred(positions, step)
		}
	}
	return l
}

// Fit returns a lattice for several spreads of sorted, distinct positions: the coarsest that all
// lie on, even if they are staggered, or else one at the step that each has of its own.
func Fit(spreads [][]float64, quantum float64) Lattice {
	const fine = 7 // quanta in a step, below which the grid of all stored values is not too sparse
	l := fitSpreads(spreads, quantum)
	if l.Step < 1.9*quantum || l.Step < fine*quantum && l.merges(spreads) {
		return Lattice{slices.Concat(spreads...)[0], quantum}
	}
	return l
}

// merges reports whether two positions of a spread have one node.
func (l Lattice) merges(spreads [][]float64) bool {
	return slices.ContainsFunc(spreads, func(spread []float64) bool {
		return len(slices.CompactFunc(slices.Clone(spread), func(a, b float64) bool { return l.Node(a) == l.Node(b) })) < len(spread)
	})
}

func fitSpreads(spreads [][]float64, quantum float64) Lattice {
	const finestStagger = 16
	all := slices.Concat(spreads...)
	var distances []float64
	for _, spread := range spreads {
		for i := 1; i < len(spread); i++ {
			distances = append(distances, spread[i]-spread[i-1])
		}
	}
	if distances == nil {
		return Lattice{all[0], 1}
	}
	step, regular := Step(distances, quantum)
	// A few spreads out of place do not justify a finer grid for all.
	if own, coherence := Centred(all, step).refine(all); regular && coherence > 0.6 && math.Abs(own.Step/step-1) < 0.05 {
		return own.tidy(all, quantum)
	}
	// Too few positions to cohere beyond chance may still fit but for their rounding.
	for parts := 1.0; parts <= finestStagger && step/parts > 3*quantum; parts++ {
		exact, _ := centred(all, step/parts).refine(all)
		if exact.Step > 0 && exact.Misfit(all) <= 0.45*quantum+1e-6*step {
			return exact.tidy(all, quantum)
		}
	}
	if shared, found := FindRounded(all, quantum, step/finestStagger); found && shared.Step < 2*slices.Max(distances) {
		return shared
	}
	// Under wide scatter the middle distances tell the step better than the shortest, unless many nodes are empty.
	median := Median(distances)
	middle := stat.Mean(slices.DeleteFunc(distances, func(d float64) bool { return d < median/2 || d > 1.5*median }), nil)
	if l := Centred(all, Shortest(middle, middle/500)); !regular && (!l.merges(spreads) || middle < 1.15*step) {
		return l
	}
	return Centred(all, Shortest(step, step/500))
}

// Step returns the shortest usual distance between neighbours, and whether nearly all distances are
// multiples of it. Rounding to a quantum makes them differ, as 3, 3, 3, 4 do for a step of 3.125.
func Step(distances []float64, quantum float64) (step float64, regular bool) {
	const usual, nearlyAll = 0.12, 0.9 // shares of the distances
	sorted := slices.DeleteFunc(slices.Sorted(slices.Values(distances)), func(d float64) bool { return d == 0 })
	if len(sorted) == 0 {
		return 0, false
	}
	shortest := sorted[int(usual*float64(len(sorted)))]
	singles := slices.DeleteFunc(slices.Clone(sorted), func(d float64) bool { return d > max(1.45*shortest, shortest+quantum) || d < shortest/2 })
	step = stat.Mean(singles, nil)
	// A rough step miscounts the nodes in a long distance, so those join by and by.
	for _, reach := range []float64{1.5, 4.5, 16.5} {
		var length, steps float64
		for _, d := range sorted {
			if ratio := max(1, math.Round(d/step)); ratio < reach && IsMultiple(d, step, quantum) {
				length, steps = length+d, steps+ratio
			}
		}
		if steps > 0 {
			step = length / steps
		}
	}
	fitting := slices.DeleteFunc(sorted, func(d float64) bool { return !IsMultiple(d, step, quantum) })
	return step, float64(len(fitting)) >= nearlyAll*float64(len(distances))
}

// IsMultiple reports whether a distance is one or more steps, but for scatter and rounding.
func IsMultiple(distance, step, quantum float64) bool {
	return math.Abs(distance-max(1, math.Round(distance/step))*step) <= max(0.2*step, min(quantum, step/2))
}

// Centred returns the lattice of that step whose nodes are nearest the positions, to as few digits as will do.
func Centred(positions []float64, step float64) Lattice {
	l := centred(positions, step)
	l.Phase = Shortest(l.Phase, max(min(l.Misfit(positions), step/20), 1e-9*step))
	return l
}

func centred(positions []float64, step float64) Lattice {
	angles := make([]float64, len(positions))
	for i, p := range positions {
		angles[i] = 2 * math.Pi * (p - positions[0]) / step
	}
	return Lattice{positions[0] + stat.CircularMean(angles, nil)*step/(2*math.Pi), step}
}

// Shortest returns the number with the fewest digits within slack of v.
func Shortest(v, slack float64) float64 {
	if math.Abs(v) <= slack {
		return 0
	}
	for digits := range 17 {
		if short, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits, 64), 64); math.Abs(short-v) <= slack {
			return short
		}
	}
	return v
}

// CommonDivisor returns the step of the coarsest grid through whole numbers, or 1 if they are equal.
func CommonDivisor(values []float64) (step float64) {
	for _, v := range values {
		step = GCD(step, math.Abs(v-values[0]))
	}
	return cmp.Or(step, 1)
}

// GCD returns the greatest common divisor of two whole numbers.
func GCD(a, b float64) float64 {
	for b != 0 {
		a, b = b, math.Mod(a, b)
	}
	return a
}

// IsWhole reports whether a value is a whole number, but for the arithmetic's rounding.
func IsWhole(value float64) bool { return math.Abs(value-math.Round(value)) < 1e-3 }

// Median returns the middle value, the lower of two, or zero if there is none.
func Median[T cmp.Ordered](values []T) (middle T) {
	if len(values) == 0 {
		return middle
	}
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}
