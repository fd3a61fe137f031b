package krige

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/slope"
)

// pathStep is the distance in samples between the paths that are followed along
// the slope. Times in between are interpolated.
const pathStep = 4

// A panel is a run of traces to fill, and the recorded traces around it.
type panel struct {
	targets, sources []int // trace numbers, increasing
	centre           float64
	lags             []int // distances that occur: among the sources first, from zero
	sourceLags       int   // how many of them are among the sources
	lagIndex         map[int]int
	rows             []int // where each lag starts in the atoms' table
	learning         []int // the layout without targets

	paths     map[int][]float32 // for a trace, its times at each pathStep of the centre's
	data      []simd.Cell       // by block, bin and source: the spectra over amplitude
	amplitude []float32         // by bin and window: the sources' root mean square
	holes     []float32         // by source and window: noise that stands for unrecorded samples

	mix    factor // by atom, side and window
	levels factor // by group, bin and window
	bursts factor // by source and window: each trace's own noise

	witnesses []int // the sources next to the targets
	// values are the targets' means and then the witnesses' left-out errors.
	values, variances *gather.Gather
}

// dataAt returns the sources' spectra at one bin, for the windows from first on.
func (p *panel) dataAt(w *windows, bin, first int) []simd.Cell {
	return p.data[(first/simd.CellLanes*w.bins+bin)*len(p.sources):][:len(p.sources)]
}

// planPanels makes a panel of each run of missing traces, of each partly
// recorded trace, and for denoising of each whole one.
func planPanels(data Data, neighbours int) []*panel {
	m := data.Mask
	recorded, spacing := m.RecordedTraces(), spacingOf(m)
	var panels []*panel
	for ix := 0; ix < m.Traces; ix++ {
		if m.Whole(ix) && !data.Denoise {
			continue
		}
		p := &panel{targets: []int{ix}}
		for !m.Recorded(ix) && ix+1 < m.Traces && !m.Recorded(ix+1) {
			ix++
			p.targets = append(p.targets, ix)
		}
		p.centre = float64(p.targets[0]+ix) / 2
		// A wide gap needs a wide view.
		side := neighbours/2 + min(int(float64(len(p.targets))/spacing), neighbours/2)
		next, own := slices.BinarySearch(recorded, ix)
		count := 2 * side
		if own {
			count++
		}
		count = min(count, len(recorded))
		p.sources = slices.Clone(recorded[min(max(next-side, 0), len(recorded)-count):][:count])
		p.sources = slices.DeleteFunc(p.sources, func(source int) bool { return source == ix })
		if data.Only != nil {
			p.targets = slices.DeleteFunc(p.targets, func(target int) bool {
				_, wanted := slices.BinarySearch(data.Only, target)
				return !wanted
			})
			if len(p.targets) == 0 {
				continue
			}
		}
		p.listLags()
		panels = append(panels, p)
	}
	return panels
}

func (p *panel) listLags() {
	p.lagIndex = map[int]int{}
	add := func(lag int) {
		if _, listed := p.lagIndex[lag]; !listed {
			p.lagIndex[lag], p.lags = len(p.lags), append(p.lags, lag)
		}
	}
	for i, a := range p.sources {
		for _, b := range p.sources[:i+1] {
			add(a - b)
		}
	}
	p.sourceLags = len(p.lags)
	for _, target := range p.targets {
		for _, source := range p.sources {
			add(target - source)
		}
	}
	p.learning = p.layout(nil)
}

// margin returns how far beyond the ends of the time axis, at a panel's centre,
// the events on its targets lie.
func (k *kriger) margin(panels []*panel) int {
	var widest float64
	for _, p := range panels {
		for _, it := range []int{0, k.slope.Samples - 1} {
			var shift float64
			for _, ix := range p.targets {
				shift += math.Abs(float64(k.slope.At(it, ix))) / 2
			}
			widest = max(widest, shift)
		}
	}
	return int(min(widest, float64(k.slope.Samples)))
}

// followPaths follows the slope from the centre to every trace of the panel.
func (k *kriger) followPaths(p *panel) {
	w := k.windows
	traces := slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.sources, p.targets))))
	p.paths = map[int][]float32{}
	for _, step := range []int{1, -1} {
		// A centre between two traces starts half a step along the slope.
		from := int(math.Ceil(p.centre))
		if step < 0 {
			from = int(math.Floor(p.centre))
		}
		times := make([]float32, w.span/pathStep+2)
		for i := range times {
			t := w.start + i*pathStep
			times[i] = float32(t) + float32(float64(from)-p.centre)*k.slope.At(min(max(t, 0), k.slope.Samples-1), from)
			if i > 0 {
				times[i] = max(times[i], times[i-1]+1)
			}
		}
		for _, to := range traces {
			if (to-from)*step >= 0 {
				slope.Follow(k.slope, times, from, to)
				from, p.paths[to] = to, slices.Clone(times)
			}
		}
		slices.Reverse(traces)
	}
}
