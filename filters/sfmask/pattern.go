package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/task"
)

type patternKind string

const (
	regular patternKind = "regular"
	jitter  patternKind = "jitter"
	random  patternKind = "random"
	gap     patternKind = "gap"
	dead    patternKind = "dead"
)

type pattern struct {
	kind  patternKind
	jump  int
	first int // negative for the default
	keep  float64
	count int // 0 for the default
	axes  []int
}

// checkGiven refuses a parameter that the pattern would ignore.
func (p pattern) checkGiven(given func(name string) bool) error {
	for _, use := range []struct {
		name  string
		kinds []patternKind
	}{
		{"jump", []patternKind{regular, jitter}},
		{"first", []patternKind{regular, jitter, gap}},
		{"keep", []patternKind{random}},
		{"count", []patternKind{random, gap}},
		{"axis", []patternKind{regular, jitter, random, gap}},
	} {
		if given(use.name) && !slices.Contains(use.kinds, p.kind) {
			return fmt.Errorf("%s= needs pattern= to be one of %v", use.name, use.kinds)
		}
	}
	return nil
}

// along marks the positions that are kept, of the n on an axis.
func (p pattern) along(axis, n int, env task.Env) ([]bool, error) {
	if p.kind == "" || p.kind == dead || !slices.Contains(p.axes, axis) {
		return gather.KeepAround(n, gather.Span{}), nil
	}
	first := max(p.first, 0)
	if first >= n || p.count > n-first {
		return nil, fmt.Errorf("first= or count= reaches past the %d positions of axis %d; lower it", n, axis)
	}
	switch chance := env.Rand(uint64(axis)); p.kind {
	case regular:
		return gather.KeepRegular(n, p.jump, first), nil
	case jitter:
		return gather.KeepJittered(n, p.jump, first, chance), nil
	case random:
		return gather.KeepRandom(n, cmp.Or(p.count, int(math.Round(p.keep*float64(n)))), chance), nil
	}
	count := cmp.Or(p.count, max(n/10, 1))
	if p.first < 0 {
		first = (n - count) / 2
	}
	return gather.KeepAround(n, gather.Span{Start: first, End: first + count}), nil
}
