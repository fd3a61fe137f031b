package headers

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// shotNumbering remembers the numbers that new sources were given.
type shotNumbering struct {
	shots map[[2]int32]int32 // of those that were numbered on, by their place
	// owners has the source of each shot number, by its key.
	owners map[[2]int32][2]int32
}

const (
	// entryBytes is the memory of an entry in either map, just after the map has grown.
	entryBytes = 32
	// newShotBytes adds the count of a new shot's channels.
	newShotBytes = entryBytes + 8
)

// mostNewShots bounds the sources that so many traces may need numbers for. A grid, which may be nil, repeats its sources if its steps fit together.
func mostNewShots(keys survey.KeySet, grid []placeAxis, traces int) float64 {
	isSource := func(a survey.Attribute) bool { return a.IsAny(survey.CoordinateKeys[survey.SourcePoint]) }
	if keys.Frame.Stacked != survey.NoPoint || slices.ContainsFunc(survey.ShotKeys, keys.Uses) || slices.ContainsFunc(keys.Gather, isSource) {
		return 0
	}
	sources := 1.0
	for _, y := range []bool{false, true} {
		axisOf := func(point survey.Point) int {
			return slices.IndexFunc(grid, func(a placeAxis) bool { return keys.Place[a.key].Point == point && keys.Place[a.key].Y == y })
		}
		switch source, m, h := axisOf(survey.SourcePoint), axisOf(survey.Midpoint), axisOf(survey.OffsetVector); {
		case source >= 0:
			sources *= float64(grid[source].N)
		case min(m, h) >= 0:
			sources *= sourcesAlong(grid[m].Axis, grid[h].Axis)
		default:
			return float64(traces)
		}
	}
	return min(sources, float64(traces))
}

// sourcesAlong bounds the distinct values of m − h/2 on an axis of midpoints and one of offsets.
func sourcesAlong(m, h rsf.Axis) float64 {
	all := float64(m.N) * float64(h.N)
	for period := 1; period < h.N; period++ {
		// Offsets that lie a period apart give the same sources, shifted by whole midpoints.
		if shift := math.Abs(float64(period) * h.Step / 2 / m.Step); math.Abs(shift-math.Round(shift)) < samePlace {
			return min(float64(period)*float64(m.N)+shift*float64(h.N), all)
		}
	}
	return all
}

// numberShot gives a trace the numbers of the recorded shot in its place, or else those of a new one, and then its channel.
func (g *scatter) numberShot(h *segy.Header, ownChannel bool) {
	recorded, tolerance := g.stations[survey.SourcePoint].nearest(g.Frame, h), 3*g.Frame.Quantum(h)
	isKeyed := slices.ContainsFunc(survey.ShotKeys, g.Uses)
	isNew := recorded.distance > tolerance && !isKeyed
	var neighbours [2]neighbour
	if isNew {
		neighbours = g.neighbours(h, recorded)
	}
	var later int32 // how many after the highest
	for _, key := range survey.ShotKeys {
		if isKeyed || g.isBlank(key) {
			continue
		}
		h[key] = recorded.Header[key]
		if !isNew || g.numberBetween(h, key, neighbours) {
			continue
		} else if later == 0 {
			later = g.countShot(h)
		}
		h[key] = g.extents[key].high + later
	}
	if g.Uses(segy.Channel) || !g.varies(segy.Channel) {
		return
	}
	receivers := &g.stations[survey.ReceiverPoint]
	station := receivers.nearest(g.Frame, h)
	switch isSpread := receivers.areFixed() && !receivers.wavering; {
	case isSpread && station.distance <= tolerance:
		h[segy.Channel] = station.Header[segy.Channel]
	case g.pairs && isNew && !isSpread:
		g.numberOn(h, segy.Channel, g.extents[segy.Channel].low-1)
	case !ownChannel || isSpread:
		g.numberOn(h, segy.Channel, g.extents[segy.Channel].high)
	}
}

// neighbour is a source that was recorded just before or after a new one's nearest. The new one lies a share of the way there.
// The share is complex, for a source beside that way, and 0 if there is no such neighbour.
type neighbour struct {
	number int
	share  complex128
}

func (g *scatter) neighbours(h *segy.Header, nearest *station) (found [2]neighbour) {
	sources, at := &g.stations[survey.SourcePoint], g.Frame.Locate(h, survey.SourcePoint)
	var other segy.Header
	for i, k := range [2]int{nearest.number - 1, nearest.number + 1} {
		if k >= 0 && k < sources.headers.Len {
			sources.headers.Header(k, &other)
			found[i] = neighbour{k, (at - nearest.at) / (g.Frame.Locate(&other, survey.SourcePoint) - nearest.at)}
		}
	}
	return found
}

// numberBetween replaces the nearest shot's number by the free one that a new shot's place between two recorded ones implies, if there is one.
func (g *scatter) numberBetween(h *segy.Header, key segy.Key, neighbours [2]neighbour) bool {
	sources := &g.stations[survey.SourcePoint]
	for _, other := range neighbours {
		numbers := float64(sources.headers.Stored(other.number, key) - h[key])
		steps := math.Round(real(other.share) * numbers)
		number := h[key] + int32(steps)
		if steps/numbers > 0 && steps/numbers < 1 && cmplx.Abs(other.share*complex(numbers, 0)-complex(steps, 0)) < 0.2 && g.claim(key, number, sources.placeOf(h)) {
			h[key] = number
			return true
		}
	}
	return false
}

// countShot returns the count, from 1, of a trace's source among those that are numbered on.
func (g *scatter) countShot(h *segy.Header) int32 {
	place := g.stations[survey.SourcePoint].placeOf(h)
	shot := g.shots[place]
	if shot == 0 {
		shot = int32(len(g.shots) + 1)
		g.shots[place] = shot
	}
	return shot
}

// claim reports whether a shot's number is free, or already that of the source at a place.
func (g *scatter) claim(key segy.Key, number int32, place [2]int32) bool {
	sources := &g.stations[survey.SourcePoint]
	if g.owners == nil {
		g.owners = map[[2]int32][2]int32{}
		var h segy.Header
		for i := range sources.headers.Len {
			sources.headers.Header(i, &h)
			for _, key := range survey.ShotKeys {
				g.owners[[2]int32{int32(key), h[key]}] = sources.placeOf(&h)
			}
		}
	}
	owner, taken := g.owners[[2]int32{int32(key), number}]
	if !taken {
		g.owners[[2]int32{int32(key), number}] = place
	}
	return !taken || owner == place
}
