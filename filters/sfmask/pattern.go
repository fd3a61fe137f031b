package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

type patternKind string

const (
	regular patternKind = "regular"
	jitter  patternKind = "jitter"
	random  patternKind = "random"
	gap     patternKind = "gap"
	dead    patternKind = "dead"
	hole    patternKind = "hole"
	mesh    patternKind = "mesh"
	ragged  patternKind = "ragged"
)

// pattern holds the parameters. Zero means the default, unless a field says otherwise.
type pattern struct {
	kind        patternKind
	dims        int
	jump, jump3 int
	first       int // negative for the default
	keep        float64
	count       int
	radius      float64
	axes        []int // the file's, from 2
}

// settle refuses a parameter that the pattern would ignore, and sets the defaults that follow from others.
func (p *pattern) settle(given func(name string) bool) error {
	for _, use := range []struct {
		name  string
		kinds []patternKind
	}{
		{"jump", []patternKind{regular, jitter, mesh}},
		{"jump3", []patternKind{regular, jitter, mesh}},
		{"first", []patternKind{regular, jitter, gap, mesh}},
		{"keep", []patternKind{random, ragged}},
		{"count", []patternKind{random, gap, hole}},
		{"radius", []patternKind{hole}},
		{"axis", []patternKind{regular, jitter, random, gap, hole, mesh, ragged}},
	} {
		if given(use.name) && !slices.Contains(use.kinds, p.kind) {
			return fmt.Errorf("%s= needs pattern= to be one of %v", use.name, use.kinds)
		}
	}
	areal := p.kind == hole || p.kind == mesh || p.kind == ragged
	p.dims = cmp.Or(p.dims, 2)
	if areal && !given("dims") {
		p.dims = slices.Max(append([]int{3}, p.axes...))
	}
	if !given("axis") {
		p.axes = []int{2, 3, 4, 5}[:p.dims-1]
		if areal && p.dims > 2 {
			p.axes = p.axes[:2]
		}
	}
	if p.kind == ragged && !given("keep") {
		p.keep = 0.75
	}
	p.axes = slices.Compact(slices.Sorted(slices.Values(p.axes)))
	switch last := slices.Max(append([]int{2}, p.axes...)); {
	case areal && (p.dims == 2 || len(p.axes) != 2):
		return fmt.Errorf("pattern=%s lies on two axes of a volume; give dims=3 or more, and two values in axis= or none", p.kind)
	case last > max(p.dims, 3):
		return fmt.Errorf("axis=%d lies outside dims=%d; give dims=%[1]d", last, p.dims)
	case given("jump3") && !slices.Contains(p.axes, 3):
		return errors.New("jump3= needs a pattern on axis 3; give dims=3, or put 3 in axis=")
	}
	return nil
}

// layer is a pattern over some of a file's axes. It repeats along the others.
type layer struct {
	axes []int
	grid gather.Grid
	kept []bool
}

// keeps reports whether the layer keeps a trace, counted through a file with the given header.
func (l layer) keeps(in *rsf.Header) func(trace int) bool {
	strides := make([]int, len(l.axes))
	for k, axis := range l.axes {
		strides[k] = in.Count(2) / in.Count(axis)
	}
	return func(trace int) bool {
		var node gather.Node
		for k, n := range l.grid {
			node[k] = trace / strides[k] % n
		}
		return l.kept[l.grid.Trace(node)]
	}
}

// over returns a test for the traces that are kept, counted through the file. A volume
// has one pattern over all its axes. Gathers have one for each axis, and both must keep a trace.
func (p pattern) over(in *rsf.Header, env task.Env) (func(trace int) bool, error) {
	if p.kind == "" || p.kind == dead {
		return func(int) bool { return true }, nil
	}
	var layers []func(int) bool
	for axes := range slices.Chunk(p.axes, p.dims-1) {
		l, err := p.layer(axes, in, env.Rand(uint64(axes[0])))
		if err != nil {
			return nil, err
		}
		layers = append(layers, l.keeps(in))
	}
	return func(trace int) bool {
		return !slices.ContainsFunc(layers, func(keeps func(int) bool) bool { return !keeps(trace) })
	}, nil
}

func (p pattern) layer(axes []int, in *rsf.Header, chance *rand.Rand) (layer, error) {
	l := layer{axes: axes}
	for _, axis := range axes {
		n := in.Axis(axis).N
		if n == 1 && axis > 2 {
			return l, fmt.Errorf("a pattern on axis %d needs more than one gather there, but the input is %s; change dims= or axis=", axis, in.Shape())
		}
		if first := max(p.first, 0); first >= n || p.kind == gap && p.count > n-first {
			return l, fmt.Errorf("first= or count= reaches past the %d positions of axis %d; lower it", n, axis)
		}
		l.grid = append(l.grid, n)
	}
	traces := l.grid.Traces()
	switch {
	case traces > stream.MaxGatherSamples:
		return l, fmt.Errorf("%d positions are past the limit of %d for a pattern; split the file", traces, stream.MaxGatherSamples)
	case p.count > traces:
		return l, fmt.Errorf("count= reaches past the %d positions of the pattern; lower it", traces)
	}
	share := int(math.Round(p.keep * float64(traces)))
	switch p.kind {
	case regular:
		l.kept = p.lattice(l, 0)
	case mesh:
		l.kept = p.lattice(l, 1)
	case jitter:
		l.kept = p.jittered(l, chance)
	case random:
		l.kept = gather.KeepRandom(traces, cmp.Or(p.count, share), chance)
	case hole:
		l.kept = p.aroundHoles(l.grid, chance)
	case ragged:
		l.kept = withinOutline(l.grid, share, chance)
	default:
		l.kept = p.aroundBox(l.grid)
	}
	return l, nil
}
