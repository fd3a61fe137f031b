package aeprecond

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// A patch whose peak is under this share of its gather's is silent: scaled up,
// it would be rounding noise.
const silent = 1e-4

// Example is a gather to learn from. Missing samples are zero, and only whole
// traces count in the loss.
type Example struct {
	Gather *gather.Gather
	Mask   *gather.Mask
}

// place is where a patch is cut.
type place struct {
	example, sample, trace int
	flipped                bool
}

// cutter cuts patches of one size from examples.
type cutter struct {
	examples        []Example
	samples, traces int
}

// cut copies a patch, scaled to a peak of one, and returns its former peak. What
// lies outside the gather is zero.
func cut(patch []float32, samples int, from *gather.Gather, sample, trace int) float32 {
	clear(patch)
	for ix := range min(len(patch)/samples, from.Traces-trace) {
		copy(patch[ix*samples:][:samples], from.Trace(trace + ix)[sample:])
	}
	var peak float32
	for _, v := range patch {
		if v > peak || -v > peak {
			peak = max(v, -v)
		}
	}
	if peak > 0 {
		(&gather.Gather{Data: patch}).Scale(1 / float64(peak))
	}
	return peak
}

// cut copies the patch at a place, and marks which of its traces were recorded.
func (c cutter) cut(patch []float32, recorded []bool, at place) float32 {
	example := c.examples[at.example]
	peak := cut(patch, c.samples, example.Gather, at.sample, at.trace)
	for ix := range recorded {
		recorded[ix] = at.trace+ix < example.Mask.Traces && example.Mask.Whole(at.trace+ix)
	}
	if at.flipped {
		// Reversing everything and then each trace reverses the order of the traces.
		slices.Reverse(patch)
		for trace := range slices.Chunk(patch, c.samples) {
			slices.Reverse(trace)
		}
		slices.Reverse(recorded)
	}
	return peak
}

// inside moves a place so that its patch lies in its gather, if it fits.
func (c cutter) inside(at place) place {
	g := c.examples[at.example].Gather
	at.sample, at.trace = max(min(at.sample, g.Samples-c.samples), 0), max(min(at.trace, g.Traces-c.traces), 0)
	return at
}

// moved returns a place shifted by up to a quarter of a patch each way, and
// flipped half the time.
func (c cutter) moved(at place, random *rand.Rand) place {
	at.sample += random.IntN(c.samples/2+1) - c.samples/4
	at.trace += random.IntN(c.traces/2+1) - c.traces/4
	at.flipped = random.IntN(2) == 0
	return c.inside(at)
}

// places lists the half-overlapping patches of every example that are not
// silent. With firstArrivals, it adds patches that straddle the first arrival,
// each also flipped: that event is the strongest, and a grid cuts few of it.
func (c cutter) places(firstArrivals bool) []place {
	var places []place
	patch, recorded := make([]float32, c.samples*c.traces), make([]bool, c.traces)
	for index, example := range c.examples {
		g := example.Gather
		quiet := float32(silent * g.Peak())
		add := func(at place) {
			if c.cut(patch, recorded, at) > quiet && slices.Contains(recorded, true) {
				places = append(places, at)
			}
		}
		for _, across := range gather.Spans(g.Traces, c.traces, c.traces/2) {
			for _, down := range gather.Spans(g.Samples, c.samples, c.samples/2) {
				add(place{index, down.Start, across.Start, false})
			}
		}
		if !firstArrivals {
			continue
		}
		for ix := 0; ix < g.Traces; ix += c.traces / 4 {
			if arrival := firstArrival(g.Trace(ix)); arrival >= 0 {
				for _, flipped := range []bool{false, true} {
					add(c.inside(place{index, arrival - c.samples/3, ix - c.traces/2, flipped}))
				}
			}
		}
	}
	return places
}

// firstArrival returns the first sample above a third of the trace's peak, or -1.
func firstArrival(trace []float32) int {
	threshold := (&gather.Gather{Data: trace}).Peak() / 3
	return slices.IndexFunc(trace, func(v float32) bool { return math.Abs(float64(v)) > threshold })
}

// ReceiverGathers re-sorts a survey's shots into one example for each receiver
// that recorded at least half of them.
func ReceiverGathers(shots []Example) []Example {
	var examples []Example
	for receiver := range shots[0].Gather.Traces {
		g, recorded := gather.New(shots[0].Gather.Samples, len(shots)), make([]bool, len(shots))
		for index, shot := range shots {
			if recorded[index] = shot.Mask.Whole(receiver); recorded[index] {
				copy(g.Trace(index), shot.Gather.Trace(receiver))
			}
		}
		if mask := gather.TraceMask(g.Samples, recorded); 2*len(mask.RecordedTraces()) >= len(shots) {
			examples = append(examples, Example{g, mask})
		}
	}
	return examples
}
