package survey

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
)

// Chain is a sequence of traces or shots, which may be several lines and have gaps.
type Chain struct {
	// Points are where they lie, and Numbers what a counter says, in its steps. Either may be nil.
	Points  []complex128
	Numbers []float64
	Quantum float64
	// folded means that the points are offsets, which may lack their sign.
	folded bool
	// source, if it is given, has no receivers near it by design, unless the counter says so.
	source *complex128
	// wary takes no distance alone for a gap unless the usual ones lie on both sides, as shot points are often moved.
	wary bool
}

// Run is one line of a chain: its members, by their place in the chain, and their rising nodes, from 0.
type Run struct{ Members, Nodes []int }

// link is the step from one member of a chain to the next.
type link struct {
	vector   complex128
	distance float64
	count    float64 // of the counter's steps
	// usual is the distance for one count nearby, and beside the lesser of the two neighbouring links'.
	usual, beside float64
	// straight means that it continues the link before or the one after it, and back that it runs against them.
	straight, back bool
}

func distances(points []complex128) (lengths []float64) {
	for i := 1; i < len(points); i++ {
		lengths = append(lengths, cmplx.Abs(points[i]-points[i-1]))
	}
	return lengths
}

// Runs divides the chain into lines. It leaves out a member that lies or counts far from both of its
// neighbours, or repeats a number. The faults count the breaks and the jumps of the counter that no distance confirms.
func (c Chain) Runs(length int) (runs []Run, faults int) {
	members := make([]int, length)
	for i := range members {
		members[i] = i
	}
	if c.Numbers != nil {
		members = withoutSpikes(members, func(i int) complex128 { return complex(c.Numbers[i], 0) })
		once := slices.CompactFunc(slices.Clone(members), func(a, b int) bool { return c.Numbers[a] == c.Numbers[b] })
		members, faults = once, len(members)-len(once)
	}
	if c.Points != nil {
		members = withoutSpikes(members, func(i int) complex128 { return c.Points[i] })
	}
	links, smooth := c.links(members)
	overall, _ := c.step(links)
	for start, end := 0, 0; end < len(members); end++ {
		if end < len(links) && !c.breaks(links[end], smooth, len(members)) {
			continue
		}
		run := Run{members[start : start+1 : start+1], []int{0}}
		for i, steps := range c.steps(members[start:end+1], links[start:end], overall, smooth) {
			faults += count(steps > 0 && float64(steps) < links[start+i].count)
			if steps == 0 {
				runs, run = append(runs, run), Run{[]int{members[start+i+1]}, []int{0}}
			} else {
				run.Members, run.Nodes = append(run.Members, members[start+i+1]), append(run.Nodes, run.Nodes[len(run.Nodes)-1]+steps)
			}
		}
		runs, start = append(runs, run), end+1
	}
	return runs, faults + len(runs) - 1
}

// withoutSpikes leaves out the members that make a long detour between their neighbours, if they are few.
func withoutSpikes(members []int, at func(int) complex128) []int {
	var spikes []int
	for i := 1; i+1 < len(members); i++ {
		a, b, c := at(members[i-1]), at(members[i]), at(members[i+1])
		if detour, direct := cmplx.Abs(b-a)+cmplx.Abs(c-b), cmplx.Abs(c-a); direct > 0 && detour > 1.9*direct && cmplx.Abs(b-a) > 0 && real((b-a)*cmplx.Conj(c-b)) < 0 &&
			(i < 2 || real((c-a)*cmplx.Conj(a-at(members[i-2]))) > 0 || i+2 < len(members) && real((c-a)*cmplx.Conj(at(members[i+2])-c)) > 0) {
			spikes = append(spikes, members[i])
		}
	}
	if len(spikes) > max(2, len(members)/20) || len(members) < 6 {
		return members
	}
	return filtered(members, func(i int) bool {
		_, found := slices.BinarySearch(spikes, i)
		return !found
	})
}

// step returns the spacing, and whether the links keep to it. A jump of the counter may be no gap, so other links come first.
func (c Chain) step(links []link) (step float64, regular bool) {
	if single := filtered(links, func(l link) bool { return l.count <= 1 }); 2*len(single) >= len(links) {
		links = single
	}
	return lattice.Step(mapped(links, link.perCount), c.Quantum)
}

func (l link) perCount() float64 { return l.distance / max(1, l.count) }

// links also reports whether the points follow lines, and do not merely scatter.
func (c Chain) links(members []int) (links []link, smooth bool) {
	const nearby = 4
	links = make([]link, 0, len(members))
	for i := 1; i < len(members); i++ {
		l := link{count: 1}
		if c.Numbers != nil {
			l.count = math.Round(c.Numbers[members[i]] - c.Numbers[members[i-1]])
			if c.Numbers[members[i]] > c.Numbers[members[i-1]] {
				l.count = max(1, l.count)
			}
		}
		if c.Points != nil {
			l.vector = c.Points[members[i]] - c.Points[members[i-1]]
			l.distance = cmplx.Abs(l.vector)
		}
		links = append(links, l)
	}
	for i := 2; i+2 < len(links) && c.Numbers == nil && !c.wary; i++ {
		before, after := links[i-1].step(), links[i+1].step()
		if cmplx.Abs(links[i-2].step()/before-1) < 0.1 && cmplx.Abs(links[i+2].step()/after-1) < 0.1 {
			links[i].count = max(1, cutCorner(before, links[i].vector, after))
		}
	}
	onward := 0
	for i := range links {
		l, least := &links[i], math.Pi
		lengths := make([]float64, 0, 2*nearby+1)
		for _, other := range links[max(0, i-nearby):min(len(links), i+nearby+1)] {
			if other.distance > 0 {
				lengths = append(lengths, other.perCount())
			}
		}
		// This is lattice.Median, without its copy for every trace.
		slices.Sort(lengths)
		if len(lengths) > 0 {
			l.usual = lengths[(len(lengths)-1)/2]
		}
		for _, k := range []int{i - 1, i + 1} {
			if k >= 0 && k < len(links) && l.distance > 0 && links[k].distance > 0 {
				turn := math.Abs(cmplx.Phase(l.vector/links[k].vector)) - c.Quantum/links[k].distance
				l.beside = min(cmp.Or(l.beside, math.Inf(1)), links[k].perCount())
				least, onward = min(least, turn), onward+count(k < i && turn < math.Pi/4)
			}
		}
		l.straight, l.back = least < math.Pi/9 || len(links) == 1, least > 0.6*math.Pi && len(links) > 1 && l.distance > 0
	}
	return links, c.Points != nil && 5*onward >= 2*(len(links)-1)
}

// confirms reports whether the distance agrees with a jump of the counter.
func (l link) confirms(step float64) bool {
	return l.count > 1 && l.distance > 0.55*l.count*step && l.distance < 1.7*l.count*step
}

// breaks reports whether a link leads to another line.
func (c Chain) breaks(l link, smooth bool, length int) bool {
	switch isVast := l.count > float64(max(vast, length)); {
	case l.count <= 0:
		return true
	case !smooth:
		return isVast || l.distance > vast*l.count*l.usual
	case l.count > 1 && c.folded && !isVast, l.confirms(l.usual) && !l.back && !isVast:
		return false
	}
	if c.wary && !l.straight && l.beside > 0 {
		return l.distance > 1.6*l.beside
	}
	return l.distance > 1.6*l.usual && (!l.straight || l.distance > float64(max(vast, length))*l.usual)
}

// steps returns how many nodes each link of a line advances, or 0 where it ends the line after all.
func (c Chain) steps(members []int, links []link, overall float64, smooth bool) []int {
	const fewest, steady = 4, 4 // links that show a step; equal ones in a row that are another spacing
	step, regular := c.step(links)
	if len(links) < fewest && overall > 0 && !c.wary {
		step, regular = overall, !slices.ContainsFunc(links, func(l link) bool { return !lattice.IsMultiple(l.perCount(), overall, c.Quantum) })
	}
	regular = regular && smooth
	steadyLinks := 0
	for i := range links {
		steadyLinks += count(localMultiple(links, i) > 0)
	}
	if !regular && smooth && !c.wary && 2*steadyLinks < len(links) && !slices.ContainsFunc(links, func(l link) bool { return l.count > 1 }) {
		if scattered := c.scatteredSteps(links); scattered != nil {
			return scattered
		}
	}
	multiple := func(i int) float64 {
		if i < 0 || i >= len(links) || !smooth {
			return 0
		} else if local := localMultiple(links, i); local > 1 && step > 4*c.Quantum || !regular || !lattice.IsMultiple(links[i].distance, step, c.Quantum) {
			return local
		}
		return max(1, math.Round(links[i].distance/step))
	}
	steps := make([]int, len(links))
	for i, l := range links {
		k, alike := multiple(i), 1
		for _, way := range []int{-1, 1} {
			for j := i + way; alike < steady && multiple(j) == k; j += way {
				alike++
			}
		}
		if c.wary && (len(members) < 8 || multiple(i-1) != 1 || multiple(i+1) != 1) || c.Numbers != nil && (alike == steady || c.straddlesSource(members[i], members[i+1])) {
			k = min(k, max(1, l.count))
		}
		switch {
		case c.Numbers != nil && step < 2.2*c.Quantum && l.distance < (l.count+2)*step: // rounding hides the steps
			steps[i] = int(l.count)
		case l.count > 1 && (!smooth || c.folded && l.distance < l.count*step && cmplx.Abs(c.Points[members[i]]) < (l.count+1)*step || l.confirms(l.usual) && (k == 0 || !l.straight || c.Quantum > step/4)):
			steps[i] = int(l.count)
		case k == 1 && multiple(i) == 1, k > 1 && l.straight && k == multiple(i):
			steps[i] = int(k)
		case l.count > 1 && !c.wary && l.distance > 0.3*l.count*l.usual && l.distance < 3*l.count*l.usual:
			steps[i] = int(l.count)
		case !smooth || regular && l.distance < 1.5*step+c.Quantum || !regular && l.distance < 3*l.usual || alike == steady:
			steps[i] = 1
		}
	}
	return steps
}

// localMultiple returns how many steps of the neighbouring links a link is, if those are steady and it continues them. Else it returns 0.
func localMultiple(links []link, i int) float64 {
	const slack = 0.12 // of a step
	for _, way := range []int{-1, 1} {
		if far := i + 2*way; far >= 0 && far < len(links) {
			a, b := links[i+way].step(), links[far].step()
			if steps := links[i].vector / a; cmplx.Abs(b/a-1) < slack && real(steps) > 0.5 && cmplx.Abs(steps-complex(math.Round(real(steps)), 0)) < slack*math.Sqrt(real(steps)) {
				return math.Round(real(steps))
			}
		}
	}
	return 0
}

func (l link) step() complex128 { return l.vector / complex(max(1, l.count), 0) }

// cutCorner returns how many steps a link is that cuts a bend: some of those before it, and some of those after. Else it returns 0.
func cutCorner(before, across, after complex128) float64 {
	const longest, slack = 8, 0.1
	if math.Abs(math.Sin(cmplx.Phase(after/before))) < 0.5 {
		return 0
	}
	a, b := imag(across/after)/imag(before/after), imag(across/before)/imag(after/before)
	if max(math.Abs(a-math.Round(a)), math.Abs(b-math.Round(b))) < slack && min(a, b) > 0.5 && a+b < longest {
		return math.Round(a + b)
	}
	return 0
}

func (c Chain) straddlesSource(a, b int) bool {
	return c.source != nil && real((c.Points[a]-*c.source)*cmplx.Conj(c.Points[b]-*c.source)) < 0
}

// scatteredSteps returns the steps of points that scatter widely about a lattice on a straight line, or nil.
func (c Chain) scatteredSteps(links []link) []int {
	along, span := []float64{0}, 0i
	for _, l := range links {
		along, span = append(along, along[len(along)-1]+l.distance), span+l.vector
	}
	grid, found := lattice.FindRounded(along, c.Quantum, along[len(along)-1]/float64(2*len(along)))
	if !found || grid.Misfit(along) > 0.2*grid.Step || cmplx.Abs(span) < 0.98*along[len(along)-1] {
		return nil
	}
	steps := make([]int, len(links))
	for i := range steps {
		steps[i] = int(grid.Node(along[i+1]) - grid.Node(along[i]))
		if steps[i] == 0 {
			return nil
		}
	}
	return steps
}

// SourceLines divides shots, in the order of their numbers, into the lines of each source. Sources that take turns have their own.
func SourceLines(points []complex128, numbers []float64, quantum float64) (runs []Run) {
	step := countingStep(numbers)
	// Along one source's line, a shot lies midway between its neighbours.
	roughness := func(lag int) float64 {
		var bends []float64
		for i := lag; i+lag < len(points); i++ {
			bends = append(bends, cmplx.Abs(points[i+lag]-2*points[i]+points[i-lag]))
		}
		return lattice.Median(bends)
	}
	sources := 1
	for _, lag := range []int{3, 2} {
		if len(points) > 2*lag && roughness(1) > lattice.Median(distances(points))/2 && roughness(lag) < roughness(1)/5 {
			sources = lag
		}
	}
	all := make([]int, len(points))
	for i := range all {
		all[i] = i
	}
	for _, shots := range Grouped(all, func(i int) int { return int(math.Round((numbers[i]-numbers[0])/step)) % sources }) {
		// A shot that was fired again adds nothing to the line, and its number is no place.
		chain, usual, again := Chain{Quantum: quantum, wary: true}, lattice.Median(distances(mapped(shots, func(i int) complex128 { return points[i] }))), 0.0
		shots = filtered(shots, func(i int) bool {
			number := numbers[i] / step / float64(sources)
			if n := len(chain.Points); n > 0 && cmplx.Abs(points[i]-chain.Points[n-1]) <= usual/5 {
				again = number - chain.Numbers[n-1]
				return false
			}
			chain.Points, chain.Numbers = append(chain.Points, points[i]), append(chain.Numbers, number-again)
			return true
		})
		_, smooth := chain.links(all[:len(shots)])
		if !smooth {
			chain.Numbers = nil
		}
		found, _ := chain.Runs(len(shots))
		for _, run := range found {
			runs = append(runs, Run{mapped(run.Members, func(i int) int { return shots[i] }), run.Nodes})
		}
	}
	return runs
}
