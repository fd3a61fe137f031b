package survey

import (
	"cmp"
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

// CoordinateKeys are the x and y of each point that a header holds.
var CoordinateKeys = [...][]segy.Key{
	NoPoint: nil, SourcePoint: MustKeys("sx sy"), ReceiverPoint: MustKeys("gx gy"), BinPoint: MustKeys("cdpx cdpy"),
}

// Holds reports whether a header gives a point.
func Holds(h *segy.Header, p Point) bool {
	return h[CoordinateKeys[p][0]] != 0 || h[CoordinateKeys[p][1]] != 0
}

// HasCoordinates reports whether it gives any.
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
	Coding  Coding
	turn    complex128 // exp(i angle)
}

// SetAngle turns the frame.
func (f *Frame) SetAngle(degrees float64) {
	f.Angle, f.turn = degrees, cmplx.Rect(1, degrees*math.Pi/180)
}

func (f *Frame) fromMap(at complex128) complex128 {
	at -= f.Origin
	return complex(real(at)*real(f.Scale), imag(at)*imag(f.Scale)) * cmplx.Conj(f.turn)
}

// ToMap returns the map coordinates of a place in the frame.
func (f *Frame) ToMap(at complex128) complex128 {
	at *= f.turn
	return f.Origin + complex(real(at)/real(f.Scale), imag(at)/imag(f.Scale))
}

// Quantum returns the smallest distance that a header can hold.
func (f *Frame) Quantum(h *segy.Header) float64 { return f.Coding.quantum(h) * imag(f.Scale) }

// Locate returns a point of a trace.
func (f *Frame) Locate(h *segy.Header, p Point) complex128 {
	switch {
	case p <= BinPoint:
		return f.fromMap(f.Coding.OnMap(h, p))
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

// SignedLength is negative for a vector that points to lower x.
func SignedLength(v complex128) float64 {
	return math.Copysign(cmplx.Abs(v), cmp.Or(real(v), imag(v), 1))
}

// Put is the inverse of Locate, for a point that the header holds.
func (f *Frame) Put(h *segy.Header, p Point, at complex128) {
	at = f.ToMap(at)
	f.Coding.set(h, CoordinateKeys[p][0], real(at))
	f.Coding.set(h, CoordinateKeys[p][1], imag(at))
}

// IsAngular reports whether the frame makes metres of longitude and latitude.
func (f *Frame) IsAngular() bool { return imag(f.Scale) != 1 }

// MapFrame returns the frame of the stored coordinates themselves.
func MapFrame() Frame { return Frame{Scale: 1 + 1i, turn: 1} }

// PlainFrame returns the frame that measures lengths along the map's own axes.
func PlainFrame(sample []segy.Header) Frame {
	const metresPerDegree = 111195 // on a sphere of the Earth's mean radius
	f := MapFrame()
	f.Coding = codingOf(sample)
	var held [BinPoint + 1]int
	var located, apart, measured int
	for i := range sample {
		h := &sample[i]
		if !HasCoordinates(h) {
			continue
		}
		for p := SourcePoint; p <= BinPoint; p++ {
			held[p] += count(Holds(h, p))
		}
		offset, distance := math.Abs(h.Value(segy.Offset)), f.Coding.distance(h)
		located, apart, measured = located+1, apart+count(distance > 0), measured+count(offset > 1 && math.Abs(distance-offset) <= 1)
	}
	usual := func(traces int) bool { return 10*traces > located } // and not only in stray headers
	if prestack := usual(measured) || usual(apart) && usual(held[SourcePoint]) && usual(held[ReceiverPoint]); !prestack {
		f.Stacked = BinPoint
		for _, p := range []Point{ReceiverPoint, SourcePoint, BinPoint} {
			if usual(held[p]) {
				f.Stacked = p
			}
		}
	}
	if _, degrees := f.Coding.AngularUnit(sample); degrees != 0 {
		f.Origin = f.Coding.OnMap(&sample[firstLocated(sample)], cmp.Or(f.Stacked, SourcePoint))
		f.Scale = complex(math.Cos(imag(f.Origin)*degrees*math.Pi/180), 1) * complex(degrees*metresPerDegree, 0)
	}
	return f
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// FindFrame lays x along the survey's lines, and then puts the origin at the corner of
// its midpoints. A survey along the map's axes keeps the map's coordinates.
func FindFrame(sample []segy.Header, angle *float64, origin []float64) Frame {
	sample = slices.DeleteFunc(slices.Clone(sample), func(h segy.Header) bool { return !HasCoordinates(&h) })
	f := PlainFrame(sample)
	if len(sample) == 0 {
		return f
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
		corner := f.ToMap(complex(firstNode(xs, f.Quantum(&sample[0])), firstNode(ys, f.Quantum(&sample[0]))))
		digits := 1000 * math.Pow10(int(math.Log10(imag(f.Scale))))
		f.Origin = complex(math.Round(real(corner)*digits)/digits, math.Round(imag(corner)*digits)/digits)
	}
	return f
}

// firstNode returns the lowest node of the grid about which values scatter, or else the lowest value.
func firstNode(values []float64, quantum float64) float64 {
	low := slices.Min(values)
	if slices.Max(values)-low > 4*quantum {
		if grid, found := lattice.FindRounded(values, quantum, 0); found {
			return grid.Nearest(low)
		}
	}
	return low
}

// PointsOf returns the distinct places of a point.
func PointsOf(sample []segy.Header, f *Frame, p Point) []complex128 {
	return Distinct(mapped(sample, func(h segy.Header) complex128 { return f.Locate(&h, p) }))
}

// Distinct returns the points without their repeats.
func Distinct(points []complex128) []complex128 {
	seen := map[complex128]bool{}
	return filtered(points, func(at complex128) bool {
		isNew := !seen[at]
		seen[at] = true
		return isNew
	})
}

// Bounds returns the ranges of x and y.
func Bounds(points []complex128) (x, y Extent) {
	for _, at := range points {
		x.Add(real(at))
		y.Add(imag(at))
	}
	return x, y
}
