package tracefill

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// Surprise is the power of the left-out errors over what the models expect of
// them. Both are at the wider spacing that leaving a trace out makes, so the
// ratio carries over to the missing traces. The models were fitted to the traces
// that they leave out, and a sound one shows a surprise well below 1.
const (
	usualSurprise = 0.64 // more than this raises the variance
	leastSurprise = 0.21 // less than this lowers it: the data are cleaner than any model
	localSurprise = 0.25 // the share that is measured locally, not over the gather
	varianceScale = 0.64 // of a blend, against the mean of its models
	edgeScale     = 1.8  // beyond the outer traces, where the slope is a guess too
)

const silence = 1e-12 // a power that is nothing beside data of order one

// calibrate scales the variance by how well the models foresaw their left-out errors.
func calibrate(best krige.Estimate, data krige.Data) {
	const (
		periods, traces = 3, 2
		mostLocal       = 10 // times the overall surprise; in a hole nothing is expected
	)
	j, recorded := newJury(data), data.Mask.RecordedTraces()
	spreads := gather.New(data.Mask.Samples, data.Mask.Traces)
	simd.Clamp(best.LeftOutVariance.Data, silence, math.MaxFloat32)
	simd.Sqrt(spreads.Data, best.LeftOutVariance.Data)
	overall := (j.energy(best.LeftOut) + silence) / j.energy(spreads)
	scales, expected := j.localProduct(best.LeftOut, best.LeftOut, periods, traces), j.localProduct(spreads, spreads, periods, traces)
	// The guesses in holes came from the traces that are left out, so with many
	// holes the errors flatter the models.
	known := float64(data.Mask.Count()) / float64(len(recorded)*data.Mask.Samples)
	least := leastSurprise * max(0, 1-10*(1-known))
	for i, seen := range scales.Data {
		local := float64((seen+silence)/expected.Data[i]) / overall
		surprise := overall * math.Pow(min(local, mostLocal), localSurprise)
		scales.Data[i] = float32(varianceScale / known * max(surprise/usualSurprise, surprise/max(surprise, least)))
	}
	scale := make([]float32, data.Mask.Samples)
	for ix := range data.Mask.Traces {
		j.read(scale, scales, ix)
		if ix < recorded[0] || ix > recorded[len(recorded)-1] {
			simd.Scale(scale, edgeScale, scale)
		}
		simd.Mul(best.Variance.Trace(ix), best.Variance.Trace(ix), scale)
	}
}

// focusVariance moves variance from the quiet parts of a window to its events.
func focusVariance(best krige.Estimate, period float64) {
	const (
		windowPeriods = 4
		// In clean data the error is a slight shift of the events. It lies on them
		// alone, and the slope hides part of it from the traces that are left out.
		cleanShare              = 0.005 // of the power, in errors, below which data are clean
		noisyEven, noisyFocused = 0.65, 0.35
		cleanEven, cleanFocused = 0.5, 2
		// Where noise prevails, part of what the models predict is a chance fit to it.
		chanceFit = 3
	)
	near := best.Variance.Clone()
	simd.MulAdd(near.Data, best.Mean.Data, best.Mean.Data)
	signal.Triangle(near, int(period), 0)
	wide := near.Clone()
	signal.Triangle(wide, int(windowPeriods*period), 0)
	signal.Triangle(best.Variance, int(period), 0)
	for i, v := range near.Data {
		variance, around := best.Variance.Data[i], wide.Data[i]+silence
		share, envelope := min(variance/around, 1), (v+silence)/around
		clean, chance := cleanShare/(cleanShare+share), chanceFit*share*share*(1-share)
		best.Variance.Data[i] *= (1-clean)*(noisyEven+noisyFocused*envelope) + clean*(cleanEven+cleanFocused*envelope) + chance
	}
}
