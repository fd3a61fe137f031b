package places

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/headers"
	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/task"
)

// MidpointOptions ask for a trace in each bin for each class of offsets: by length and azimuth, or by tile.
type MidpointOptions struct {
	// Bin is the size along the survey's lines and across them. One value serves both, and none means the survey's own.
	Bin []float64
	// Offset is the width of a class of lengths, and Sectors the number of azimuths in 180 degrees.
	Offset  float64
	Sectors int
	// Tile is the size of a class of offset vectors, along the lines and across them.
	Tile []float64
}

func (o MidpointOptions) wanted() bool { return o.Offset != 0 || o.Tile != nil }

// Check refuses options that contradict each other or would have no effect.
func (o MidpointOptions) Check() error {
	switch {
	case o.Offset != 0 && o.Tile != nil:
		return errors.New("offset= and tile= are two ways to class the offsets; give one")
	case o.Sectors != 0 && o.Offset == 0:
		return errors.New("sectors= divides classes of offset by azimuth; give their width too, as offset=")
	case o.Bin != nil && !o.wanted():
		return errors.New("bin= is for regular midpoints; give offset= or tile= too")
	case len(o.Bin) > 2 || len(o.Tile) > 2 || slices.ContainsFunc(slices.Concat(o.Bin, o.Tile), func(size float64) bool { return !(size > 0) }):
		return errors.New("bin= and tile= take one or two positive lengths: along the survey's lines, and across them")
	}
	return nil
}

// outline is the convex outline of some points, as their extents along several directions.
type outline [12]survey.Extent

func direction(k int) complex128 { return cmplx.Rect(1, -math.Pi*float64(k)/float64(len(outline{}))) }

func (o *outline) add(at complex128) {
	for k := range o {
		o[k].Add(real(at * direction(k)))
	}
}

// meets reports whether a bin overlaps the outline.
func (o *outline) meets(centre, size complex128) bool {
	for k, e := range o {
		way := direction(k)
		half, at := 0.499*(math.Abs(real(way)*real(size))+math.Abs(imag(way)*imag(size))), real(centre*way)
		if at < e.Low-half || at > e.High+half {
			return false
		}
	}
	return true
}

// class is a range of offset vectors, with the midpoints at which the survey has some.
type class struct {
	offset   complex128 // at its centre
	coverage outline
	forward  int // how many more traces point along the offset than against it
}

// regularMidpoints returns the places class by class. A class has the bins within the outline of its own midpoints,
// so that no trace lies far beyond the data. On a 2-D line there is one row of bins, which follows the line.
func regularMidpoints(layout *headers.Layout, s *spread, o MidpointOptions, otherPlaces int, env task.Env) ([]headers.Pair, error) {
	frame := survey.FindFrame(layout.Sample, nil, nil)
	turn := cmplx.Rect(1, (frame.Angle-layout.Frame.Angle)*math.Pi/180)
	var midpoints, offsets []complex128
	for _, shot := range s.shots {
		for _, receiver := range shot.stations {
			if receiver.recorded {
				midpoints, offsets = append(midpoints, (shot.source+receiver.at)/2/turn), append(offsets, (receiver.at-shot.source)/turn)
			}
		}
	}
	isLine := !layout.IsAreal(&frame) && len(o.Bin) < 2
	bins, err := findBins(s, midpoints, o.Bin, isLine)
	if err != nil {
		return nil, err
	}
	size := complex(bins[0].Step, bins[1].Step)
	classes, track := map[complex128]*class{}, map[float64][]float64{}
	for i, m := range midpoints {
		centre, forward := o.classOf(offsets[i], isLine)
		if classes[centre] == nil {
			classes[centre] = &class{offset: centre}
		}
		if isLine {
			track[bins[0].Node(real(m))], m = append(track[bins[0].Node(real(m))], imag(m)), complex(real(m), 0)
		}
		classes[centre].coverage.add(m)
		classes[centre].forward += forward
	}
	columns := slices.Sorted(maps.Keys(track))
	var pairs []headers.Pair
	for _, c := range slices.SortedFunc(maps.Values(classes), func(a, b *class) int { return o.compare(a.offset, b.offset) }) {
		x, y := c.coverage[0], c.coverage[len(c.coverage)/2]
		places := float64(len(pairs)) + (x.Width()/real(size)+1)*(y.Width()/imag(size)+1)
		if places > most {
			return nil, fmt.Errorf("bins of %g by %g in %d classes of offset make more than %d traces; give a larger bin=, offset= or tile=", real(size), imag(size), len(classes), most)
		}
		if err := checkMemory(layout, float64(otherPlaces)+places, env); err != nil {
			return nil, err
		}
		half := c.offset * complex(math.Copysign(0.5, float64(c.forward)), 0)
		for row := bins[1].Node(y.Low); row <= bins[1].Node(y.High); row++ {
			for column := bins[0].Node(x.Low); column <= bins[0].Node(x.High); column++ {
				m := complex(bins[0].Phase+column*bins[0].Step, bins[1].Phase+row*bins[1].Step)
				if !c.coverage.meets(m, size) {
					continue
				}
				if isLine {
					i, _ := slices.BinarySearch(columns, column)
					m = complex(real(m), lattice.Median(track[columns[min(i, len(columns)-1)]]))
				}
				pairs = append(pairs, headers.Pair{(m - half) * turn, (m + half) * turn})
			}
		}
	}
	return pairs, nil
}

// classOf returns the centre of an offset's class, and +1 if the offset points that way. By reciprocity a sector has opposite ones too.
func (o MidpointOptions) classOf(offset complex128, isLine bool) (centre complex128, forward int) {
	if isLine {
		offset = complex(survey.SignedLength(offset), 0)
	}
	// An offset on the edge of a class belongs to the upper one, however its coordinates were rounded.
	const slack = 0.005
	if o.Tile != nil {
		width, height := o.Tile[0], o.Tile[len(o.Tile)-1]
		return complex(math.Floor(real(offset)/width+0.5+slack)*width, math.Floor(imag(offset)/height+0.5+slack)*height), 1
	}
	const usualSectors = 6
	sectors := float64(cmp.Or(o.Sectors, usualSectors))
	sector := math.Mod(math.Round(cmplx.Phase(offset)/math.Pi*sectors+slack)+sectors, sectors)
	centre = cmplx.Rect((math.Floor(cmplx.Abs(offset)/o.Offset+slack)+0.5)*o.Offset, sector*math.Pi/sectors)
	return centre, cmp.Compare(real(offset/centre), 0)
}

// compare orders sectors by azimuth and then length, and tiles row by row.
func (o MidpointOptions) compare(a, b complex128) int {
	if o.Tile != nil {
		return cmp.Or(cmp.Compare(imag(a), imag(b)), cmp.Compare(real(a), real(b)))
	}
	return cmp.Or(cmp.Compare(math.Round(1e6*cmplx.Phase(a)), math.Round(1e6*cmplx.Phase(b))), cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)))
}

// findBins returns the lattices along and across the lines: of the given size, else the one that the
// midpoints keep to, else at half the spacing of the receivers.
func findBins(s *spread, midpoints []complex128, size []float64, isLine bool) (bins [2]lattice.Lattice, err error) {
	var spacings []float64
	for _, line := range s.receiverLines(s.shots[len(s.shots)/2]) {
		for i := 1; i < len(line); i++ {
			spacings = append(spacings, cmplx.Abs(line[i].at-line[i-1].at))
		}
	}
	for i, byShots := 1, spacings == nil; byShots && i < len(s.shots); i++ {
		spacings = append(spacings, cmplx.Abs(s.shots[i].source-s.shots[i-1].source))
	}
	half := lattice.Median(spacings) / 2
	for axis, way := range []complex128{1, 1i} {
		values := make([]float64, len(midpoints))
		for i, m := range midpoints {
			values[i] = real(m / way)
		}
		own, found := lattice.FindRounded(values, s.quantum, 0.9*half)
		switch {
		case isLine && axis == 1:
			bins[axis] = lattice.Lattice{Step: bins[0].Step}
		case size != nil:
			bins[axis] = lattice.Centred(values, size[min(axis, len(size)-1)])
		case found:
			bins[axis] = own
		case half > 0:
			bins[axis] = lattice.Centred(values, lattice.Shortest(half, half/50))
		default:
			return bins, errors.New("the survey's spacing suggests no size of bin; give bin=")
		}
	}
	return bins, nil
}
