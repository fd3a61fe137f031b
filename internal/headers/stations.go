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

	// headers has those keys of each, and index finds it by its stored coordinates while stations are added.
	headers  survey.Table
	index    map[[2]int32]int32
	last     [2]int32
	traces   int
	wavering bool // the channel of some station changes

	tree *survey.SiteIndex[survey.MapPosition]
	// found is the station that lies nearest to asked.
	found station
	asked complex128
}

// station is the one that lies nearest a place, at a distance.
type station struct {
	segy.Header // with the keys that describe it
	number      int
	at          complex128
	distance    float64
}

func newStations(end survey.Point, keys []segy.Key) stations {
	return stations{end: end, keys: slices.Concat(survey.CoordinateKeys[end], keys, survey.MustKeys("scalco scalel offset")), index: map[[2]int32]int32{}}
}

func (s *stations) placeOf(h *segy.Header) [2]int32 { return [2]int32{h[s.keys[0]], h[s.keys[1]]} }

func (s *stations) see(h *segy.Header) {
	at := s.placeOf(h)
	s.traces++
	if s.index == nil || at == s.last && s.traces > 1 {
		return
	}
	s.last = at
	if i, known := s.index[at]; known {
		s.wavering = s.wavering || s.headers.Stored(int(i), s.keys[2]) != h[s.keys[2]]
		return
	}
	s.index[at] = int32(s.headers.Len)
	var own segy.Header
	for _, key := range s.keys {
		own[key] = h[key]
	}
	s.headers.Add(&own)
	if s.headers.Len == s.most {
		s.forget()
	}
}

func (s *stations) forget() { s.index, s.headers = nil, survey.Table{} }

// bytes returns the memory that the stations take, with their tree.
func (s *stations) bytes() float64 {
	const siteBytes = 24 + 4 + 8 // the site, its share of the boxes, and its hash
	return s.headers.Bytes() + siteBytes*float64(s.headers.Len)
}

// areFixed reports whether the stations were used again and again.
func (s *stations) areFixed() bool { return s.headers.Len > 1 && 3*s.headers.Len <= 2*s.traces }

// makeTree comes after the last see.
func (s *stations) makeTree(f *survey.Frame) {
	sites := make([]survey.Site[survey.MapPosition], s.headers.Len)
	var h segy.Header
	for i := range sites {
		s.headers.Header(i, &h)
		at := f.Locate(&h, s.end)
		sites[i] = survey.Site[survey.MapPosition]{At: survey.MapPosition{real(at), imag(at)}, Number: int32(i)}
	}
	s.tree, s.asked, s.found.number = survey.NewSiteIndex(sites, 2), cmplx.NaN(), -1
}

// nearest returns the station nearest a trace's own. The next call overwrites it.
func (s *stations) nearest(f *survey.Frame, to *segy.Header) *station {
	if s.tree == nil {
		s.makeTree(f)
	}
	if at := f.Locate(to, s.end); at != s.asked {
		site, squared := s.tree.Nearest(survey.MapPosition{real(at), imag(at)})
		if int(site.Number) != s.found.number {
			s.headers.Header(int(site.Number), &s.found.Header)
		}
		s.asked, s.found.number, s.found.at, s.found.distance = at, int(site.Number), complex(site.At[0], site.At[1]), math.Sqrt(squared)
	}
	return &s.found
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
