package denoise

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// A frame is a transform in which the signal is sparse. Its filter takes the noise's variance on the
// denoiser's cells, and a pilot that is nil in the first round.
type frame struct {
	name   string
	filter func(data, pilot, variance *gather.Gather) *gather.Gather
}

// windowSides gives the sides of the small, the middle and the large f-k windows, by the number of spatial axes.
var windowSides = [gather.MaxSpatialAxes + 1][3]int{1: {16, 32, 64}, 2: {8, 16, 28}, 3: {6, 10, 16}, 4: {6, 8, 12}}

// fourierFrames returns the f-k members, or none without a lattice.
func (d *denoiser) fourierFrames() (frames []frame) {
	l := d.lattice
	if l == nil {
		return nil
	}
	for _, f := range newFouriers(d.Data.Samples, l.grid, d.Period, d.threads) {
		name := fmt.Sprintf("f-k windows of %d samples and %d traces a side", f.time.length, f.side)
		frames = append(frames, frame{name, func(data, pilot, variance *gather.Gather) *gather.Gather {
			return l.byTrace(f.filter(l.byNode(data), l.byNode(pilot), f.time.resample(l.byNode(variance), d.time, 0)))
		}})
	}
	return frames
}

// A fourier transforms a grid of traces in windows along all axes.
type fourier struct {
	time  *shortTime
	space wavenumberWindows
	side  int
}

// newFouriers returns the middle, the small and the large windows.
func newFouriers(samples int, grid gather.Grid, period float64, threads int) (all []fourier) {
	overlap := 2.0
	if len(grid) == 1 { // where more is cheap
		overlap = 3
	}
	for _, size := range []int{1, 0, 2} {
		side, length := windowSides[len(grid)][size], windowLength(math.Ldexp(windowPeriods*period, size-1), samples)
		all = append(all, fourier{newShortTime(samples, length, threads), newTightWindows(grid, side, overlap), side})
	}
	return all
}

// filter shrinks the data. It spends the noise's variance, which is on its own cells. The pilot may be nil.
func (f fourier) filter(data, pilot, variance *gather.Gather) *gather.Gather {
	inside := f.time.means(&gather.Gather{Samples: data.Samples, Traces: 1, Data: slices.Repeat([]float32{1}, data.Samples)})
	for i := range variance.Traces * f.time.windows {
		row := f.time.row(variance, i)
		simd.Scale(row, inside.Data[i%f.time.windows], row)
	}
	if pilot != nil {
		pilot = f.time.analyse(pilot)
	}
	return f.time.synthesise(f.space.filter(f.time.analyse(data), pilot, variance, f.time.threads))
}
