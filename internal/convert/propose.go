package convert

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
)

// trial is an import that is planned, and counted, but not written.
type trial struct {
	*binning.Sorter
	levelling tfile.Levelling
	// places are those of the grid; the vacant ones lie inside or beyond the ends of their gathers.
	places, inside, beyond int
	costly                 bool // moving traces to the grid would matter
}

// try returns nil if the keys give no grid.
func (in *inspection) try(grid binning.GridOptions) *trial {
	im := &importer{reader: in.reader}
	im.Layout = in.reader.Clone()
	if im.plan(ImportOptions{Grid: grid}) != nil {
		return nil
	}
	t := &trial{Sorter: im.order.(*binning.Sorter), levelling: im.Levelling}
	gap, started := 0, false
	err := t.Each(func(trace int64) error {
		if trace == binning.NoTrace {
			gap++
		} else if started {
			t.inside, gap = t.inside+gap, 0
		} else {
			t.beyond, gap, started = t.beyond+gap, 0, true
		}
		if t.places++; t.places%t.Grid[0].N == 0 && started {
			t.beyond, gap, started = t.beyond+gap, 0, false
		} else if t.places%t.Grid[0].N == 0 {
			t.inside, gap = t.inside+gap, 0
		}
		return nil
	})
	cost, costErr := t.SnappingCost(im.time, im.read)
	if t.costly = cost != "" || t.Displaced.Count > 0; err != nil || costErr != nil {
		return nil
	}
	return t
}

func (t *trial) fits() bool { return t != nil && !t.costly && t.Collided.Count == 0 }

func (t *trial) lost() int { return t.Outside.Count + t.Unplaced.Count + t.Blank.Count }

// proposal is a reading of the survey.
type proposal struct {
	geometry string
	keys     []*field // that describe it, the likeliest sorting keys first
	*trial            // nil if the traces lie on no grid
	// scattered names the keys for coord=, if a grid would not do.
	scattered []string
	volume    bool // all axes are filled together
	// otherwise tells of gathers in which fewer traces are missing.
	otherwise string
}

func (in *inspection) propose() proposal {
	prestack := in.frame.Stacked == survey.NoPoint
	x, y := survey.Bounds(survey.PointsOf(in.sample, &in.frame, survey.Midpoint))
	areal := min(x.Width(), y.Width()) > max(x.Width(), y.Width())/10
	if prestack {
		// A crooked line covers an area too, but its receivers stay near the line through the source.
		along, across := survey.Bounds(survey.PointsOf(in.sample, &in.frame, survey.OffsetVector))
		areal = across.Width() > along.Width()/4 || areal && in.coversArea() || survey.FitBins(in.sample, &in.frame) != nil
	}
	if lines := in.linePair(); lines != nil && (!prestack || in.lines != nil && in.varying(segy.Offset) == nil) {
		if p := in.proposeLines(lines); p.trial != nil {
			return p
		}
	}
	if areal && (prestack || in.coversArea()) {
		return in.proposeArea(prestack)
	}
	return in.proposeGathers(prestack)
}

// coversArea reports whether the midpoints fill their box, as those of a crooked line do not.
func (in *inspection) coversArea() bool {
	const cells = 6
	midpoints := survey.PointsOf(in.sample, &in.frame, survey.Midpoint)
	x, y := survey.Bounds(midpoints)
	filled := map[[2]int]bool{}
	for _, at := range midpoints {
		filled[[2]int{int(0.999 * cells * (real(at) - x.Low) / x.Width()), int(0.999 * cells * (imag(at) - y.Low) / y.Width())}] = true
	}
	return len(filled) >= min(3*cells, len(midpoints)*3/4)
}

// linePair returns the inline and crossline numbers of a volume, wherever they are, or nil.
func (in *inspection) linePair() []*field {
	const absurd = 1 << 23 // the step of a small number in the wrong byte order
	var counters []*field
	for _, f := range in.fields {
		if f.Width() > 0 && !f.IsLength() && f.step < absurd && len(f.distinct) < in.live &&
			!slices.ContainsFunc(slices.Concat(survey.StorageKeys, survey.MuteKeys), f.overlapsKey) && (f.Size == 4 || !f.Standard || f.Key > survey.WeightKey) {
			counters = append(counters, f)
		}
	}
	if in.lines != nil {
		return slices.DeleteFunc(slices.Clone(in.fields), func(f *field) bool { return !slices.Contains(in.lines, f.Attribute) })
	}
	if inline, crossline := in.varying(survey.InlineKey), in.varying(survey.CrosslineKey); inline != nil && crossline != nil && inline.step < absurd {
		return []*field{inline, crossline}
	}
	located := slices.ContainsFunc(in.sample, func(h segy.Header) bool { return survey.HasCoordinates(&h) })
	var best []*field
	fewest := math.Inf(1)
	for i, a := range counters {
		for _, b := range counters[i+1:] {
			pairs := map[[2]float64]bool{}
			for k := range in.sample {
				pairs[[2]float64{a.Value(&in.sample[k]), b.Value(&in.sample[k])}] = true
			}
			places := (a.Width()/a.step + 1) * (b.Width()/b.step + 1)
			isShots := slices.ContainsFunc(survey.ShotKeys, a.Is) && (slices.ContainsFunc(survey.CounterKeys, b.Is) || in.varying(segy.Offset) != nil)
			if 20*len(pairs) >= 19*len(in.sample) && places < fewest && (located && survey.FitBinsOf(in.sample, &in.frame, a.Attribute, b.Attribute) != nil ||
				!located && !isShots && in.varying(segy.Offset) == nil && !b.Is(survey.CounterKeys[1])) {
				if best, fewest = []*field{a, b}, places; a.changes > b.changes {
					slices.Reverse(best)
				}
			}
		}
	}
	return best
}

func (f *field) overlapsKey(key segy.Key) bool { return f.Overlaps(survey.StandardAttribute(key)) }

func (in *inspection) proposeLines(lines []*field) proposal {
	inline, crossline := lines[0], lines[1]
	p := proposal{geometry: "post-stack volume", keys: lines, volume: true}
	p.trial = in.try(binning.GridOptions{Gather: []string{inline.Name}, Keys: []string{crossline.Name}})
	if offset := in.varying(segy.Offset); offset != nil && p.trial != nil && p.Collided.Count > p.Placed/2 {
		p.geometry, p.keys = "prestack volume, binned", append(lines, offset)
		if p.trial = in.try(binning.GridOptions{Keys: []string{offset.Name, crossline.Name, inline.Name}}); !p.fits() {
			p.trial = in.try(binning.GridOptions{Gather: []string{inline.Name, crossline.Name}, Keys: []string{offset.Name}})
			p.scattered, p.volume = []string{offset.Name}, false
		}
	}
	p.geometry += fmt.Sprintf(", with inlines in %s and crosslines in %s", inline.where(), crossline.where())
	if bins := survey.FitBinsOf(in.sample, &in.frame, inline.Attribute, crossline.Attribute); bins != nil && in.lines == nil {
		p.geometry += fmt.Sprintf("\n\tinlines %s apart and crosslines %s; crossline numbers grow towards %.4g degrees anticlockwise of the map's x",
			in.length(cmplx.Abs(bins.PerInline)*inline.step), in.length(cmplx.Abs(bins.PerCrossline)*crossline.step),
			cmp.Or(math.Round(100*cmplx.Phase(bins.PerCrossline*in.frame.Turn)*180/math.Pi)/100, 0))
	}
	return p
}

func (f *field) where() string {
	return fmt.Sprintf("bytes %d-%d", f.First+1, f.First+f.Size)
}

func (in *inspection) length(value float64) string {
	return strings.TrimSpace(fmt.Sprintf("%.4g %s", value, in.reader.LengthUnit()))
}

// proposeArea reads a 3-D survey by its coordinates.
func (in *inspection) proposeArea(prestack bool) proposal {
	p, names := proposal{geometry: "post-stack volume without line numbers", volume: true}, "mx my"
	if sources := len(survey.PointsOf(in.sample, &in.frame, survey.SourcePoint)); prestack && sources == 1 {
		p.geometry, names = "one shot into an area of receivers", "gx gy"
	} else if prestack {
		p.geometry, names = "prestack 3-D survey", "mx my offx offy"
	}
	p.geometry += fmt.Sprintf(", with lines %g degrees anticlockwise of the map's x", in.frame.Angle)
	var keys []string
	all, _ := survey.ParseKeySet(nil, strings.Fields(names), false, true)
	*all.Frame = in.frame
	for _, a := range all.Place {
		if a.ExtentIn(in.sample).Width() > 4*in.frame.Quantum(&in.sample[0]) {
			keys = append(keys, a.Name)
		}
	}
	if p.trial = in.try(binning.GridOptions{Keys: keys}); !p.fits() {
		p.scattered = keys
	}
	return p
}

// proposeGathers reads a 2-D line, or records that have no geometry.
func (in *inspection) proposeGathers(prestack bool) proposal {
	var p proposal
	var grid binning.GridOptions
	prestack = prestack || in.varying(segy.Offset) != nil
	var shared []*field
	for _, key := range survey.MustKeys("fldr ep cdp iline sx gx") {
		if f := in.varying(key); f != nil && 2*len(f.distinct) <= in.live {
			shared = append(shared, f)
		}
	}
	if shared != nil {
		p.keys = shared[:1:1]
		if by := in.sorting(shared); by != nil {
			p.keys = by[:1]
		}
		grid.Gather = []string{p.keys[0].Name}
	}
	names := "tracf cdp xline iline cdpt mx"
	if prestack && shared == nil && in.frame.Angle == 0 {
		names = "offset gx soffset tracf cdpt"
	} else if prestack {
		names = "offset soffset tracf cdpt"
	} else if in.sample[0][segy.Record] == 0 || slices.ContainsFunc(in.sample, func(h segy.Header) bool { return survey.Holds(&h, survey.BinPoint) }) {
		names = "cdp xline iline tracf cdpt mx"
	}
	for name := range strings.FieldsSeq(names) {
		grid.Keys = []string{name}
		t := in.try(grid)
		if t == nil || !t.Place[0].IsLength() && t.Collided.Count > 0 {
			continue
		}
		// A channel number serves better if it keeps traces that the offset loses.
		if p.trial == nil || !p.fits() && t.Place[0].IsLength() && t.fits() || p.fits() && t.fits() && t.places == p.places && t.lost() < p.lost() {
			p.trial = t
		}
		if p.fits() && p.lost() == 0 {
			break
		}
	}
	if grid.Keys = nil; p.trial == nil && grid.Gather != nil {
		p.trial = in.try(grid)
	}
	p.geometry = in.nameGathers(p.trial, prestack)
	if p.trial == nil || !p.Keyed() {
		return p
	}
	if f := in.varying(p.Place[0].Key); f != nil && p.Place[0].Standard {
		p.keys = append(p.keys, f)
	}
	if !p.fits() {
		p.scattered = []string{p.Place[0].Name}
	} else if t := in.withAbsentShots(p); t != nil {
		p.trial, p.volume = t, true
	}
	for _, f := range shared {
		if f == p.keys[0] || p.otherwise != "" || 3*(p.inside+p.beyond) < p.places {
			continue
		}
		if t := in.try(binning.GridOptions{Gather: []string{f.Name}, Keys: p.Options.Keys}); t.fits() && 3*t.places < 2*p.places {
			p.otherwise = fmt.Sprintf("with gather=%s, only %s", f.Name, shareOf(t.inside+t.beyond, t.places))
		}
	}
	return p
}

func (in *inspection) nameGathers(t *trial, prestack bool) string {
	switch {
	case t == nil:
		return "no key places the traces, so they stay in the file's order"
	case len(t.Gather) > 0 && prestack:
		return fmt.Sprintf("prestack 2-D line, in %d gathers by %s", len(t.Gathers), t.Gather[0])
	case len(t.Gather) > 0:
		return fmt.Sprintf("%d records by %s, without offsets", len(t.Gathers), t.Gather[0])
	case prestack:
		return "one prestack gather"
	case t.Place[0].Is(segy.Channel):
		return "one record, without offsets"
	}
	return "post-stack line"
}

// withAbsentShots returns the trial with empty gathers, if the source positions show that some are absent.
func (in *inspection) withAbsentShots(p proposal) *trial {
	if len(p.Gather) == 0 || p.Grid[1].Label != binning.GatherLabel || in.frame.Stacked != survey.NoPoint || p.Gather[0].IsLength() {
		return nil
	}
	var numbers, places [][]float64
	for i := range in.sample {
		numbers = append(numbers, []float64{p.Gather[0].Value(&in.sample[i])})
		places = append(places, []float64{real(in.frame.Locate(&in.sample[i], survey.SourcePoint))})
	}
	fit, grid := survey.FitLinear(numbers, places), p.Options
	grid.Axes[1].Step = p.keys[0].step
	if t := in.try(grid); t != nil && fit.Misfits[0] < math.Abs(fit.Slopes.At(0, 0))*grid.Axes[1].Step/10 && len(t.Gathers) <= 2*len(p.Gathers) {
		return t
	}
	return nil
}
