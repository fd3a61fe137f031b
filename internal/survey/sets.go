package survey

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/segy"
)

// vast is a distance, in steps, that no gap of a survey spans unless the survey is as long.
const vast = 16

// locate finds each trace's source and receiver, and its patch.
func (r *reading) locate() {
	r.source, r.receiver, r.located, r.patch = make([]complex128, r.Len), make([]complex128, r.Len), make([]bool, r.Len), make([]int, r.Len)
	r.Patches, r.quantum = 1, r.Frame.Quantum(&r.Sample[firstLocated(r.Sample)])
	var h segy.Header
	for _, trace := range r.members {
		r.Header(trace, &h)
		r.source[trace] = r.Frame.Locate(&h, cmp.Or(r.Frame.Stacked, SourcePoint))
		r.receiver[trace] = r.Frame.Locate(&h, cmp.Or(r.Frame.Stacked, ReceiverPoint))
		// Zero is a place like any other near the origin, and a stray one is found by its distance.
		r.located[trace] = HasCoordinates(&h) || !r.dead[trace]
		r.hasPositions = r.hasPositions || HasCoordinates(&h)
	}
	usual := func(has func(segy.Header) bool) bool { return 2*len(filtered(r.Sample, has)) > len(r.Sample) }
	r.hasPositions = r.hasPositions && usual(func(h segy.Header) bool { return HasCoordinates(&h) })
	offset := lattice.Median(mapped(r.Sample, func(h segy.Header) int32 { return h[segy.Offset] }))
	r.Prestack = r.Frame.Stacked == NoPoint || 5*len(filtered(r.Sample, func(h segy.Header) bool { return h[segy.Offset] != offset })) > len(r.Sample)
	if !r.hasPositions {
		clear(r.located)
		return
	}
	traces := filtered(r.members, func(trace int) bool { return r.located[trace] })
	// Midpoints may hardly move from trace to trace, so the step is that of the end which does.
	var steps []float64
	for i := 1; i < len(traces); i++ {
		if step := max(cmplx.Abs(r.source[traces[i]]-r.source[traces[i-1]]), cmplx.Abs(r.receiver[traces[i]]-r.receiver[traces[i-1]])); step > 0 {
			steps = append(steps, step)
		}
	}
	slices.Sort(steps)
	patches, strays := splitPatches(traces, r.midpoint, append(steps, 0)[len(steps)/5])
	for _, trace := range strays {
		r.located[trace] = false
	}
	patches = filtered(patches, func(patch []int) bool {
		blank := r.source[patch[0]] == r.Frame.fromMap(0) && r.receiver[patch[0]] == r.source[patch[0]] && distinct(patch, r.midpoint) == 1
		for _, trace := range patch {
			r.located[trace] = !blank
		}
		return !blank
	})
	r.Patches = max(1, len(patches))
	for i, patch := range patches {
		for _, trace := range patch {
			r.patch[trace] = i
		}
	}
	for i, trace := range r.members {
		if !r.located[trace] && i > 0 {
			r.patch[trace] = r.patch[r.members[i-1]]
		}
	}
}

func (r *reading) midpoint(trace int) complex128 { return (r.source[trace] + r.receiver[trace]) / 2 }

// splitPatches parts traces at the spans of x or y that are empty, vast in steps, and longer than all
// that is occupied. Patches of very few traces are strays.
func splitPatches(traces []int, at func(int) complex128, step float64) (patches [][]int, strays []int) {
	const mostCuts, fewest = 256, 4
	points := mapped(traces, at)
	parts := [2][]float64{mapped(points, func(p complex128) float64 { return real(p) }), mapped(points, func(p complex128) float64 { return imag(p) })}
	var spans []float64
	for i := range parts {
		slices.Sort(parts[i])
		parts[i] = slices.Compact(parts[i])
		for k := 1; k < len(parts[i]); k++ {
			spans = append(spans, parts[i][k]-parts[i][k-1])
		}
	}
	cut := max(vast*step, 2*floats.Sum(filtered(spans, func(span float64) bool { return span <= vast*step })))
	if step == 0 || len(filtered(spans, func(span float64) bool { return span > cut })) > mostCuts {
		cut = math.Inf(1)
	}
	var cuts [2][]float64
	for i, values := range parts {
		for k := 1; k < len(values); k++ {
			if values[k]-values[k-1] > cut {
				cuts[i] = append(cuts[i], (values[k]+values[k-1])/2)
			}
		}
	}
	for _, patch := range Grouped(traces, func(trace int) [2]int {
		return [2]int{sort.SearchFloat64s(cuts[0], real(at(trace))), sort.SearchFloat64s(cuts[1], imag(at(trace)))}
	}) {
		if len(patch) < fewest && 4*len(patch) < len(traces) {
			strays = append(strays, patch...)
		} else {
			patches = append(patches, patch)
		}
	}
	return patches, strays
}

// findBlanks takes out the dead traces that lack a number which all live ones have.
func (r *reading) findBlanks() {
	numbers := filtered(r.numbering(""), func(f *Field) bool { return (f.Low > 0 || f.High < 0) && (f.Size == 4 || !f.Standard) })
	r.dropStrays(func(trace int) bool {
		return r.dead[trace] && !r.located[trace] && slices.ContainsFunc(numbers, func(f *Field) bool { return r.value(&f.Attribute, trace) == 0 })
	})
}

// key is the values of up to four fields, and a patch.
type key struct {
	patch  int
	values [MaxKeys]float64
}

func (r *reading) keyOf(fields []*Field) func(trace int) key {
	return func(trace int) key {
		k := key{patch: r.patch[trace]}
		for i, f := range fields {
			k.values[i] = r.value(&f.Attribute, trace)
		}
		return k
	}
}

// place is equal for traces that were recorded at the same one.
type place struct {
	gather           int
	source, receiver complex128
	others           key
}

func (p place) hash() (h uint64) {
	for _, v := range append(p.others.values[:], float64(p.gather), real(p.source), imag(p.source), real(p.receiver), imag(p.receiver)) {
		h = bits.RotateLeft64(h^math.Float64bits(v), 29) * 0x9e3779b97f4a7c15
	}
	return h >> 32
}

// placeOf tells a place by what is measured, or else by what is numbered.
func (r *reading) placeOf(trace int) place {
	if r.placing == nil {
		r.placing = r.Varying("offset gelev sdepth")
		if r.Varying("offset gelev sdepth sx sy gx gy cdpx cdpy") == nil {
			r.placing = r.Varying("tracf cdp xline iline")
		}
		r.placing = append([]*Field{}, r.placing...)
	}
	return place{r.gather[trace], r.source[trace], r.receiver[trace], r.keyOf(r.placing)(trace)}
}

// usualSize returns the number of places in a usual gather.
func (r *reading) usualSize(gathers [][]int) int {
	return lattice.Median(mapped(thinned(gathers, 64), func(traces []int) int { return distinct(traces, r.placeOf) }))
}

// tryGathers forms gathers by some fields, if their traces then lie apart. The traces of a numbered shot must share its source.
func (r *reading) tryGathers(fields []*Field) bool {
	gathers := Grouped(r.members, r.keyOf(fields))
	// A few stray values make gathers of their own.
	usual := filtered(gathers, func(traces []int) bool { return len(traces) > 1 })
	if len(fields) == 0 || 10*len(slices.Concat(usual...)) < 8*len(r.members) || r.usualSize(usual) < 2 {
		return false
	}
	sources := mapped(thinned(usual, 64), func(traces []int) int { return distinct(traces, func(trace int) complex128 { return r.source[trace] }) })
	if fields[0].IsAny(ShotKeys) && r.Frame.Stacked == NoPoint && lattice.Median(sources) > 2 {
		return false
	}
	r.setGathers(fields, gathers)
	return true
}

func (r *reading) setGathers(fields []*Field, gathers [][]int) {
	r.Gather = fields
	for i, traces := range gathers {
		for _, trace := range traces {
			r.gather[trace] = i
		}
	}
}

// preferMidpoints takes gathers by cdp for those by shot, if the file is sorted so and they are more alike in size, as in a cut from a line.
func (r *reading) preferMidpoints() {
	cdp := r.Varying("cdp")
	if cdp == nil || cdp[0].Changes > cdp[0].Distinct+4 {
		return
	}
	fullness := func(gathers [][]int) float64 {
		sizes := filtered(mapped(gathers, func(traces []int) int { return len(traces) }), func(size int) bool { return size > 1 })
		return float64(len(r.members)) / float64(max(1, len(sizes))*slices.Max(append(sizes, 1)))
	}
	if bins := Grouped(r.members, r.keyOf(cdp)); r.usualSize(bins) > 3 && fullness(bins) > fullness(Grouped(r.members, r.keyOf(r.Gather))) {
		r.setGathers(cdp, bins)
	}
}

// transposeShortGathers reads many shots into a few nodes or channels by receiver.
func (r *reading) transposeShortGathers() {
	const short = 6
	gathers := Grouped(r.members, func(trace int) int { return r.gather[trace] })
	size := r.usualSize(gathers)
	if r.Gather == nil || size >= short || len(gathers) <= 3*size {
		return
	}
	for _, fields := range [][]*Field{r.Varying("gx gy gelev"), r.Varying("tracf"), r.Varying("offset")} {
		other := Grouped(r.members, r.keyOf(fields))
		if large := filtered(other, func(traces []int) bool { return len(traces) > size }); len(large) >= size && len(large) <= 2*size && 10*len(slices.Concat(large...)) > 9*len(r.members) {
			r.setGathers(fields, other)
			return
		}
	}
}

// findSets looks for the fields that tell apart the traces at one place. It reports whether few collide after that.
func (r *reading) findSets(placeOf func(int) place) bool {
	type slot struct {
		place int
		set   key
	}
	// Every trace of some places stands for a large survey.
	stride := uint64(1 + len(r.members)/(8*sampledHeaders))
	places, placeIndex := Grouped(filtered(r.members, func(trace int) bool { return placeOf(trace).hash()%stride == 0 }), placeOf), map[int]int{}
	places, fold := thinned(places, sampledHeaders), 1
	for i, traces := range places {
		for _, trace := range traces {
			placeIndex[trace], fold = i, max(fold, len(traces))
		}
	}
	some := slices.Concat(places...)
	collisions := func(fields []*Field) int {
		return len(some) - distinct(some, func(trace int) slot { return slot{placeIndex[trace], r.keyOf(fields)(trace)} })
	}
	// A trace's code names its component whatever the positions say.
	id := r.Varying("trid")
	r.SetKeys = nil
	if id != nil && len(filtered(Grouped(r.live, r.keyOf(id)), func(traces []int) bool {
		return (len(traces) > 2 || len(r.live) < 12) && r.value(&id[0].Attribute, traces[0]) > 10
	})) > r.Patches {
		r.SetKeys = id
	}
	candidates := filtered(slices.Concat(r.numbering(""), id, r.Fields), func(f *Field) bool {
		return f.Distinct > 1 && f.Distinct <= 2*fold+2 && !f.IsCoordinate() && (f.Is(segy.TraceID) || !f.IsAny(StorageKeys))
	})
	found, left := r.SetKeys, collisions(r.SetKeys)
	crowded := 10*left > len(some)
	for crowded && 30*left > len(some) && len(found) < 3 && len(candidates) > 0 {
		best := slices.MinFunc(candidates, func(a, b *Field) int {
			return cmp.Or(collisions(append(found[:len(found):len(found)], a))-collisions(append(found[:len(found):len(found)], b)), a.Distinct-b.Distinct)
		})
		found = append(found[:len(found):len(found)], best)
		left = collisions(found)
	}
	resolved := !crowded || 30*left <= len(some) && distinct(some, r.keyOf(found)) <= r.Patches*(2*fold+2)
	if resolved {
		r.SetKeys = found
	}
	clear(r.Set)
	r.Sets = 1
	if !resolved && r.takeTurns(places) {
		for _, traces := range Grouped(r.members, placeOf) {
			for turn, trace := range traces {
				r.Set[trace], r.Sets = turn, max(r.Sets, turn+1)
			}
		}
	} else if r.SetKeys != nil {
		r.numberSets()
	}
	return resolved
}

// takeTurns reports whether the traces at each place of a gather follow each other, as components do. In a profile they are pings at a held position.
func (r *reading) takeTurns(places [][]int) bool {
	if offset := r.Varying("offset"); !r.hasPositions && offset != nil && offset[0].Width() < 1.5*float64(offset[0].Distinct) {
		return false // the spacing is finer than the offsets' rounding
	}
	together := filtered(places, func(traces []int) bool { return len(traces) > 1 && traces[len(traces)-1]-traces[0] < len(traces) })
	return r.Varying("offset gelev") != nil && 2*len(together) > len(places) && lattice.Median(mapped(places, func(traces []int) int { return len(traces) })) <= 4
}

func (r *reading) numberSets() {
	keyOf := r.keyOf(r.SetKeys)
	sets := Grouped(r.members, func(trace int) [MaxKeys]float64 { return keyOf(trace).values })
	largest := slices.Max(mapped(sets, func(traces []int) int { return len(traces) }))
	r.Sets = 0
	for _, traces := range sets {
		// Dead traces have lost their code, and a stray one has a code of its own.
		lost := len(traces) <= 2 && largest > 8 || r.SetKeys[0].Is(segy.TraceID) && r.dead[traces[0]]
		for _, trace := range traces {
			r.Set[trace] = r.Sets
			if lost {
				r.strays[trace], r.Set[trace] = true, 0
			}
		}
		r.Sets += count(!lost)
	}
	r.dropStrays(func(int) bool { return false })
}

// SetNames names what tells the data sets apart.
func (d *Description) SetNames() string {
	return cmp.Or(strings.Join(mapped(d.SetKeys, func(f *Field) string { return f.Name }), " and "), "their turn at each place")
}

// PairFrame returns the frame in which the traces have sources and receivers, if they are one data set that has any.
func (d *Description) PairFrame() (Frame, error) {
	f := d.Frame
	located := slices.ContainsFunc(d.Sample, func(h segy.Header) bool { return HasCoordinates(&h) })
	switch {
	case len(d.Sample) == 0:
		return f, errors.New("no trace is live")
	case !located && d.Prestack && d.Gather == nil:
		f.Coding, f.Stacked = OffsetOnly, NoPoint
	case !located && d.Prestack:
		return f, errors.New("sx, sy, gx and gy are all zero, and offsets alone do not say where the shots were; sfinspect proposes a pipe that fills each shot on its own")
	case !located:
		return f, errors.New("sx, sy, gx and gy are all zero, so the traces have no sources and receivers; give sfimport stations=, or use the pipe that sfinspect proposes")
	case f.Stacked != NoPoint:
		return f, errors.New("the headers give each trace one position, as in a stack, and no source apart from its receiver; sfinspect proposes a pipe for that")
	}
	if d.Sets > 1 {
		return f, fmt.Errorf("%d data sets share the same places, told apart by %s; give sfimport set=0 to set=%d for one at a time, or layout=y", d.Sets, d.SetNames(), d.Sets-1)
	}
	return f, nil
}

// isOnePlace reports whether nearly all traces have one source, or one receiver.
func (r *reading) isOnePlace(points []complex128) bool {
	return slices.ContainsFunc(Grouped(thinned(r.members, sampledHeaders), func(trace int) complex128 { return points[trace] }), func(traces []int) bool {
		return 10*len(traces) > 9*min(len(r.members), sampledHeaders)
	})
}
