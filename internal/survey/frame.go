package survey

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/segy"
)

// Point is a place, or a vector, that a trace header gives. Its x and y are the
// real and imaginary parts of a complex number.
type Point int

const (
	NoPoint Point = iota
	SourcePoint
	ReceiverPoint
	BinPoint // cdpx, cdpy
	Midpoint
	OffsetVector // from the source to the receiver
	SignedOffset // its length, negative where it points to lower x
)

var CoordinateKeys = [...][]segy.Key{
	NoPoint: nil, SourcePoint: MustKeys("sx sy"), ReceiverPoint: MustKeys("gx gy"), BinPoint: MustKeys("cdpx cdpy"),
}

func OnMap(h *segy.Header, p Point) complex128 {
	return complex(h.Value(CoordinateKeys[p][0]), h.Value(CoordinateKeys[p][1]))
}

func Holds(h *segy.Header, p Point) bool {
	return h[CoordinateKeys[p][0]] != 0 || h[CoordinateKeys[p][1]] != 0
}

func HasCoordinates(h *segy.Header) bool {
	return Holds(h, SourcePoint) || Holds(h, ReceiverPoint) || Holds(h, BinPoint)
}

// Frame is a survey's own system of coordinates:
//
//	x + iy = (scale ∘ (map − origin)) exp(−i angle)
//
// where ∘ multiplies each part by its own factor, which turns longitude and
// latitude into metres.
type Frame struct {
	Angle         float64 // degrees, anticlockwise from the map's x
	Origin, Scale complex128
	// Stacked is where a trace lies if the file has no sources and receivers.
	Stacked Point
	Turn    complex128 // exp(i angle)
}

func (f *Frame) SetAngle(degrees float64) {
	f.Angle, f.Turn = degrees, cmplx.Rect(1, degrees*math.Pi/180)
}

func (f *Frame) fromMap(at complex128) complex128 {
	at -= f.Origin
	return complex(real(at)*real(f.Scale), imag(at)*imag(f.Scale)) * cmplx.Conj(f.Turn)
}

func (f *Frame) toMap(at complex128) complex128 {
	at *= f.Turn
	return f.Origin + complex(real(at)/real(f.Scale), imag(at)/imag(f.Scale))
}

func (f *Frame) Quantum(h *segy.Header) float64 {
	return KeyQuantum(h, CoordinateKeys[SourcePoint][0]) * imag(f.Scale)
}

func (f *Frame) Locate(h *segy.Header, p Point) complex128 {
	switch {
	case p <= BinPoint:
		return f.fromMap(OnMap(h, p))
	case f.Stacked != NoPoint && p == Midpoint:
		return f.Locate(h, f.Stacked)
	case f.Stacked != NoPoint && p == SignedOffset:
		return complex(h.Value(segy.Offset), 0)
	case f.Stacked != NoPoint:
		return 0
	}
	source, receiver := f.Locate(h, SourcePoint), f.Locate(h, ReceiverPoint)
	switch p {
	case Midpoint:
		return (source + receiver) / 2
	case OffsetVector:
		return receiver - source
	}
	return complex(SignedLength(receiver-source), 0)
}

func SignedLength(v complex128) float64 {
	return math.Copysign(cmplx.Abs(v), cmp.Or(real(v), imag(v), 1))
}

func (f *Frame) Put(h *segy.Header, p Point, at complex128) {
	at = f.toMap(at)
	h.SetValue(CoordinateKeys[p][0], real(at))
	h.SetValue(CoordinateKeys[p][1], imag(at))
}

// AngularUnit returns the name of the coordinates' unit if they are longitude and
// latitude, and its size in degrees, which is 0 for degrees, minutes and seconds.
// Values beyond the globe show that counit is wrong.
func AngularUnit(sample []segy.Header) (name string, degrees float64) {
	if len(sample) == 0 {
		return "", 0
	}
	bound := 1.0
	switch sample[0][coordinateUnitKey] {
	case 2:
		name, degrees, bound = "arcsec", 1.0/3600, 3600
	case 3:
		name, degrees = "degree", 1
	case 4:
		name, bound = "DMS", 10000
	}
	for p := SourcePoint; p <= BinPoint; p++ {
		if at := OnMap(&sample[0], p); math.Abs(real(at)) > 360*bound || math.Abs(imag(at)) > 90*bound {
			return "", 0
		}
	}
	return name, degrees
}

// PlainFrame returns the frame that measures lengths along the map's own axes.
func PlainFrame(sample []segy.Header) (Frame, error) {
	const metresPerDegree = 111195 // on a sphere of the Earth's mean radius
	f := Frame{Scale: 1 + 1i, Turn: 1}
	var held [BinPoint + 1]bool
	apart, offsets := false, false
	for i := range sample {
		h := &sample[i]
		for p := SourcePoint; p <= BinPoint; p++ {
			held[p] = held[p] || Holds(h, p)
		}
		offset := math.Abs(h.Value(segy.Offset))
		apart = apart || OnMap(h, SourcePoint) != OnMap(h, ReceiverPoint)
		offsets = offsets || offset > 1 && math.Abs(cmplx.Abs(OnMap(h, ReceiverPoint)-OnMap(h, SourcePoint))-offset) <= 1
	}
	if prestack := offsets || apart && held[SourcePoint] && held[ReceiverPoint]; !prestack {
		f.Stacked = BinPoint
		for _, p := range []Point{ReceiverPoint, SourcePoint, BinPoint} {
			if held[p] {
				f.Stacked = p
			}
		}
	}
	switch name, degrees := AngularUnit(sample); {
	case name == "DMS":
		return f, errors.New("the coordinates are degrees, minutes and seconds (counit 4), which give no distances; project them first")
	case name != "":
		f.Origin = OnMap(&sample[0], cmp.Or(f.Stacked, SourcePoint))
		f.Scale = complex(math.Cos(imag(f.Origin)*degrees*math.Pi/180), 1) * complex(degrees*metresPerDegree, 0)
	}
	return f, nil
}

// FindFrame lays x along the survey's lines, and then puts the origin at the corner of
// its midpoints. A survey along the map's axes keeps the map's coordinates.
func FindFrame(sample []segy.Header, angle *float64, origin []float64) (Frame, error) {
	sample = slices.DeleteFunc(slices.Clone(sample), func(h segy.Header) bool { return !HasCoordinates(&h) })
	f, err := PlainFrame(sample)
	if err != nil || len(sample) == 0 {
		return f, err
	}
	if angle != nil {
		f.SetAngle(*angle)
	} else {
		f.SetAngle(surveyAngle(sample, &f))
	}
	if origin != nil {
		f.Origin = complex(origin[0], origin[1])
	} else if f.Angle != 0 {
		var xs, ys []float64
		for _, at := range PointsOf(sample, &f, Midpoint) {
			xs, ys = append(xs, real(at)), append(ys, imag(at))
		}
		corner := f.toMap(complex(firstNode(xs, f.Quantum(&sample[0])), firstNode(ys, f.Quantum(&sample[0]))))
		digits := 1000 * math.Pow10(int(math.Log10(imag(f.Scale))))
		f.Origin = complex(math.Round(real(corner)*digits)/digits, math.Round(imag(corner)*digits)/digits)
	}
	return f, nil
}

// firstNode returns the lowest node of the grid about which values scatter, or else the lowest value.
func firstNode(values []float64, quantum float64) float64 {
	low := slices.Min(values)
	if slices.Max(values)-low > 4*quantum {
		if grid, found := lattice.ClusterLattice(values); found {
			return lattice.Centred(values, grid.Step).Nearest(low)
		}
	}
	return low
}

// PointsOf returns the distinct places of a point.
func PointsOf(sample []segy.Header, f *Frame, p Point) (points []complex128) {
	seen := map[complex128]bool{}
	for i := range sample {
		if at := f.Locate(&sample[i], p); !seen[at] {
			seen[at], points = true, append(points, at)
		}
	}
	return points
}

func Bounds(points []complex128) (x, y Extent) {
	for _, at := range points {
		x.Add(real(at))
		y.Add(imag(at))
	}
	return x, y
}
