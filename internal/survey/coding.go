package survey

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/lib/segy"
)

// Coding is how the coordinates' bytes hold a number.
type Coding int

// The codings.
const (
	Integers Coding = iota // with their scalar, as the standard has it
	Floats                 // IEEE, which some programs write in the integers' place
	DMS                    // ±DDDMMSS after the scalar; the values are degrees
	// OffsetOnly is a single shot without coordinates. Its source is the origin, and offset is the receiver's x.
	OffsetOnly
)

// codingOf tells floats by their bits, which as integers lie beyond any map or disagree with the offsets.
func codingOf(sample []segy.Header) Coding {
	const beyondMaps = 1e8
	var located, floats int
	for i := range sample {
		h := &sample[i]
		plausible, absurd := HasCoordinates(h), false
		for _, key := range allCoordinateKeys {
			size := math.Abs(Floats.value(h, key))
			plausible, absurd = plausible && (size == 0 || size > 1e-4 && size < beyondMaps), absurd || math.Abs(h.Value(key)) > beyondMaps
		}
		offset := math.Abs(h.Value(segy.Offset))
		measured := offset > 1 && math.Abs(Floats.distance(h)-offset) <= 1 && math.Abs(Integers.distance(h)-offset) > 1
		located, floats = located+count(HasCoordinates(h)), floats+count(plausible && (absurd || measured))
	}
	if 2*floats > located {
		return Floats
	}
	if name, _ := DMS.AngularUnit(sample); name != "" && sample[firstLocated(sample)][coordinateUnitKey] == 4 {
		return DMS
	}
	return Integers
}

func firstLocated(sample []segy.Header) int {
	return max(0, slices.IndexFunc(sample, func(h segy.Header) bool { return HasCoordinates(&h) }))
}

// AngularUnit returns the name of the coordinates' unit if they are longitude and
// latitude, and its size in degrees. Values beyond the globe show that counit is wrong.
func (c Coding) AngularUnit(sample []segy.Header) (name string, degrees float64) {
	if len(sample) == 0 {
		return "", 0
	}
	h := &sample[firstLocated(sample)]
	switch h[coordinateUnitKey] {
	case 2:
		name, degrees = "arcsec", 1.0/3600
	case 3, 4:
		name, degrees = "degree", 1
	}
	for p := SourcePoint; p <= BinPoint; p++ {
		if at := c.OnMap(h, p); math.Abs(real(at))*degrees > 360 || math.Abs(imag(at))*degrees > 90 {
			return "", 0
		}
	}
	return name, degrees
}

// OnMap returns a point that the header holds, in the file's own unit.
func (c Coding) OnMap(h *segy.Header, p Point) complex128 {
	x, y := CoordinateKeys[p][0], CoordinateKeys[p][1]
	// This is asked some twenty times a trace, and the header's own Value looks the scalar's key up each time.
	switch scalar := float64(h[CoordinateScalarKey]); {
	case c != Integers:
		return complex(c.value(h, x), c.value(h, y))
	case scalar < 0:
		return complex(float64(h[x])/-scalar, float64(h[y])/-scalar)
	default:
		return complex(float64(h[x])*max(scalar, 1), float64(h[y])*max(scalar, 1))
	}
}

func (c Coding) distance(h *segy.Header) float64 {
	return cmplx.Abs(c.OnMap(h, ReceiverPoint) - c.OnMap(h, SourcePoint))
}

func (c Coding) value(h *segy.Header, key segy.Key) float64 {
	switch {
	case c == Floats:
		if value := float64(math.Float32frombits(uint32(h[key]))); math.Abs(value) < math.Inf(1) {
			return value
		}
		return 0
	case c == DMS:
		packed := math.Abs(h.Value(key))
		return math.Copysign(math.Floor(packed/1e4)+math.Floor(math.Mod(packed, 1e4)/100)/60+math.Mod(packed, 100)/3600, h.Value(key))
	case c == OffsetOnly && key == CoordinateKeys[ReceiverPoint][0]:
		return h.Value(segy.Offset)
	}
	return h.Value(key)
}

func (c Coding) set(h *segy.Header, key segy.Key, value float64) {
	switch c {
	case Integers:
		h.SetValue(key, value)
	case Floats:
		h[key] = int32(math.Float32bits(float32(value)))
	case DMS:
		// Rounding first carries 59.999 seconds into the minutes.
		perSecond := 1 / KeyQuantum(h, key)
		seconds := math.Round(math.Abs(value)*3600*perSecond) / perSecond
		h.SetValue(key, math.Copysign(1e4*math.Floor(seconds/3600)+100*math.Floor(math.Mod(seconds, 3600)/60)+math.Mod(seconds, 60), value))
	case OffsetOnly:
		if key == CoordinateKeys[ReceiverPoint][0] {
			h.SetValue(segy.Offset, value)
		}
	}
}

func (c Coding) quantum(h *segy.Header) (quantum float64) {
	switch c {
	case Floats:
		for _, key := range allCoordinateKeys {
			quantum = max(quantum, 0x1p-23*math.Abs(c.value(h, key)))
		}
		return quantum
	case DMS:
		return KeyQuantum(h, allCoordinateKeys[0]) / 3600
	case OffsetOnly:
		return 1
	}
	return KeyQuantum(h, allCoordinateKeys[0])
}
