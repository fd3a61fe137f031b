package frame

import (
	"math"

	"github.com/tracefill/tracefill/lib/internal/fft2"
	"github.com/tracefill/tracefill/lib/signal"
)

// cutWedges shares each point of the spectrum between wedges, with weights
// whose squares sum to one. The first wedge is the coarse scale, which has no
// direction. Each further scale is an octave, and every second one doubles the
// number of directions: that is the parabolic scaling of curvelets.
func cutWedges(plan *fft2.Real) []*wedge {
	const coarseDirections = 8 // in half a turn
	octaves := max(2, int(math.Ceil(math.Log2(float64(min(plan.Samples(), plan.Traces())))))-4)
	scales := [][]*wedge{{{}}}
	all := []*wedge{scales[0][0]}
	for octave := range octaves {
		var directions []*wedge
		for range coarseDirections << ((octave + 1) / 2) {
			directions = append(directions, &wedge{})
		}
		scales, all = append(scales, directions), append(all, directions...)
	}

	for row := range plan.Traces() {
		wavenumber := signal.Frequency(row, plan.Traces())
		for f := range plan.Samples()/2 + 1 {
			at := cell{f: int32(f), k: int32(math.Round(wavenumber * float64(plan.Traces()))), bin: int32(f*plan.Wavenumbers() + row), weight: 1}
			switch ownTwin := f == 0 || 2*f == plan.Samples(); {
			case wavenumber < 0 && ownTwin:
				continue
			case wavenumber < 0:
				at.bin, at.opposite = int32((plan.Samples()-f)*plan.Wavenumbers())-at.k, true
			case (wavenumber == 0 || wavenumber == 0.5) && !ownTwin:
				at.weight = math.Sqrt2 // for its twin, which is stored too and goes to no wedge
			}
			frequency, coarser := signal.Frequency(f, plan.Samples()), 0.0
			for scale, directions := range scales {
				passed := 1.0
				if scale < octaves {
					passed = lowPass(math.Ldexp(frequency, octaves-scale)) * lowPass(math.Ldexp(wavenumber, octaves-scale))
				}
				if band := passed*passed - coarser*coarser; band > 0 {
					shareByDirection(directions, at, math.Sqrt(band), bearing(frequency, wavenumber))
				}
				coarser = passed
			}
		}
	}
	return all
}

// rise goes smoothly from 0 to 1, and rise(x)^2 + rise(1-x)^2 = 1.
func rise(x float64) float64 {
	x = min(max(x, 0), 1)
	return math.Sin(math.Pi / 2 * x * x * (3 - 2*x))
}

// lowPass is 1 up to a third of a cycle and 0 from two thirds.
func lowPass(frequency float64) float64 { return rise(2 - 3*math.Abs(frequency)) }

// bearing measures a direction along the edge of a square, in half turns: 0 and
// 1/2 are the diagonals, 1/4 the frequency axis and 3/4 the wavenumber axis. The
// frequency is not negative.
func bearing(frequency, wavenumber float64) float64 {
	switch {
	case wavenumber > frequency:
		return (3 - frequency/wavenumber) / 4
	case wavenumber < -frequency:
		return (-1 - frequency/wavenumber) / 4
	case frequency == 0:
		return 0
	}
	return (1 + wavenumber/frequency) / 4
}

// shareByDirection gives a point to the two wedges whose centres flank it.
func shareByDirection(directions []*wedge, at cell, weight, bearing float64) {
	if len(directions) == 1 {
		directions[0].add(at, weight)
		return
	}
	position := bearing*float64(len(directions)) - 0.5
	first := math.Floor(position)
	for side, share := range [2]float64{rise(1 - (position - first)), rise(position - first)} {
		index, seen := int(first)+side, at
		if index < 0 {
			index += len(directions)
			seen.f, seen.k, seen.opposite = -at.f, -at.k, !at.opposite
		}
		directions[index].add(seen, weight*share)
	}
}

func (w *wedge) add(at cell, weight float64) {
	if weight > 0 {
		at.weight *= float32(weight)
		w.cells = append(w.cells, at)
	}
}

// wrap finds the smaller of two rectangles into which the wedge tiles without
// meeting itself: as long as the wedge on one axis, and as wide as its widest
// cross-section on the other.
func (w *wedge) wrap() {
	samples, traces := extents(w.cells, func(at cell) (int32, int32) { return at.f, at.k })
	if across, down := extents(w.cells, func(at cell) (int32, int32) { return at.k, at.f }); down*across < samples*traces {
		samples, traces = down, across
	}
	w.rectangle, w.plan = make([]complex64, samples*traces), fft2.NewComplex(samples, traces)
	modulo := func(bin int32, n int) int32 { return (bin%int32(n) + int32(n)) % int32(n) }
	for i, at := range w.cells {
		w.cells[i].wrapped = modulo(at.f, samples)*int32(traces) + modulo(at.k, traces)
	}
}

func extents(cells []cell, axes func(cell) (major, minor int32)) (length, width int) {
	sections := map[int32][2]int32{}
	first, last, widest := int32(math.MaxInt32), int32(math.MinInt32), int32(0)
	for _, at := range cells {
		major, minor := axes(at)
		section, seen := sections[major]
		if !seen {
			section = [2]int32{minor, minor}
		}
		section = [2]int32{min(section[0], minor), max(section[1], minor)}
		sections[major] = section
		first, last, widest = min(first, major), max(last, major), max(widest, section[1]-section[0])
	}
	return signal.FastLength(int(last-first) + 1), signal.FastLength(int(widest) + 1)
}
