package denoise

import (
	"fmt"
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

// fourierFrames returns f-k windows of three shapes, or none without a lattice.
func (d *denoiser) fourierFrames() (frames []frame) {
	if d.lattice == nil {
		return nil
	}
	sides := windowSides[len(d.lattice.grid)]
	for _, shape := range []struct {
		side    int
		periods float64
	}{{sides[1], windowPeriods}, {sides[0], windowPeriods / 2}, {sides[2], 2 * windowPeriods}} {
		f := newFourier(d.Data.Samples, d.lattice.grid, shape.periods*d.Period, shape.side, d.threads)
		name := fmt.Sprintf("f-k windows of %d samples and %d traces a side", f.time.length, shape.side)
		frames = append(frames, frame{name, func(data, pilot, variance *gather.Gather) *gather.Gather {
			l := d.lattice
			return l.byTrace(f.filter(l.byNode(data), l.byNode(pilot), l.byNode(variance), d.time))
		}})
	}
	return frames
}

// A fourier transforms a grid of traces in windows along all axes.
type fourier struct {
	time  *shortTime
	space wavenumberWindows
}

func newFourier(samples int, grid gather.Grid, length float64, side, threads int) fourier {
	overlap := 2.0
	if len(grid) == 1 { // where more is cheap
		overlap = 3
	}
	return fourier{newShortTime(samples, windowLength(length, samples), threads), newTightWindows(grid, side, overlap)}
}

// filter shrinks the data. The noise's variance is on the cells of another transform. The pilot may be nil.
func (f fourier) filter(data, pilot, variance *gather.Gather, cells *shortTime) *gather.Gather {
	variance = f.time.resample(variance, cells, 0)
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
