package tracefill

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/method/krige"
	"github.com/tracefill/tracefill/lib/signal"
)

var (
	focusShort    = 1.0
	focusLong     = 4.0
	focusShare    = 0.5
	varianceScale = 1.0
)

// focusVariance moves variance from the quiet parts of a window to its events.
func focusVariance(best krige.Estimate, data krige.Data) {
	near := gather.New(data.Mask.Samples, data.Mask.Traces)
	for i, v := range best.Mean.Data {
		near.Data[i] = v*v + best.Variance.Data[i]
	}
	signal.Triangle(near, int(focusShort*data.Period), 0)
	wide := near.Clone()
	signal.Triangle(wide, int(focusLong*data.Period), 0)
	signal.Triangle(best.Variance, int(focusShort*data.Period), 0)
	for i, v := range near.Data {
		best.Variance.Data[i] *= float32(varianceScale) * (1 + float32(focusShare)*((v+1e-12)/(wide.Data[i]+1e-12)-1))
	}
}
