package prestack

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/robust"
)

// Levels returns, for every trace, the logarithm of the amplitude that its offset has. It is a robust
// fit of a stiff polyline to the recorded traces, in the logarithm of the distance that the waves travel.
// Towards the source it runs on straight.
func (m *Moveout) Levels(traces *gather.Gather) []float64 {
	const (
		mostKnots, tracesForKnot = 16, 8
		stiffness                = 1.0 // traces
		outlier                  = 0.5 // nepers
		rounds                   = 5
	)
	depth := m.apparentDepth(traces)
	m.warp(depth)
	travelled := func(ix int) float64 { return math.Log(math.Hypot(m.Offset[ix], depth)) }
	own := make([]float64, len(m.recorded))
	for i, ix := range m.recorded {
		own[i] = math.Log(gather.Energy(traces.Trace(ix))+silence) / 2
	}
	low, high := travelled(m.recorded[0]), travelled(m.recorded[len(own)-1])
	knots := make([]float64, min(mostKnots, 2+len(own)/tracesForKnot))
	for i := range knots {
		knots[i] = low + max(high-low, 1e-3)*float64(i)/float64(len(knots)-1)
	}
	values := slices.Repeat([]float64{robust.Median(own)}, len(knots))
	for round := range rounds {
		normal, right := mat.NewSymDense(len(knots), nil), mat.NewVecDense(len(knots), nil)
		add := func(first int, weight, value float64, terms ...float64) {
			for a, term := range terms {
				right.SetVec(first+a, right.AtVec(first+a)+weight*term*value)
				for b := a; b < len(terms); b++ {
					normal.SetSym(first+a, first+b, normal.At(first+a, first+b)+weight*term*terms[b])
				}
			}
		}
		for i, ix := range m.recorded {
			first, share := bracket(knots, travelled(ix))
			off := (own[i] - extended(knots, values, travelled(ix))) / outlier * min(float64(round), 1)
			add(first, 1/(1+off*off), own[i], 1-share, share)
		}
		for first := range len(knots) - 1 {
			add(first, 1e-3, 0, 1, -1)
			if first+2 < len(knots) {
				add(first, stiffness, 0, 1, -2, 1)
			}
		}
		var fitted mat.VecDense
		if fitted.SolveVec(normal, right) != nil {
			break
		}
		values = fitted.RawVector().Data
	}
	// Spreading and attenuation in their usual range bound the fall beyond the recorded offsets.
	const steepestFall = 1.5
	levels := make([]float64, len(m.Offset))
	for ix := range levels {
		at := travelled(ix)
		inside := min(max(at, low), high)
		edge, beyond := extended(knots, values, inside), extended(knots, values, at)
		levels[ix] = min(max(beyond, min(edge, edge-steepestFall*(at-inside))), max(edge, edge-steepestFall*(at-inside)))
	}
	return levels
}

// apparentDepth returns the z at which t = sqrt(h^2 + z^2) / v has the moveout of the loud events on the
// nearest traces. It is large for reflections, and for a cone it is the size of the source.
func (m *Moveout) apparentDepth(traces *gather.Gather) float64 {
	const nearTraces = 8
	slopes := make([]float32, m.knots)
	var share, total float64 // h^2 / (h^2 + z^2)
	offset := m.Offset[m.recorded[min(nearTraces, len(m.recorded))/2]]
	for _, ix := range m.recorded[:min(nearTraces, len(m.recorded))] {
		m.slopes(slopes, ix, m.Offset[ix])
		for it, v := range traces.Trace(ix) {
			knot, power := it/m.stride, float64(v)*float64(v)
			share, total = share+power*float64(slopes[knot])*m.Offset[ix]/m.timeOf(knot), total+power
		}
	}
	return sourceSize + offset*math.Sqrt(1/min(max(share/(total+silence), 1e-3), 1)-1)
}
