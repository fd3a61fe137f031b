package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// source reads a job's items with their masks and side inputs. A gather is a
// volume with one spatial axis, and always a single block.
type source struct {
	job       *Job
	header    *rsf.Header // the input's
	data      *traceFile
	masks     *traceFile
	samples   int
	traces    int // of a volume, before the jumps
	volumes   int
	input     gather.Grid // the shape of those traces
	list      *traceList  // nil without coord=
	layout    *layout     // of the output
	total     int         // blocks in a volume
	wanted    gather.Span // this shard's volumes
	kept      gather.Span // this shard's output traces of each
	itemBytes float64     // of the work on one
	fitting   int         // items that fit in memory at once
	blocks    []*block    // what those need
	axes      []rsf.Axis  // of a whole output volume, time first
	grid      *rsf.Header // the shard's shape after the jumps
	result    *rsf.Header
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
	if j.hasCoordinates() {
		layOut = s.layOutList
	}
	if err := layOut(data, header); err != nil {
		return nil, err
	}
	for axis := range len(s.layout.fine) + 1 {
		s.axes = append(s.axes, header.Axis(axis+1))
	}
	if s.grid, err = s.cutShard(header); err != nil {
		return nil, err
	}
	s.blocks, s.total = s.layout.cover(s.kept), s.layout.blocks.Traces()
	largest := s.layout.largest()
	if l := s.list; l != nil && l.at != nil && (s.volumes == 1 || l.survey != nil && len(l.at.At) == largest.Traces()) {
		if blocks, total := s.placeBlocks(); total > 1 {
			most := slices.MaxFunc(blocks, func(a, b *block) int { return len(a.places) - len(b.places) })
			s.blocks, s.total, largest = blocks, total, gather.Grid{len(most.places)}
		}
	}
	if s.fitting, err = s.fit(largest); err != nil {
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
	if err := j.coordinates.checkUnused(); err != nil {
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
	case traces > maxVolumeTraces:
		return fmt.Errorf("a volume of %.0f traces is past the limit of %d; window it, or use a smaller jump", traces, maxVolumeTraces)
	}
	s.input, s.traces, s.volumes, s.layout = coarse, coarse.Traces(), header.Count(j.dims+1), newLayout(coarse, jumps, false)
	for axis, jump := range jumps {
		if space := header.Axis(axis + 2); jump > 1 {
			space.N, space.Step = s.layout.fine[axis], space.Step/float64(jump)
			header.SetAxis(axis+2, space)
		}
	}
	if !j.edges {
		return s.openData(data, s.traces)
	}
	return s.openData(data, min(s.layout.reach(), s.traces))
}

// openData prepares the data and the mask for reads that go back by up to reach traces.
func (s *source) openData(data *rsf.Reader, reach int) (err error) {
	if s.data = newTraceFile(data, s.samples, reach); s.job.mask != nil && s.job.mask.Given() {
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

func shapeOf(grid gather.Grid) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]int(grid)), "[]"), " ", " x ")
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
	if !s.inBlocks() {
		return s.volumePlace(item)
	}
	if places := item.block.places; places != nil {
		return fmt.Sprintf("around place %d: ", places[0])
	}
	var spans []string
	for _, span := range item.block.wanted {
		spans = append(spans, fmt.Sprintf("%d-%d", span.Start, span.End-1))
	}
	return fmt.Sprintf("%straces (%s): ", s.volumePlace(item), strings.Join(spans, ", "))
}

// traceName says where in the input a trace of a box lies.
func traceName(part box, trace int) string {
	node := part.node(trace)
	if len(part) == 1 {
		return fmt.Sprint(node[0])
	}
	return "(" + strings.ReplaceAll(shapeOf(node[:len(part)]), " x", ",") + ")"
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
			item, err := s.load(volume, b)
			if err != nil {
				return err
			}
			if inside != nil {
				item.outside = s.layout.outside(inside, b.extent)
			}
			if err := yield(item); err != nil {
				return err
			}
		}
	}
	return s.data.drain()
}

// newItem returns a block's item, still without samples.
func (s *source) newItem(volume int, b *block) *Item {
	item := &Item{
		Index: volume, Grid: b.extent.grid(), Time: s.axes[0], Space: s.axes[1], Env: s.job.cmd.Env(),
		block: b, whole: !s.inBlocks() && s.kept.Len() == s.layout.fine.Traces(),
	}
	item.Space.N, item.Space.Origin = item.Grid[0], item.Space.Origin+float64(b.extent[0].Start)*item.Space.Step
	for axis, span := range b.wanted {
		item.Wanted = append(item.Wanted, gather.Span{Start: span.Start - b.extent[axis].Start, End: span.End - b.extent[axis].Start})
	}
	if !item.whole {
		item.targets = s.layout.targets(b, s.kept)
	}
	return item
}

// load returns a block's item, ready for work.
func (s *source) load(volume int, b *block) (item *Item, err error) {
	if s.list != nil {
		item, err = s.listItem(volume, b)
	} else {
		item = s.newItem(volume, b)
		err = s.readBlock(item)
	}
	if err != nil {
		return nil, err
	}
	if s.job.fills && !s.job.Alters && !s.job.HandlesBias {
		item.removeBias()
	}
	for _, input := range s.job.inputs {
		if err := input.read(s, item); err != nil {
			return nil, err
		}
	}
	return item, nil
}

func (s *source) readBlock(item *Item) error {
	part, jumps := s.layout.coarseBox(item.block.extent), s.layout.jumps
	if err := s.readRecorded(item, part); err != nil {
		return err
	}
	if s.job.dead {
		s.dropDead(item, part[0].Len())
	}
	if refines(jumps) {
		item.Data = spread(item.Data, part.grid(), jumps)
		item.Mask = gather.MaskOf(spread(item.Mask.Weights(), part.grid(), jumps))
	}
	return nil
}

// readRecorded sets the item's Data and Mask to a part of the input's grid.
func (s *source) readRecorded(item *Item, part box) (err error) {
	if item.Data, err = s.data.readBox(item.Index*s.traces, s.input, part); err != nil {
		return err
	}
	if item.Mask, err = s.readMask(item.Index, part); err != nil {
		return err
	}
	if s.header.Type() == rsf.Int && s.job.mask != nil && item.Data.Traces == s.traces &&
		!slices.ContainsFunc(item.Data.Data, func(v float32) bool { return v != 1 }) {
		return errors.New("the input is ints that are all 1: most likely Madagascar's own sfmask, which ignores pattern=, " +
			"came first on PATH; put tracefill's folder before it")
	}
	return s.applyMask(item, func(trace int) string { return traceName(part, trace) })
}

// applyMask finds the item's mask if it has none, zeroes what is missing, and checks the rest.
func (s *source) applyMask(item *Item, name func(trace int) string) error {
	switch {
	case item.Mask != nil:
	case s.job.mask != nil:
		item.Mask = gather.Detect(item.Data)
		for ix := range item.Data.Traces {
			if !item.Mask.Recorded(ix) && slices.ContainsFunc(item.Data.Trace(ix), func(v float32) bool { return v != 0 && v == v }) {
				item.warnings = append(item.warnings,
					fmt.Sprintf("trace %s holds NaN, so all of it counts as missing; a mask= per sample keeps the rest", name(ix)))
			}
		}
	default:
		item.Mask = gather.FullMask(s.samples, item.Data.Traces)
	}
	item.Mask.Apply(item.Data)
	at := firstNonFinite(item.Data.Data)
	if at < 0 {
		return nil
	}
	remedy := "correct it, or zero its trace with sfmask mask="
	if s.job.mask != nil {
		remedy = "correct it, or mark it as missing in mask="
	}
	return fmt.Errorf("%ssample %d of trace %s is %s; %s", s.volumePlace(item), at%s.samples, name(at/s.samples), spell(item.Data.Data[at]), remedy)
}

// dropDead marks dead traces as missing. Each is compared with the others of its line.
func (s *source) dropDead(item *Item, line int) {
	var dead []int
	for first := 0; first < item.Data.Traces; first += line {
		tile := gather.Tile{Samples: gather.Span{End: s.samples}, Traces: gather.Span{Start: first, End: first + line}}
		for _, ix := range gather.FindDead(item.Data.Window(tile), item.Mask.Window(tile)) {
			dead = append(dead, first+ix)
		}
	}
	item.Env.Logf("%sdead traces: %v", s.place(item), dead)
	item.Mask = item.Mask.Without(dead...)
	item.Mask.Apply(item.Data)
}

func firstNonFinite(values []float32) int {
	return slices.IndexFunc(values, func(v float32) bool { return v-v != 0 })
}

func spell(nonFinite float32) string {
	if math.IsInf(float64(nonFinite), 0) {
		return "Inf"
	}
	return "NaN"
}
