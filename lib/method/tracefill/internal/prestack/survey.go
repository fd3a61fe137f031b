// Package prestack predicts traces from the positions of their sources and receivers.
//
// Near a source the wavefield is far from stationary in midpoint and offset. A trace
// with the source s, the receiver r and the offset h = |r - s| is taken to be
//
//	d(t) = A(h) a_s a_r x(t - tau_s - tau_r),
//
// with an amplitude A that falls with offset, and a gain a and a static tau for each
// station. Events in x follow one moveout dt/dh = p(t, h), which is learned from pairs of
// nearby traces or follows from a velocity. Along it, x is a Gaussian process with
//
//	K = sum_ij w_ij S_i(s, r, s', r') O_j(h, h') + noise.
//
// The kernels S compare midpoints, sources, receivers, both, and both exchanged. The
// kernels O compare offsets. Each band, time and range of offsets has its own weights w.
// With P = inv(K), they climb the likelihood of neighbourhoods d by the update
//
//	w <- w (d' P K' P d) / trace(P K'),   K' = dK/dw.
//
// Taner and Koehler, 1981, Surface consistent corrections, Geophysics 46, 17.
// Rasmussen and Williams, 2006, Gaussian processes for machine learning, ch. 2 and 5.
package prestack

import (
	"cmp"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
)

// A Survey says where the traces of a gather were shot and recorded, and finds their neighbours.
type Survey struct {
	// Spacing is the typical distance between the nearest recorded traces, in the caller's
	// unit. All other lengths are in spacings.
	Spacing float64
	Offset  []float64 // by trace

	at       []gather.Position // by trace: source x and y, and receiver x and y
	warped   []float64         // by trace: its offset, stretched near the source
	stations [2][]int          // by trace: the number of its source, and of its receiver
	recorded []int             // by increasing offset
}

// NewSurvey takes a place for each trace. The recorded ones lie at two places or more.
func NewSurvey(at []gather.Position, recorded []int) *Survey {
	s := &Survey{Spacing: spacingOf(at, recorded)}
	origin := at[recorded[0]]
	origin[2], origin[3] = origin[0], origin[1]
	for _, place := range at {
		place = spatial.Along(gather.Position{}, 1/s.Spacing, spatial.Lag(origin, place))
		s.at, s.Offset = append(s.at, place), append(s.Offset, math.Hypot(place[2]-place[0], place[3]-place[1]))
	}
	s.warp(sourceSize)
	for end := range s.stations {
		s.stations[end] = s.numberStations(end)
	}
	s.Keep(recorded)
	return s
}

// sourceSize is the distance within which the waves of a source no longer grow.
const sourceSize = 0.5

// warp stretches the offsets where the distance that the waves travel changes fast: near the
// source, unless they come from a depth.
func (s *Survey) warp(depth float64) {
	s.warped = make([]float64, len(s.Offset))
	for ix, offset := range s.Offset {
		s.warped[ix] = offset + nearStretch*math.Log(math.Hypot(offset, depth))
	}
}

// Keep says which traces count as recorded from now on.
func (s *Survey) Keep(recorded []int) {
	s.recorded = slices.SortedStableFunc(slices.Values(recorded), func(a, b int) int { return cmp.Compare(s.Offset[a], s.Offset[b]) })
}

// ByOffset returns the recorded traces from the nearest to the furthest.
func (s *Survey) ByOffset() []int { return s.recorded }

func spacingOf(at []gather.Position, recorded []int) float64 {
	return spatial.New(gather.Positions{Axes: 4, At: at}).Index(recorded).Step()
}

// sameStation is the distance within which two sources, or two receivers, are one.
const sameStation = 0.01

func (s *Survey) numberStations(end int) []int {
	numbers, seen := make([]int, len(s.at)), map[[2]float64]int{}
	for ix, place := range s.at {
		cell := [2]float64{math.Round(place[2*end] / sameStation), math.Round(place[2*end+1] / sameStation)}
		if _, found := seen[cell]; !found {
			seen[cell] = len(seen)
		}
		numbers[ix] = seen[cell]
	}
	return numbers
}

// apart returns the squared distance between the sources (end 0) or the receivers (end 1) of two places.
func apart(a, b *gather.Position, end int) float64 {
	x, y := a[2*end]-b[2*end], a[2*end+1]-b[2*end+1]
	return x*x + y*y
}

func exchanged(place gather.Position) gather.Position {
	return gather.Position{place[2], place[3], place[0], place[1]}
}

// A neighbour is a recorded trace, and its squared distance.
type neighbour struct {
	trace    int
	distance float64
}

// A search looks for the recorded traces nearest to a place with the offset of a trace. A difference
// in offset counts by the weight.
type search struct {
	trace  int
	place  gather.Position
	weight float64
	count  int
	skip   func(other int) bool // may be nil
}

// nearest sweeps outwards in offset until that alone is further than the traces found.
func (s *Survey) nearest(q search) []neighbour {
	found, own := make([]neighbour, 0, q.count+1), s.warped[q.trace]
	above, _ := slices.BinarySearchFunc(s.recorded, own, func(ix int, warped float64) int { return cmp.Compare(s.warped[ix], warped) })
	for below := above - 1; below >= 0 || above < len(s.recorded); {
		var other int
		if below < 0 || above < len(s.recorded) && s.warped[s.recorded[above]]-own <= own-s.warped[s.recorded[below]] {
			other, above = s.recorded[above], above+1
		} else {
			other, below = s.recorded[below], below-1
		}
		step, full := q.weight*(s.warped[other]-own), len(found) == q.count
		if full && step*step >= found[q.count-1].distance {
			break
		}
		distance := step*step + apart(&q.place, &s.at[other], 0) + apart(&q.place, &s.at[other], 1)
		if full && distance >= found[q.count-1].distance || other == q.trace || q.skip != nil && q.skip(other) {
			continue
		}
		rank, _ := slices.BinarySearchFunc(found, distance, func(one neighbour, d float64) int { return cmp.Compare(one.distance, d) })
		found = slices.Insert(found, rank, neighbour{other, distance})[:min(len(found)+1, q.count)]
	}
	return found
}

// neighbourhood returns up to count other recorded traces, about the nearest first: those near in all
// coordinates, those at the same offset, and a few with source and receiver exchanged.
func (s *Survey) neighbourhood(trace, count int, skip func(other int) bool) []int {
	const exchangedEvery = 4
	place := s.at[trace]
	near, level := s.nearest(search{trace, place, usualWeight, count, skip}), s.nearest(search{trace, place, sameOffsetWeight, count * 3 / 4, skip})
	reciprocal := s.nearest(search{trace, exchanged(place), usualWeight, count / 2 / exchangedEvery, skip})
	traces := make([]int, 0, count+2)
	add := func(list []neighbour, rank int) {
		if rank < len(list) && !slices.Contains(traces, list[rank].trace) {
			traces = append(traces, list[rank].trace)
		}
	}
	for rank := 0; rank < len(near) && len(traces) < count; rank++ {
		add(near, rank)
		add(level, rank)
		if rank%exchangedEvery == 1 {
			add(reciprocal, rank/exchangedEvery)
		}
	}
	return traces[:min(len(traces), count)]
}

// Localities returns positions that are near where traces are alike in kind: above all in offset.
func (s *Survey) Localities() gather.Positions {
	localities := gather.Positions{Axes: 3}
	for ix, place := range s.at {
		localities.At = append(localities.At, gather.Position{usualWeight * s.warped[ix], (place[0] + place[2]) / 2, (place[1] + place[3]) / 2})
	}
	return localities
}

const silence = 1e-30 // a power that is nothing, even on the weakest trace
