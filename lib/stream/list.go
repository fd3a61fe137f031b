package stream

import (
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/lib/stream/internal/tracelist"
	"github.com/tracefill/tracefill/rsf"
)

// layOutList reads the traces' positions, chooses the output's places, and gives the header their axes.
func (s *source) layOutList(data *rsf.Reader, header *rsf.Header) (err error) {
	j := s.job
	usage := tracelist.Usage{Dims: j.dims, Passes: j.passes, Refines: blocks.Refines(j.jumps[:]), Edges: j.edges, InPlace: j.inPlace}
	if s.list, err = tracelist.Open(j.coordinates, usage, header); err != nil {
		return err
	}
	s.traces, s.volumes, s.input, j.dims = s.list.Traces, s.list.Gathers, gather.Grid{s.list.Traces}, s.list.Axes()+1
	if err := s.openData(data, header.Count(2)); err != nil {
		return err
	}
	recorded, err := s.findRecorded()
	if err != nil {
		return err
	}
	err = s.list.LayOut(recorded, header)
	s.layout = s.list.Layout
	return err
}

// findRecorded reads all traces, to tell each gather's recorded ones from padding.
func (s *source) findRecorded() ([][]int, error) {
	recorded := make([][]int, s.volumes)
	for volume := range recorded {
		for first, run := range blocks.WholeBox(s.input).Runs(tracefile.ChunkSamples/s.samples + 1) {
			item := &Item{Index: volume}
			if err := s.readRecorded(item, run); err != nil {
				return nil, err
			}
			for _, warning := range item.warnings {
				s.job.cmd.Env().Warnf("%s%s", s.volumePlace(item), warning)
			}
			for _, ix := range item.Mask.RecordedTraces() {
				recorded[volume] = append(recorded[volume], first+ix)
			}
		}
	}
	if !slices.ContainsFunc(recorded, func(traces []int) bool { return len(traces) > 1 }) {
		return nil, s.tooFewTraces()
	}
	return recorded, nil
}

// listPart returns a block's places and traces, less the dead ones under dead=y.
func (s *source) listPart(volume int, b *blocks.Block) (tracelist.Part, error) {
	part := s.list.Part(volume, b)
	if !s.job.dead {
		return part, nil
	}
	if _, err := s.job.cmd.Fits(deadSearchBytes*float64(s.samples)*float64(len(part.Recorded)), "the search of dead=y"); err != nil {
		return part, err
	}
	whole, sorted := s.newItem(plan{volume: volume, block: b}, 0), s.list.LikeOrder(part)
	for i, rank := range sorted {
		sorted[i] = part.Recorded[rank]
	}
	if err := s.readListed(whole, sorted); err != nil {
		return part, err
	}
	var dead []int
	for _, i := range gather.FindDead(whole.Data, whole.Mask) {
		dead = append(dead, sorted[i])
	}
	whole.Env.Logf("%sdead traces: %v", s.place(whole), dead)
	return s.list.WithTraces(part, slices.DeleteFunc(slices.Clone(part.Recorded), func(trace int) bool { return slices.Contains(dead, trace) })), nil
}

// readPart gives an item its places and its traces.
func (s *source) readPart(item *Item, part tracelist.Part) error {
	if item.From, item.To, item.Spacing = part.From, part.To, s.list.Spacing; !s.list.OnGrid() {
		item.Grid, item.Wanted = nil, nil
	}
	if s.job.inPlace || s.job.Exact() {
		item.coincident = part.Coincident
	}
	return s.readListed(item, part.Recorded)
}

// readListed sets the item's Data and Mask to some of its gather's traces.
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
	return nil
}
