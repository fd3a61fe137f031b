package headers

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
)

// stations are the distinct places of the sources, or of the receivers, with the keys that describe each.
type stations struct {
	end  survey.Point
	keys []segy.Key
	// most bounds their number, if it is not 0. Beyond it they are no fixed stations, and are forgotten.
	most int

	index    map[[2]int32]int
	values   []int32 // of the keys, for each
	last     [2]int32
	traces   int
	wavering bool // the channel of some station changes
	tree     *survey.SiteIndex
}

func newStations(end survey.Point, keys []segy.Key) stations {
	return stations{end: end, keys: slices.Concat(survey.CoordinateKeys[end], keys, survey.MustKeys("scalco scalel offset")), index: map[[2]int32]int{}}
}

func (s *stations) see(h *segy.Header) {
	at := [2]int32{h[s.keys[0]], h[s.keys[1]]}
	s.traces++
	if s.index == nil || at == s.last && s.traces > 1 {
		return
	}
	s.last = at
	if i, known := s.index[at]; known {
		s.wavering = s.wavering || s.values[i*len(s.keys)+2] != h[s.keys[2]]
		return
	}
	s.index[at] = len(s.index)
	for _, key := range s.keys {
		s.values = append(s.values, h[key])
	}
	if len(s.index) == s.most {
		s.index, s.values = nil, nil
	}
}

// areFixed reports whether the stations were used again and again.
func (s *stations) areFixed() bool { return len(s.index) > 1 && 3*len(s.index) <= 2*s.traces }

func (s *stations) header(i int) *segy.Header {
	var h segy.Header
	for k, key := range s.keys {
		h[key] = s.values[i*len(s.keys)+k]
	}
	return &h
}

// nearest returns a header with the keys of the station nearest a trace's own, and how far that is.
func (s *stations) nearest(f *survey.Frame, to *segy.Header) (*segy.Header, float64) {
	if s.tree == nil {
		s.tree = new(survey.SiteIndex)
		for i := range len(s.index) {
			s.tree.Add(survey.MapSite(f.Locate(s.header(i), s.end), int64(i)))
		}
	}
	site, squared := s.tree.Nearest(survey.MapSite(f.Locate(to, s.end), NewTrace))
	return s.header(int(site.Row)), math.Sqrt(squared)
}

// offsetRule is how a file's offsets follow from its coordinates.
type offsetRule struct {
	frame    *survey.Frame
	measured bool    // they are the distance from source to receiver
	sign     float64 // that all have, or 0
	// perLength turns the frame's lengths into the offsets' unit, as metres into feet.
	perLength float64
}

func findOffsetRule(sample []segy.Header, frame *survey.Frame, unit string) (rule offsetRule) {
	const foot = 0.3048
	offsets := survey.StandardAttribute(segy.Offset).ExtentIn(sample)
	rule.frame = frame
	if offsets.Low >= 0 && offsets.High > 0 {
		rule.sign = 1
	} else if offsets.High <= 0 && offsets.Low < 0 {
		rule.sign = -1
	}
	for _, rule.perLength = range []float64{1, 1 / foot, foot} {
		agreeing := slices.DeleteFunc(slices.Clone(sample), func(h segy.Header) bool { return rule.misfit(&h) > 1 })
		rule.measured = (offsets.Low != 0 || offsets.High != 0) && 10*len(agreeing) >= 9*len(sample)
		if rule.measured {
			return rule
		}
	}
	rule.perLength = 1
	if frame.IsAngular() && unit == "ft" {
		rule.perLength = 1 / foot
	}
	return rule
}

func (r offsetRule) distance(h *segy.Header) float64 {
	return r.perLength * cmplx.Abs(r.frame.Locate(h, survey.OffsetVector))
}

// misfit is at most 1 where rounding, and taking the Earth for a sphere, explain how offset and distance differ.
func (r offsetRule) misfit(h *segy.Header) float64 {
	allowed := 1 + 1.5*r.perLength*r.frame.Quantum(h)
	if r.frame.IsAngular() {
		allowed += 0.01 * r.distance(h)
	}
	return math.Abs(math.Abs(h.Value(segy.Offset))-r.distance(h)) / allowed
}

// apply makes the offset agree with the coordinates, if they decide it.
func (r offsetRule) apply(h *segy.Header) {
	if offset := h.Value(segy.Offset); r.measured && (r.misfit(h) > 0.5 || r.sign*offset < 0) {
		h.SetValue(segy.Offset, math.Copysign(r.distance(h), cmp.Or(r.sign, offset)))
	}
}
