package stream

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/lib/stream/internal/tracelist"
	"github.com/tracefill/tracefill/rsf"
)

// A plan says how to read a block of a volume: as one item, or as one for each window of time.
type plan struct {
	volume  int
	block   *blocks.Block
	windows []blocks.Segment // nil unless the traces are cut
	listed  tracelist.Part   // with coord= or geometry=
}

func (p plan) items() int { return max(len(p.windows), 1) }

func (s *source) plan(volume int, b *blocks.Block) (p plan, err error) {
	p = plan{volume: volume, block: b}
	shape := b.Extent.Grid()
	if s.list != nil {
		if p.listed, err = s.listPart(volume, b); err != nil {
			return p, err
		}
		shape = gather.Grid{p.listed.Traces()}
	}
	samples := s.samples
	if s.cutsTime(shape.Traces()) {
		period, err := s.dominantPeriod(p)
		if err != nil {
			return p, err
		}
		if windows := blocks.Windows(s.samples, shape.Traces(), period); len(windows) > 1 {
			p.windows, samples = windows, slices.MaxFunc(windows, func(a, b blocks.Segment) int { return a.Extent.Len() - b.Extent.Len() }).Extent.Len()
		}
	}
	_, err = s.fit(samples, shape)
	return p, err
}

// cutsTime reports whether a block with so many traces may be cut into windows of time.
func (s *source) cutsTime(traces int) bool {
	return s.job.timeWindows && s.job.passes == 1 && blocks.IsLong(s.samples, traces)
}

// dominantPeriod returns that of some of a block's recorded traces, in samples.
func (s *source) dominantPeriod(p plan) (float64, error) {
	const probes = 256
	var (
		runs   []blocks.Box
		traces [][]float32
	)
	for _, trace := range spatial.Spread(p.listed.Recorded, probes) {
		runs = append(runs, blocks.Box{{Start: trace, End: trace + 1}})
	}
	if s.list == nil {
		part := s.layout.CoarseBox(p.block.Extent)
		for _, run := range part.Runs(max(part.Grid().Traces()/probes, 1)) {
			runs = append(runs, run)
		}
	}
	for _, run := range runs {
		probe := &Item{Index: p.volume}
		if err := s.readRecorded(probe, run); err != nil {
			return 0, err
		}
		if recorded := probe.Mask.RecordedTraces(); len(recorded) > 0 {
			traces = append(traces, slices.Clone(probe.Data.Trace(recorded[0])))
		}
	}
	return signal.DominantPeriod(traces), nil
}

// newItem returns one of a plan's items, still without samples.
func (s *source) newItem(p plan, window int) *Item {
	b := p.block
	item := &Item{
		Index: p.volume, Time: s.axes[0], Space: s.axes[1], Env: s.job.cmd.Env(), block: b, samples: gather.Span{End: s.samples},
		whole: !s.inBlocks() && s.keepsAll() && p.windows == nil, siblings: p.items() - 1, later: p.items() - 1 - window,
	}
	if p.windows != nil {
		item.window = &p.windows[window]
		item.samples = item.window.Extent
		item.Time.N, item.Time.Origin = item.samples.Len(), item.Time.Origin+float64(item.samples.Start)*item.Time.Step
	}
	if b.Places != nil {
		item.targets = s.layout.Targets(b, s.kept)
		return item
	}
	item.Grid = b.Extent.Grid()
	item.Space.N, item.Space.Origin = item.Grid[0], item.Space.Origin+float64(b.Extent[0].Start)*item.Space.Step
	for axis, span := range b.Wanted {
		item.Wanted = append(item.Wanted, gather.Span{Start: span.Start - b.Extent[axis].Start, End: span.End - b.Extent[axis].Start})
	}
	if !item.whole {
		item.targets = s.layout.Targets(b, s.kept)
	}
	return item
}

// load returns one of a plan's items, ready for work.
func (s *source) load(p plan, window int) (item *Item, err error) {
	if item = s.newItem(p, window); s.list != nil {
		err = s.readPart(item, p.listed)
	} else {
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
	part, jumps, read := s.layout.CoarseBox(item.block.Extent), s.layout.Jumps, s.readLive
	if item.window != nil {
		read = s.readWindow
	}
	if err := read(item, part); err != nil {
		return err
	}
	if blocks.Refines(jumps) {
		item.Data = blocks.Spread(item.Data, part.Grid(), jumps)
		item.Mask = gather.MaskOf(blocks.Spread(item.Mask.Weights(), part.Grid(), jumps))
	}
	return nil
}

// readLive is readRecorded, and with dead=y marks the dead traces as missing too.
func (s *source) readLive(item *Item, part blocks.Box) error {
	err := s.readRecorded(item, part)
	if err == nil && s.job.dead {
		s.dropDead(item, part[0].Len())
	}
	return err
}

// readWindow is readLive for the item's window of time. Only whole traces show which are missing or dead.
func (s *source) readWindow(item *Item, part blocks.Box) error {
	const runTraces = 256
	item.Data = gather.New(item.samples.Len(), part.Grid().Traces())
	known := make([]bool, len(item.Data.Data))
	for first, run := range part.Runs(runTraces) {
		whole := &Item{Index: item.Index, block: item.block}
		if item.later == 0 { // each trace is named once
			whole.Env = item.Env
		}
		if err := s.readLive(whole, run); err != nil {
			return err
		}
		for ix := range whole.Data.Traces {
			copy(item.Data.Trace(first+ix), whole.Data.Trace(ix)[item.samples.Start:])
			for it := range item.Data.Samples {
				known[(first+ix)*item.Data.Samples+it] = whole.Mask.Known(item.samples.Start+it, ix)
			}
		}
		if item.later == 0 {
			item.warnings = append(item.warnings, whole.warnings...)
		}
	}
	item.Mask = gather.SampleMask(item.Data.Samples, item.Data.Traces, known)
	return nil
}

// readRecorded sets the item's Data and Mask to a part of the input's grid.
func (s *source) readRecorded(item *Item, part blocks.Box) (err error) {
	if item.Data, err = s.data.ReadBox(item.Index*s.traces, s.input, part, s.data.AllSamples()); err != nil {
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
	at := tracefile.FirstNonFinite(item.Data.Data)
	if at < 0 {
		return nil
	}
	remedy := "correct it, or zero its trace with sfmask mask="
	if s.job.mask != nil {
		remedy = "correct it, or mark it as missing in mask="
	}
	return fmt.Errorf("%ssample %d of trace %s is %s; %s", s.volumePlace(item), at%s.samples, name(at/s.samples), tracefile.Spell(item.Data.Data[at]), remedy)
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
