package survey

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/segy"
)

// surveyAngle returns the direction of a survey's lines in the frame f, in degrees
// above -90 and up to 90: that of its inlines if it numbers them, else of its receiver
// lines, or of its sail lines if the receivers move with the source.
func surveyAngle(sample []segy.Header, f *Frame) float64 {
	var radians, standardError float64
	receivers, sources, midpoints := PointsOf(sample, f, ReceiverPoint), PointsOf(sample, f, SourcePoint), PointsOf(sample, f, Midpoint)
	switch bins := FitBins(sample, f); {
	case bins != nil:
		radians, standardError = cmplx.Phase(bins.PerCrossline), bins.standardError
	case f.Stacked != NoPoint:
		radians, standardError = lineDirection(midpoints)
		if math.Abs(math.Sin(radians)) > math.Sqrt2/2 && !isOneLine(midpoints, radians) {
			radians += math.Pi / 2 // rows and columns of a stack are alike, so take the smaller turn
		}
	case len(receivers) == 1 || 10*len(receivers) > 9*len(sample) && len(sources) > 2:
		radians, standardError = lineDirection(sources)
		if x, y := Bounds(turned(PointsOf(sample, f, OffsetVector), radians)); y.Width() > 2*x.Width() && !isOneLine(sources, radians) {
			radians += math.Pi / 2
		}
	default:
		radians, standardError = lineDirection(receivers)
	}
	degrees := 90 - math.Mod(450-radians*180/math.Pi, 180)
	// Drop the digits that the headers' rounding and the scatter leave uncertain.
	x, y := Bounds(midpoints)
	slack := min(1, max(3*standardError, f.Quantum(&sample[0])/math.Hypot(x.Width(), y.Width()))*180/math.Pi)
	if math.Abs(degrees) < max(slack, 0.01) {
		return 0
	}
	scale := 1.0
	for scale < 1e6 && math.Abs(math.Round(degrees*scale)/scale-degrees) > slack {
		scale *= 10
	}
	return math.Round(degrees*scale) / scale
}

func turned(points []complex128, radians float64) []complex128 {
	out, turn := make([]complex128, len(points)), cmplx.Rect(1, -radians)
	for i, at := range points {
		out[i] = (at - points[0]) * turn
	}
	return out
}

func isOneLine(points []complex128, radians float64) bool {
	x, y := Bounds(turned(points, radians))
	return y.Width() < x.Width()/10
}

// lineDirection returns the direction in which the most pairs of points share a
// line, and its standard error. Points that form no lines give the long side of the smallest box around them.
func lineDirection(points []complex128) (radians, standardError float64) {
	const (
		strips, trials = 100, 720
		distinct       = 1.5 // how much the best direction must stand out from the median
	)
	x, y := Bounds(points)
	size := math.Hypot(x.Width(), y.Width())
	if size == 0 {
		return 0, 0
	}
	pairs, areas := make([]float64, trials), make([]float64, trials)
	for trial := range trials {
		along := turned(points, math.Pi*float64(trial)/trials)
		var counts [2*strips + 3]float64
		for _, at := range along {
			strip, share := math.Modf(imag(at)/size*strips + strips + 1)
			counts[int(strip)] += 1 - share
			counts[int(strip)+1] += share
		}
		// Overlapping strips make the count independent of where their edges fall.
		for i := 1; i < len(counts); i++ {
			pairs[trial] += (counts[i-1] + counts[i]) * (counts[i-1] + counts[i])
		}
		x, y := Bounds(along)
		areas[trial] = x.Width() * y.Width()
	}
	best := slices.Index(pairs, slices.Max(pairs))
	const step = math.Pi / trials
	if radians, standardError, found := fitLines(points, step*float64(best), size/strips); found {
		return radians, standardError
	} else if pairs[best] > distinct*lattice.Median(pairs) {
		return radians, step
	}
	best = slices.Index(areas, slices.Min(areas))
	if areas[best] > 0.9*areas[0] {
		return 0, 0
	}
	return step * float64(best), step
}

// fitLines refines a direction by fitting parallel lines, which gaps wider than
// apart separate. It reports whether most points lie on thin ones.
func fitLines(points []complex128, radians, apart float64) (refined, standardError float64, found bool) {
	along := turned(points, radians)
	slices.SortFunc(along, func(a, b complex128) int { return cmp.Compare(imag(a), imag(b)) })
	var squares complex128 // its phase is twice the principal direction
	var total float64
	used := 0
	for start, end := 0, 1; end <= len(along); end++ {
		if end < len(along) && imag(along[end])-imag(along[end-1]) < apart {
			continue
		}
		line := along[start:end]
		if x, y := Bounds(line); y.Width() < x.Width()/10 {
			var mean complex128
			for _, at := range line {
				mean += at / complex(float64(len(line)), 0)
			}
			for _, at := range line {
				squares += (at - mean) * (at - mean)
				total += real((at - mean) * cmplx.Conj(at-mean))
			}
			used += len(line)
		}
		start = end
	}
	if 2*used <= len(points) {
		return radians, 0, false
	}
	across, lengthwise := max(0, total-cmplx.Abs(squares)), total+cmplx.Abs(squares)
	return radians + cmplx.Phase(squares)/2, math.Sqrt(across / lengthwise / float64(used)), true
}
