package survey

import (
	"maps"
	"math"
	"slices"
)

// placeStrays gives each stray the gap that suits it, or sets it aside, and counts the gaps that are left.
func (r *reading) placeStrays() {
	slotOf := slices.Repeat([]int{-1}, r.Len)
	for slot, trace := range r.Slots {
		if isTrace(trace) {
			slotOf[trace] = slot
		}
	}
	for _, trace := range slices.Sorted(maps.Keys(r.strays)) {
		if slotOf[trace] >= 0 {
			continue
		}
		best, least := -1, math.Inf(1)
		if c, claimed := r.claims[trace]; claimed {
			own := c.line.start + c.node
			if r.Slots[own] == Gap {
				best = own
				least, _ = r.disagreement(trace, own)
			} else if r.isRepeat(trace, r.Slots[own]) {
				continue
			}
		}
		for _, slot := range r.gapsNear(trace, slotOf) {
			if score, inOrder := r.disagreement(trace, slot); inOrder && score < least {
				best, least = slot, score
			}
		}
		if best >= 0 {
			r.Slots[best], slotOf[trace] = trace, best
		}
	}
	for _, trace := range slices.Sorted(maps.Keys(r.strays)) {
		if c, claimed := r.claims[trace]; claimed && slotOf[trace] == c.line.start+c.node {
			delete(r.strays, trace)
			continue
		}
		r.Strays = append(r.Strays, trace)
		if slotOf[trace] < 0 {
			r.Aside = append(r.Aside, trace)
		}
	}
	slices.Sort(r.Aside)
	r.Gaps = len(filtered(r.Slots, func(slot int) bool { return slot == Gap }))
}

// isRepeat reports whether two traces agree in all lengths and line numbers.
func (r *reading) isRepeat(a, b int) bool {
	return r.hasPositions && r.placeOf(a) == r.placeOf(b)
}

// gapsNear returns the gaps beside the traces that surround one in the file.
func (r *reading) gapsNear(trace int, slotOf []int) (gaps []int) {
	const longestRun, interleaved = 256, 6 // strays in a row; gathers whose traces take turns
	for _, way := range []int{-1, 1} {
		found := 0
		for other := trace + way; other >= 0 && other < r.Len && found < r.Sets+interleaved && (other-trace)*way <= longestRun; other += way {
			if slotOf[other] < 0 {
				continue
			}
			found++
			for _, step := range []int{-1, 1, -r.Shape[0], r.Shape[0]} {
				for slot, n := slotOf[other]+step, 0; slot >= 0 && slot < len(r.Slots) && !isTrace(r.Slots[slot]) && n < vast; slot, n = slot+step, n+1 {
					if r.Slots[slot] == Gap {
						gaps = append(gaps, slot)
					}
				}
			}
		}
	}
	return gaps
}

// disagreement counts the fields in which a trace differs from what the two nearest traces of a line give
// for a slot; their places in the file settle a tie. It also reports whether the trace lies in order with them.
func (r *reading) disagreement(trace, slot int) (score float64, inOrder bool) {
	first := slot - slot%r.Shape[0]
	var near []int
	for reach := 1; reach < r.Shape[0] && len(near) < 2; reach++ {
		for _, other := range []int{slot - reach, slot + reach} {
			if other >= first && other < first+r.Shape[0] && isTrace(r.Slots[other]) && !r.strays[r.Slots[other]] {
				near = append(near, other)
			}
		}
	}
	if len(near) < 2 {
		return math.MaxInt32, r.dead[trace]
	}
	a, b, share := r.Slots[near[0]], r.Slots[near[1]], float64(slot-near[0])/float64(near[1]-near[0])
	apart := math.Abs(float64(near[1] - near[0]))
	for _, f := range r.Fields {
		if from, to := r.value(&f.Attribute, a), r.value(&f.Attribute, b); f.Width() > 0 && !f.IsAny(SequenceKeys) {
			score += float64(count(math.Abs(from+share*(to-from)-r.value(&f.Attribute, trace)) > 0.4*math.Abs(to-from)/apart))
		}
	}
	// Gaps take no place in the file, so the trace may come sooner than its slot says.
	off, stride := math.Abs(float64(a)+share*float64(b-a)-float64(trace)), max(float64(r.Sets), math.Abs(float64(b-a))/apart)
	return score + off/(off+1), off <= stride*(0.5+math.Abs(float64(slot-near[0])))
}
