package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// assembly blends the blocks of a volume into one output file.
type assembly struct {
	writer *rsf.Writer
	source *source
	// One store a plane. The first holds a row of blocks; the others wait whole for their turn in the file.
	stores  []*store
	written int // traces of this volume's first plane
}

// write takes an item's result, one array a plane.
func (a *assembly) write(item *Item, planes []*gather.Gather) error {
	samples, traces := a.writer.Header.Axis(1).N, item.resultTraces()
	if a.source.gatherWise() {
		traces = a.writer.Header.Count(2) / a.source.wanted.Len() / len(planes) // Setup may have changed them
	}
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
			err = a.blend(plane, g, item.targets)
		}
		if err != nil {
			return err
		}
	}
	if item.whole {
		return nil
	}
	return a.release(item.block.finished - a.source.kept.Start)
}

// blend keeps a running weighted mean, so that a sample on which all blocks
// agree, as a recorded one, comes out bit for bit.
func (a *assembly) blend(plane int, g *gather.Gather, targets []target) error {
	kept := a.source.kept
	if plane == len(a.stores) {
		capacity := kept.Len()
		if reach := a.source.layout.reach(); plane == 0 && reach > 0 {
			capacity = min(capacity, reach)
		}
		held, err := newStore(g.Samples, capacity)
		if err != nil {
			return err
		}
		a.stores = append(a.stores, held)
	}
	held, mean := a.stores[plane], make([]float32, g.Samples)
	for _, t := range targets {
		trace := g.Trace(t.from)
		if t.earlier > 0 {
			if err := held.read(mean, t.to-kept.Start); err != nil {
				return err
			}
			share := t.weight / (t.weight + t.earlier)
			for it, v := range trace {
				if v != mean[it] {
					mean[it] = float32(float64(mean[it]) + share*(float64(v)-float64(mean[it])))
				}
			}
			trace = mean
		}
		if err := held.write(trace, t.to-kept.Start); err != nil {
			return err
		}
	}
	return nil
}

// release writes the first plane up to a trace, and after its last the other planes.
func (a *assembly) release(end int) error {
	if end <= a.written {
		return nil
	}
	if err := a.copyOut(a.stores[0], a.written, end); err != nil {
		return err
	}
	if a.written = end; end < a.source.kept.Len() {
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

func (a *assembly) copyOut(held *store, first, end int) error {
	step := chunkSamples/held.samples + 1
	chunk := make([]float32, step*held.samples)
	for ; first < end; first += step {
		part := chunk[:min(step, end-first)*held.samples]
		if err := held.read(part, first); err != nil {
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
