package places

import (
	"math"
)

// GridAxis is what the user says of one axis of the output. Nil and 0 are not given.
type GridAxis struct {
	Origin, Step *float64
	N            int
}

// Complete fills in what was not given, so that the axis covers low to high.
func (g GridAxis) Complete(low, high float64, typical Lattice) (origin, step, n float64) {
	origin, step, n = typical.Origin, typical.Step, float64(g.N)
	if g.Step != nil {
		step = *g.Step
	}
	end := high
	if step < 0 {
		origin, end = origin+math.Round((high-origin)/typical.Step)*typical.Step, low
	}
	if g.Origin != nil {
		origin = *g.Origin
	}
	switch {
	case g.N == 0:
		n = max(1, math.Round((end-origin)/step)+1)
	case g.Step == nil && g.N > 1 && end > origin && math.Round((end-origin)/step)+1 != n:
		step = (end - origin) / (n - 1)
	}
	return origin, step, n
}
