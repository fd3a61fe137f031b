package pinnslope

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// evaluate returns the sum of the wavefields, and the slopes as a Result has them,
// on some of the tile's traces.
func (p *plan) evaluate(t *tile, weights *nn.Weights, traces []int, env task.Env) (data *gather.Gather, slopes []*gather.Gather, err error) {
	samples := t.data.Samples
	data, trace := gather.New(samples, t.data.Traces), make([]point, samples)
	var fields []*gather.Gather
	for k, f := range t.frames {
		g := nn.NewGraph(weights, nn.Inference, env)
		c := p.newComponent(g, k, f, samples, 0, false)
		c.place = g.Input(samples, 1+p.axes)
		correction := p.correction(k, c.place)
		if err := g.Compile(c.field.Value, correction); err != nil {
			return nil, nil, err
		}
		field, unit := gather.New(samples, data.Traces), t.slopeUnit
		if !p.corrected {
			unit = place{}
		}
		for range p.axes {
			slopes = append(slopes, gather.New(samples, data.Traces))
		}
		for _, ix := range traces {
			for it := range trace {
				trace[it] = point{float32(it), t.places[ix]}
			}
			c.locate(trace, unit, nil)
			g.Forward()
			copy(field.Trace(ix), c.field.Data())
			for axis, slope := range slopes[k*p.axes:] {
				for it, at := range trace {
					prior, _, _ := f.read(f.slopes[axis], at)
					slope.Trace(ix)[it] = (prior + unit[axis]*correction.Data()[it*p.axes+axis]) / float32(t.step[axis])
				}
			}
		}
		simd.Add(data.Data, data.Data, field.Data)
		fields = append(fields, field)
	}
	if len(fields) > p.slopes {
		slopes = []*gather.Gather{strongerSlope(fields, slopes)}
	}
	return data, slopes, nil
}

// strongerSlope returns the slope of whichever of two wavefields has more power nearby.
func strongerSlope(fields, slopes []*gather.Gather) *gather.Gather {
	const radius = 8 // samples and traces
	energyDifference := fields[1].Clone()
	for i, v := range fields[0].Data {
		energyDifference.Data[i] = energyDifference.Data[i]*energyDifference.Data[i] - v*v
	}
	signal.Triangle(energyDifference, radius, radius)
	for i, v := range energyDifference.Data {
		if v > 0 {
			slopes[0].Data[i] = slopes[1].Data[i]
		}
	}
	return slopes[0]
}
