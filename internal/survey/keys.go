package survey

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/segy"
)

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
		k.Gather[i], err = ParseAttribute(name, little, k.Frame)
		if err != nil {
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

// All returns the gathers' attributes, and then the places'.
func (k KeySet) All() []Attribute { return slices.Concat(k.Gather, k.Place) }

// Uses reports whether any of the attributes lies in the key's bytes.
func (k KeySet) Uses(key segy.Key) bool {
	overlaps := StandardAttribute(key).Overlaps
	return slices.ContainsFunc(k.Gather, overlaps) || slices.ContainsFunc(k.Place, overlaps)
}

// NeedsFrame reports whether any attribute is measured in the frame.
func (k KeySet) NeedsFrame() bool {
	return slices.ContainsFunc(k.All(), func(a Attribute) bool { return a.Point != NoPoint })
}

// JoinNames lists attributes as a parameter takes them.
func JoinNames(attributes []Attribute) string {
	names := make([]string, len(attributes))
	for i, a := range attributes {
		names[i] = a.Name
	}
	return strings.Join(names, ",")
}

// MustKeys returns the keys of some names in the source code.
func MustKeys(names string) (keys []segy.Key) {
	for name := range strings.FieldsSeq(names) {
		keys = append(keys, segy.MustKey(name))
	}
	return keys
}

// The keys that the conversions treat by name.
var (
	InlineKey, CrosslineKey, CdpKey         = segy.MustKey("iline"), segy.MustKey("xline"), segy.MustKey("cdp")
	WeightKey, coordinateUnitKey            = segy.MustKey("trwf"), segy.MustKey("counit")
	CoordinateScalarKey, elevationScalarKey = segy.MustKey("scalco"), segy.MustKey("scalel")

	// SequenceKeys number the traces of a file, counterKeys those of a gather, and shotKeys the shots.
	SequenceKeys, CounterKeys, ShotKeys = MustKeys("tracl tracr"), MustKeys("tracf cdpt"), MustKeys("fldr ep")
	// LineKeys number the bins.
	LineKeys = MustKeys("cdp iline xline")
	// SourceKeys and receiverKeys describe the ground at each end of a trace.
	SourceKeys, ReceiverKeys = MustKeys("selev sdepth sdel swdep sut sstat"), MustKeys("gelev gdel gwdep gut gstat")
	MuteKeys                 = MustKeys("muts mute")
	clockKeys                = MustKeys("year day hour minute sec")
	allCoordinateKeys        = slices.Concat(CoordinateKeys[:]...)
	// StorageKeys say how to read a trace and its header.
	StorageKeys = MustKeys("trid scalel scalco counit delrt ns dt trwf tscalar")
)

// PositionOf returns a trace's values of the places' attributes.
func (k KeySet) PositionOf(h *segy.Header) (position gather.Position) {
	var at complex128
	located := NoPoint // x and y share it
	for i := range k.Place {
		a := &k.Place[i]
		if a.Point == NoPoint {
			position[i] = a.Value(h)
			continue
		} else if a.Point != located {
			at, located = a.frame.Locate(h, a.Point), a.Point
		}
		position[i] = a.partOf(at, h)
	}
	return position
}

// PairKeys returns the keys of a geometry file: the source's x and y, then the receiver's.
func PairKeys(f Frame) KeySet {
	keys, _ := ParseKeySet(nil, []string{"sx", "sy", "gx", "gy"}, false, true)
	*keys.Frame = f
	return keys
}
