package survey

import (
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/lattice"
	"github.com/tracefill/tracefill/lib/segy"
)

// MostDistinct bounds the values that are counted in a field.
const MostDistinct = 1 << 16

// Field is a number in the headers, with its values among the live traces.
type Field struct {
	Attribute
	Extent
	Step     float64 // of the coarsest grid through them, unless it is a length
	Distinct int
	Changes  int // from trace to trace
}

// Where names the field's bytes.
func (f *Field) Where() string { return fmt.Sprintf("bytes %d-%d", f.First+1, f.First+f.Size) }

// mayCount reports whether a field may count traces or lines: it is no small instrument setting, nor a small number in the wrong byte order.
func (f *Field) mayCount() bool {
	const absurd = 1 << 23
	return f.Step < absurd && (f.Size == 4 || !f.Standard || f.Key > WeightKey)
}

// mayNumber reports whether a field may count traces, lines or data sets.
func (f *Field) mayNumber() bool {
	overlaps := func(key segy.Key) bool { return f.Overlaps(StandardAttribute(key)) }
	return f.Width() > 0 && !f.IsLength() && !slices.ContainsFunc(slices.Concat(StorageKeys, MuteKeys, clockKeys), overlaps)
}

// readFields divides the header into fields, and goes through the live traces.
func (r *reading) readFields(live []int) {
	for _, pair := range CoordinateKeys[SourcePoint:] {
		if r.numbersAsCoordinates == nil {
			r.numbersAsCoordinates = LineNumbersAt(pair, r.Sample, int64(r.Len), r.Little)
		}
	}
	for _, a := range headerFields(r.Sample, r.Little) {
		if i := slices.IndexFunc(r.numbersAsCoordinates, a.Overlaps); i >= 0 {
			a = r.numbersAsCoordinates[i]
		}
		f, traces := &Field{Attribute: a.In(&r.Frame)}, live
		if !r.mayVary(a) {
			traces = live[:min(1, len(live))]
		}
		values, seen := r.values(&f.Attribute, traces), map[float64]struct{}{}
		for i, value := range values {
			if i > 0 && value == values[i-1] {
				continue
			}
			f.Add(value)
			if len(seen) < MostDistinct {
				seen[value] = struct{}{}
			}
			f.Changes += min(i, 1)
			if f.Step != 1 && !f.IsLength() {
				f.Step = lattice.GCD(f.Step, math.Abs(value-values[0]))
			}
		}
		f.Distinct, r.Fields = len(seen), append(r.Fields, f)
	}
}

// mayVary reports whether any key varies that an attribute is read from.
func (t *Table) mayVary(a Attribute) bool {
	for key := range segy.Key(segy.NumKeys) {
		if t.varies(key) && (a.Overlaps(StandardAttribute(key)) || a.IsLength() && slices.Contains(StorageKeys, key)) {
			return true
		}
	}
	return false
}

// Varying returns the fields of those among some standard keys that vary.
func (d *Description) Varying(names string) (fields []*Field) {
	for _, key := range MustKeys(names) {
		if i := slices.IndexFunc(d.Fields, func(f *Field) bool { return f.Is(key) && f.Width() > 0 }); i >= 0 {
			fields = append(fields, d.Fields[i])
		}
	}
	return fields
}

// numbering returns the fields that may number something: the named ones first, and no count of the file's traces.
func (r *reading) numbering(names string) []*Field {
	fields := r.Varying(names)
	return append(fields, filtered(r.Fields, func(f *Field) bool { return f.mayNumber() && !slices.Contains(fields, f) && !f.IsAny(SequenceKeys) })...)
}

// Sorting returns the candidates by which the file is sorted, slowest first.
func (d *Description) Sorting(candidates []*Field) (by []*Field) {
	const exceptions = 0.01 // share of steps that may go the other way
	decided := make([]bool, len(d.live))
	for {
		var best *Field
		fewest := math.MaxInt
		for _, f := range candidates {
			up, down := 0, 0
			for i, values := 1, d.values(&f.Attribute, d.live); i < len(values); i++ {
				up, down = up+count(!decided[i] && values[i] > values[i-1]), down+count(!decided[i] && values[i] < values[i-1])
			}
			together := by == nil && f.Changes+1 == f.Distinct && 2*f.Changes < len(d.live)
			if up+down > 0 && up+down < fewest && (float64(min(up, down)) <= exceptions*float64(up+down) || together) {
				best, fewest = f, up+down
			}
		}
		if best == nil {
			return by
		}
		for i, values := 1, d.values(&best.Attribute, d.live); i < len(values); i++ {
			decided[i] = decided[i] || values[i] != values[i-1]
		}
		by = append(by, best)
	}
}

// headerFields divides the header into numbers as the sample suggests: mostly the standard's
// keys, but a 4-byte key may hold 2-byte numbers, and a 4-byte number may straddle two keys.
func headerFields(sample []segy.Header, little bool) (attributes []Attribute) {
	// A stray value or two must not split a key.
	width := func(first, size int) float64 {
		a := ByteAttribute(first, size, little)
		values := slices.Sorted(slices.Values(mapped(thinned(sample, 512), func(h segy.Header) float64 { return a.Value(&h) })))
		if spare := min(2, len(values)/12); len(values) > 0 {
			return values[len(values)-1-spare] - values[spare]
		}
		return 0
	}
	unassigned := segy.MustKey("tconst4").FirstByte() - 1
	for first := 0; first < segy.TraceHeaderBytes; {
		a, _ := ParseAttribute(fmt.Sprint(first+1), little, nil)
		a.OpenEnded = false
		switch {
		case !a.Standard:
			a = ByteAttribute(first, 2, little)
		case a.Size == 4 && !a.IsLength() && width(first, 4) > math.MaxUint16 && width(first, 2) > 0 && max(width(first, 2), width(first+2, 2)) < 1<<13 && !(little && width(first+2, 2) < 2):
			a = ByteAttribute(first, 2, little)
		case a.Size == 4 && first >= unassigned && first%4 == 2 && width(first, 2) == 0 && width(first+2, 4) > 0 && width(first+2, 4) <= math.MaxUint16:
			attributes, a = append(attributes, ByteAttribute(first, 2, little)), ByteAttribute(first+2, 4, little)
		}
		attributes, first = append(attributes, a), a.First+a.Size
	}
	return attributes
}
