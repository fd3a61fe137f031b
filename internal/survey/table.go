package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// Table holds headers in memory, in about ten bits a trace for each key that varies.
type Table struct {
	Len    int
	Little bool
	// Empty traces are known to be all zero, NaN or a null value. Nulls counts the last among the live ones.
	Empty []bool
	Nulls int

	first segy.Header
	// changed has the bits in which any header differs from the first.
	changed segy.Header
	// Each block has a column for those keys that had varied by its end, in this order. Key k is varying[columnOf[k]-1].
	varying  []segy.Key
	columnOf [segy.NumKeys]int
	blocks   []block
	packed   int           // bytes
	rest     []segy.Header // after the last block
}

// ReadTable reads the headers of a file, and sees which traces are empty. It refuses a file that is too large to describe.
func ReadTable(reader *segy.Reader, env task.Env) (*Table, error) {
	var h segy.Header
	t, samples := &Table{Little: reader.Codec.Little}, make([]float32, reader.Samples)
	hasWaveforms, err := HasWaveforms(reader)
	for trace := int64(0); trace < reader.Traces && err == nil; trace++ {
		_, _, err = ReadTrace(reader, trace, &h, samples)
		if trace%1024 == 0 {
			env.Progress(int(trace), int(reader.Traces))
		}
		t.Add(&h)
		err = cmp.Or(err, t.CheckDescribing(env, t.Len, int(reader.Traces)))
		isNull := hasWaveforms && IsConstant(samples)
		t.Empty[trace], t.Nulls = isNull || !IsUsable(samples), t.Nulls+count(isNull && IsLive(&h))
	}
	return t, err
}

// Add appends a header.
func (t *Table) Add(h *segy.Header) {
	if t.Len == 0 {
		t.first = *h
	}
	for key := range h {
		t.changed[key] |= h[key] ^ t.first[key]
	}
	t.Len, t.Empty, t.rest = t.Len+1, append(t.Empty, false), append(t.rest, *h)
	if len(t.rest) < blockRows {
		return
	}
	for key := range segy.Key(segy.NumKeys) {
		if t.varies(key) && t.columnOf[key] == 0 {
			t.varying = append(t.varying, key)
			t.columnOf[key] = len(t.varying)
		}
	}
	b := pack(t.rest, t.varying)
	t.blocks, t.packed, t.rest = append(t.blocks, b), t.packed+b.bytes(), t.rest[:0]
}

// Clear removes all headers.
func (t *Table) Clear() { *t = Table{Little: t.Little, Empty: t.Empty[:0], rest: t.rest[:0]} }

// Bytes returns the memory that the headers take.
func (t *Table) Bytes() float64 { return float64(t.packed + cap(t.Empty)) }

func (t *Table) varies(key segy.Key) bool { return t.changed[key] != 0 }

// Header gives the header of a trace.
func (t *Table) Header(trace int, h *segy.Header) {
	if trace/blockRows == len(t.blocks) {
		*h = t.rest[trace%blockRows]
		return
	}
	*h = t.first
	b := &t.blocks[trace/blockRows]
	for i, c := range b.columns {
		h[t.varying[i]] = b.value(trace%blockRows, c)
	}
}

// Stored returns one number of a trace's header.
func (t *Table) Stored(trace int, key segy.Key) int32 {
	if trace/blockRows == len(t.blocks) {
		return t.rest[trace%blockRows][key]
	}
	b, i := &t.blocks[trace/blockRows], t.columnOf[key]-1
	if i < 0 || i >= len(b.columns) {
		return t.first[key]
	}
	return b.value(trace%blockRows, b.columns[i])
}

func (t *Table) value(a *Attribute, trace int) float64 {
	if a.Standard && !a.IsLength() {
		return float64(t.Stored(trace, a.Key))
	}
	var h segy.Header
	if a.Standard && a.Point == NoPoint {
		// Unpacking all keys would take most of the time.
		for _, key := range [...]segy.Key{a.Key, CoordinateScalarKey, elevationScalarKey, segy.Offset} {
			h[key] = t.Stored(trace, key)
		}
	} else {
		t.Header(trace, &h)
	}
	return a.Value(&h)
}

func (t *Table) values(a *Attribute, traces []int) []float64 {
	return mapped(traces, func(trace int) float64 { return t.value(a, trace) })
}

func mapped[A, B any](from []A, f func(A) B) []B {
	to := make([]B, len(from))
	for i, v := range from {
		to[i] = f(v)
	}
	return to
}

func filtered[A any](from []A, keep func(A) bool) []A {
	return slices.DeleteFunc(slices.Clone(from), func(v A) bool { return !keep(v) })
}

// Grouped returns the runs of items that share a key, in the order in which they first appear.
func Grouped[A any, K comparable](items []A, key func(A) K) (groups [][]A) {
	index := map[K]int{}
	for _, item := range items {
		k := key(item)
		i, seen := index[k]
		if !seen {
			i, groups = len(groups), append(groups, nil)
			index[k] = i
		}
		groups[i] = append(groups[i], item)
	}
	return groups
}

func distinct[A any, K comparable](items []A, key func(A) K) int {
	seen := map[K]struct{}{}
	for _, item := range items {
		seen[key(item)] = struct{}{}
	}
	return len(seen)
}

// thinned returns at most so many items, from all over.
func thinned[A any](items []A, most int) (some []A) {
	if len(items) <= most {
		return items
	}
	// An irrational stride shares no period with the survey.
	for i := range most {
		_, jitter := math.Modf(float64(i) * math.Phi)
		some = append(some, items[int((float64(i)+jitter)*float64(len(items))/float64(most))])
	}
	return some
}

// Select returns a table of some traces.
func (t *Table) Select(traces []int) *Table {
	some := &Table{Little: t.Little}
	var h segy.Header
	for _, trace := range traces {
		t.Header(trace, &h)
		some.Add(&h)
		some.Empty[some.Len-1] = t.Empty[trace]
	}
	return some
}
