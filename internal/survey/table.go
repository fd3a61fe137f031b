package survey

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// Table holds the headers of a whole file in memory, in four bytes a trace for each key that varies.
type Table struct {
	Len    int
	Little bool
	// Empty traces are known to be all zero, NaN or a null value. Nulls counts the last among the live ones.
	Empty []bool
	Nulls int

	first   segy.Header
	varying []segy.Key
	columns [segy.NumKeys][]int32
}

// ReadTable reads the headers of a file, and sees which traces are empty.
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
	for key, value := range h {
		if t.columns[key] == nil && value != t.first[key] {
			t.columns[key], t.varying = slices.Repeat(t.first[key:key+1], t.Len), append(t.varying, segy.Key(key))
		}
	}
	for _, key := range t.varying {
		t.columns[key] = append(t.columns[key], h[key])
	}
	t.Len, t.Empty = t.Len+1, append(t.Empty, false)
}

// Header gives the header of a trace.
func (t *Table) Header(trace int, h *segy.Header) {
	*h = t.first
	for _, key := range t.varying {
		h[key] = t.columns[key][trace]
	}
}

func (t *Table) value(a *Attribute, trace int) float64 {
	if column := t.columns[a.Key]; a.Standard && column != nil && !a.IsLength() {
		return float64(column[trace])
	}
	var h segy.Header
	t.Header(trace, &h)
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
