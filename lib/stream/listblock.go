package stream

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
func (s *source) groupPlaces() {
	switch l := s.list; {
	case l.at == nil:
	case l.survey != nil && len(l.at.At) == s.layout.Fine.Traces():
		l.groups = l.survey.Group(l.at.At, spatial.Ranks(len(l.at.At)), s.surveyBlock())
	case s.volumes == 1:
		l.groups = places.Group(l.from.Positions, l.at.At, l.halo, spatial.Ranks(len(l.at.At)), l.recorded[0])
	}
}

// placeBlocks returns the groups that some of the places need.
func (s *source) placeBlocks(kept blocks.Box) (needed []*blocks.Block) {
	for _, group := range s.list.groups {
		if slices.ContainsFunc(group, func(place int) bool { _, inside := kept.Trace(s.layout.Fine.Node(place)); return inside }) {
			needed = append(needed, &blocks.Block{Places: group})
		}
	}
	needed[len(needed)-1].Finished = kept.Grid().Traces()
	return needed
}

// placeTargets lists those of a group's places that the shard keeps.
func (s *source) placeTargets(group []int) (targets []blocks.Target) {
	for i, place := range group {
		if to, kept := s.kept.Trace(s.layout.Fine.Node(place)); kept {
			targets = append(targets, blocks.Target{From: i, To: to, Weight: 1})
		}
	}
	return targets
}

// A listedBlock is a block's places, and the recorded traces near them.
type listedBlock struct {
	to         []gather.Position
	recorded   []int
	coincident []places.Coincidence
}

// traces returns how many a method works on.
func (b listedBlock) traces() int { return len(b.to) + len(b.recorded) - len(b.coincident) }

func (s *source) listBlock(volume int, b *blocks.Block) (listedBlock, error) {
	l, numbers := s.list, b.Places
	positions, listed := l.from.of(volume, s.traces), listedBlock{to: s.placesOf(volume, b), recorded: l.recorded[volume]}
	if numbers == nil {
		numbers = spatial.Ranks(len(listed.to))
	}
	if l.survey != nil {
		s.turnSurveyTo(volume)
		listed.recorded = l.survey.Guides(numbers, listed.to, s.surveyBlock())
	} else if l.from.Axes > 1 && (s.inBlocks() || len(listed.recorded) > blocks.MostTraces(l.from.Axes)) {
		listed.recorded = places.BoundsOf(listed.to).Widened(l.halo).Within(positions, listed.recorded)
	}
	if s.job.dead {
		if _, err := s.job.cmd.Fits(deadSearchBytes*float64(s.samples)*float64(len(listed.recorded)), "the search of dead=y"); err != nil {
			return listed, err
		}
		whole := s.newItem(plan{volume: volume, block: b}, 0)
		if err := s.readListed(whole, listed.recorded); err != nil {
			return listed, err
		}
		listed.recorded = s.liveTraces(whole, listed.recorded)
	}
	switch {
	case s.job.inPlace:
		listed.coincident = places.OwnPairs(numbers, listed.recorded)
	case l.survey != nil:
		listed.coincident = l.survey.Pairs(numbers, listed.recorded)
	default:
		listed.coincident = places.Coincidences(positionsOf(positions, listed.recorded), listed.to, l.tolerance)
	}
	return listed, nil
}

func positionsOf(all []gather.Position, traces []int) []gather.Position {
	at := make([]gather.Position, len(traces))
	for i, trace := range traces {
		at[i] = all[trace]
	}
	return at
}

// readListBlock gives an item its places and its traces.
func (s *source) readListBlock(item *Item, listed listedBlock) error {
	l := s.list
	if item.To, item.Spacing = (gather.Positions{Axes: l.from.Axes, At: listed.to}), l.spacing; l.at != nil {
		item.Grid, item.Wanted = nil, nil
	}
	if s.job.inPlace || s.job.Exact() {
		item.coincident = listed.coincident
	}
	return s.readListed(item, listed.recorded)
}

// placesOf returns the positions of a block's output traces.
func (s *source) placesOf(volume int, b *blocks.Block) (at []gather.Position) {
	l := s.list
	switch {
	case b.Places != nil:
		at = positionsOf(l.at.At, b.Places)
	case l.at != nil:
		at = l.at.of(volume, s.layout.Fine.Traces())
	default:
		at = make([]gather.Position, b.Extent.Grid().Traces())
		for trace := range at {
			node := b.Extent.Node(trace)
			for i, axis := range s.axes[1:] {
				at[trace][i] = axis.Origin + float64(float64(node[i])*axis.Step)
			}
		}
	}
	return at
}

// readListed sets the item's Data, Mask and From to some of its gather's traces.
func (s *source) readListed(item *Item, traces []int) (err error) {
	base := item.Index * s.traces
	if item.Data, err = s.data.ReadTraces(base, traces, item.samples); err != nil {
		return err
	}
	if item.Mask = gather.FullMask(item.samples.Len(), len(traces)); s.masks != nil {
		samples := s.masks.AllSamples()
		if samples.Len() > 1 {
			samples = item.samples
		}
		values, err := s.masks.ReadTraces(base, traces, samples)
		if err != nil {
			return err
		}
		item.Mask = maskFrom(values, item.samples.Len())
		item.Mask.Apply(item.Data)
	}
	item.From = gather.Positions{Axes: s.list.from.Axes, At: positionsOf(s.list.from.of(item.Index, s.traces), traces)}
	return nil
}

// liveTraces returns the item's traces that are not dead. It compares them in
// the order of the lines of the output, or of their offsets, so that like traces follow each other.
func (s *source) liveTraces(item *Item, traces []int) []int {
	at, spacing := item.From.At, s.list.spacing
	order := make([]int, len(traces))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		if s.list.survey != nil {
			return cmp.Compare(places.Offset(at[a]), places.Offset(at[b]))
		}
		for axis := item.From.Axes - 1; axis > 0; axis-- {
			line := func(i int) float64 { return math.Round((at[i][axis] - at[0][axis]) / spacing[axis]) }
			if c := cmp.Compare(line(a), line(b)); c != 0 {
				return c
			}
		}
		return cmp.Compare(at[a][0], at[b][0])
	})
	sorted, weights := gather.New(s.samples, len(order)), gather.New(s.samples, len(order))
	known := item.Mask.Weights()
	for i, ix := range order {
		copy(sorted.Trace(i), item.Data.Trace(ix))
		copy(weights.Trace(i), known.Trace(ix))
	}
	live := slices.Clone(traces)
	var dead []int
	for _, i := range gather.FindDead(sorted, gather.MaskOf(weights)) {
		dead, live[order[i]] = append(dead, traces[order[i]]), -1
	}
	item.Env.Logf("%sdead traces: %v", s.place(item), dead)
	return slices.DeleteFunc(live, func(trace int) bool { return trace < 0 })
}
