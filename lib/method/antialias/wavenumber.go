package antialias

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// interpolate gives each missing trace the least-squares value of a wavefield
// whose wavenumbers lie within 1 / (2 spacing) of the event with the given slope.
// On a regular mask this is the f-k filter. Applied trace by trace, it also
// serves irregular masks, and does not wrap around the edges. The band says too
// little about a gap of more than two spacings, which stays zero.
func interpolate(g *gather.Gather, recorded []int, spacing, slope float64, threads int) {
	const eachSide = 8 // recorded traces
	shifted := gather.New(g.Samples, threads)
	parallel.For(threads, g.Traces, func(worker, ix int) {
		next, found := slices.BinarySearch(recorded, ix)
		// Beyond an end, the gap is that to the recorded trace's mirror image.
		gap := recorded[min(next, len(recorded)-1)] - recorded[max(next-1, 0)]
		if gap == 0 {
			gap = 2 * max(recorded[0]-ix, ix-recorded[len(recorded)-1])
		}
		if found || float64(gap) > 2*spacing {
			return
		}
		neighbours := recorded[max(0, next-eachSide):min(len(recorded), next+eachSide)]
		for j, weight := range bandWeights(ix, neighbours, spacing) {
			signal.SincShift(shifted.Trace(worker), g.Trace(neighbours[j]), slope*float64(neighbours[j]-ix))
			simd.Axpy(g.Trace(ix), float32(weight), shifted.Trace(worker))
		}
	})
}

// bandWeights solves the normal equations of band-limited interpolation.
func bandWeights(ix int, neighbours []int, spacing float64) []float64 {
	const (
		fill  = 0.9  // of the band; the rest is the flank of a filter this short
		noise = 3e-3 // keeps the equations well posed where traces crowd
	)
	correlation := func(a, b int) float64 {
		if a == b {
			return 1 + noise
		}
		phase := math.Pi * fill * float64(a-b) / spacing
		return math.Sin(phase) / phase
	}
	n := len(neighbours)
	system, target := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for i, a := range neighbours {
		target.SetVec(i, correlation(a, ix))
		for j, b := range neighbours {
			system.SetSym(i, j, correlation(a, b))
		}
	}
	var factors mat.Cholesky
	if !factors.Factorize(system) || factors.SolveVecTo(target, target) != nil {
		panic("antialias: a correlation matrix with added noise is not positive definite")
	}
	return target.RawVector().Data
}
