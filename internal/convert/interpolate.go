package convert

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/segy"
)

var (
	// smoothKeys vary along a line, so a new trace gets values between its neighbours'.
	smoothKeys = mustKeys("offset sx sy gx gy cdpx cdpy gelev selev sdepth gdel sdel swdep gwdep " +
		"sut gut sstat gstat tstat muts mute cdp iline xline")
	// counterKeys number the traces within a gather.
	counterKeys = mustKeys("tracf cdpt")
	// shotKeys number the gathers.
	shotKeys = mustKeys("fldr ep")
)

func mustKeys(names string) (keys []segy.Key) {
	for name := range strings.FieldsSeq(names) {
		keys = append(keys, segy.MustKey(name))
	}
	return keys
}

// gridHeaders makes headers a gather at a time, for data that have traces where
// the tfile has none. Row j of a gather is trace shift + j*stride of the data.
type gridHeaders struct {
	rows                  *rowHeaders
	rowsPerGather, traces int
	shift, stride         float64
	step                  float64 // of the key, from row to row
	gatherStride          int     // gathers of the data for each of the tfile
	gathersLeft           int     // in the tfile
	key, gatherKeys       []segy.Key
	renumber              bool

	// The current gather lies between two recorded ones, and may be the second.
	before, after []plannedTrace
	at, span      int // gathers from before
	current       []plannedTrace
	done          int // traces of current
}

// anchor is a recorded trace that new ones are interpolated from.
type anchor struct {
	header   segy.Header
	position float64 // in traces of the data
}

func (g *gridHeaders) resampled() bool { return g.traces != g.rowsPerGather }

func (g *gridHeaders) next() (*plannedTrace, error) {
	if g.done == len(g.current) {
		if err := g.nextGather(); err != nil {
			return nil, err
		}
	}
	g.done++
	return &g.current[g.done-1], nil
}

func (g *gridHeaders) nextGather() (err error) {
	if g.at == g.span {
		g.before, g.after, g.at, g.span = g.after, nil, 0, 0
		for g.after == nil && g.gathersLeft > 0 {
			if g.after, err = g.readGather(); err != nil {
				return err
			}
			g.span += g.gatherStride
		}
		if g.before == nil {
			g.span -= g.gatherStride - 1
		}
		if g.before == nil && g.after == nil {
			return errors.New("the tfile holds no recorded trace; run sfimport again")
		}
	}
	g.at, g.done = g.at+1, 0
	switch {
	case g.after != nil && g.at == g.span:
		g.current = append(g.current[:0], g.after...)
	case g.before == nil:
		g.blendGathers(g.after, g.after, 0)
	case g.after == nil:
		g.blendGathers(g.before, g.before, 0)
	default:
		g.blendGathers(g.before, g.after, float64(g.at)/float64(g.span))
	}
	return nil
}

// blendGathers makes the current gather, a share of the way from one to another.
func (g *gridHeaders) blendGathers(from, to []plannedTrace, share float64) {
	keys := slices.Concat(smoothKeys, shotKeys, g.gatherKeys)
	g.current = g.current[:0]
	for i := range from {
		header := blend(&from[i].header, &to[i].header, share, keys)
		g.current = append(g.current, plannedTrace{header: header, row: newTrace, edge: from[i].edge && to[i].edge})
	}
}

// blend returns the nearer header, with the given keys interpolated.
func blend(from, to *segy.Header, share float64, keys []segy.Key) segy.Header {
	header := *from
	if share > 0.5 {
		header = *to
	}
	for _, key := range keys {
		if a, b := from.Value(key), to.Value(key); a != b {
			header.SetValue(key, a+share*(b-a))
		}
	}
	return header
}

// readGather returns the headers for the tfile's next gather, or nil if that
// has no trace.
func (g *gridHeaders) readGather() ([]plannedTrace, error) {
	g.gathersLeft--
	gather := slices.Repeat([]plannedTrace{{row: newTrace}}, g.traces)
	var live, others []anchor
	for j := range g.rowsPerGather {
		row, err := g.rows.next()
		if err != nil {
			return nil, err
		}
		if row.header == vacantHeader {
			continue
		}
		a := anchor{row.header, g.shift + float64(j)*g.stride}
		if i := math.Round(a.position); math.Abs(a.position-i) < 1e-6 && i >= 0 && i < float64(g.traces) {
			gather[int(i)] = *row
		}
		if a.header.IsDead() || a.header.IsAuxiliary() {
			others = append(others, a)
		} else {
			live = append(live, a)
		}
	}
	if live == nil {
		live = others
	}
	if live == nil {
		return nil, nil
	}
	g.interpolate(gather, live)
	return gather, nil
}

// interpolate fills in the headers of a gather's new traces.
func (g *gridHeaders) interpolate(gather []plannedTrace, anchors []anchor) {
	keys := slices.Concat(smoothKeys, g.key)
	counts := make([][]float64, len(counterKeys)) // before rounding
	for k := range counts {
		counts[k] = make([]float64, len(gather))
	}
	first, last, right := &anchors[0], &anchors[len(anchors)-1], 0
	for i := range gather {
		if gather[i].row != newTrace {
			continue
		}
		position := float64(i)
		for right < len(anchors) && anchors[right].position < position {
			right++
		}
		// Past the ends, the whole spread gives a better trend than two rounded neighbours.
		from, to := first, last
		if gather[i].edge = right == 0 || right == len(anchors); !gather[i].edge {
			from, to = &anchors[right-1], &anchors[right]
		}
		share := 0.0
		if from != to {
			share = (position - from.position) / (to.position - from.position)
		}
		header := blend(&from.header, &to.header, share, keys)
		for k, key := range counterKeys {
			counts[k][i] = float64(from.header[key]) + share*(float64(to.header[key])-float64(from.header[key]))
		}
		if from == to && g.key != nil {
			value := from.header.Value(g.key[0]) + (position-from.position)/g.stride*g.step
			header.SetValue(g.key[0], value)
			if k := slices.Index(counterKeys, g.key[0]); k >= 0 {
				counts[k][i] = value
			}
		}
		gather[i].header = header
	}
	for k, key := range counterKeys {
		if first.header[key] != last.header[key] || slices.Contains(g.key, key) {
			g.count(gather, key, counts[k])
		}
	}
}

// count numbers a gather's new traces. One that takes the place of a dropped
// channel gets that channel's number; the others follow the highest.
func (g *gridHeaders) count(gather []plannedTrace, key segy.Key, interpolated []float64) {
	used := map[int32]bool{}
	var highest int32
	take := func(i int, number int32) {
		gather[i].header[key], used[number], highest = number, true, max(highest, number)
	}
	for i := range gather {
		if g.renumber {
			take(i, int32(i+1))
		} else if gather[i].row != newTrace {
			take(i, gather[i].header[key])
		}
	}
	var rest []int
	for i, value := range interpolated {
		switch number := math.Round(value); {
		case g.renumber || gather[i].row != newTrace:
		case math.Abs(value-number) < 1e-6 && number > 0 && number < math.MaxInt32 && !used[int32(number)]:
			take(i, int32(number))
		default:
			rest = append(rest, i)
		}
	}
	for _, i := range rest {
		take(i, highest+1)
	}
}
