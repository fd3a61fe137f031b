package stream

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
)

// usualBounds returns the box outside of which a position is a mistake, as when a trace's coordinates were
// left at zero. It reaches far beyond the middle nine tenths of the traces.
func (s *scatter) usualBounds() bounds {
	const fewest, beyond = 8, 20 // traces, and lengths of that middle
	b, values := s.bounds, make([]float64, len(s.At))
	for axis := 0; axis < s.Axes && len(values) >= fewest; axis++ {
		for i, p := range s.At {
			values[i] = p[axis]
		}
		slices.Sort(values)
		outer := max(len(values)/20, 1)
		if low, high := values[outer], values[len(values)-1-outer]; high > low {
			b.low[axis], b.high[axis] = low-beyond*(high-low), high+beyond*(high-low)
		}
	}
	return b
}

// dropStrays leaves out the traces that lie far from all the others, unless they would stretch the output.
func (l *traceList) dropStrays(s *source, traces *scatter) error {
	usual, strays, first := traces.usualBounds(), 0, ""
	for volume, recorded := range l.recorded {
		positions := l.from.of(volume, s.traces)
		l.recorded[volume] = slices.DeleteFunc(recorded, func(trace int) bool {
			if usual.holds(&positions[trace]) {
				return false
			}
			strays++
			if strays == 1 {
				first = fmt.Sprintf("%s: %strace %d lies at %.10g, far from the others", l.from.name, s.volumePlace(&Item{Index: volume}), trace, positions[trace][:l.from.Axes])
			}
			return true
		})
	}
	if strays > 1 {
		first += fmt.Sprintf(", as do %d more", strays-1)
	}
	c := s.job.coordinates
	if strays > 0 && !c.at.Given() && slices.ContainsFunc(c.grid[:l.from.Axes], func(axis gridAxis) bool { return axis.n == 0 }) {
		return fmt.Errorf("%s; correct that, or give n2= and so on for every axis, to fill without it", first)
	}
	if strays > 0 {
		s.job.cmd.Env().Warnf("%s; the fill does without", first)
	}
	kept := scatter{Positions: gather.Positions{Axes: traces.Axes}, gathers: traces.gathers}
	for i, p := range traces.At {
		if usual.holds(&p) {
			kept.At, kept.gatherOf = append(kept.At, p), append(kept.gatherOf, traces.gatherOf[i])
		}
	}
	kept.bounds = boundsOf(kept.At)
	*traces = kept
	return nil
}
