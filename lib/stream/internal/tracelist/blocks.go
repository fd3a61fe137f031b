package tracelist

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
)

// groupPlaces splits a long at= list that all gathers share into blocks. The output waits whole for the last.
func (l *List) groupPlaces() {
	switch {
	case l.at == nil:
	case l.survey != nil && len(l.at.At) == l.Layout.Fine.Traces():
		l.groups = l.survey.Group(l.at.At, spatial.Ranks(len(l.at.At)), l.surveyBlock())
	case l.Gathers == 1:
		l.groups = places.Group(l.from.Positions, l.at.At, l.halo, spatial.Ranks(len(l.at.At)), l.recorded[0])
	}
}

// Cover returns the blocks that a part of a gather's output needs, and how many the whole has.
func (l *List) Cover(kept blocks.Box) (needed []*blocks.Block, total int) {
	if len(l.groups) <= 1 {
		return l.Layout.Cover(kept), l.Layout.Count()
	}
	for _, group := range l.groups {
		if b := (&blocks.Block{Places: group}); len(l.Layout.Targets(b, kept)) > 0 {
			needed = append(needed, b)
		}
	}
	needed[len(needed)-1].Finished = kept.Grid().Traces()
	return needed, len(l.groups)
}

// Part is a block's places, and the recorded traces near them.
type Part struct {
	From, To   gather.Positions
	Recorded   []int // in the gather
	Coincident []places.Coincidence

	volume  int
	numbers []int // of the places
}

// Traces returns how many a method works on.
func (p Part) Traces() int { return len(p.To.At) + len(p.Recorded) - len(p.Coincident) }

// Part returns that of one block of a gather.
func (l *List) Part(volume int, b *blocks.Block) Part {
	p := Part{To: gather.Positions{Axes: l.from.Axes, At: l.placesOf(volume, b)}, volume: volume, numbers: b.Places}
	if p.numbers == nil {
		p.numbers = spatial.Ranks(len(p.To.At))
	}
	recorded := l.recorded[volume]
	if l.survey != nil {
		l.turnSurveyTo(volume)
		recorded = l.survey.Guides(p.numbers, p.To.At, l.surveyBlock())
	} else if l.from.Axes > 1 && (len(l.groups) > 1 || l.Layout.Count() > 1 || len(recorded) > blocks.MostTraces(l.from.Axes)) {
		recorded = places.BoundsOf(p.To.At).Widened(l.halo).Within(l.from.of(volume, l.Traces), recorded)
	}
	return l.WithTraces(p, recorded)
}

// WithTraces returns the latest part with other recorded traces, which are in order.
func (l *List) WithTraces(p Part, recorded []int) Part {
	p.Recorded, p.From = recorded, gather.Positions{Axes: l.from.Axes, At: positionsOf(l.from.of(p.volume, l.Traces), recorded)}
	switch {
	case l.usage.InPlace:
		p.Coincident = places.OwnPairs(p.numbers, recorded)
	case l.survey != nil:
		p.Coincident = l.survey.Pairs(p.numbers, recorded)
	default:
		p.Coincident = places.Coincidences(p.From.At, p.To.At, l.tolerance)
	}
	return p
}

func positionsOf(all []gather.Position, traces []int) []gather.Position {
	at := make([]gather.Position, len(traces))
	for i, trace := range traces {
		at[i] = all[trace]
	}
	return at
}

// placesOf returns the positions of a block's output traces.
func (l *List) placesOf(volume int, b *blocks.Block) (at []gather.Position) {
	switch {
	case b.Places != nil:
		at = positionsOf(l.at.At, b.Places)
	case l.at != nil:
		at = l.at.of(volume, l.Layout.Fine.Traces())
	default:
		at = make([]gather.Position, b.Extent.Grid().Traces())
		for trace := range at {
			node := b.Extent.Node(trace)
			for i, axis := range l.axes {
				at[trace][i] = axis.Origin + float64(float64(node[i])*axis.Step)
			}
		}
	}
	return at
}

// LikeOrder returns the ranks of a part's recorded traces by the lines of the output, or by offset, so that like traces follow each other.
func (l *List) LikeOrder(p Part) []int {
	at, spacing, order := p.From.At, l.Spacing, spatial.Ranks(len(p.Recorded))
	slices.SortStableFunc(order, func(a, b int) int {
		if l.survey != nil {
			return cmp.Compare(places.Offset(at[a]), places.Offset(at[b]))
		}
		for axis := p.From.Axes - 1; axis > 0; axis-- {
			line := func(i int) float64 { return math.Round((at[i][axis] - at[0][axis]) / spacing[axis]) }
			if c := cmp.Compare(line(a), line(b)); c != 0 {
				return c
			}
		}
		return cmp.Compare(at[a][0], at[b][0])
	})
	return order
}

// NearestNodes marks the nodes of the output grid that are nearest to a gather's traces.
func (l *List) NearestNodes(volume int) []bool {
	grid, positions := l.Layout.Fine, l.from.of(volume, l.Traces)
	marked := make([]bool, grid.Traces())
	for _, trace := range l.recorded[volume] {
		var node gather.Node
		for i, axis := range l.axes {
			node[i] = int(max(0, min(float64(axis.N-1), math.Round((positions[trace][i]-axis.Origin)/axis.Step))))
		}
		marked[grid.Trace(node)] = true
	}
	return marked
}
