package denoise

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/simd"
)

// A panel is the traces around a place.
type panel struct {
	centre  gather.Position
	core    []int // the traces that are in no other panel's core
	traces  []int
	weights []float32 // fall from one at the centre, as a squared cosine
}

// panels cover traces that lie anywhere.
type panels struct {
	list     []panel
	coverage []float32 // by trace: the sum of its weights
}

// newPanels returns panels of about so many traces, overlap of them over each trace.
func newPanels(index *spatial.Index, size int, overlap float64, threads int) panels {
	clusters := index.Clusters(index.Traces, func(int) float64 { return overlap / float64(size) })
	if size >= 2*len(index.Traces) {
		clusters = [][]int{index.Traces}
	}
	p := panels{make([]panel, len(clusters)), make([]float32, len(index.At))}
	parallel.For(threads, len(clusters), func(_, i int) {
		one := panel{centre: index.Centroid(clusters[i]), core: clusters[i], traces: slices.Clone(clusters[i])}
		for _, near := range index.Nearest(one.centre, size) {
			one.traces = append(one.traces, near.Trace)
		}
		slices.Sort(one.traces)
		one.traces = slices.Compact(one.traces)
		var radius float64
		for _, ix := range one.traces {
			radius = max(radius, index.Distance(one.centre, index.At[ix])+index.Spacing/2)
		}
		for _, ix := range one.traces {
			one.weights = append(one.weights, float32(1+math.Cos(math.Pi*index.Distance(one.centre, index.At[ix])/(1.001*radius+silence)))/2)
		}
		p.list[i] = one
	})
	for _, one := range p.list {
		for i, ix := range one.traces {
			p.coverage[ix] += one.weights[i]
		}
	}
	return p
}

// mean sets the weighted mean of the panel's columns.
func (p panel) mean(dst []float32, columns *gather.Gather) {
	clear(dst)
	total := simd.Sum(p.weights)
	for i, ix := range p.traces {
		simd.Axpy(dst, p.weights[i]/total, columns.Trace(ix))
	}
}

// means returns a column for each panel, from one for each trace.
func (p panels) means(columns *gather.Gather) *gather.Gather {
	out := gather.New(columns.Samples, len(p.list))
	for i, one := range p.list {
		one.mean(out.Trace(i), columns)
	}
	return out
}

// spread interpolates a column for each panel to the traces.
func (p panels) spread(columns *gather.Gather) *gather.Gather {
	out := gather.New(columns.Samples, len(p.coverage))
	for column, one := range p.list {
		for i, ix := range one.traces {
			simd.Axpy(out.Trace(ix), one.weights[i]/p.coverage[ix], columns.Trace(column))
		}
	}
	return out
}

// smooth averages each trace's column with those around it.
func (p panels) smooth(columns *gather.Gather) *gather.Gather { return p.spread(p.means(columns)) }
