package krige

import "math"

// margin returns how far beyond the ends of the time axis, at a panel's centre,
// the events on its targets lie.
func (k *kriger) margin(panels []*panel) int {
	var widest float64
	for _, p := range panels {
		for _, it := range []int{0, k.Mask.Samples - 1} {
			for _, target := range p.targets {
				var shift float64
				for axis, slope := range k.slopes.Slopes {
					shift += float64(slope.At(it, target.trace)) * (k.slopes.At[target.trace][axis] - p.centre[axis])
				}
				widest = max(widest, math.Abs(shift))
			}
		}
	}
	return int(min(widest, float64(k.Mask.Samples)))
}
