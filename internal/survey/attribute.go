package survey

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/segy"
)

// Attribute is a number that a trace header holds or implies: a standard key, an
// integer in any other bytes, or a coordinate in the survey's frame.
type Attribute struct {
	Name string

	Key         segy.Key
	Standard    bool // the bytes are exactly those of key
	First, Size int  // bytes, from 0; none for a derived key
	Little      bool
	OpenEnded   bool // only the first byte was given

	Point Point // if not NoPoint, the value is this point's x, or y, in the frame
	Y     bool
	frame *Frame
	// Nodes, if it has a step, takes the values that only the headers' rounding keeps off it.
	Nodes lattice.Lattice
}

// RoundingQuanta bounds the error of a coordinate in the frame, in units of the headers' last digit.
const RoundingQuanta = 3

// derivedKeys are computed from the source and the receiver. The first name is the usual one.
var derivedKeys = []struct {
	names string
	point Point
	y     bool
}{
	{"mx midx midpointx", Midpoint, false}, {"my midy midpointy", Midpoint, true},
	{"offx offsetx ox", OffsetVector, false}, {"offy offsety oy", OffsetVector, true},
	{"soffset signedoffset", SignedOffset, false},
}

// StandardAttribute returns the attribute of a key.
func StandardAttribute(key segy.Key) Attribute {
	return Attribute{Name: key.String(), Key: key, Standard: true, First: key.FirstByte() - 1, Size: key.Bytes()}
}

// ByteAttribute returns that of some bytes, counted from 0.
func ByteAttribute(first, size int, little bool) Attribute {
	if key, err := segy.ParseKey(strconv.Itoa(first + 1)); err == nil && key.Bytes() == size {
		a := StandardAttribute(key)
		a.Little = little
		return a
	}
	return plainAttribute(first, size, little)
}

// plainAttribute is an integer that no scalar applies to.
func plainAttribute(first, size int, little bool) Attribute {
	return Attribute{Name: fmt.Sprintf("%d-%d", first+1, first+size), First: first, Size: size, Little: little}
}

// LineNumbersAt returns the integers in the bytes of a point's x and y, if they lie too densely for places on
// a map. Before revision 1 had keys for line numbers, many programs put them there.
func LineNumbersAt(pair []segy.Key, sample []segy.Header, traces int64, little bool) (lines []Attribute) {
	const widestStep, sparsest = 4, 10
	places := 1.0
	for _, key := range pair {
		a, step := plainAttribute(key.FirstByte()-1, key.Bytes(), little), 0.0
		for i := range sample {
			step = lattice.GCD(step, math.Abs(float64(sample[i][key])-float64(sample[0][key])))
		}
		if step == 0 || step > widestStep {
			return nil
		}
		lines, places = append(lines, a), places*(a.ExtentIn(sample).Width()/step+1)
	}
	if places > sparsest*float64(traces) {
		return nil
	}
	return lines
}

// ParseAttribute takes a key's name, a first byte such as 221, or a range such as 221-224.
func ParseAttribute(name string, little bool, in *Frame) (Attribute, error) {
	for _, derived := range derivedKeys {
		if names := strings.Fields(derived.names); slices.Contains(names, strings.ToLower(strings.ReplaceAll(name, "_", ""))) {
			return Attribute{Name: names[0], Point: derived.point, Y: derived.y, frame: in}, nil
		}
	}
	key, keyErr := segy.ParseKey(name)
	firstText, lastText, closed := strings.Cut(name, "-")
	first, err := strconv.Atoi(firstText)
	if err != nil {
		return ByteAttribute(key.FirstByte()-1, key.Bytes(), little).In(in), keyErr
	}
	last := min(first+3, segy.TraceHeaderBytes)
	if closed {
		last, _ = strconv.Atoi(lastText)
	} else if keyErr == nil {
		last = first + key.Bytes() - 1
	}
	if first < 1 || last < first || last > min(first+3, segy.TraceHeaderBytes) {
		return Attribute{}, fmt.Errorf("%.20q is not 1 to 4 bytes of a trace header; they count from 1 to 240, as in 221-224", name)
	}
	a := ByteAttribute(first-1, last-first+1, little)
	if closed && a.IsCoordinate() {
		a = plainAttribute(a.First, a.Size, little)
	}
	a.OpenEnded = !closed
	return a.In(in), nil
}

func (a Attribute) String() string { return a.Name }

// Is reports whether the attribute is exactly the key.
func (a Attribute) Is(key segy.Key) bool { return a.Standard && a.Key == key }

// IsLength reports whether it measures, and does not count.
func (a Attribute) IsLength() bool { return a.Point != NoPoint || a.Standard && a.Key.IsLength() }

// IsCoordinate reports whether it is an x or a y that the header holds.
func (a Attribute) IsCoordinate() bool {
	return a.Standard && slices.Contains(allCoordinateKeys, a.Key)
}

// IsAny reports whether it is one of the keys.
func (a Attribute) IsAny(keys []segy.Key) bool { return a.Standard && slices.Contains(keys, a.Key) }

// Overlaps reports whether two attributes share bytes.
func (a Attribute) Overlaps(b Attribute) bool {
	return a.First < b.First+b.Size && b.First < a.First+a.Size
}

// Value returns the number, after its scalar.
func (a Attribute) Value(h *segy.Header) float64 {
	switch {
	case a.Point != NoPoint:
		return a.partOf(a.frame.Locate(h, a.Point), h)
	case a.frame != nil:
		return a.frame.Coding.value(h, a.Key)
	case a.Standard:
		return h.Value(a.Key)
	}
	field := make([]byte, a.Size, 4)
	for i := range field {
		key, shift := byteOf(a.First+i, a.Little)
		field[i] = byte(h[key] >> shift)
	}
	if a.Little {
		slices.Reverse(field)
	}
	value := int32(int8(field[0]))
	if a.Size == 1 {
		value = int32(field[0])
	}
	for _, b := range field[1:] {
		value = value<<8 | int32(b)
	}
	return float64(value)
}

// partOf returns the attribute's value, given its point.
func (a *Attribute) partOf(at complex128, h *segy.Header) float64 {
	value := real(at)
	if a.Y {
		value = imag(at)
	}
	if a.Nodes.Step == 0 {
		return value
	}
	if node := a.Nodes.Nearest(value); math.Abs(value-node) <= RoundingQuanta*a.frame.Quantum(h) {
		return node
	}
	return value
}

// keyOfByte gives the key that holds each byte of a header.
var keyOfByte = func() (keys []segy.Key) {
	for key := range segy.Key(segy.NumKeys) {
		keys = append(keys, slices.Repeat([]segy.Key{key}, key.Bytes())...)
	}
	return keys
}()

// byteOf returns the key that holds a byte, and the byte's lowest bit in it.
func byteOf(at int, little bool) (key segy.Key, shift int) {
	key = keyOfByte[at]
	at -= key.FirstByte() - 1
	if !little {
		at = key.Bytes() - 1 - at
	}
	return key, 8 * at
}

// In returns the attribute with a coordinate decoded as the frame says. Its value stays on the map.
func (a Attribute) In(f *Frame) Attribute {
	if a.IsCoordinate() {
		a.frame = f
	}
	return a
}

// Set is the inverse of value, for an attribute that is not in the frame.
func (a Attribute) Set(h *segy.Header, value float64) {
	if a.frame != nil {
		a.frame.Coding.set(h, a.Key, value)
		return
	} else if a.Standard {
		h.SetValue(a.Key, value)
		return
	}
	var raw [segy.TraceHeaderBytes]byte
	h.Encode(raw[:], a.Little)
	field := raw[a.First:][:a.Size]
	for i := range field {
		field[i] = byte(int64(math.Round(value)) >> (8 * i))
	}
	if !a.Little {
		slices.Reverse(field)
	}
	h.Decode(raw[:], a.Little)
}

// Highest returns the largest number that the bytes hold.
func (a Attribute) Highest() float64 { return max(math.MaxUint8, math.Ldexp(1, 8*a.Size-1)-1) }

// Quantum returns the smallest change of a length that the header can hold.
func (a Attribute) Quantum(h *segy.Header) float64 {
	if a.Point != NoPoint {
		return a.frame.Quantum(h)
	}
	if a.frame != nil {
		return a.frame.Coding.quantum(h)
	}
	return KeyQuantum(h, a.Key)
}

// KeyQuantum returns the value of a key's last digit.
func KeyQuantum(h *segy.Header, key segy.Key) float64 {
	one := *h
	one[key] = 1
	return one.Value(key)
}

// Extent is the range of some values. The zero value has seen none.
type Extent struct {
	Low, High float64
	Seen      bool
}

// Add widens the range to a value.
func (e *Extent) Add(value float64) {
	if !e.Seen {
		*e = Extent{value, value, true}
	}
	e.Low, e.High = min(e.Low, value), max(e.High, value)
}

// Width returns the length of the range.
func (e Extent) Width() float64 { return e.High - e.Low }

// ExtentIn returns the range of the attribute in some headers.
func (a Attribute) ExtentIn(headers []segy.Header) (e Extent) {
	for i := range headers {
		e.Add(a.Value(&headers[i]))
	}
	return e
}

// WidthFromData decides between 2 and 4 bytes for a number whose first byte alone
// is known. Read too short it never changes, and read too long it takes in its neighbour.
func (a Attribute) WidthFromData(sample []segy.Header, others []Attribute) Attribute {
	if !a.OpenEnded || a.IsLength() || a.First+4 > segy.TraceHeaderBytes {
		return a
	}
	short, long, rest := ByteAttribute(a.First, 2, a.Little), ByteAttribute(a.First, 4, a.Little), ByteAttribute(a.First+2, 2, a.Little)
	shortVaries, restVaries := short.ExtentIn(sample).Width() > 0, rest.ExtentIn(sample).Width() > 0
	switch {
	case slices.ContainsFunc(others, func(b Attribute) bool { return b.Size > 0 && b.First == rest.First }):
		return short
	case !shortVaries && restVaries:
		return long
	case shortVaries && !a.Little && !restVaries:
		return short
	case shortVaries && !a.Standard && long.ExtentIn(sample).Width() > math.MaxUint16:
		return short
	}
	return a
}
