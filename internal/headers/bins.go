package headers

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// binNumbering gives a midpoint its iline, xline and cdp: the survey's own, or the
// node's if the output is a grid of midpoints that those would not number evenly.
type binNumbering struct {
	bins *survey.BinGrid
	// fits give the other line keys: from iline and xline if there are bins, else from the midpoint.
	fits map[segy.Key]survey.LinearFit
	// nodes are the output's axes along x and y, extended down to the first recorded midpoint.
	// They number the bins if byNode is set.
	nodes  []placeAxis
	byNode []segy.Key
	// spreads keep the keys of the grid whole, where it is finer than their numbers.
	spreads []spread
	// members are the axes of the grid along which a bin's traces lie; they number cdpt. If anew, recorded traces' too.
	members []placeAxis
	anew    bool
	// replaced means that the survey had numbers of its own, and fractional names keys that were rounded.
	replaced   bool
	fractional []string
}

// spread multiplies the distance of a key's numbers from the lowest.
type spread struct {
	key         int
	low, factor float64
}

// planSpreads finds the smallest factor that makes every node's number whole.
func (g *scatter) planSpreads(grid []placeAxis) {
	const largest = 64
	for _, axis := range grid {
		a, recorded := g.Place[axis.key], g.ranges[axis.key]
		for factor := 1.0; factor <= largest && !a.IsLength() && recorded.Low+factor*recorded.Width() <= a.Highest(); factor++ {
			if lattice.IsWhole(factor*axis.Step) && lattice.IsWhole(factor*(axis.Origin-recorded.Low)) {
				g.spreads = append(g.spreads, spread{axis.key, recorded.Low, factor})
				break
			}
		}
	}
}

// planBins chooses the numbering for an output grid, which may be nil.
func (g *scatter) planBins(grid []placeAxis, renumber, filled bool) {
	if renumber {
		g.planSpreads(grid)
	}
	g.bins, g.fits = survey.FitBins(g.sample, g.Frame), map[segy.Key]survey.LinearFit{}
	for _, key := range survey.LineKeys {
		var inputs, outputs [][]float64
		var values []float64
		for i := range g.sample {
			h := &g.sample[i]
			m := g.Frame.Locate(h, survey.Midpoint)
			if g.bins != nil {
				m = complex(h.Value(survey.InlineKey), h.Value(survey.CrosslineKey))
			}
			inputs, outputs, values = append(inputs, []float64{real(m), imag(m)}), append(outputs, []float64{h.Value(key)}), append(values, h.Value(key))
		}
		if fit := survey.FitLinear(inputs, outputs); fit.Rank > 0 && g.varies(key) && fit.Misfits[0] <= lattice.CommonDivisor(values)/2 && !slices.Contains(g.fixed, key) {
			g.fits[key] = fit
		}
	}
	for _, y := range []bool{false, true} {
		for _, axis := range grid {
			a := g.Place[axis.key]
			if a.Y == y && (a.Point == survey.Midpoint || a.Point == survey.BinPoint || a.Point != survey.NoPoint && a.Point == g.Frame.Stacked) {
				g.nodes = append(g.nodes, axis)
				break
			}
		}
	}
	keys := []segy.Key{survey.CrosslineKey, survey.InlineKey, survey.CdpKey}
	if len(g.nodes) == 1 && g.varies(survey.CrosslineKey) && !g.Uses(survey.CrosslineKey) {
		keys = keys[:1]
	} else if len(g.nodes) == 1 {
		keys = keys[2:]
	}
	if len(g.nodes) == 0 || slices.ContainsFunc(keys, g.Uses) || !renumber && (!filled || g.numbersEvenly(keys[:len(g.nodes)])) {
		return
	}
	g.byNode, g.replaced = keys, !renumber && g.varies(keys[0])
	// Counting from the survey's edge gives every shard the same numbers.
	for i, axis := range g.nodes {
		recorded := g.ranges[axis.key]
		before := max(0, -math.Round(min(binning.StepsAlong(axis.Axis, recorded.Low), binning.StepsAlong(axis.Axis, recorded.High))))
		g.nodes[i].Origin, g.nodes[i].N = axis.Origin-before*axis.Step, axis.N+int(before)
	}
}

var memberKey = segy.MustKey("cdpt")

// planFold finds the traces that each bin has on a grid of midpoints and offsets, and the key that its order follows.
// The fold is 0 on any other grid. After a regularisation, recorded traces have new neighbours in their bin.
func (g *scatter) planFold(grid []placeAxis, regularised bool) (fold int, sortedBy segy.Key) {
	isBin := func(a survey.Attribute) bool {
		return a.Point == survey.Midpoint || a.Point == survey.BinPoint || a.IsAny(survey.LineKeys)
	}
	fold, sortedBy = 1, survey.CdpKey
	var members []placeAxis
	binned := len(g.Gather) > 0 && !slices.ContainsFunc(g.Gather, func(a survey.Attribute) bool { return !isBin(a) })
	for i, axis := range grid {
		switch a := g.Place[axis.key]; {
		case isBin(a):
			binned = true
		case a.Point == survey.OffsetVector || a.Point == survey.SignedOffset || a.Is(segy.Offset):
			members, fold = append(members, axis), fold*axis.N
			if i >= len(members) {
				sortedBy = segy.Offset
			}
		default:
			return 0, 0
		}
	}
	if !binned || members == nil {
		return 0, 0
	}
	if !g.Uses(memberKey) && (regularised || !g.isBlank(memberKey)) {
		g.members, g.anew = members, regularised && (!g.isBlank(memberKey) || g.byNode != nil)
	}
	return fold, sortedBy
}

// surveyNumber returns the survey's own number for a midpoint.
func (g *scatter) surveyNumber(key segy.Key, m complex128) (number float64, known bool) {
	fit, known := g.fits[key]
	if !known {
		return 0, false
	}
	x, y := real(m), imag(m)
	if g.bins != nil {
		x, y = g.bins.Numbers(m)
		x, y = math.Round(x), math.Round(y)
	}
	return math.Round(fit.At([]float64{x, y}, 0)), true
}

// numbersEvenly reports whether the survey's numbers change by a constant step from node to node.
func (g *scatter) numbersEvenly(keys []segy.Key) bool {
	numbers := func(nodes [2]int) (pair complex128, known bool) {
		m := g.Frame.Locate(&g.sample[0], survey.Midpoint)
		for i, axis := range g.nodes {
			if g.Place[axis.key].Y {
				m = complex(real(m), axis.value(nodes[i]))
			} else {
				m = complex(axis.value(nodes[i]), imag(m))
			}
		}
		for _, key := range keys {
			number, known := g.surveyNumber(key, m)
			if !known {
				return 0, false
			}
			pair = pair*1i + complex(number, 0)
		}
		return pair, true
	}
	corner, known := numbers([2]int{})
	var steps [2]complex128
	counts := [2]int{1, 1}
	for i, axis := range g.nodes {
		var node [2]int
		node[i], counts[i] = 1, axis.N
		next, _ := numbers(node)
		steps[i] = next - corner
		if !known || axis.N > 1 && (steps[i] == 0 || real(steps[i])*imag(steps[i]) != 0) {
			return false
		}
	}
	for j := range counts[1] {
		for i := range counts[0] {
			if pair, _ := numbers([2]int{i, j}); cmplx.Abs(pair-corner-complex(float64(i), 0)*steps[0]-complex(float64(j), 0)*steps[1]) > 0.5 {
				return false
			}
		}
	}
	return true
}

// numberBin sets the line keys. A recorded trace keeps its own unless the nodes are numbered.
func (g *scatter) numberBin(h *segy.Header, position gather.Position, isNew bool) {
	m := g.Frame.Locate(h, survey.Midpoint)
	for _, key := range survey.LineKeys {
		if !isNew || g.Uses(key) {
			continue
		}
		if number, known := g.surveyNumber(key, m); known {
			h.SetValue(key, number)
		}
	}
	for i := range g.Place {
		a := &g.Place[i]
		if k := slices.IndexFunc(g.spreads, func(s spread) bool { return s.key == i }); k >= 0 {
			s := g.spreads[k]
			a.Set(h, s.low+s.factor*(position[i]-s.low))
		} else if isNew && !lattice.IsWhole(position[i]) && (!a.IsLength() || a.Is(segy.Offset)) && !slices.Contains(g.fractional, a.Name) {
			g.fractional = append(g.fractional, a.Name)
		}
	}
	if g.members != nil && (isNew || g.anew) {
		member, stride := 1.0, 1.0
		for _, axis := range g.members {
			member, stride = member+stride*math.Round(binning.StepsAlong(axis.Axis, position[axis.key])), stride*float64(axis.N)
		}
		h.SetValue(memberKey, member)
	}
	if g.byNode == nil {
		return
	}
	bin, stride := 1.0, 1.0
	for i, axis := range g.nodes {
		node := math.Round(binning.StepsAlong(axis.Axis, position[axis.key]))
		if !slices.Contains(g.fixed, g.byNode[i]) {
			h.SetValue(g.byNode[i], node+1)
		}
		bin, stride = bin+node*stride, float64(axis.N)
	}
	if slices.Contains(g.byNode, survey.CdpKey) {
		h.SetValue(survey.CdpKey, bin)
	}
	if !isNew && g.Frame.Stacked == survey.NoPoint && !survey.Holds(h, survey.BinPoint) && !slices.Contains(g.fixed, survey.CoordinateKeys[survey.BinPoint][0]) {
		g.Frame.Put(h, survey.BinPoint, m)
	}
}

func (g *scatter) Report(env task.Env) {
	if g.replaced {
		env.Warnf("the survey's own line numbers do not run evenly over this grid, so all traces are numbered by its nodes, from 1; a grid on the survey's bins keeps them")
	}
	if remedy := "; renumber=y spreads the numbers of all traces"; g.fractional != nil {
		if slices.Equal(g.fractional, []string{segy.Offset.String()}) {
			remedy = ""
		}
		env.Warnf("new traces lie between the whole numbers of %s, which were rounded%s", strings.Join(g.fractional, ", "), remedy)
	}
}
