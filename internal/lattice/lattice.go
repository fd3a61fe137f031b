// Package lattice finds the regular grid that positions along one axis keep to.
package lattice

import (
	"cmp"
	"maps"
	"math"
	"math/cmplx"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
)

// Lattice is a grid without ends: a node at phase, and one every step.
type Lattice struct{ Phase, Step float64 }

func (l Lattice) node(position float64) float64 { return math.Round((position - l.Phase) / l.Step) }

func (l Lattice) Nearest(position float64) float64 { return l.Phase + l.node(position)*l.Step }

// Misfit returns the root mean square distance from the nodes.
func (l Lattice) Misfit(positions []float64) float64 {
	var sum float64
	for _, p := range positions {
		sum += math.Pow(p-l.Nearest(p), 2)
	}
	return math.Sqrt(sum / float64(len(positions)))
}

// FitLattice finds the coarsest grid that the spreads lie on. A step that is
// not zero is kept. Counters, such as channel numbers, are exact; lengths are
// rounded and scattered.
func FitLattice(spreads [][]float64, step float64, counter bool) Lattice {
	all := slices.Concat(spreads...)
	if counter {
		return Lattice{slices.Min(all), cmp.Or(step, CommonDivisor(all))}
	}
	if step != 0 {
		return tidy(Centred(all, step), all, false)
	}
	var gaps []float64
	for _, spread := range spreads {
		for i := 1; i < len(spread); i++ {
			gaps = append(gaps, spread[i]-spread[i-1])
		}
	}
	slices.Sort(gaps)
	if len(gaps) == 0 {
		return Lattice{all[0], 1}
	}
	return polish(Centred(all, interleave(spreads, slopeWithin(spreads, commonStep(gaps)))), all)
}

// interleave returns the step of one grid for spreads that are staggered by simple
// fractions of their own step, as the offsets of neighbouring midpoints are.
func interleave(spreads [][]float64, step float64) float64 {
	const finest, leastShare = 16, 0.2
	all := slices.Concat(spreads...)
	var squares float64
	for _, spread := range spreads {
		if len(spread) > 1 {
			squares += float64(len(spread)) * math.Pow(Centred(spread, step).Misfit(spread), 2)
		}
	}
	allowed := 2*math.Sqrt(squares/float64(len(all))) + 1e-3*step
	for parts := 1; parts <= finest && allowed < step/float64(4*parts); parts++ {
		fine := Centred(all, step/float64(parts))
		if fine.Misfit(all) > allowed {
			continue
		}
		counts := map[int]int{}
		for _, p := range all {
			counts[(int(fine.node(p))%parts+parts)%parts]++
		}
		// A few shots out of place do not justify a finer grid for all.
		if most := slices.Max(slices.Collect(maps.Values(counts))); 2*len(counts) > parts && float64(most) <= (1-leastShare)*float64(len(all)) {
			return fine.Step
		}
		break
	}
	return step
}

// ClusterLattice finds the grid about whose nodes many positions scatter: the
// coarsest period at which their phases agree nearly as well as at any.
func ClusterLattice(positions []float64) (Lattice, bool) {
	const mostNodes, trialsPerNode, enough, leastAgreement = 2000, 8, 500, 0.4
	width := slices.Max(positions) - slices.Min(positions)
	stride := (len(positions)-1)/enough + 1
	agreement, used := make([]complex128, mostNodes*trialsPerNode), 0.0
	for i := 0; i < len(positions); i += stride {
		turn, phase := cmplx.Rect(1, 2*math.Pi*(positions[i]-positions[0])/width/trialsPerNode), 1+0i
		for k := range agreement {
			agreement[k], phase = agreement[k]+phase, phase*turn
		}
		used++
	}
	sizes := make([]float64, len(agreement))
	for k, sum := range agreement {
		sizes[k] = cmplx.Abs(sum) / used
	}
	k := 1
	for k+1 < len(sizes) && sizes[k+1] < sizes[k] {
		k++
	}
	// Whole numbers agree at a period of 1 whatever their layout, so stop short of that.
	sizes = sizes[:max(k+1, int(min(float64(len(sizes)), width*trialsPerNode/2.5)))]
	best := slices.Max(sizes[k:])
	for k+1 < len(sizes) && (sizes[k] < 0.8*best || sizes[k+1] > sizes[k]) {
		k++
	}
	return polish(Centred(positions, width*trialsPerNode/float64(k)), positions), best > leastAgreement
}

// polish fits the step over all positions, which is better than within any one
// spread if they share a grid, and rounds it.
func polish(grid Lattice, all []float64) Lattice {
	nodes := make([]float64, len(all))
	for i, p := range all {
		nodes[i] = grid.node(p)
	}
	var joint Lattice
	if joint.Phase, joint.Step = stat.LinearRegression(nodes, all, nil, false); joint.Misfit(all) < min(grid.Misfit(all), grid.Step/8) {
		grid = joint
	}
	return tidy(grid, all, true)
}

// CommonDivisor returns the step of the coarsest grid through whole numbers, or 1 if they are equal.
func CommonDivisor(values []float64) (step float64) {
	for _, v := range values {
		step = Gcd(step, math.Abs(v-values[0]))
	}
	return cmp.Or(step, 1)
}

func Gcd(a, b float64) float64 {
	for b != 0 {
		a, b = b, math.Mod(a, b)
	}
	return a
}

// commonStep returns the largest step of which nearly all the sorted gaps are
// multiples. Where there is none, the positions are scattered about a grid, and
// the median gap serves.
func commonStep(gaps []float64) float64 {
	const (
		finest    = 12  // subdivisions of the median gap that are tried
		tolerance = 0.2 // of a step
		nearlyAll = 0.95
	)
	median := gaps[(len(gaps)-1)/2]
	for parts := 1.0; parts <= finest; parts++ {
		step := refineStep(gaps, median/parts)
		// Rounding to whole units makes gaps that differ by one, as 3, 3, 3, 4 for 3.125.
		allowed := tolerance * step
		if parts == 1 && step > 3 {
			allowed = max(allowed, 1)
		}
		fitting := 0
		for _, gap := range gaps {
			if math.Abs(gap-max(1, math.Round(gap/step))*step) < allowed/math.Sqrt(parts) {
				fitting++
			}
		}
		if float64(fitting) >= nearlyAll*float64(len(gaps)) {
			return step
		}
	}
	return refineStep(gaps, median)
}

// refineStep averages over ever longer gaps, since a rough step miscounts the
// nodes in a long one.
func refineStep(gaps []float64, step float64) float64 {
	for _, reach := range []float64{1.5, 4.5, 16.5} {
		var length, steps float64
		for _, gap := range gaps {
			if ratio := gap / step; ratio > 0.5 && ratio < reach {
				length, steps = length+gap, steps+math.Round(ratio)
			}
		}
		if steps > 0 {
			step = length / steps
		}
	}
	return step
}

// slopeWithin fits position against node number, with an intercept for each spread.
func slopeWithin(spreads [][]float64, step float64) float64 {
	var covariance, variance float64
	for _, spread := range spreads {
		if len(spread) < 2 {
			continue
		}
		// The node follows a running estimate of the grid, so one outlier shifts no others.
		nodes, reference := make([]float64, len(spread)), spread[0]
		for i := 1; i < len(spread); i++ {
			steps := math.Round((spread[i] - reference) / step)
			nodes[i], reference = nodes[i-1]+steps, reference+steps*step
			reference += (spread[i] - reference) / float64(min(i+1, 4))
		}
		weight := float64(len(spread) - 1)
		covariance += weight * stat.Covariance(nodes, spread, nil)
		variance += weight * stat.Variance(nodes, nil)
	}
	if variance == 0 {
		return step
	}
	return covariance / variance
}

// Centred returns the lattice of that step whose nodes are nearest the positions.
func Centred(positions []float64, step float64) Lattice {
	angles := make([]float64, len(positions))
	for i, p := range positions {
		angles[i] = 2 * math.Pi * (p - positions[0]) / step
	}
	return Lattice{positions[0] + stat.CircularMean(angles, nil)*step/(2*math.Pi), step}
}

// tidy returns the lattice with the fewest digits that fits about as well:
// 12.5 for 12.4993.
func tidy(grid Lattice, positions []float64, stepToo bool) Lattice {
	const mostDigits, slack, worthADigit = 9, 1.5, 1.1 // the last two are ratios of misfits
	allowed := slack*grid.Misfit(positions) + 1e-9*grid.Step
	roundedTo := func(digits int) Lattice {
		step, _ := strconv.ParseFloat(strconv.FormatFloat(grid.Step, 'g', digits, 64), 64)
		return Centred(positions, step)
	}
	for digits := 1; stepToo && digits <= mostDigits; digits++ {
		rounded := roundedTo(digits)
		limit := min(allowed, worthADigit*roundedTo(digits+1).Misfit(positions)+1e-9*grid.Step)
		if math.Abs(rounded.Step/grid.Step-1) < 0.01 && rounded.Misfit(positions) <= limit {
			grid = rounded
			break
		}
	}
	allowed = slack*grid.Misfit(positions) + 1e-9*grid.Step
	for decimals := range mostDigits {
		scale := math.Pow10(decimals)
		if rounded := (Lattice{math.Round(grid.Phase*scale) / scale, grid.Step}); rounded.Misfit(positions) <= allowed {
			return rounded
		}
	}
	return grid
}

func IsWhole(value float64) bool { return math.Abs(value-math.Round(value)) < 1e-3 }
