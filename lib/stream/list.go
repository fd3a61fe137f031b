package stream

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/rsf"
)

// sameNode is the distance, in steps, within which a trace lies on an output place.
const sameNode = 1e-6

// traceList is the input of coord=: traces in any order, with their positions.
// The output is laid out in blocks as a volume's is, and each gets the traces near it.
type traceList struct {
	from, at *positionFile // at is nil for a grid
	survey   *survey       // nil without geometry=
	recorded [][]int       // the traces of each gather
	// For each coordinate: the output's step, how far around a block traces are taken,
	// and the distance within which two positions are the same.
	spacing, halo, tolerance gather.Position
}

// layOutList reads the positions, chooses the output's places, and gives the header their axes.
func (s *source) layOutList(data *rsf.Reader, header *rsf.Header) (err error) {
	j, l := s.job, &traceList{}
	if l.from, err = j.readTracePositions(); err != nil {
		return err
	}
	later := laterAxes(header, 2)
	switch h := l.from.header; {
	case h.Axis(2).N == header.Axis(2).N && (h.Count(3) == 1 || h.Count(3) == header.Count(3) && !j.HasGeometry()):
		s.traces, s.volumes = header.Axis(2).N, header.Count(3)
	case h.Count(2) == header.Count(2) && (h.Count(3) == 1 || header.Count(3) == 1 || j.HasGeometry() && h.Axis(2).N == header.Axis(2).N):
		s.traces, s.volumes, later = header.Count(2), 1, nil
	default:
		return fmt.Errorf("%s has positions for %s traces but the data have %s; give one for each trace",
			l.from.name, shapeOf(lengths(laterAxes(h, 1))), shapeOf(lengths(laterAxes(header, 1))))
	}
	s.list, s.input, j.dims = l, gather.Grid{s.traces}, l.from.Axes+1
	if err := s.openData(data, header.Count(2)); err != nil {
		return err
	}
	traces, err := s.findRecorded()
	if err != nil {
		return err
	}
	choose := l.outputList
	if j.HasGeometry() {
		choose = l.outputSurvey
	}
	axes, err := choose(s, traces)
	if err != nil {
		return err
	}
	s.layout = newLayout(lengths(axes), slices.Repeat([]int{1}, len(axes)), l.at != nil)
	s.layout.dropHalos()
	if len(axes)+len(later) >= rsf.MaxAxes {
		return fmt.Errorf("the output would have more than %d axes; merge the data's later ones", rsf.MaxAxes)
	}
	header.SetAxes(slices.Concat([]rsf.Axis{header.Axis(1)}, axes, later)...)
	for _, key := range []string{"coord_names", "coord_units"} {
		if l.from.header.Has(key) {
			header.SetText(key, l.from.header.Text(key))
		}
	}
	return nil
}

func (j *Job) readTracePositions() (*positionFile, error) {
	if j.HasGeometry() {
		return j.readGeometry()
	}
	p, err := j.readPositions(j.coordinates.from)
	if err != nil {
		return nil, err
	}
	return p, j.checkWithCoordinates(p.Axes)
}

// outputList sets the output's places for coord=, and returns its axes.
func (l *traceList) outputList(s *source, traces *scatter) (axes []rsf.Axis, err error) {
	if err := l.dropStrays(s, traces); err != nil {
		return nil, err
	}
	typical := traces.typicalLattice()
	switch {
	case s.job.inPlace:
		axes = l.ownPlaces(s, traces.At[0])
	case s.job.coordinates.at.Given():
		axes, err = l.outputPlaces(s)
	default:
		axes, err = l.outputGrid(s.job.coordinates.grid[:], traces, typical)
	}
	if err == nil {
		l.setScales(axes, typical, traces.bounds)
	}
	return axes, err
}

func lengths(axes []rsf.Axis) gather.Grid {
	grid := gather.Grid{1}
	for i, axis := range axes {
		grid = append(grid[:i], axis.N)
	}
	return grid
}

func (l *traceList) setScales(axes []rsf.Axis, typical []lattice, traces bounds) {
	rounding := l.from.rounding
	if l.at != nil {
		rounding = max(rounding, l.at.rounding)
	}
	for axis, own := range typical {
		if l.spacing[axis] = own.step; l.at == nil {
			l.spacing[axis] = axes[axis].Step
		}
		step := math.Abs(l.spacing[axis])
		l.halo[axis] = (float64(blockSizes[len(typical)].halo) + 0.5) * own.step
		largest := max(math.Abs(traces.low[axis]), math.Abs(traces.high[axis]))
		l.tolerance[axis] = max(sameNode*step, min(rounding*largest, step/20))
	}
}

// findRecorded reads all traces, to tell the recorded ones from padding. It
// returns the positions that the output should cover.
func (s *source) findRecorded() (*scatter, error) {
	l, run := s.list, chunkSamples/s.samples+1
	shared := len(l.from.At) == s.traces // so no trace is padding
	all, most := &scatter{Positions: gather.Positions{Axes: l.from.Axes}}, 0
	for volume := range s.volumes {
		var recorded []int
		for first := 0; first < s.traces; first += run {
			item := &Item{Index: volume}
			if err := s.readRecorded(item, box{{Start: first, End: min(first+run, s.traces)}}); err != nil {
				return nil, err
			}
			for _, warning := range item.warnings {
				s.job.cmd.Env().Warnf("%s%s", s.volumePlace(item), warning)
			}
			for _, ix := range item.Mask.RecordedTraces() {
				recorded = append(recorded, first+ix)
			}
		}
		l.recorded, most = append(l.recorded, recorded), max(most, len(recorded))
		before := len(all.At)
		for trace, p := range l.from.of(volume, s.traces) {
			_, isRecorded := slices.BinarySearch(recorded, trace)
			switch {
			case isRecorded && !finitePosition(p):
				return nil, l.from.notFinite((volume*s.traces + trace) % len(l.from.At))
			case shared && volume > 0 && p != gather.Position{}:
			case isRecorded, shared && finitePosition(p) && p != gather.Position{}:
				all.At, all.gatherOf = append(all.At, p), append(all.gatherOf, int32(all.gathers))
			}
		}
		if len(all.At) > before && !shared {
			all.gathers++
		}
	}
	if all.gathers = max(all.gathers, 1); most < 2 {
		return nil, s.tooFewTraces()
	}
	if all.bounds = boundsOf(all.At); all.low == all.high {
		return nil, fmt.Errorf("%s: all traces have the same position, %v; choose coordinates that vary", l.from.name, all.low[:all.Axes])
	}
	return all, nil
}

// placeBlocks splits a long at= list into blocks, and returns those that the
// kept places need. The output waits whole for the last.
func (s *source) placeBlocks() (blocks []*block, total int) {
	l := s.list
	var groups [][]int
	if places := spatial.Ranks(len(l.at.At)); l.survey != nil {
		groups = l.groupSurvey(places, s.surveyBlock())
	} else {
		groups = l.groupPlaces(places, l.recorded[0])
	}
	for _, group := range groups {
		if slices.ContainsFunc(group, func(place int) bool { return place >= s.kept.Start && place < s.kept.End }) {
			blocks = append(blocks, &block{places: group})
		}
	}
	blocks[len(blocks)-1].finished = s.kept.End
	return blocks, len(groups)
}

// listItem returns a block's item, with the recorded traces near its places.
func (s *source) listItem(volume int, b *block) (item *Item, err error) {
	l := s.list
	if b.places == nil {
		item = s.newItem(volume, b)
	} else {
		item = s.placesItem(volume, b)
	}
	item.From.Axes, item.To.Axes, item.Spacing = l.from.Axes, l.from.Axes, l.spacing
	item.To.At = s.placesOf(volume, b)
	if l.at != nil {
		item.Grid, item.Wanted = nil, nil
	}
	positions, traces := l.from.of(volume, s.traces), l.recorded[volume]
	places := b.places
	if places == nil {
		places = spatial.Ranks(len(item.To.At))
	}
	if l.survey != nil {
		traces = l.guides(s, item, places)
	} else if l.from.Axes > 1 && (s.inBlocks() || len(traces) > blockTraces(l.from.Axes)) {
		traces = l.within(boundsOf(item.To.At).widened(l.halo), positions, traces)
	}
	if _, err := s.fit(gather.Grid{len(traces)}); err != nil {
		return nil, err
	}
	if err := s.readListed(item, traces); err != nil {
		return nil, err
	}
	if s.job.dead {
		traces = s.liveTraces(item, traces)
		if err := s.readListed(item, traces); err != nil {
			return nil, err
		}
	}
	switch {
	case s.job.inPlace:
		item.coincident = ownPairs(places, traces)
	case s.job.Exact() && l.survey != nil:
		item.coincident = l.survey.pairs(places, traces)
	case s.job.Exact():
		item.coincident = coincidences(item.From.At, item.To.At, l.tolerance)
	}
	return item, nil
}

func (s *source) placesItem(volume int, b *block) *Item {
	item := &Item{Index: volume, Time: s.axes[0], Space: s.axes[1], Env: s.job.cmd.Env(), block: b}
	for i, place := range b.places {
		if place >= s.kept.Start && place < s.kept.End {
			item.targets = append(item.targets, target{from: i, to: place, weight: 1})
		}
	}
	return item
}

// placesOf returns the positions of a block's output traces.
func (s *source) placesOf(volume int, b *block) (at []gather.Position) {
	l := s.list
	switch {
	case b.places != nil:
		for _, place := range b.places {
			at = append(at, l.at.At[place])
		}
	case l.at != nil:
		at = l.at.of(volume, s.layout.fine.Traces())
	default:
		at = make([]gather.Position, b.extent.grid().Traces())
		for trace := range at {
			node := b.extent.node(trace)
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
	if item.Data, err = s.data.readTraces(base, traces); err != nil {
		return err
	}
	if item.Mask = gather.FullMask(s.samples, len(traces)); s.masks != nil {
		values, err := s.masks.readTraces(base, traces)
		if err != nil {
			return err
		}
		item.Mask = maskFrom(values, s.samples)
		item.Mask.Apply(item.Data)
	}
	positions := s.list.from.of(item.Index, s.traces)
	item.From.At = make([]gather.Position, len(traces))
	for i, trace := range traces {
		item.From.At[i] = positions[trace]
	}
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
			return cmp.Compare(offsetOf(at[a]), offsetOf(at[b]))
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

// nearestNodes marks the nodes of the output grid that are nearest to a gather's traces.
func (s *source) nearestNodes(volume int) []bool {
	grid, positions := s.layout.fine, s.list.from.of(volume, s.traces)
	marked := make([]bool, grid.Traces())
	for _, trace := range s.list.recorded[volume] {
		var node gather.Node
		for i, axis := range s.axes[1:] {
			node[i] = int(max(0, min(float64(axis.N-1), math.Round((positions[trace][i]-axis.Origin)/axis.Step))))
		}
		marked[grid.Trace(node)] = true
	}
	return marked
}
