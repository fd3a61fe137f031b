// Package tracelist lays out the work on traces that come in any order, with their positions. It chooses the output's
// places, covers those with blocks as a volume's are, and gives each block the recorded traces near it.
package tracelist

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/places"
	"github.com/tracefill/tracefill/rsf"
)

// List is the input of coord= or geometry=.
type List struct {
	Traces, Gathers int             // of the data; the first counts those of one gather
	Layout          *blocks.Layout  // of the output
	Spacing         gather.Position // the output's step, or the traces' typical one

	params   *Params
	usage    Usage
	header   *rsf.Header    // the data's
	later    []rsf.Axis     // that count its gathers
	axes     []rsf.Axis     // of one gather's output
	from, at *positionFile  // at is nil for a grid
	survey   *places.Survey // nil without geometry=
	surveyed int            // the gather that it was last turned to
	groups   [][]int        // of the places of at=, if they are too many for one block
	recorded [][]int        // the traces of each gather
	// For each coordinate: how far around a block traces are taken, and the distance within which two positions are the same.
	halo, tolerance gather.Position
}

// Open reads the positions of the traces of a header.
func Open(params *Params, usage Usage, header *rsf.Header) (l *List, err error) {
	l = &List{params: params, usage: usage, header: header.Clone(), later: blocks.LaterAxes(header, 2), surveyed: -1}
	if l.from, err = l.readTracePositions(); err != nil {
		return nil, err
	}
	switch h := l.from.header; {
	case h.Axis(2).N == header.Axis(2).N && (h.Count(3) == 1 || h.Count(3) == header.Count(3) && !params.HasGeometry()):
		l.Traces, l.Gathers = header.Axis(2).N, header.Count(3)
	case h.Count(2) == header.Count(2) && (h.Count(3) == 1 || header.Count(3) == 1 || params.HasGeometry() && h.Axis(2).N == header.Axis(2).N):
		l.Traces, l.Gathers, l.later = header.Count(2), 1, nil
	default:
		return nil, fmt.Errorf("%s has positions for %s traces but the data have %s; give one for each trace",
			l.from.name, blocks.Shape(lengths(blocks.LaterAxes(h, 1))), blocks.Shape(lengths(blocks.LaterAxes(header, 1))))
	}
	return l, nil
}

func (l *List) readTracePositions() (*positionFile, error) {
	if l.params.HasGeometry() {
		return l.readGeometry()
	}
	p, err := l.params.readPositions(l.params.from)
	if err != nil {
		return nil, err
	}
	return p, l.params.checkWithCoordinates(l.usage, p.Axes)
}

// Axes returns the number of a position's values.
func (l *List) Axes() int { return l.from.Axes }

// OnGrid reports whether the output's places are.
func (l *List) OnGrid() bool { return l.at == nil }

// Positions returns how many are held in memory.
func (l *List) Positions() int {
	if l.at == nil || l.at == l.from {
		return len(l.from.At)
	}
	return len(l.from.At) + len(l.at.At)
}

// LayOut takes the recorded traces of each gather. It chooses the output's places, and gives a header their axes.
func (l *List) LayOut(recorded [][]int, header *rsf.Header) error {
	l.recorded = recorded
	traces, err := l.toCover()
	if err != nil {
		return err
	}
	choose := l.outputList
	if l.params.HasGeometry() {
		choose = l.outputSurvey
	}
	if l.axes, err = choose(traces); err != nil {
		return err
	}
	if len(l.axes)+len(l.later) >= rsf.MaxAxes {
		return fmt.Errorf("the output would have more than %d axes; merge the data's later ones", rsf.MaxAxes)
	}
	l.Layout = blocks.NewLayout(lengths(l.axes), slices.Repeat([]int{1}, len(l.axes)), l.at != nil)
	l.Layout.DropHalos()
	l.groupPlaces()
	header.SetAxes(slices.Concat([]rsf.Axis{header.Axis(1)}, l.axes, l.later)...)
	for _, key := range []string{"coord_names", "coord_units"} {
		if l.from.header.Has(key) {
			header.SetText(key, l.from.header.Text(key))
		}
	}
	return nil
}

// toCover returns the positions that the output should cover.
func (l *List) toCover() (*places.Scatter, error) {
	shared := len(l.from.At) == l.Traces // so no trace is padding
	all := &places.Scatter{Positions: gather.Positions{Axes: l.from.Axes}}
	for volume, recorded := range l.recorded {
		before := len(all.At)
		for trace, p := range l.from.of(volume, l.Traces) {
			_, isRecorded := slices.BinarySearch(recorded, trace)
			switch {
			case isRecorded && !finitePosition(p):
				return nil, l.from.notFinite((volume*l.Traces + trace) % len(l.from.At))
			case shared && volume > 0 && p != gather.Position{}:
			case isRecorded, shared && finitePosition(p) && p != gather.Position{}:
				all.At, all.GatherOf = append(all.At, p), append(all.GatherOf, int32(all.Gathers))
			}
		}
		if len(all.At) > before && !shared {
			all.Gathers++
		}
	}
	all.Gathers = max(all.Gathers, 1)
	if all.Bounds = places.BoundsOf(all.At); all.Low == all.High {
		return nil, fmt.Errorf("%s: all traces have the same position, %v; choose coordinates that vary", l.from.name, all.Low[:all.Axes])
	}
	return all, nil
}

// gatherName starts a message about a gather, if there are several.
func (l *List) gatherName(volume int) string {
	if l.Gathers == 1 {
		return ""
	}
	return fmt.Sprintf("gather %d: ", volume)
}
