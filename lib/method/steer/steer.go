// Package steer fills missing samples by following the local slope to the
// nearest recorded traces.
package steer

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/slope"
	"github.com/tracefill/tracefill/lib/task"
)

// Options tune Fill. The zero value takes everything from the data.
type Options struct {
	// Slope is the field to follow, in samples per trace. Nil scans for it.
	Slope *gather.Gather
}

// Fill returns g with each missing sample replaced by the mean, weighted by
// nearness, of the first recorded samples that its event meets on either side.
// Recorded samples are unchanged.
func Fill(g *gather.Gather, m *gather.Mask, opt Options, env task.Env) (*gather.Gather, error) {
	if err := m.Check(g); err != nil {
		return nil, err
	}
	p := opt.Slope
	if p == nil {
		field, err := slope.Scan(g, m, slope.ScanOptions{}, env)
		if err != nil {
			return nil, err
		}
		p = field.Slope
	}
	if !p.SameShape(g) {
		return nil, fmt.Errorf("the slope is %d x %d but the gather is %d x %d", p.Samples, p.Traces, g.Samples, g.Traces)
	}
	data := g.Clone()
	m.Apply(data)
	out := data.Clone()
	parallel.For(env.Workers(), g.Traces, func(_, ix int) {
		if !m.Whole(ix) {
			copy(out.Trace(ix), predict(data, m, p, ix))
		}
	})
	m.Restore(out, data)
	return out, nil
}

// Predict returns every trace as the other recorded traces suggest it along the
// slope field p. On a recorded trace that shows how well steering does.
func Predict(data *gather.Gather, m *gather.Mask, p *gather.Gather, env task.Env) *gather.Gather {
	out := gather.New(data.Samples, data.Traces)
	parallel.For(env.Workers(), data.Traces, func(_, ix int) { copy(out.Trace(ix), predict(data, m, p, ix)) })
	return out
}

// predict returns trace ix as the other traces suggest it.
func predict(data *gather.Gather, m *gather.Mask, p *gather.Gather, ix int) []float32 {
	values, leftWeight := nearest(data, m, p, ix, -1)
	right, rightWeight := nearest(data, m, p, ix, 1)
	for it := range values {
		if total := leftWeight[it] + rightWeight[it]; total > 0 {
			values[it] = leftWeight[it]/total*values[it] + rightWeight[it]/total*right[it]
		}
	}
	return values
}

// nearest follows each sample of trace ix in one direction. It returns
// the first recorded value met, and one over its distance, or zero for none.
func nearest(data *gather.Gather, m *gather.Mask, p *gather.Gather, ix, step int) (values, weights []float32) {
	work := gather.New(data.Samples, 4)
	values, weights = work.Trace(0), work.Trace(1)
	times, read := work.Trace(2), work.Trace(3)
	slope.Ramp(times)
	from := ix
	for to := ix + step; to >= 0 && to < data.Traces; to += step {
		if !m.Recorded(to) {
			continue
		}
		slope.Follow(p, times, from, to)
		from = to
		signal.SincRead(read, data.Trace(to), times)
		searching := false
		for it, t := range times {
			switch {
			case weights[it] > 0 || !(t > -0.5 && t < float32(data.Samples)-0.5):
			case m.Known(int(t+0.5), to):
				values[it], weights[it] = read[it], 1/float32((to-ix)*step)
			default:
				searching = true
			}
		}
		if !searching {
			break
		}
	}
	return values, weights
}
