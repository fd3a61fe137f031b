package stream

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/rsf"
)

// sameNode is the distance, in steps, within which a trace lies on an output place.
const sameNode = 1e-6

// traceList is the input of coord=: traces in any order, with their positions.
// The output is laid out in blocks as a volume's is, and each gets the traces near it.
type traceList struct {
	from, at *positionFile  // at is nil for a grid
	survey   *places.Survey // nil without geometry=
	surveyed int            // the gather that it was last turned to
	groups   [][]int        // of the places of at=, if they are too many for one block
	recorded [][]int        // the traces of each gather
	// For each coordinate: the output's step, how far around a block traces are taken,
	// and the distance within which two positions are the same.
	spacing, halo, tolerance gather.Position
}

// layOutList reads the positions, chooses the output's places, and gives the header their axes.
func (s *source) layOutList(data *rsf.Reader, header *rsf.Header) (err error) {
	j, l := s.job, &traceList{surveyed: -1}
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
	s.layout = blocks.NewLayout(lengths(axes), slices.Repeat([]int{1}, len(axes)), l.at != nil)
	s.layout.DropHalos()
	s.groupPlaces()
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

// findRecorded reads all traces, to tell the recorded ones from padding. It
// returns the positions that the output should cover.
func (s *source) findRecorded() (*places.Scatter, error) {
	l, run := s.list, tracefile.ChunkSamples/s.samples+1
	shared := len(l.from.At) == s.traces // so no trace is padding
	all, most := &places.Scatter{Positions: gather.Positions{Axes: l.from.Axes}}, 0
	for volume := range s.volumes {
		var recorded []int
		for first := 0; first < s.traces; first += run {
			item := &Item{Index: volume}
			if err := s.readRecorded(item, blocks.Box{{Start: first, End: min(first+run, s.traces)}}); err != nil {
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
				all.At, all.GatherOf = append(all.At, p), append(all.GatherOf, int32(all.Gathers))
			}
		}
		if len(all.At) > before && !shared {
			all.Gathers++
		}
	}
	if all.Gathers = max(all.Gathers, 1); most < 2 {
		return nil, s.tooFewTraces()
	}
	if all.Bounds = places.BoundsOf(all.At); all.Low == all.High {
		return nil, fmt.Errorf("%s: all traces have the same position, %v; choose coordinates that vary", l.from.name, all.Low[:all.Axes])
	}
	return all, nil
}
