package stream

import (
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/rsf"
)

// assembly blends the blocks of a volume into one output file.
type assembly struct {
	writer *rsf.Writer
	source *source
	// One store a plane. The first holds a row of blocks; the others wait whole for their turn in the file.
	stores  []*tracefile.Store
	written int // traces of this volume's first plane
}

// shapeOf returns that of each plane of an item's result.
func (a *assembly) shapeOf(item *Item, planes int) (samples, traces int) {
	header := a.writer.Header
	switch {
	case item.window != nil:
		return item.samples.Len(), item.resultTraces()
	case a.source.gatherWise(): // Setup may have changed the traces
		return header.Axis(1).N, header.Count(2) / a.source.wanted.Len() / planes
	}
	return header.Axis(1).N, item.resultTraces()
}

// write takes an item's result, one array a plane.
func (a *assembly) write(item *Item, planes []*gather.Gather) error {
	samples, traces := a.shapeOf(item, len(planes))
	for _, g := range planes {
		if g.Samples != samples || g.Traces != traces {
			return fmt.Errorf("internal error: a result is %d x %d, not %d x %d", g.Samples, g.Traces, samples, traces)
		}
		if !g.Finite() {
			return errNotFinite
		}
	}
	for plane, g := range planes {
		for _, trace := range item.outside {
			clear(g.Trace(trace))
		}
		var err error
		if item.whole {
			err = a.writer.WriteFloats(g.Data)
		} else {
			err = a.blend(plane, g, item)
		}
		if err != nil {
			return err
		}
	}
	if item.whole || item.later > 0 {
		return nil
	}
	return a.release(item.block.Finished)
}

// blend keeps a running weighted mean, so that a sample on which all blocks
// agree, as a recorded one, comes out bit for bit.
func (a *assembly) blend(plane int, g *gather.Gather, item *Item) error {
	held, err := a.store(plane)
	if err != nil {
		return err
	}
	window := item.window
	if window == nil {
		all := gather.Span{End: g.Samples}
		window = &blocks.Segment{Extent: all, Wanted: all, Weight: slices.Repeat([]float64{1}, g.Samples), Earlier: make([]float64, g.Samples)}
	}
	first, mean := window.Wanted.Start, make([]float32, window.Wanted.Len())
	shared := len(slices.DeleteFunc(slices.Clone(window.Earlier), func(weight float64) bool { return weight == 0 })) // with the window before
	for _, t := range item.targets {
		trace, stored := g.Trace(t.From)[first-window.Extent.Start:][:len(mean)], mean[:shared]
		if t.Earlier > 0 {
			stored = mean
		}
		if err := held.ReadAt(stored, t.To, first); err != nil {
			return err
		}
		for it, before := range stored {
			if weight := t.Weight * window.Weight[it]; trace[it] != before {
				stored[it] = float32(float64(before) + weight/(weight+t.Weight*window.Earlier[it]+t.Earlier)*(float64(trace[it])-float64(before)))
			}
		}
		copy(mean[len(stored):], trace[len(stored):])
		if err := held.WriteAt(mean, t.To, first); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembly) store(plane int) (*tracefile.Store, error) {
	if plane == len(a.stores) {
		capacity := a.source.kept.Grid().Traces()
		if reach := a.source.layout.Reach(a.source.kept); plane == 0 && reach > 0 {
			capacity = reach
		}
		held, err := tracefile.NewStore(a.writer.Header.Axis(1).N, capacity)
		if err != nil {
			return nil, err
		}
		a.stores = append(a.stores, held)
	}
	return a.stores[plane], nil
}

// release writes the first plane up to a trace, and after its last the other planes.
func (a *assembly) release(end int) error {
	if end <= a.written {
		return nil
	}
	if err := a.copyOut(a.stores[0], a.written, end); err != nil {
		return err
	}
	if a.written = end; end < a.source.kept.Grid().Traces() {
		return nil
	}
	a.written = 0
	for _, held := range a.stores[1:] {
		if err := a.copyOut(held, 0, end); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembly) copyOut(held *tracefile.Store, first, end int) error {
	samples := a.writer.Header.Axis(1).N
	step := tracefile.ChunkSamples/samples + 1
	chunk := make([]float32, step*samples)
	for ; first < end; first += step {
		part := chunk[:min(step, end-first)*samples]
		if err := held.Read(part, first); err != nil {
			return err
		}
		if err := a.writer.WriteFloats(part); err != nil {
			return err
		}
	}
	return nil
}

// Stack joins arrays of one shape into the result of a job with several Planes.
func Stack(planes ...*gather.Gather) *gather.Gather {
	if len(planes) == 1 {
		return planes[0]
	}
	out := gather.New(planes[0].Samples, len(planes)*planes[0].Traces)
	for i, plane := range planes {
		copy(out.Data[i*len(plane.Data):], plane.Data)
	}
	return out
}

// unstack is the inverse of Stack, and shares g's memory.
func unstack(g *gather.Gather, count int) []*gather.Gather {
	planes, traces := make([]*gather.Gather, count), g.Traces/count
	for i := range planes {
		planes[i] = &gather.Gather{Samples: g.Samples, Traces: traces, Data: g.Data[i*traces*g.Samples : (i+1)*traces*g.Samples]}
	}
	return planes
}
