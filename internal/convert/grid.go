package convert

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/tracefill/tracefill/rsf"
)

// layTraces finds the grid of axis 2.
func (s *survey) layTraces() error {
	longest, traces, varies := 0, 0, false
	low, high := math.Inf(1), math.Inf(-1)
	for _, g := range s.gathers {
		longest, traces, varies = max(longest, g.traces), traces+g.traces, varies || g.high > g.low
		low, high = min(low, g.low-s.base(g)), max(high, g.high-s.base(g))
	}
	if !s.keyed {
		s.traceAxis = rsf.Axis{N: longest, Step: 1, Label: "Trace"}
		return nil
	}
	if !varies && (longest > 1 || s.options.Step == 0 || low > high) {
		return s.constantKey()
	}
	spreads, err := s.sampleSpreads(traces)
	if err != nil {
		return err
	}
	grid := fitLattice(spreads, math.Abs(s.options.Step), !s.key.IsLength())
	first, last := low, high
	if s.descending() {
		first, last, grid.step = high, low, -grid.step
	}
	origin := grid.nearest(first)
	if s.options.Origin != nil {
		origin = *s.options.Origin
	}
	places := float64(s.options.Count)
	if places == 0 {
		places = math.Round((last-origin)/grid.step) + 1
	}
	label, unit := s.describe(s.key)
	switch {
	case places < 1:
		return fmt.Errorf("%s runs from %g to %g, so no trace lies on the grid from o2=%g in steps of %g", label, first, last, origin, grid.step)
	case !(places <= maxGridTraces):
		return fmt.Errorf("%s from %g to %g in steps of %g needs %.0f places a gather, and the limit is %d; give d2=, or o2= and n2=",
			label, first, last, grid.step, places, maxGridTraces)
	case s.options.Count == 0 && places > maxSparsity*float64(longest):
		return fmt.Errorf("%s from %g to %g in steps of %g needs %.0f places for at most %d traces; "+
			"give relative=y if the spread moves, or o2= and n2= if a header is wrong", label, first, last, grid.step, places, longest)
	}
	s.traceAxis = rsf.Axis{N: int(places), Origin: origin, Step: grid.step, Label: label, Unit: unit}
	return nil
}

// sampleSpreads returns the distinct positions, in order, of gathers from all
// over the file.
func (s *survey) sampleSpreads(traces int) ([][]float64, error) {
	const enough = 1 << 15
	var spreads [][]float64
	stride, hasGap := traces/enough+1, false
	for i, g := range s.gathers {
		if g.low > g.high || i%stride != 0 && (hasGap || g.low == g.high) {
			continue
		}
		members, err := s.members(g)
		if err != nil {
			return nil, err
		}
		var positions []float64
		for _, m := range members {
			if m.position >= g.low-s.base(g) && m.position <= g.high-s.base(g) {
				positions = append(positions, m.position)
			}
		}
		slices.Sort(positions)
		spreads, hasGap = append(spreads, slices.Compact(positions)), hasGap || g.high > g.low
	}
	return spreads, nil
}

// lattice is a grid without ends: a node at phase, and one every step.
type lattice struct{ phase, step float64 }

func (l lattice) node(position float64) float64 { return math.Round((position - l.phase) / l.step) }

func (l lattice) nearest(position float64) float64 { return l.phase + l.node(position)*l.step }

// misfit returns the root mean square distance from the nodes.
func (l lattice) misfit(positions []float64) float64 {
	var sum float64
	for _, p := range positions {
		sum += math.Pow(p-l.nearest(p), 2)
	}
	return math.Sqrt(sum / float64(len(positions)))
}

// fitLattice finds the coarsest grid that the spreads lie on. A step that is
// not zero is kept. Counters, such as channel numbers, are exact; lengths are
// rounded and scattered.
func fitLattice(spreads [][]float64, step float64, counter bool) lattice {
	all := slices.Concat(spreads...)
	if counter {
		if step == 0 {
			for _, p := range all {
				step = gcd(step, math.Abs(p-all[0]))
			}
		}
		return lattice{slices.Min(all), step}
	}
	if step != 0 {
		return tidy(centred(all, step), all, false)
	}
	var gaps []float64
	for _, spread := range spreads {
		for i := 1; i < len(spread); i++ {
			gaps = append(gaps, spread[i]-spread[i-1])
		}
	}
	slices.Sort(gaps)
	grid := centred(all, slopeWithin(spreads, commonStep(gaps)))
	// Gathers far apart fix the step better than any one of them, if they share a grid.
	nodes := make([]float64, len(all))
	for i, p := range all {
		nodes[i] = grid.node(p)
	}
	var joint lattice
	if joint.phase, joint.step = stat.LinearRegression(nodes, all, nil, false); joint.misfit(all) < min(grid.misfit(all), grid.step/8) {
		grid = joint
	}
	return tidy(grid, all, true)
}

func gcd(a, b float64) float64 {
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
		// The node follows a running estimate of the grid, so one stray trace shifts no others.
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

// centred returns the lattice of that step whose nodes are nearest the positions.
func centred(positions []float64, step float64) lattice {
	angles := make([]float64, len(positions))
	for i, p := range positions {
		angles[i] = 2 * math.Pi * (p - positions[0]) / step
	}
	return lattice{positions[0] + stat.CircularMean(angles, nil)*step/(2*math.Pi), step}
}

// tidy returns the lattice with the fewest digits that fits about as well:
// 12.5 for 12.4993.
func tidy(grid lattice, positions []float64, stepToo bool) lattice {
	const mostDigits, slack, worthADigit = 9, 1.5, 1.1 // the last two are ratios of misfits
	allowed := slack*grid.misfit(positions) + 1e-9*grid.step
	roundedTo := func(digits int) lattice {
		step, _ := strconv.ParseFloat(strconv.FormatFloat(grid.step, 'g', digits, 64), 64)
		return centred(positions, step)
	}
	for digits := 1; stepToo && digits <= mostDigits; digits++ {
		rounded := roundedTo(digits)
		limit := min(allowed, worthADigit*roundedTo(digits+1).misfit(positions)+1e-9*grid.step)
		if math.Abs(rounded.step/grid.step-1) < 0.01 && rounded.misfit(positions) <= limit {
			grid = rounded
			break
		}
	}
	allowed = slack*grid.misfit(positions) + 1e-9*grid.step
	for decimals := range mostDigits {
		scale := math.Pow10(decimals)
		if rounded := (lattice{math.Round(grid.phase*scale) / scale, grid.step}); rounded.misfit(positions) <= allowed {
			return rounded
		}
	}
	return grid
}
