package survey

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/gather"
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

	Point Point // if not noPoint, the value is this point's x, or y, in the frame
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

func StandardAttribute(key segy.Key) Attribute {
	return Attribute{Name: key.String(), Key: key, Standard: true, First: key.FirstByte() - 1, Size: key.Bytes()}
}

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
func LineNumbersAt(pair []segy.Key, sample []segy.Header, reader *segy.Reader) (lines []Attribute) {
	const widestStep, sparsest = 4, 10
	places := 1.0
	for _, key := range pair {
		a, step := plainAttribute(key.FirstByte()-1, key.Bytes(), reader.Codec.Little), 0.0
		for i := range sample {
			step = lattice.Gcd(step, math.Abs(float64(sample[i][key])-float64(sample[0][key])))
		}
		if step == 0 || step > widestStep {
			return nil
		}
		lines, places = append(lines, a), places*(a.ExtentIn(sample).Width()/step+1)
	}
	if places > sparsest*float64(reader.Traces) {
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
		return ByteAttribute(key.FirstByte()-1, key.Bytes(), little), keyErr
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
	return a, nil
}

func (a Attribute) String() string { return a.Name }

func (a Attribute) Is(key segy.Key) bool { return a.Standard && a.Key == key }

func (a Attribute) IsLength() bool { return a.Point != NoPoint || a.Standard && a.Key.IsLength() }

func (a Attribute) IsCoordinate() bool {
	return slices.ContainsFunc(slices.Concat(CoordinateKeys[:]...), a.Is)
}

func (a Attribute) Overlaps(b Attribute) bool {
	return a.First < b.First+b.Size && b.First < a.First+a.Size
}

func (a Attribute) Value(h *segy.Header) float64 {
	switch {
	case a.Point != NoPoint:
		at := a.frame.Locate(h, a.Point)
		value := real(at)
		if a.Y {
			value = imag(at)
		}
		if node := a.Nodes.Nearest(value); a.Nodes.Step != 0 && math.Abs(value-node) <= RoundingQuanta*a.frame.Quantum(h) {
			return node
		}
		return value
	case a.Standard:
		return h.Value(a.Key)
	}
	var raw [segy.TraceHeaderBytes]byte
	h.Encode(raw[:], a.Little)
	field := raw[a.First:][:a.Size]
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

// Set is the inverse of value, for an attribute that is not in the frame.
func (a Attribute) Set(h *segy.Header, value float64) {
	if a.Standard {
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
	return KeyQuantum(h, a.Key)
}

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

func (e *Extent) Add(value float64) {
	if !e.Seen {
		*e = Extent{value, value, true}
	}
	e.Low, e.High = min(e.Low, value), max(e.High, value)
}

func (e Extent) Width() float64 { return e.High - e.Low }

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

// KeySet is the attributes that sort traces into gathers and place them there.
type KeySet struct {
	Gather, Place []Attribute
	Frame         *Frame
}

// ParseKeySet reads gather= and key=. In a list of positions, or on a grid of
// several keys, map coordinates are taken in the survey's frame.
func ParseKeySet(gather, place []string, little, list bool) (k KeySet, err error) {
	k.Frame = new(Frame)
	k.Gather, k.Place = make([]Attribute, len(gather)), make([]Attribute, len(place))
	for i, name := range gather {
		if k.Gather[i], err = ParseAttribute(name, little, k.Frame); err != nil {
			return k, fmt.Errorf("gather=: %w", err)
		}
	}
	for i, name := range place {
		a, err := ParseAttribute(name, little, k.Frame)
		if err != nil {
			return k, fmt.Errorf("key=: %w", err)
		}
		for p, pair := range CoordinateKeys {
			if (list || len(place) > 1) && Point(p) != NoPoint && (a.Is(pair[0]) || a.Is(pair[1])) {
				a.Point, a.Y, a.frame = Point(p), a.Is(pair[1]), k.Frame
			}
		}
		if slices.ContainsFunc(k.Place[:i], func(b Attribute) bool { return b.Name == a.Name }) {
			return k, fmt.Errorf("key= names %s twice", a)
		}
		k.Place[i] = a
	}
	return k, nil
}

func (k KeySet) All() []Attribute { return slices.Concat(k.Gather, k.Place) }

// Uses reports whether any of the attributes lies in the key's bytes.
func (k KeySet) Uses(key segy.Key) bool {
	return slices.ContainsFunc(k.All(), StandardAttribute(key).Overlaps)
}

func (k KeySet) NeedsFrame() bool {
	return slices.ContainsFunc(k.All(), func(a Attribute) bool { return a.Point != NoPoint })
}

func JoinNames(attributes []Attribute) string {
	names := make([]string, len(attributes))
	for i, a := range attributes {
		names[i] = a.Name
	}
	return strings.Join(names, ",")
}

func MustKeys(names string) (keys []segy.Key) {
	for name := range strings.FieldsSeq(names) {
		keys = append(keys, segy.MustKey(name))
	}
	return keys
}

// The keys that the conversions treat by name.
var (
	InlineKey, CrosslineKey, CdpKey = segy.MustKey("iline"), segy.MustKey("xline"), segy.MustKey("cdp")
	WeightKey, coordinateUnitKey    = segy.MustKey("trwf"), segy.MustKey("counit")
	CoordinateScalarKey             = segy.MustKey("scalco")

	// SequenceKeys number the traces of a file, counterKeys those of a gather, and shotKeys the shots.
	SequenceKeys, CounterKeys, ShotKeys = MustKeys("tracl tracr"), MustKeys("tracf cdpt"), MustKeys("fldr ep")
	// LineKeys number the bins.
	LineKeys = MustKeys("cdp iline xline")
	// SourceKeys and receiverKeys describe the ground at each end of a trace.
	SourceKeys, ReceiverKeys = MustKeys("selev sdepth sdel swdep sut sstat"), MustKeys("gelev gdel gwdep gut gstat")
	MuteKeys                 = MustKeys("muts mute")
	// StorageKeys say how to read a trace and its header.
	StorageKeys = MustKeys("trid scalel scalco counit delrt ns dt trwf tscalar")
)

func (k KeySet) PositionOf(h *segy.Header) (position gather.Position) {
	for i, a := range k.Place {
		position[i] = a.Value(h)
	}
	return position
}
