package krige

import (
	"math"
	"slices"
)

// margin returns how far beyond the ends of the time axis, at a panel's centre, the events on its targets lie.
// In a volume a few stray slopes must not lengthen all panels.
func (k *kriger) margin(panels []*panel) int {
	shifts := []float64{0}
	for _, p := range panels {
		for _, it := range []int{0, k.Mask.Samples - 1} {
			for _, target := range p.targets {
				var shift float64
				for axis, slope := range k.slopes.Slopes {
					shift += float64(slope.At(it, target.trace)) * (k.slopes.At[target.trace][axis] - p.centre[axis])
				}
				shifts = append(shifts, math.Abs(shift))
			}
		}
	}
	slices.Sort(shifts)
	covered := 1.0
	if k.Recorded.Axes > 1 {
		covered = marginShare
	}
	return int(min(shifts[int(covered*float64(len(shifts)-1))], float64(k.Mask.Samples)))
}
