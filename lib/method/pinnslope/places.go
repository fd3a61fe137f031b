package pinnslope

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/task"
)

// FillVolume is Fill for a grid with one or two spatial axes, each with its own
// plane-wave equation. If wanted is set, only that span of each axis has a result,
// and the traces outside guide it.
func FillVolume(v gather.Volume, m *gather.Mask, wanted []gather.Span, opt Options, env task.Env) (Result, error) {
	if err := v.Check(); err != nil {
		return Result{}, err
	}
	a, err := opt.architecture(len(v.Grid))
	if err != nil {
		return Result{}, err
	}
	if wanted != nil && len(wanted) != a.axes {
		return Result{}, fmt.Errorf("%d spatial axes need as many spans, not %d", a.axes, len(wanted))
	}
	s := &dataset{data: v.Gather, mask: m, layout: spatial.New(v.Grid.Positions()), wanted: spatial.Ranks(v.Traces)}
	for axis, span := range wanted {
		s.wanted = slices.DeleteFunc(s.wanted, func(ix int) bool { return v.Grid.Node(ix)[axis] < span.Start || v.Grid.Node(ix)[axis] >= span.End })
	}
	if len(s.wanted) == 0 {
		return Result{}, errors.New("no trace is wanted")
	}
	s.fixed, err = opt.fixedSlopes(a.axes, v.Samples, v.Traces)
	if err != nil {
		return Result{}, err
	}
	return s.fill(a, opt, env)
}

// FillAt is Fill for traces that lie at from, along one or two coordinates and in
// any order. The result has a trace for each place of to, as a fixed slope must.
// Slopes are in samples per step along each coordinate, where zero means one.
func FillAt(g *gather.Gather, m *gather.Mask, from, to gather.Positions, step gather.Position, opt Options, env task.Env) (Result, error) {
	a, err := opt.architecture(from.Axes)
	if err != nil {
		return Result{}, err
	}
	arranged, err := spatial.Arrange(g, m, from, to, step)
	if err != nil {
		return Result{}, err
	}
	s := &dataset{data: arranged.Data, mask: arranged.Mask, layout: arranged.Layout, wanted: slices.Compact(slices.Sorted(slices.Values(arranged.Wanted)))}
	s.fixed, err = opt.fixedSlopes(a.axes, g.Samples, len(to.At))
	if err == nil && s.fixed != nil {
		s.fixed, err = arranged.SlopesIn(s.fixed)
	}
	if err != nil {
		return Result{}, err
	}
	length, aligned := arranged.Scale()
	if bounded := opt.Scan.Min < opt.Scan.Max && !(math.IsInf(opt.Scan.Min, 0) && math.IsInf(opt.Scan.Max, 0)); bounded && !aligned {
		return Result{}, errors.New("the traces do not line up with equal steps along the coordinates, so the slope cannot be bounded; leave out the bounds")
	}
	opt.Scan.Min, opt.Scan.Max, opt.Scan.Rect2 = opt.Scan.Min/length, opt.Scan.Max/length, int(math.Ceil(float64(opt.Scan.Rect2)*length))
	opt.Origin[1] = 0
	r, err := s.fill(a, opt, env)
	if err != nil {
		return Result{}, err
	}
	var slopes []*gather.Gather
	for field := range slices.Chunk(r.Slopes, a.axes) {
		slopes = append(slopes, arranged.SlopesOut(field)...)
	}
	r.Data, r.Slopes = arranged.AtWanted(r.Data), slopes
	return r, nil
}
