package rim

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/method/trained"
	"github.com/tracefill/tracefill/lib/nn"
)

// firstState reads the data once, through layers that see 19 traces. With the operator
// it also reads the nearest recorded samples, which the identity has no way to find.
func (d *design) firstState(in trained.Inputs) *nn.Value {
	const hiddenLayers = 2
	g, shape, seen := in.Data.Graph(), in.Data.Shape(), in.Data
	if !d.Identity {
		seen = g.Apply(nearest{shape[1], shape[2]}, nn.Shape{shape[0], shape[1], shape[2], nearestChannels}, in.Data, in.Mask)
	}
	seen = g.Conv("context.read", seen, nn.Conv{Out: d.Width, Size: 7, Stride: 2, Act: nn.LeakyReLU})
	for layer := range hiddenLayers {
		seen = g.Conv(fmt.Sprint("context.hidden", layer+1), seen, nn.Conv{Out: d.Width, Act: nn.LeakyReLU})
	}
	return g.Conv("context.state", seen, nn.Conv{Out: d.Width, Act: nn.Tanh})
}

// nearest gives each sample, for each side, the nearest recorded one at its time and
// their nearness: 1 if they are the same, and towards -1 far apart. Its inputs are the
// data and the mask of images of this size.
type nearest struct{ traces, samples int }

const nearestChannels = 4

func (op nearest) Forward(p *nn.Pass) {
	for column := range len(p.In[0]) / op.traces {
		first := column/op.samples*op.traces*op.samples + column%op.samples
		op.sweep(p, 0, first, op.samples)
		op.sweep(p, 2, first+(op.traces-1)*op.samples, -op.samples)
	}
}

func (op nearest) sweep(p *nn.Pass, channel, first, step int) {
	value, distance := float32(0), float32(1e9)
	for k := range op.traces {
		i := first + k*step
		distance++
		if p.In[1][i] != 0 {
			value, distance = p.In[0][i], 0
		}
		p.Out[i*nearestChannels+channel], p.Out[i*nearestChannels+channel+1] = value, 2/(1+distance/2)-1
	}
}

// Backward has nothing to do, since the inputs are constants.
func (nearest) Backward(*nn.Pass) {}
