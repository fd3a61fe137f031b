package slope

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

func checkSettings(rect []int, low, high float64) error {
	if slices.Min(rect) < 0 {
		return fmt.Errorf("the smoothing radii are %v: they must not be negative", rect)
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
	unit, err = input.Recorded(g, mask)
	if err != nil {
		return nil, nil, 0, err
	}
	peak = unit.Peak()
	if peak > 0 {
		unit.Scale(1 / peak)
	}
	return unit, mask, peak, nil
}

// rects lists the radii along time and each axis of a grid. The third serves any later axes.
func rects(grid gather.Grid, rect1, rect2, rect3 int) []int {
	return append([]int{rect1, rect2}, slices.Repeat([]int{rect3}, len(grid)-1)...)
}

// resolveRadii replaces a zero radius by so many dominant periods, or by so many
// traces along an axis. A radius beyond twice its axis changes little, and is cut.
func resolveRadii(rect []int, v gather.Volume, mask *gather.Mask, periods float64, traces func(axis int) int) {
	if rect[0] == 0 {
		var recorded [][]float32
		for _, ix := range mask.RecordedTraces() {
			recorded = append(recorded, v.Trace(ix))
		}
		rect[0] = int(math.Round(periods * signal.DominantPeriod(recorded)))
	}
	for axis, n := range shapeOf(v.Samples, v.Grid) {
		if axis > 0 && rect[axis] == 0 {
			rect[axis] = traces(axis - 1)
		}
		rect[axis] = min(rect[axis], 2*n)
	}
}

// meanSpacing returns the distance between recorded traces along an axis. Places
// that no line has recorded count for their own axis; all axes share the rest.
func meanSpacing(grid gather.Grid, mask *gather.Mask, axis int) float64 {
	recorded := mask.RecordedTraces()
	used := make(gather.Grid, len(grid))
	for k, n := range grid {
		seen, stride := make([]bool, n), grid.Stride(k)
		for _, ix := range recorded {
			if place := ix / stride % n; !seen[place] {
				seen[place] = true
				used[k]++
			}
		}
	}
	scatter := math.Pow(float64(used.Traces())/float64(len(recorded)), 1/float64(len(grid)))
	return float64(grid[axis]) / float64(used[axis]) * scatter
}

// eachAxis calls work for the axes of a grid side by side. They share env's
// threads and progress, and the log's lines name their axis.
func eachAxis(grid gather.Grid, env task.Env, work func(axis Axis, env task.Env) error) error {
	if len(grid) == 1 {
		return work(Axis{Grid: grid}, env)
	}
	name := func(index int) string { return fmt.Sprint("axis ", index+2) }
	_, err := subtask.Run(env, len(grid), name, func(index int, own task.Env) (struct{}, error) {
		axis := Axis{grid, index}
		return struct{}{}, axis.about(work(axis, own))
	})
	return err
}

// checkGrid returns an error unless a slope can be taken along every axis of v.
func checkGrid(v gather.Volume) error {
	for index := range max(1, len(v.Grid)) {
		if err := (Axis{v.Grid, index}).check(v.Gather); err != nil {
			return err
		}
	}
	return nil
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
