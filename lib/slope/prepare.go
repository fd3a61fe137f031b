package slope

import (
	"errors"
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
)

func checkSettings(rect1, rect2 int, low, high float64) error {
	if rect1 < 0 || rect2 < 0 {
		return fmt.Errorf("the smoothing radii are %d and %d: they must not be negative", rect1, rect2)
	}
	if !(low < high) {
		return fmt.Errorf("the lowest slope, %g, must be below the highest, %g", low, high)
	}
	return nil
}

// unitPeak returns a copy of g with its missing samples zeroed and a peak of 1,
// so that squares are safe in float32. A nil mask becomes the full one.
func unitPeak(g *gather.Gather, mask *gather.Mask) (unit *gather.Gather, known *gather.Mask, peak float64, err error) {
	if mask == nil {
		mask = gather.FullMask(g.Samples, g.Traces)
	}
	if err := mask.Check(g); err != nil {
		return nil, nil, 0, err
	}
	unit = g.Clone()
	mask.Apply(unit)
	switch peak = unit.Peak(); {
	case math.IsNaN(peak) || math.IsInf(peak, 0):
		return nil, nil, 0, errors.New("a recorded sample is NaN or infinite: mask it out")
	case peak > 0:
		unit.Scale(1 / peak)
	}
	return unit, mask, peak, nil
}

// radii replaces a zero rect1 by so many dominant periods, and a zero rect2 by
// so many traces. A radius beyond twice the gather's size changes little, and is cut.
func radii(g *gather.Gather, mask *gather.Mask, rect1, rect2 int, periods float64, traces int) (int, int) {
	if rect1 == 0 {
		var recorded [][]float32
		for _, ix := range mask.RecordedTraces() {
			recorded = append(recorded, g.Trace(ix))
		}
		rect1 = int(math.Round(periods * signal.DominantPeriod(recorded)))
	}
	if rect2 == 0 {
		rect2 = traces
	}
	return min(rect1, 2*g.Samples), min(rect2, 2*g.Traces)
}

// keepCovered zeroes weights[it] unless trace ix was recorded from reach samples
// before to reach samples after times[it]. Nil times mean the samples themselves.
func keepCovered(weights []float32, mask *gather.Mask, ix, reach int, times []float32) {
	n := len(weights)
	if times == nil && mask.Whole(ix) {
		clear(weights[:min(n, reach)])
		clear(weights[max(0, n-reach):])
		return
	}
	knownBefore := make([]int32, n+1)
	for it := range n {
		knownBefore[it+1] = knownBefore[it]
		if mask.Known(it, ix) {
			knownBefore[it+1]++
		}
	}
	for it := range weights {
		centre := it
		if times != nil {
			centre = int(min(float32(n), max(-1, times[it]+0.5)))
		}
		if centre < reach || centre+reach >= n || int(knownBefore[centre+reach+1]-knownBefore[centre-reach]) <= 2*reach {
			weights[it] = 0
		}
	}
}
