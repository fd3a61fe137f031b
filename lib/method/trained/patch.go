package trained

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// patch is a tile of an input, as a network sees it.
type patch struct {
	*input
	tile          gather.Tile
	reversed      bool    // the traces run backwards
	sign          float64 // 1 or -1
	offset, scale float64
	taper         *gather.Gather // nil for none
}

// origin returns where trace ix of the patch begins in the input's arrays.
func (p patch) origin(ix int) int {
	if p.reversed {
		ix = p.tile.Traces.Len() - 1 - ix
	}
	return (p.tile.Traces.Start+ix)*p.data.Samples + p.tile.Samples.Start
}

// each calls visit with each sample's index in the patch and in the input.
func (p patch) each(visit func(inPatch, inGather int)) {
	samples := p.tile.Samples.Len()
	for ix := range p.tile.Traces.Len() {
		origin := p.origin(ix)
		for it := range samples {
			visit(ix*samples+it, origin+it)
		}
	}
}

// unit returns the amplitude in the data that a network reads as 1.
func (p patch) unit(inGather int) float64 {
	if p.gain != nil {
		return p.sign * float64(p.gain.Data[inGather])
	}
	return p.sign * p.scale
}

// read scales the patch's part of an array in the data's unit. A silent patch
// reads as zeros, and so does nil.
func (p patch) read(to []float32, from *gather.Gather) {
	if p.scale == 0 || from == nil {
		clear(to)
		return
	}
	p.each(func(inPatch, inGather int) {
		to[inPatch] = float32((float64(from.Data[inGather]) - p.offset) / p.unit(inGather))
	})
	if p.taper != nil {
		for i, weight := range p.taper.Data {
			to[i] *= weight
		}
	}
}

// flags sets the patch's part of a mask as ones and zeros.
func (p patch) flags(to []float32, mask *gather.Mask) {
	samples := p.tile.Samples.Len()
	for ix := range p.tile.Traces.Len() {
		trace := p.origin(ix) / mask.Samples
		for it := range samples {
			to[ix*samples+it] = 0
			if mask.Known(p.tile.Samples.Start+it, trace) {
				to[ix*samples+it] = 1
			}
		}
	}
}

// instance is a network compiled for a batch of patches of one size.
type instance struct {
	graph     *nn.Graph
	inputs    Inputs
	estimates []*nn.Value
	pixels    int // in a patch
}

func (r preprocessing) compile(network Network, weights *nn.Weights, mode nn.Mode, shape nn.Shape, env task.Env) (*instance, error) {
	g := nn.NewGraph(weights, mode, env)
	n := &instance{graph: g, inputs: r.inputs(g, shape), pixels: shape[1:].Size()}
	n.estimates = network(n.inputs)
	return n, g.Compile(n.estimates...)
}

func (r preprocessing) inputs(g *nn.Graph, shape nn.Shape) Inputs {
	in := Inputs{Data: g.Input(shape...), Mask: g.Input(shape...), Start: g.Input(shape...)}
	if r.start != StartZero {
		for range 2*reach + 1 {
			in.Hints = append(in.Hints, g.Input(shape...))
		}
		in.Hints = append(in.Hints, in.Mask)
	}
	for r.start == StartMembers && len(in.Hints) < memberHints {
		in.Hints = append(in.Hints, g.Input(shape...))
	}
	return in
}

// slot returns the part of a batch's array that belongs to one patch.
func (n *instance) slot(array []float32, k int) []float32 { return array[k*n.pixels : (k+1)*n.pixels] }

// load makes a patch the kth of the batch.
func (n *instance) load(k int, p patch) {
	data, mask, start := n.slot(n.inputs.Data.Data(), k), n.slot(n.inputs.Mask.Data(), k), n.slot(n.inputs.Start.Data(), k)
	p.read(start, p.start)
	p.flags(mask, p.mask)
	simd.Mul(data, start, mask)
	if len(n.inputs.Hints) == 0 {
		// A scaling with an offset has moved the gaps away from zero.
		copy(start, data)
		return
	}
	left, right, direction := p.left, p.right, 1.0
	if p.reversed {
		left, right, direction = right, left, -1
	}
	for i, neighbour := range slices.Concat(left[:], right[:]) {
		// Small differences from the start are easier to learn from than the traces.
		hint := n.slot(n.inputs.Hints[i].Data(), k)
		p.read(hint, neighbour)
		simd.Sub(hint, hint, start)
	}
	slopes := n.slot(n.inputs.Hints[2*reach].Data(), k)
	p.each(func(inPatch, inGather int) {
		const steep = 4 // samples per trace, which the hint never reaches
		v := float64(p.slopes.Data[inGather])
		slopes[inPatch] = float32(direction * v / (1 + math.Abs(v)/steep))
	})
	for i, hint := range slices.Concat(p.departures, p.stdErrors) {
		if i == len(p.departures) {
			p.sign = 1 // an error has no polarity
		}
		p.offset = 0
		p.read(n.slot(n.inputs.Hints[plainHints+i].Data(), k), hint)
	}
}
