package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/acquisition"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/picture"
	"github.com/tracefill/tracefill/rsf"
)

// maxBins is the most bins along a side of a map of the fold.
const maxBins = 4000

// traceSet is the traces before or after a fill. A single coordinate gets the gather's number as a second.
type traceSet struct {
	name string
	at   []gather.Position
}

// layout draws a row for each set of traces: its positions by pairs of coordinates, and its fold.
func (r *request) layout() (picture.Figure, error) {
	in, err := r.cmd.Stdin()
	if err != nil {
		return picture.Figure{}, err
	}
	axes := in.Header.Axis(1).N
	sets, grid, err := r.traceSets(in)
	if err != nil {
		return picture.Figure{}, err
	}
	if in.Header.Text("coord_names") == pairNames && grid == nil {
		return r.pairs(sets, coordinateNames(in.Header)[0].Unit)
	}
	names, low, high := coordinateNames(in.Header), sets[0].at[0], sets[0].at[0]
	for _, set := range sets {
		for _, at := range set.at {
			for k, v := range at {
				low[k], high[k] = min(low[k], v), max(high[k], v)
			}
		}
	}
	var bins [2]rsf.Axis
	for k := range bins {
		if bins[k], err = r.binsAlong(k, grid, axes, len(sets[0].at), low[k], high[k]); err != nil {
			return picture.Figure{}, err
		}
		bins[k].Label, bins[k].Unit = names[k].Label, names[k].Unit
	}
	pairs := [...][][2]int{1: {{0, 1}}, 2: {{0, 1}}, 3: {{0, 1}, {0, 2}}, 4: {{0, 1}, {2, 3}}}[axes]
	var panels []picture.Panel
	for _, set := range sets {
		for _, pair := range pairs {
			points := picture.Points{Title: fmt.Sprintf("%s: %d traces", set.name, len(set.at)), X: names[pair[0]], Y: names[pair[1]]}
			for i, k := range pair {
				margin := cmp.Or(0.03*(high[k]-low[k]), max(1, 1e-6*math.Abs(low[k])))
				points.Low[i], points.High[i] = low[k]-margin, high[k]+margin
			}
			for _, at := range set.at {
				points.At = append(points.At, [2]float64{at[pair[0]], at[pair[1]]})
			}
			panels = append(panels, points)
		}
		panels = append(panels, set.fold(bins).Panel())
	}
	return picture.Plan(len(pairs)+1, panels...), nil
}

// traceSets also returns the header of after=, if that was given.
func (r *request) traceSets(in *rsf.Reader) (sets []traceSet, grid *rsf.Header, err error) {
	before, err := readList(in)
	if err != nil {
		return nil, nil, err
	}
	other, axes := r.at, in.Header.Axis(1).N
	switch {
	case r.at.Given() && r.after.Given():
		return nil, nil, errors.New("at= and after= both give the output's places; give one")
	case r.after.Given():
		other = r.after
	case !r.at.Given():
		return []traceSet{{"Recorded", before}}, nil, nil
	}
	file, err := r.cmd.Open(other)
	if err != nil {
		return nil, nil, err
	}
	var after []gather.Position
	switch h := file.Header; {
	case r.at.Given() && h.Axis(1).N == axes:
		after, err = readList(file)
	case r.after.Given() && h.Count(axes+2) == in.Header.Count(3):
		grid = h
		after, err = readLive(file, axes)
	default:
		err = fmt.Errorf("%s is %s, which does not fit coordinates of %s; give the data that were made from them", file.Name(), h.Shape(), in.Header.Shape())
	}
	return []traceSet{{"Before", before}, {"After", after}}, grid, err
}

func readList(file *rsf.Reader) ([]gather.Position, error) {
	list, err := acquisition.ReadPositions(file)
	for trace := 0; list.Axes == 1 && trace < len(list.At); trace++ {
		list.At[trace][1] = float64(trace / file.Header.Axis(2).N)
	}
	return list.At, err
}

// readLive returns the places of a regular file's traces, without those that are zero or hold NaN.
func readLive(file *rsf.Reader, axes int) (live []gather.Position, err error) {
	h := file.Header
	for trace := range h.Count(2) {
		samples, err := file.Floats(h.Axis(1).N)
		if err != nil {
			return nil, err
		}
		var at gather.Position
		for k := range axes {
			a := h.Axis(k + 2)
			at[k], trace = a.Origin+a.Step*float64(trace%a.N), trace/a.N
		}
		if axes == 1 {
			at[1] = float64(trace)
		}
		if gather.Energy(samples) > 0 {
			live = append(live, at)
		}
	}
	return live, nil
}

func coordinateNames(h *rsf.Header) (names [gather.MaxSpatialAxes]picture.Axis) {
	labels := slices.Concat(strings.Split(h.Text("coord_names"), ","), make([]string, len(names)))
	units := slices.Concat(strings.Split(h.Text("coord_units"), ","), make([]string, len(names)))
	for k := range names {
		names[k] = picture.Axis{Label: cmp.Or(labels[k], fmt.Sprint("Coordinate ", k+1)), Unit: units[k]}
	}
	if h.Axis(1).N == 1 {
		names[1] = picture.Axis{Label: "Gather"}
	}
	return names
}

// binsAlong covers the range of coordinate k with bins, which lie on the grid's nodes if there is a grid.
func (r *request) binsAlong(k int, grid *rsf.Header, axes, traces int, low, high float64) (rsf.Axis, error) {
	const meanFold = 8
	a := rsf.Axis{Origin: low, Step: cmp.Or(high-low, 1) / math.Ceil(math.Sqrt(float64(traces)/meanFold))}
	switch {
	case len(r.bin) > 2:
		return a, errors.New("bin= takes one side, or two")
	case k >= axes:
		a.Step = 1
	case len(r.bin) > 0:
		a.Step = r.bin[min(k, len(r.bin)-1)]
	case grid != nil:
		a.Origin, a.Step = grid.Axis(k+2).Origin, cmp.Or(math.Abs(grid.Axis(k+2).Step), a.Step)
	}
	a.Origin += a.Step * math.Floor((low-a.Origin)/a.Step+0.5)
	count := math.Floor((high-a.Origin)/a.Step+0.5) + 1
	if k >= axes && count > maxBins {
		a.Step, count = math.Ceil(count/maxBins), maxBins+1
	} else if !(count <= maxBins) {
		return a, fmt.Errorf("bins of %g would number %.0f along coordinate %d; give a bin= that makes at most %d", a.Step, count, k+1, maxBins)
	}
	a.N = int(count)
	return a, nil
}

func (s traceSet) fold(bins [2]rsf.Axis) picture.Map {
	counts := gather.New(bins[1].N, bins[0].N)
	for _, at := range s.at {
		var index [2]int
		for k, a := range bins {
			index[k] = min(a.N-1, max(0, int((at[k]-a.Origin)/a.Step+0.5)))
		}
		counts.Trace(index[0])[index[1]]++
	}
	return picture.Map{
		Title: fmt.Sprintf("Fold up to %.0f, in bins of %.3g x %.3g", counts.Peak(), bins[0].Step, bins[1].Step), Values: counts,
		X: axis(bins[0]), Y: axis(bins[1]), Scale: countScale("Traces", counts),
	}
}
