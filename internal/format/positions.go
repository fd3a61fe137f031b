package format

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/segy"
)

// Point is a position, with Z upwards.
type Point struct{ X, Y, Z float64 }

// Positions writes the sources and receivers of a survey into trace headers, all with the same scalars.
type Positions struct {
	// Degrees says that X and Y are longitude and latitude.
	Degrees bool

	seen, offLine    bool // offLine: the points differ in Y
	y                float64
	widest, furthest float64 // the largest X or Y, and the largest Z, in magnitude
}

var (
	coordinateScalar, elevationScalar, coordinateUnit = segy.MustKey("scalco"), segy.MustKey("scalel"), segy.MustKey("counit")

	sourceKeys   = [3]segy.Key{segy.MustKey("sx"), segy.MustKey("sy"), segy.MustKey("selev")}
	receiverKeys = [3]segy.Key{segy.MustKey("gx"), segy.MustKey("gy"), segy.MustKey("gelev")}
	// depthKeys share the elevations' scalar.
	depthKeys = [5]segy.Key{segy.MustKey("sdepth"), segy.MustKey("gdel"), segy.MustKey("sdel"), segy.MustKey("swdep"), segy.MustKey("gwdep")}
)

const arcSeconds = 3600 // in a degree

// Cover makes room for a point. All must be covered before any is placed.
func (p *Positions) Cover(at Point) error {
	if !p.seen {
		p.seen, p.y = true, at.Y
	}
	p.offLine = p.offLine || at.Y != p.y
	p.widest, p.furthest = max(p.widest, math.Abs(at.X), math.Abs(at.Y)), max(p.furthest, math.Abs(at.Z))
	if !(max(p.widest, p.furthest) < math.MaxInt32) || p.Degrees && (math.Abs(at.X) > 360 || math.Abs(at.Y) > 90) {
		return fmt.Errorf("the position (%g, %g, %g) is nowhere on Earth", at.X, at.Y, at.Z)
	}
	return nil
}

// finestScalar leaves room for new traces beyond the largest value.
func finestScalar(largest float64) int32 {
	for divisor := int32(10000); divisor > 1; divisor /= 10 {
		if 1.5*largest*float64(divisor) < math.MaxInt32 {
			return -divisor
		}
	}
	return 1
}

// Place sets a trace's coordinates and offset, and its elevations if the survey has any.
// The offset has a sign if the survey lies along x.
func (p *Positions) Place(h *segy.Header, source, receiver Point) {
	const length, secondsOfArc, metresPerDegree, deepest = 1, 2, 111195, 40000
	scale, east, north := 1.0, receiver.X-source.X, receiver.Y-source.Y
	h[coordinateUnit] = length
	if p.Degrees {
		scale, h[coordinateUnit] = arcSeconds, secondsOfArc
		east, north = math.Remainder(east, 360)*metresPerDegree*math.Cos(source.Y*math.Pi/180), north*metresPerDegree
	}
	h[coordinateScalar] = finestScalar(p.widest * scale)
	if p.furthest > 0 {
		before := *h
		h[elevationScalar] = finestScalar(max(p.furthest, deepest))
		for _, key := range depthKeys {
			h.SetValue(key, before.Value(key))
		}
		h.SetValue(sourceKeys[2], source.Z)
		h.SetValue(receiverKeys[2], receiver.Z)
	}
	h.SetValue(sourceKeys[0], source.X*scale)
	h.SetValue(sourceKeys[1], source.Y*scale)
	h.SetValue(receiverKeys[0], receiver.X*scale)
	h.SetValue(receiverKeys[1], receiver.Y*scale)
	if p.offLine {
		east = math.Hypot(east, north)
	}
	h.SetValue(segy.Offset, east)
}

// HasPosition reports whether a header has coordinates of its source or receiver.
func HasPosition(h *segy.Header) bool {
	return h[sourceKeys[0]]|h[sourceKeys[1]]|h[receiverKeys[0]]|h[receiverKeys[1]] != 0
}

// ClearPosition takes the coordinates and the offset out of a header.
func ClearPosition(h *segy.Header) {
	h[sourceKeys[0]], h[sourceKeys[1]], h[receiverKeys[0]], h[receiverKeys[1]], h[segy.Offset] = 0, 0, 0, 0, 0
}

// NoPositions is the note for field records whose headers have no coordinates.
const NoPositions = "the records have no positions; stations= takes them from a table"
