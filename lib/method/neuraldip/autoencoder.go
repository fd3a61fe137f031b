package neuraldip

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

// ModelKind names the autoencoder's model files.
const ModelKind = "neuraldip"

const (
	patchSize       = 64
	batchSize       = 4
	autoencoderRate = 0.005
)

// patches covers a gather with patches that overlap by half.
func patches(g *gather.Gather) *gather.Tiling {
	return gather.NewTiling(gather.Spans(g.Samples, patchSize, patchSize/2), gather.Spans(g.Traces, patchSize, patchSize/2))
}

func autoencoderSteps(g *gather.Gather, paper bool) int {
	const paperEpochs, epochs, fewest, most = 500, 40, 1000, 4000
	perEpoch := (2*len(patches(g).Tiles) + batchSize - 1) / batchSize // flips included
	if paper {
		return paperEpochs * perEpoch
	}
	return min(max(epochs*perEpoch, fewest), most)
}

// autoencoder maps patches of data to patches of slope.
type autoencoder struct {
	options   Options
	model     *nn.Model
	published bool // the architecture
	graph     *nn.Graph
	in, out   *nn.Value
	optimiser *nn.Adam
	loss      loss
	random    *rand.Rand
}

func newAutoencoder(o Options, env task.Env) (a *autoencoder, err error) {
	a = &autoencoder{options: o, published: o.Paper, loss: loss{options: o}, random: env.Rand(0),
		model: &nn.Model{Kind: ModelKind, Weights: nn.NewWeights(env.Seed)}}
	if o.Model != nil {
		a.published, err = o.Model.Bool("paper")
		if err != nil {
			return nil, err
		}
		if o.Paper && !a.published {
			env.Warnf("the model is not the published network, so the slope is not that of the published method")
		}
		a.model.Weights = o.Model.Weights.Clone()
	}
	a.model.SetBool("paper", a.published)
	mode := nn.Training
	if o.Steps == 0 {
		mode = nn.Inference
	}
	a.graph = nn.NewGraph(a.model.Weights, mode, env)
	a.in, a.out = autoencoderNetwork(a.graph, a.published)
	if err := a.graph.Compile(a.out); err != nil {
		return nil, err
	}
	a.optimiser = newOptimiser(a.model.Weights, o.Paper)
	return a, nil
}

func autoencoderNetwork(g *nn.Graph, published bool) (in, out *nn.Value) {
	in = g.Input(batchSize, patchSize, patchSize, 1)
	if published {
		return in, publishedNetwork(in)
	}
	return in, skipNetwork(in)
}

// publishedNetwork halves a patch six times, to a single pixel, and doubles it back.
func publishedNetwork(x *nn.Value) *nn.Value {
	widths := []int{1, 16, 32, 64, 128, 128, 256}
	g, deepest := x.Graph(), len(widths)-1
	for level := 1; level <= deepest; level++ {
		layer := nn.Conv{Out: widths[level], Size: 2, Stride: 2, Act: nn.Tanh}
		if level == deepest {
			layer.Act = nn.ReLU
		}
		x = g.Conv(fmt.Sprint("encode", level), x, layer)
	}
	for level := deepest; level >= 1; level-- {
		layer := nn.Conv{Out: widths[level-1], Size: 2, Stride: 2, Transposed: true, Act: nn.Tanh}
		if level == 1 {
			// The quickest way to smooth a rough first slope is to silence the code's ReLUs for good.
			layer.Act, layer.Gain = nn.Linear, 0.01
		}
		x = g.Conv(fmt.Sprint("decode", level), x, layer)
	}
	return x
}

// skipNetwork is local and has skips, so it learns to measure a slope where a
// one-pixel code could only remember the patches.
func skipNetwork(x *nn.Value) *nn.Value {
	g := x.Graph()
	x = g.Conv("stem", x, nn.Conv{Out: 32, Size: 5, Stride: 2, Act: nn.ReLU})
	x = g.UNet("coder", x, nn.UNet{Widths: []int{16, 32, 32}, Convs: 1, Act: nn.LeakyReLU, Gain: 0.01})
	return g.Upsample(x, patchSize, patchSize)
}

// view is one way of showing a patch to the network. Mirroring negates a slope,
// and the data's sign leaves it alone.
type view struct {
	tile              gather.Tile
	mirrored, negated bool
}

// row returns the part of one of a batch's patches that holds trace ix of the tile.
func (v view) row(batch []float32, item, ix int) []float32 {
	if v.mirrored {
		ix = v.tile.Traces.Len() - 1 - ix
	}
	return batch[(item*patchSize+ix)*patchSize:][:v.tile.Samples.Len()]
}

func copySigned(to, from []float32, negate bool) {
	copy(to, from)
	if negate {
		for i := range to {
			to[i] = -to[i]
		}
	}
}

// show puts a batch of views into the network's input, padded with zeros.
func (a *autoencoder) show(views []view, u *gather.Gather) {
	clear(a.in.Data())
	for item, v := range views {
		for ix := range v.tile.Traces.Len() {
			copySigned(v.row(a.in.Data(), item, ix), u.Trace(v.tile.Traces.Start + ix)[v.tile.Samples.Start:], v.negated)
		}
	}
}

// answer reads the slope that the network gave for one view.
func (a *autoencoder) answer(slope *gather.Gather, item int, v view) {
	for ix := range slope.Traces {
		copySigned(slope.Trace(ix), v.row(a.out.Data(), item, ix), v.mirrored)
	}
}

// draw picks a training patch: as published from the fixed ones, else anywhere.
func (a *autoencoder) draw(u *gather.Gather, fixed []gather.Tile) view {
	v := view{tile: fixed[a.random.IntN(len(fixed))], mirrored: a.random.IntN(2) == 1}
	if !a.published {
		// Starts beyond the ends are moved in, so that the edges get their share.
		anywhere := func(n, length int) gather.Span {
			start := min(max(a.random.IntN(n-length+patchSize/2)-patchSize/4, 0), n-length)
			return gather.Span{Start: start, End: start + length}
		}
		v.tile = gather.Tile{Samples: anywhere(u.Samples, v.tile.Samples.Len()), Traces: anywhere(u.Traces, v.tile.Traces.Len())}
		v.negated = a.random.IntN(2) == 1
	}
	return v
}

func (a *autoencoder) advance(u *gather.Gather, first, end int, losses *gather.Gather, env task.Env) (*gather.Gather, error) {
	shown, tiling := balanced(u), patches(u)
	data := newEvidence(shown, a.options.Paper)
	if !a.published {
		shown = withoutWhiteNoise(shown)
	}
	slope := gather.New(tiling.Tiles[0].Samples.Len(), tiling.Tiles[0].Traces.Len())
	grad, views := slope.Clone(), make([]view, batchSize)
	for step := first; step < end; step++ {
		for item := range views {
			views[item] = a.draw(u, tiling.Tiles)
		}
		a.show(views, shown)
		_, err := a.graph.Step(func() (total float64) {
			for item, v := range views {
				a.answer(slope, item, v)
				terms := a.loss.evaluate(grad, slope, data, v.tile.Samples.Start, v.tile.Traces.Start, step)
				terms.addTo(losses, step, 1/float64(batchSize))
				total += terms.residual + terms.roughness
				for ix := range grad.Traces {
					copySigned(v.row(a.out.Grad(), item, ix), grad.Trace(ix), v.mirrored)
				}
			}
			return total
		})
		if err == nil {
			err = a.optimiser.Step(a.options.rate(step, autoencoderRate))
		}
		if err != nil {
			return nil, err
		}
		env.Progress(step+1-first, end-first)
	}
	whole := a.apply(shown, tiling)
	if a.options.Steps == 0 {
		measure(whole, data).addTo(losses, 0, 1)
	}
	return whole, nil
}

// apply blends the network's answers for every patch, seen in every way that it
// was trained on.
func (a *autoencoder) apply(u *gather.Gather, tiling *gather.Tiling) *gather.Gather {
	ways := 4
	if a.published {
		ways = 2
	}
	var views []view
	for _, tile := range tiling.Tiles {
		for way := range ways {
			views = append(views, view{tile, way%2 == 1, way/2 == 1})
		}
	}
	sum, slope := gather.New(u.Samples, u.Traces), gather.New(views[0].tile.Samples.Len(), views[0].tile.Traces.Len())
	done := 0
	for batch := range slices.Chunk(views, batchSize) {
		a.show(batch, u)
		a.graph.Forward()
		for item, v := range batch {
			a.answer(slope, item, v)
			tiling.Add(sum, done/ways, slope)
			done++
		}
	}
	sum.Scale(1 / float64(ways))
	return sum
}
