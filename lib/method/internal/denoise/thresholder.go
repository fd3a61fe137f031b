package denoise

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// A Thresholder is the f-k members' first round at a given level, for an inversion that calls it many times.
type Thresholder struct{ frames []fourier }

// NewThresholder returns one for traces on a grid, whose dominant period is in samples.
func NewThresholder(samples int, grid gather.Grid, period float64, threads int) Thresholder {
	return Thresholder{newFouriers(samples, grid, period, threads)}
}

// Loudest returns about the power that a cell of the smallest windows has under an event of unit peak.
func (t Thresholder) Loudest() float64 {
	f := t.frames[1]
	return math.Pow(float64(f.side)/2, float64(len(f.space.grid))) * float64(f.time.length) / 8
}

// Filter keeps the cells that are well above a power. The shapes of window take turns.
func (t Thresholder) Filter(data *gather.Gather, power float64, turn int) *gather.Gather {
	f := t.frames[turn%len(t.frames)]
	variance := gather.New(f.time.cells(), data.Traces)
	simd.Offset(variance.Data, float32(power/threshold), variance.Data)
	return f.filter(data, nil, variance)
}
