package neuraldip

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

func priorSteps(paper bool) int {
	if paper {
		return 1000
	}
	return 300
}

const priorRate = 0.01

// prior makes the slope of each tile from fixed noise, by a U-Net of its own.
type prior struct {
	options Options
	tiling  *gather.Tiling
	tiles   []priorTile
}

// priorTile is what a tile keeps from one cycle to the next.
type priorTile struct {
	weights   *nn.Weights
	optimiser *nn.Adam
	loss      loss
}

func newPrior(samples, traces int, o Options, env task.Env) *prior {
	const size, overlap = 320, 48
	p := &prior{options: o, tiling: gather.NewTiling(gather.Spans(samples, size, overlap), gather.Spans(traces, size, overlap))}
	for range p.tiling.Tiles {
		p.tiles = append(p.tiles, priorTile{weights: nn.NewWeights(env.Seed), loss: loss{options: o}})
	}
	return p
}

func (p *prior) advance(u *gather.Gather, first, end int, losses *gather.Gather, env task.Env) (*gather.Gather, error) {
	even, count := balanced(u), len(p.tiles)
	history := make([][]terms, count)
	slopes, err := subtask.Run(env, count, nil, func(k int, own task.Env) (*gather.Gather, error) {
		return p.tiles[k].advance(even.Window(p.tiling.Tiles[k]), first, end, own, func(t terms) {
			history[k] = append(history[k], t)
			own.Progress(len(history[k]), end-first)
		})
	})
	if err != nil {
		return nil, err
	}
	slope := gather.New(u.Samples, u.Traces)
	for k := range p.tiles {
		p.tiling.Add(slope, k, slopes[k])
		for i, t := range history[k] {
			t.addTo(losses, first+i, 1/float64(count))
		}
	}
	return slope, nil
}

func (t *priorTile) advance(u *gather.Gather, first, end int, env task.Env, report func(terms)) (*gather.Gather, error) {
	o := t.loss.options
	release, err := reserve(u, env, func(g *nn.Graph) *nn.Value {
		_, output := priorNetwork(g, u.Samples, u.Traces, o.Paper)
		return output
	})
	if err != nil {
		return nil, err
	}
	defer release()
	graph := nn.NewGraph(t.weights, nn.Training, env)
	input, output := priorNetwork(graph, u.Samples, u.Traces, o.Paper)
	drawNoise(input, o.Paper, env)
	if err := graph.Compile(output); err != nil {
		return nil, err
	}
	if t.optimiser == nil {
		t.optimiser = newOptimiser(t.weights, o.Paper)
	}
	slope := &gather.Gather{Samples: u.Samples, Traces: u.Traces, Data: output.Data()}
	grad := &gather.Gather{Samples: u.Samples, Traces: u.Traces, Data: output.Grad()}
	data := newEvidence(u, o.Paper)
	for step := first; step < end; step++ {
		_, err := graph.Step(func() float64 {
			terms := t.loss.evaluate(grad, slope, data, 0, 0, step)
			report(terms)
			return terms.residual + terms.roughness
		})
		if err == nil {
			err = t.optimiser.Step(o.rate(step, priorRate))
		}
		if err != nil {
			return nil, err
		}
	}
	graph.Forward()
	return slope.Clone(), nil
}

func newOptimiser(weights *nn.Weights, paper bool) *nn.Adam {
	if paper {
		return nn.NewAdam(weights.All(), nn.AdamOptions{})
	}
	return nn.NewAdam(weights.All(), nn.AdamOptions{Beta2: 0.99})
}

// priorNetwork builds the network. Slopes are smooth, so by default it works on every
// other sample and trace, and starts at zero.
func priorNetwork(g *nn.Graph, samples, traces int, paper bool) (input, output *nn.Value) {
	const channels, startsFlat = 16, 1e-30
	net := nn.UNet{Widths: []int{16, 16, 32, 32}, Convs: 1, Norm: nn.InstanceNorm, Act: nn.LeakyReLU, Gain: startsFlat}
	if paper {
		input = g.Input(1, traces, samples, channels)
		return input, g.UNet("prior", input, net)
	}
	input = g.Input(1, (traces+1)/2, (samples+1)/2, channels)
	return input, g.Upsample(g.UNet("prior", input, net), traces, samples)
}

// drawNoise fills the network's input. By default the noise is smooth.
func drawNoise(input *nn.Value, paper bool, env task.Env) {
	rows, cols, channels := input.Shape()[1], input.Shape()[2], input.Shape()[3]
	noise, random := gather.New(cols, rows), env.Rand(0)
	for c := range channels {
		nn.Normal(1)(random, noise.Data)
		if !paper {
			length := float64(int(2) << (c % 4))
			signal.Gaussian(noise, length, length)
			noise.Scale(length)
		}
		for i, v := range noise.Data {
			input.Data()[i*channels+c] = v
		}
	}
}
