package binning

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

const (
	// A grid with more than maxSparsity places a trace is taken for a mistake.
	maxSparsity = 100
	// farOff is the distance from a node, in steps, that earns a warning.
	farOff = 0.25
)

// layOuterAxes finds the axes of all keys but the first, on a grid of several.
func (s *Sorter) layOuterAxes() error {
	s.Grid = make([]rsf.Axis, 1, survey.MaxKeys)
	if !s.Binned() {
		return nil
	}
	extents, isBlank := make([]survey.Extent, len(s.Place)), s.blankTest()
	err := survey.EachHeader(s.reader, func(_ int64, h *segy.Header) {
		for i := 1; i < len(s.Place) && survey.IsLive(h) && !isBlank(h); i++ {
			extents[i].Add(s.Place[i].Value(h))
		}
	})
	for i := 1; err == nil && i < len(s.Place); i++ {
		var axis rsf.Axis
		axis, err = s.layBins(i, extents[i], isBlank)
		s.Grid = append(s.Grid, axis)
	}
	return err
}

// layBins finds the axis of one of several keys.
func (s *Sorter) layBins(i int, all survey.Extent, isBlank func(*segy.Header) bool) (rsf.Axis, error) {
	a, step := s.Place[i], math.Abs(s.Options.Axes[i].Step)
	var values []float64
	for j := range s.sample {
		if !isBlank(&s.sample[j]) {
			values = append(values, a.Value(&s.sample[j]))
		}
	}
	if len(values) == 0 {
		return rsf.Axis{}, errors.New("the file has no live trace to lay a grid by; import without key= to keep its traces")
	}
	grid, found := lattice.Lattice{Phase: values[0], Step: 1}, true
	if step != 0 || !a.IsLength() {
		grid = s.fitLattice(a, [][]float64{values}, step)
	} else if all.Width() > 2*a.Quantum(&s.sample[0]) {
		grid, found = lattice.FindRounded(values, a.Quantum(&s.sample[0]), 0)
	}
	if !found {
		return rsf.Axis{}, fmt.Errorf("%s follows no grid; give coord= to keep the traces where they are, or d%d= to bin them", a, i+2)
	}
	if s.Options.Axes[i].Step < 0 {
		grid.Step = -grid.Step
	}
	return s.layAxis(i, a, grid, append(values, all.Low, all.High), len(values))
}

// fitLattice finds the coarsest grid that the spreads lie on. A step that is not zero is kept.
// Counters, such as channel numbers, are exact; lengths are rounded and scattered.
func (s *Sorter) fitLattice(a survey.Attribute, spreads [][]float64, step float64) lattice.Lattice {
	switch all := slices.Concat(spreads...); {
	case !a.IsLength():
		return lattice.Lattice{Phase: slices.Min(all), Step: cmp.Or(step, lattice.CommonDivisor(all))}
	case step != 0:
		return lattice.Centred(all, step)
	case len(s.sample) == 0:
		return lattice.Fit(spreads, 0)
	}
	return lattice.Fit(spreads, a.Quantum(&s.sample[0]))
}

// layAxis gives ends to the lattice of axis i+2. The values include the extremes,
// and no line along the axis has more than most traces.
func (s *Sorter) layAxis(i int, a survey.Attribute, grid lattice.Lattice, values []float64, most int) (rsf.Axis, error) {
	slices.Sort(values)
	given, n := s.Options.Axes[i], i+2
	first, last := values[0], values[len(values)-1]
	if grid.Step < 0 {
		first, last = last, first
	}
	origin := cmp.Or(grid.Nearest(first), 0) // not -0
	if given.Origin != nil {
		origin = *given.Origin
	}
	places := float64(given.Count)
	if places == 0 {
		places = math.Round((last-origin)/grid.Step) + 1
	}
	span := fmt.Sprintf("%s from %.10g to %.10g in steps of %g needs %.0f places", a, first, last, grid.Step, places)
	outlier, found := findOutlier(slices.Compact(values), math.Abs(grid.Step))
	switch {
	case places < 1:
		return rsf.Axis{}, fmt.Errorf("%s runs from %g to %g, so no trace lies on the grid from o%d=%g in steps of %g", a, first, last, n, origin, grid.Step)
	case found && given.Count == 0 && (outlier-origin)/grid.Step > -0.5:
		return rsf.Axis{}, fmt.Errorf("%s=%.10g%s lies far from all others: %s; if that header is wrong, o%d= and n%d= leave it out", a, outlier, s.whereIs(a, outlier), span, n, n)
	case !(places <= MaxGridTraces):
		return rsf.Axis{}, fmt.Errorf("%s, and the limit is %d; give d%d=, or o%d= and n%d=", span, MaxGridTraces, n, n, n)
	case given.Count == 0 && places > maxSparsity*float64(most) && i == 0:
		return rsf.Axis{}, fmt.Errorf("%s for at most %d traces; give relative=y if the spread moves, or o2= and n2= if a header is wrong", span, most)
	case given.Count == 0 && places > maxSparsity*float64(most):
		return rsf.Axis{}, fmt.Errorf("%s for %d values; give a larger d%d=, or o%d= and n%d=", span, most, n, n, n)
	}
	return rsf.Axis{N: int(places), Origin: origin, Step: grid.Step, Label: a.Name, Unit: s.unit(a)}, nil
}

// findOutlier finds a few among sorted, distinct values that a vast gap parts from the rest.
func findOutlier(values []float64, step float64) (outlier float64, found bool) {
	const vast = 10 // times the width of the rest
	n := len(values)
	for few := 1; few <= max(1, n/10) && few < n; few++ {
		above, below := values[n-few]-values[n-few-1], values[few]-values[few-1]
		if above > max(maxSparsity*step, vast*(values[n-few-1]-values[few-1])) && (n > 2 || values[0] != 0) {
			return values[n-1], true
		}
		if below > max(maxSparsity*step, vast*(values[n-few]-values[few])) {
			return values[0], true
		}
	}
	return 0, false
}

// whereIs names the first trace that has the value, for a message.
func (s *Sorter) whereIs(a survey.Attribute, value float64) (text string) {
	_ = survey.EachHeader(s.reader, func(trace int64, h *segy.Header) {
		if text == "" && a.Value(h) == value {
			text = fmt.Sprintf(" (trace %d in the file)", trace)
		}
	})
	return text
}

// layTraces finds the grid of axis 2.
func (s *Sorter) layTraces() (err error) {
	longest, traces, varies := 0, 0, false
	var all survey.Extent
	for _, g := range s.Gathers {
		longest, traces, varies = max(longest, g.Traces), traces+g.Traces, varies || g.Width() > 0
		if g.Seen {
			all.Add(g.Low - s.base(g))
			all.Add(g.High - s.base(g))
		}
	}
	step := s.Options.Axes[0].Step
	switch {
	case s.Binned():
		s.Grid[0], err = s.layBins(0, all, s.blankTest())
		return err
	case s.Options.List && longest > 1 && !slices.ContainsFunc(s.Place, func(a survey.Attribute) bool { return a.ExtentIn(s.sample).Width() > 0 }):
		return s.constantKey()
	case !s.Keyed():
		s.Grid[0] = rsf.Axis{N: longest, Step: 1, Label: TraceLabel}
		return nil
	case !varies && (longest > 1 || step == 0 || !all.Seen):
		return s.constantKey()
	}
	spreads, err := s.sampleSpreads(traces)
	if err != nil {
		return err
	}
	grid := s.fitLattice(s.Place[0], spreads, math.Abs(step))
	if s.descending() {
		grid.Step = -grid.Step
	}
	s.Grid[0], err = s.layAxis(0, s.Place[0], grid, append(slices.Concat(spreads...), all.Low, all.High), longest)
	return err
}

// sampleSpreads returns the distinct positions, in order, of gathers from all
// over the file.
func (s *Sorter) sampleSpreads(traces int) ([][]float64, error) {
	const enough = 1 << 15
	const together = 16 // neighbouring gathers, so that a stagger shows
	var spreads [][]float64
	stride, hasGap := traces/enough+1, false
	for i, g := range s.Gathers {
		if !g.Seen || i/together%stride != 0 && (hasGap || g.Width() == 0) {
			continue
		}
		members, err := s.members(g)
		if err != nil {
			return nil, err
		}
		var positions []float64
		for _, m := range members {
			if at := m.position[0]; at >= g.Low-s.base(g) && at <= g.High-s.base(g) {
				positions = append(positions, at)
			}
		}
		slices.Sort(positions)
		spreads, hasGap = append(spreads, slices.Compact(positions)), hasGap || g.Width() > 0
	}
	return spreads, nil
}

// layGathers orders the gathers, describes the axes after 2, and adds the empty gathers.
func (s *Sorter) layGathers() error {
	if s.Binned() {
		return s.layBinnedGathers()
	}
	if len(s.Gather) == 0 {
		return nil
	}
	order := func(a, b *gatherIndex) int { return slices.Compare(a.id[:], b.id[:]) }
	reversed := func(a, b *gatherIndex) int { return order(b, a) }
	given := s.Options.Axes[1]
	if given.Step < 0 || given.Step == 0 && !s.Regrouped && len(s.Gathers) > 1 && slices.IsSortedFunc(s.Gathers, reversed) {
		slices.SortFunc(s.Gathers, reversed)
	} else {
		slices.SortFunc(s.Gathers, order)
	}
	s.Grid = append(s.Grid, rsf.Axis{N: len(s.Gathers), Step: 1, Label: GatherLabel})
	if len(s.Gather) > 1 {
		return nil
	}
	if given != (AxisOptions{}) {
		return s.layGatherGrid()
	}
	a, first, last := s.Gather[0], s.Gathers[0].id[0], s.Gathers[len(s.Gathers)-1].id[0]
	even := rsf.Axis{N: len(s.Gathers), Origin: first, Step: cmp.Or((last-first)/float64(max(1, len(s.Gathers)-1)), 1), Label: a.Name, Unit: s.unit(a)}
	if s.isStack() {
		err := s.layGatherGrid()
		if err != nil {
			s.Env.Warnf("absent lines get no place on axis 3, because %v", err)
		}
		return nil
	}
	for i, g := range s.Gathers {
		if math.Abs(StepsAlong(even, g.id[0])-float64(i)) > farOff {
			return nil // uneven, so the axis only counts
		}
	}
	s.Grid[1] = even
	return nil
}

// isStack reports whether the two keys are the line numbers of a post-stack volume.
func (s *Sorter) isStack() bool {
	if !s.Keyed() || s.Gather[0].IsLength() || s.Place[0].IsLength() {
		return false
	}
	if a := s.Gather[0]; a.Is(survey.InlineKey) || a.Is(survey.CrosslineKey) || survey.ByteAttribute(a.First, a.Size, a.Little).IsCoordinate() {
		return true
	}
	f := survey.PlainFrame(s.sample)
	isChannel := slices.ContainsFunc(survey.CounterKeys, s.Place[0].Is) && survey.FitBinsOf(s.sample, &f, s.Gather[0], s.Place[0]) == nil
	return !isChannel && f.Stacked != survey.NoPoint && survey.StandardAttribute(segy.Offset).ExtentIn(s.sample).Width() == 0
}

// layGatherGrid gives each gather its node on axis 3.
func (s *Sorter) layGatherGrid() error {
	a := s.Gather[0]
	values := make([]float64, len(s.Gathers))
	for i, g := range s.Gathers {
		values[i] = g.id[0]
	}
	grid := lattice.Lattice{Phase: values[0], Step: s.Options.Axes[1].Step}
	if grid.Step == 0 {
		grid.Step = s.fitLattice(a, [][]float64{slices.Sorted(slices.Values(values))}, 0).Step
		grid.Step = math.Copysign(grid.Step, values[len(values)-1]-values[0])
	}
	axis, err := s.layAxis(1, a, grid, values, len(values))
	if err != nil {
		return err
	}
	laid := slices.Repeat([]*gatherIndex{{}}, axis.N)
	for _, g := range s.Gathers {
		steps := StepsAlong(axis, g.id[0])
		switch node := math.Round(steps); {
		case node < 0 || node >= float64(axis.N):
			for _, r := range g.runs {
				for trace := range r.count {
					s.offGrid.Add(r.first + trace)
				}
			}
		case laid[int(node)].Traces > 0 || math.Abs(steps-node) > farOff:
			return fmt.Errorf("the gather at %s=%g has no place of its own on the grid from %g; give a smaller d3=", a, g.id[0], axis.Origin)
		default:
			laid[int(node)] = g
		}
	}
	if !slices.ContainsFunc(laid, func(g *gatherIndex) bool { return g.Traces > 0 }) {
		return fmt.Errorf("%s runs from %g to %g, so no gather lies on the grid of o3= and n3=", a, values[0], values[len(values)-1])
	}
	s.Gathers, s.Grid[1] = laid, axis
	return nil
}

func (s *Sorter) layBinnedGathers() error {
	lines, traces := 1.0, 0
	for _, axis := range s.Grid[1:] {
		lines *= float64(axis.N)
	}
	for _, g := range s.Gathers {
		traces += g.Traces
	}
	if places := lines * float64(s.Grid[0].N); lines > MaxGridTraces || places > 10*maxSparsity*float64(traces) {
		return fmt.Errorf("a grid of %s needs %.0f places for %d traces; give larger steps (d2=, d3=, ...), or coord= in place of a grid",
			rsf.NewHeader(s.Grid...).Shape(), places, traces)
	}
	laid := slices.Repeat([]*gatherIndex{{}}, int(lines))
	for _, g := range s.Gathers {
		line := 0
		for i := len(s.Grid) - 1; i > 0; i-- {
			line = line*s.Grid[i].N + int(g.id[i])
		}
		laid[line] = g
	}
	s.Gathers = laid
	return nil
}
