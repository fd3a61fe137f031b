package inspection

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// trial is an import onto a grid that is planned, and counted, but not written.
type trial struct {
	*binning.Sorter
	// places are those of the grid; the vacant ones lie inside or beyond the ends of their gathers.
	places, inside, beyond int
	costly                 bool // moving traces to the grid would matter
}

// try returns nil if the keys give no grid.
func (in *inspection) try(grid binning.GridOptions) *trial {
	name := importParameters(grid)
	if t, tried := in.trials[name]; tried {
		return t
	}
	in.trials[name] = nil
	sorter, err := binning.NewSorter(in.reader, grid, task.Env{})
	if err != nil {
		return nil
	}
	t := &trial{Sorter: sorter}
	gap, started := 0, false
	err = t.Each(func(trace int64) error {
		if trace == binning.NoTrace {
			gap++
		} else if started {
			t.inside, gap = t.inside+gap, 0
		} else {
			t.beyond, gap, started = t.beyond+gap, 0, true
		}
		t.places++
		if t.places%t.Grid[0].N == 0 && started {
			t.beyond, gap, started = t.beyond+gap, 0, false
		} else if t.places%t.Grid[0].N == 0 {
			t.inside, gap = t.inside+gap, 0
		}
		return nil
	})
	var h segy.Header
	samples := make([]float32, in.reader.Samples)
	cost, costErr := t.SnappingCost(rsf.Axis{N: len(samples)}, func(trace int64) ([]float32, error) {
		_, _, err := survey.ReadTrace(in.reader, trace, &h, samples)
		return samples, err
	})
	t.costly = cost != "" || t.Displaced.Count > 0
	if err == nil && costErr == nil {
		in.trials[name] = t
	}
	return in.trials[name]
}

// fits reports whether the grid has every trace, where it was recorded.
func (t *trial) fits() bool {
	return t != nil && !t.costly && t.Collided.Count+t.Outside.Count+t.Unplaced.Count+t.Blank.Count == 0
}

func (t *trial) vacant() int { return t.inside + t.beyond }

func importParameters(grid binning.GridOptions) (text string) {
	if grid.Gather != nil {
		text = " gather=" + strings.Join(grid.Gather, ",")
	}
	if grid.Keys != nil {
		text += " key=" + strings.Join(grid.Keys, ",")
	}
	if step := grid.Axes[1].Step; step != 0 {
		text += fmt.Sprintf(" d3=%.10g", step)
	}
	return text
}

// proposal is a pipe: the parameters of its three filters, and what it writes.
type proposal struct {
	importing, filling, exporting string
	// grid is nil unless the import is onto one.
	grid *trial
	// places is how many the filter fills, in so many dimensions, and traces how many the export writes.
	places, dims, traces int
	scattered, refines   bool
}

func namesOf(fields []*survey.Field) (names []string) {
	for _, f := range fields {
		names = append(names, f.Name)
	}
	return names
}

// grids lists the grids that the description suggests, the most telling first.
func (in *inspection) grids() (grids []binning.GridOptions) {
	gather, order := namesOf(in.Gather), namesOf(in.Order)
	switch {
	case in.Patches > 1 || in.Unordered:
		return nil
	case in.Volume && len(order) == 1 && slices.Equal(namesOf(in.SetKeys), []string{"offset"}) && (in.Sets > 4 || in.Gaps+in.dead+in.empty == 0):
		return []binning.GridOptions{{Keys: slices.Concat([]string{"offset"}, order, gather)}}
	case in.Sets > 1:
		return nil
	case in.Volume && order == nil:
		return nil
	}
	keys := order
	if in.Prestack && !in.Volume && in.Varying("offset") != nil {
		keys = slices.Concat([]string{"offset"}, order)
	} else if in.Moving == survey.ReceiverPoint && gather == nil && in.Varying("gy") == nil {
		keys = slices.Concat([]string{"gx"}, order)
	}
	for _, key := range slices.Compact(keys) {
		grid := binning.GridOptions{Gather: gather, Keys: []string{key}}
		if in.AbsentShots > 0 && len(gather) == 1 {
			grid.Axes[1].Step = in.Gather[0].Step
		}
		if !slices.Contains([]string{"tracl", "tracr"}, key) || in.Volume {
			grids = append(grids, grid)
		}
	}
	return grids
}

// propose returns the pipe that keeps every recorded trace and adds one for each gap. It names a
// grid's keys where that grid is exactly the survey, since its axes then tell the user more.
func (in *inspection) propose() proposal {
	missing, lines := in.Gaps+in.dead+in.empty, in.Shape[1]*in.Shape[2]
	p := proposal{importing: " layout=y", places: len(in.Slots), dims: 2, traces: in.Len + in.Gaps, refines: missing == 0 && !in.Unordered}
	if in.Joint {
		p.dims = 3
	}
	grids := in.grids()
	// Nothing is missing from whole shots, but their midpoints have places for more offsets.
	byMidpoint := missing == 0 && in.Prestack && !in.Volume && grids != nil &&
		slices.Index(namesOf(in.Sorting(in.Varying("fldr ep cdp"))), "cdp") == 0
	if byMidpoint {
		grids = slices.Insert(grids, 0, binning.GridOptions{Gather: []string{"cdp"}, Keys: []string{"offset"}})
	}
	for i, grid := range grids {
		if slices.ContainsFunc(in.Strays, in.IsLive) || in.auxiliary > 0 && missing > 0 {
			break
		}
		t := in.try(grid)
		if t.fits() && (t.vacant() == in.Gaps && (len(t.Gathers) == lines || t.Binned()) || missing == 0 && (in.Volume || byMidpoint && i == 0)) {
			grid.Keys = strings.Split(survey.JoinNames(t.Place), ",") // offsets may have needed a sign
			p.importing, p.grid, p.places, p.traces = importParameters(grid), t, t.places, t.places
			p.dims, p.refines = max(p.dims, len(grid.Keys)+1), p.refines && t.vacant() == 0
			if byMidpoint && i == 0 {
				p.traces = in.placesOfFillable(t)
			}
			break
		}
	}
	if p.dims > 2 {
		p.filling = fmt.Sprint(" dims=", p.dims)
	}
	if p.refines {
		in.refine(&p)
	}
	return p
}

// placesOfFillable counts the output of a grid, on which a gather of one trace stays as it is.
func (in *inspection) placesOfFillable(t *trial) int {
	places := t.places
	for _, g := range t.Gathers {
		if g.Traces == 1 {
			places -= t.Grid[0].N - 1
		}
	}
	return places
}

// refine halves the spacing of a survey from which nothing is missing.
func (in *inspection) refine(p *proposal) {
	p.filling, p.exporting = p.filling+[]string{2: " jump=2", 3: " jump=2 jump3=2", 4: " jump3=2 jump4=2"}[p.dims], " renumber=y"
	width, added := in.Shape[0], 0
	inside := func(slot int) bool { return in.Slots[slot] != survey.Outside }
	for slot := range in.Slots {
		along, across := slot%width > 0 && inside(slot-1), in.Joint && slot/width%in.Shape[1] > 0 && inside(slot-width)
		for _, between := range []bool{along, across, along && across && inside(slot-width-1)} {
			if between && inside(slot) {
				added++
			}
		}
	}
	p.places, p.traces = p.places*2*min(2, p.dims-1), p.traces+added
}

// regularise returns the pipe that puts the survey on an even grid of midpoints and offsets, if it is not on one.
func (in *inspection) regularise(frame *survey.Frame, coordFile string) (p proposal, found bool) {
	const sparsest = 100 // places for each trace
	grid := binning.GridOptions{Gather: namesOf(in.Gather), Keys: []string{"offset"}}
	x, y := survey.Bounds(survey.PointsOf(in.Sample, frame, survey.Midpoint))
	switch {
	case in.Sets > 1 || in.Patches > 1 || in.Volume || slices.ContainsFunc(in.Strays, func(trace int) bool { return in.IsLive(trace) && !in.HasPair(trace) }):
		return p, false
	case in.IsAreal(frame):
		names := "mx my offx offy"
		if len(survey.PointsOf(in.Sample, frame, survey.SourcePoint)) == 1 && in.Prestack {
			names = "gx gy"
		}
		all, _ := survey.ParseKeySet(nil, strings.Fields(names), false, true)
		*all.Frame, grid = *frame, binning.GridOptions{}
		for _, a := range all.Place {
			if a.ExtentIn(in.Sample).Width() > 4*frame.Quantum(&in.Sample[0]) {
				grid.Keys = append(grid.Keys, a.Name)
			}
		}
	case in.Prestack && in.Varying("offset") != nil:
	case in.Moving == survey.Midpoint && y.Width() < x.Width()/10:
		grid.Keys = []string{"mx"}
	default:
		return p, false
	}
	t := in.try(grid)
	p = proposal{importing: importParameters(grid), grid: t, dims: len(grid.Keys) + 1, places: in.Len, scattered: !t.fits()}
	if t != nil {
		p.places = t.places
	}
	if p.places > sparsest*in.Len {
		return p, false
	}
	p.traces = p.places
	if t.fits() {
		p.filling = fmt.Sprint(" dims=", p.dims)
		return p, t.Binned()
	}
	if t != nil {
		p.importing = importParameters(binning.GridOptions{Gather: grid.Gather, Keys: strings.Split(survey.JoinNames(t.Place), ",")})
	}
	p.importing, p.filling = p.importing+" coord="+coordFile, " coord="+coordFile
	for i := 0; t != nil && i < len(t.Place); i++ {
		p.filling += binning.GridParameters(i, t.Grid[i], true)
	}
	return p, grid.Keys != nil
}

// otherReadings returns the grids that also hold every trace, and disagree on what is missing.
func (in *inspection) otherReadings(p proposal) (others []*trial) {
	grids := in.grids()
	if len(grids) > 0 && !in.Volume && len(in.Gather) == 1 && in.Gather[0].IsAny(survey.ShotKeys) && in.AbsentShots == 0 {
		byNumber := grids[len(grids)-1]
		byNumber.Axes[1].Step = in.Gather[0].Step
		if in.Gather[0].Width() >= float64(in.Gather[0].Distinct)*in.Gather[0].Step {
			grids = append(grids, byNumber)
		}
	}
	counts := []int{in.Gaps}
	if p.grid != nil {
		counts[0] = p.grid.vacant()
	}
	for _, grid := range grids {
		if t := in.try(grid); t.fits() && !slices.Contains(counts, t.vacant()) && t.vacant() < 3*in.Len {
			others, counts = append(others, t), append(counts, t.vacant())
		}
	}
	return others
}

// seconds estimates the time of a pipe from its samples. The costs are those of an x86 server core, per sample of the filled data.
func (p proposal) seconds(samples, cores int) float64 {
	cost := []float64{2: 7e-6, 3: 4e-6, 4: 7e-6, 5: 10e-6}[p.dims]
	return cost * float64(p.places) * float64(samples) / float64(cores)
}
