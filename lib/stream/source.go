package stream

import (
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/lib/stream/internal/tracelist"
	"github.com/tracefill/tracefill/rsf"
)

// source reads a job's items with their masks and side inputs. A gather is a
// volume with one spatial axis, and always a single block.
type source struct {
	job        *Job
	header     *rsf.Header // the input's
	data       *tracefile.File
	masks      *tracefile.File
	samples    int
	traces     int // of a volume, before the jumps
	volumes    int
	input      gather.Grid     // the shape of those traces
	list       *tracelist.List // nil without coord=
	layout     *blocks.Layout  // of the output
	total      int             // blocks in a volume
	wanted     gather.Span     // this shard's volumes
	kept       blocks.Box      // this shard's output traces of each
	usualBytes float64         // of the work on one
	fitting    int             // items that fit in memory at once
	blocks     []*blocks.Block // what those need
	axes       []rsf.Axis      // of a whole output volume, time first
	grid       *rsf.Header     // the shard's shape after the jumps
	result     *rsf.Header
}

func (j *Job) open() (*source, error) {
	data, err := j.cmd.Stdin()
	if err != nil {
		return nil, err
	}
	if err := data.CheckReal(); err != nil {
		return nil, err
	}
	if j.Regroup != nil {
		if err := j.Regroup(data.Header); err != nil {
			return nil, err
		}
	}
	s := &source{job: j, header: data.Header, samples: data.Header.Axis(1).N}
	header := data.Header.Clone()
	layOut := s.layOut
	if j.coordinates.Given() {
		layOut = s.layOutList
	}
	if err := layOut(data, header); err != nil {
		return nil, err
	}
	for axis := range len(s.layout.Fine) + 1 {
		s.axes = append(s.axes, header.Axis(axis+1))
	}
	if s.grid, err = s.cutShard(header); err != nil {
		return nil, err
	}
	s.blocks, s.total = s.cover(s.kept)
	if err := s.checkMemory(); err != nil {
		return nil, err
	}
	s.result = s.grid.Clone()
	s.result.SetType(rsf.Float)
	j.countPlanes()
	if j.Setup != nil {
		if err := j.Setup(header, s.result); err != nil {
			return nil, err
		}
	}
	for _, input := range j.inputs {
		if err := input.open(s); err != nil {
			return nil, err
		}
	}
	return s, j.checkPasses(header)
}

// layOut divides a volume into blocks, and makes room in the header for the jumps' new traces.
func (s *source) layOut(data *rsf.Reader, header *rsf.Header) error {
	j := s.job
	if err := j.coordinates.CheckUnused(); err != nil {
		return err
	}
	if err := j.checkDims(header); err != nil {
		return err
	}
	jumps, coarse := j.jumps[:j.dims-1], make(gather.Grid, j.dims-1)
	traces := 1.0
	for axis, jump := range jumps {
		coarse[axis] = header.Axis(axis + 2).N
		traces *= float64(coarse[axis]-1)*float64(jump) + 1
	}
	switch {
	case j.dims == 2 && traces*float64(s.samples) > MaxGatherSamples:
		return fmt.Errorf("a gather of %d x %.0f samples is past the limit of %d; window it, or split axis 2 into gathers",
			s.samples, traces, MaxGatherSamples)
	case traces > blocks.MostVolumeTraces:
		return fmt.Errorf("a volume of %.0f traces is past the limit of %d; window it, or use a smaller jump", traces, blocks.MostVolumeTraces)
	}
	s.input, s.traces, s.volumes, s.layout = coarse, coarse.Traces(), header.Count(j.dims+1), blocks.NewLayout(coarse, jumps, false)
	for axis, jump := range jumps {
		if space := header.Axis(axis + 2); jump > 1 {
			space.N, space.Step = s.layout.Fine[axis], space.Step/float64(jump)
			header.SetAxis(axis+2, space)
		}
	}
	row := s.layout.Reach(blocks.WholeBox(s.layout.Fine))
	if !j.edges {
		row = s.traces
	}
	return s.openData(data, s.reach(s.traces, row))
}

// reach returns by how many traces the reads of a file go back, given those of a volume and of a row of blocks.
func (s *source) reach(volume, row int) int {
	switch {
	case s.job.Sample != nil:
		return volume * s.volumes
	case row == 0 && s.job.timeWindows && (s.list != nil || s.cutsTime(s.layout.Fine.Traces())):
		return volume
	}
	return min(row, volume)
}

// cover returns the blocks that a part of a volume's output needs, and how many the whole has.
func (s *source) cover(kept blocks.Box) (needed []*blocks.Block, total int) {
	if s.list != nil {
		return s.list.Cover(kept)
	}
	return s.layout.Cover(kept), s.layout.Count()
}

// keepsAll reports whether the shard has all of each of its volumes.
func (s *source) keepsAll() bool { return s.kept.Grid().Traces() == s.layout.Fine.Traces() }

// openData prepares the data and the mask for reads that go back by up to reach traces.
func (s *source) openData(data *rsf.Reader, reach int) (err error) {
	if s.data = tracefile.New(data, s.samples, reach); s.job.mask != nil && s.job.mask.Given() {
		s.masks, err = s.openMasks(reach)
	}
	return err
}

// gatherWise reports whether the items are plain gathers.
func (s *source) gatherWise() bool { return s.job.dims == 2 && s.list == nil }

// tooFewTraces is the error for a file in which no item can be worked on.
func (s *source) tooFewTraces() error {
	where := "the " + s.noun()
	if s.volumes > 1 {
		where = "every " + s.noun()
	}
	if s.inBlocks() {
		where = "every block of " + where
	}
	return fmt.Errorf("%s has %w (a trace of zeros counts as missing); check the data, mask= and that time is axis 1", where, gather.ErrTooFewTraces)
}

// inBlocks reports whether a volume has several blocks.
func (s *source) inBlocks() bool { return s.total > 1 }

// count returns the number of this shard's items.
func (s *source) count() int { return s.wanted.Len() * len(s.blocks) }

// noun returns what messages call the things that the later axes count.
func (s *source) noun() string {
	if len(s.input) == 1 {
		return "gather"
	}
	return "volume"
}

// volumePlace starts a message about a gather or a volume, if there are several.
func (s *source) volumePlace(item *Item) string {
	if s.volumes == 1 {
		return ""
	}
	return fmt.Sprintf("%s %d: ", s.noun(), item.Index)
}

// place starts a message about an item.
func (s *source) place(item *Item) string {
	if item.window != nil {
		return fmt.Sprintf("%ssamples %d-%d: ", s.blockPlace(item), item.window.Wanted.Start, item.window.Wanted.End-1)
	}
	return s.blockPlace(item)
}

func (s *source) blockPlace(item *Item) string {
	if !s.inBlocks() {
		return s.volumePlace(item)
	}
	if places := item.block.Places; places != nil {
		return fmt.Sprintf("around place %d: ", places[0])
	}
	var spans []string
	for _, span := range item.block.Wanted {
		spans = append(spans, fmt.Sprintf("%d-%d", span.Start, span.End-1))
	}
	return fmt.Sprintf("%straces (%s): ", s.volumePlace(item), strings.Join(spans, ", "))
}

// traceName says where in the input a trace of a box lies.
func traceName(part blocks.Box, trace int) string {
	node := part.Node(trace)
	if len(part) == 1 {
		return fmt.Sprint(node[0])
	}
	return "(" + strings.ReplaceAll(blocks.Shape(node[:len(part)]), " x", ",") + ")"
}

func (s *source) each(yield func(*Item) error) error { return s.read(s.wanted, yield) }

// wholeFile returns all gathers of the file, whatever the shard.
func (s *source) wholeFile() ([]*Item, error) {
	if err := s.fitWhole(); err != nil {
		return nil, err
	}
	var items []*Item
	err := s.read(gather.Span{End: s.volumes}, func(item *Item) error {
		items = append(items, item)
		return nil
	})
	return items, err
}

func (s *source) read(volumes gather.Span, yield func(*Item) error) (err error) {
	for volume := volumes.Start; volume < volumes.End; volume++ {
		var inside []bool
		if !s.job.edges {
			if inside, err = s.findOutline(volume); err != nil {
				return err
			}
		}
		for _, b := range s.blocks {
			if err := s.readItems(volume, b, inside, yield); err != nil {
				return err
			}
		}
	}
	return s.data.Drain()
}

// readItems yields those of a block. The volume's outline is nil unless edges=n.
func (s *source) readItems(volume int, b *blocks.Block, inside []bool, yield func(*Item) error) error {
	p, err := s.plan(volume, b)
	for window := 0; err == nil && window < p.items(); window++ {
		item, err := s.load(p, window)
		if err != nil {
			return err
		}
		if inside != nil {
			item.outside = s.layout.Outside(inside, b.Extent)
		}
		if err := yield(item); err != nil {
			return err
		}
	}
	return err
}

// sampler returns the loader of Job.Sample. What a share has beyond the start of its block chooses the window of time.
func (s *source) sampler() func(share float64) (*Item, error) {
	all, _ := s.cover(blocks.WholeBox(s.layout.Fine))
	return func(share float64) (*Item, error) {
		if !(share >= 0 && share < 1) {
			return nil, fmt.Errorf("internal error: no item lies at %g of the file", share)
		}
		index, rest := math.Modf(share * float64(s.volumes*len(all)))
		p, err := s.plan(int(index)/len(all), all[int(index)%len(all)])
		if err != nil {
			return nil, err
		}
		return s.load(p, int(rest*float64(p.items())))
	}
}
