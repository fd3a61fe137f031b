package deepprior

import (
	"math/rand/v2"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// design describes a network and its input.
type design struct {
	net        nn.UNet
	wavefields int // which the network makes; the result is their sum
	// fold is how many consecutive samples share a pixel, as channels of the input
	// and of the output. It divides the network's work.
	fold   int
	noise  []float32 // [traces, samples rounded up to whole pixels, channels]
	jitter float32   // deviation of the fresh noise that each step adds
	memory int       // steps that the result is averaged over
	adam   nn.AdamOptions
}

// pixels returns how many hold a trace.
func (d design) pixels(samples int) int { return (samples + d.fold - 1) / d.fold }

// build adds the network for a target to a graph. Its input has so many channels a pixel.
func (d design) build(g *nn.Graph, target *gather.Gather, channels int) (input, output *nn.Value) {
	d.net.Out = d.wavefields * d.fold
	input = g.Input(1, target.Traces, d.pixels(target.Samples), channels)
	return input, g.UNet("prior", input, d.net)
}

// jitterOffsets is how many different stretches of one pool serve as fresh noise.
const jitterOffsets = 1 << 16

// fitter trains one network on one tile.
type fitter struct {
	design
	state
	target    *gather.Gather
	fitted    []float32  // 1 where the target counts, else 0
	penalties []*penalty // one for each wavefield, or none
	weight    float64    // of the penalties

	graph         *nn.Graph
	weights       *nn.Weights
	optimiser     *nn.Adam
	input, output *nn.Value
	random        *rand.Rand
	jitters       []float32
	fields        *gather.Gather // the latest output, one wavefield a trace
	misfit, grad  []float32
	loss          func() float64
	onStep        func()
}

// state is the part of a fitter, besides its weights, that a trial changes.
type state struct {
	averages   []*gather.Gather // of each wavefield
	averaged   int              // steps in them
	history    []stepLoss
	validation float64
}

type stepLoss struct{ misfit, penalty, validation float64 }

func newFitter(d design, target *gather.Gather, mask *gather.Mask, env task.Env, onStep func()) (*fitter, error) {
	size := len(target.Data)
	f := &fitter{design: d, target: target, fitted: mask.Weights().Data, weights: nn.NewWeights(env.Seed),
		random: env.Rand(jitterStream), fields: gather.New(size, d.wavefields),
		misfit: make([]float32, size), grad: make([]float32, size), onStep: onStep}
	f.graph = nn.NewGraph(f.weights, nn.Training, env)
	f.input, f.output = d.build(f.graph, target, len(d.noise)/(target.Traces*d.pixels(target.Samples)))
	if err := f.graph.Compile(f.output); err != nil {
		return nil, err
	}
	f.optimiser, f.loss = nn.NewAdam(f.weights.All(), d.adam), f.evaluate
	copy(f.input.Data(), d.noise)
	if d.jitter > 0 {
		f.jitters = make([]float32, len(d.noise)+jitterOffsets)
		nn.Normal(float64(d.jitter))(f.random, f.jitters)
	}
	for range d.wavefields {
		f.averages = append(f.averages, gather.New(target.Samples, target.Traces))
	}
	return f, nil
}

// train takes steps, at a rate that may depend on the share of them that is done.
func (f *fitter) train(steps int, rate func(done float64) float64) error {
	for step := range steps {
		if f.jitter > 0 {
			simd.Add(f.input.Data(), f.noise, f.jitters[f.random.IntN(jitterOffsets):][:len(f.noise)])
		}
		if _, err := f.graph.Step(f.loss); err != nil {
			return err
		}
		if err := f.optimiser.Step(rate(float64(step) / float64(steps))); err != nil {
			return err
		}
		f.averaged++
		share := 1 / float32(min(f.averaged, f.memory))
		for k, average := range f.averages {
			simd.Scale(average.Data, 1-share, average.Data)
			simd.Axpy(average.Data, share, f.fields.Trace(k))
		}
		f.onStep()
	}
	return nil
}

// evaluate returns (|R (u - d)|^2 + eps penalty) / samples, and writes its gradient.
func (f *fitter) evaluate() float64 {
	count, samples, line := f.wavefields, f.target.Samples, len(f.output.Data())/f.target.Traces
	simd.Scale(f.misfit, -1, f.target.Data)
	for k := range count {
		field := f.fields.Trace(k)
		for ix := range f.target.Traces {
			from, to := f.output.Data()[ix*line+k:], field[ix*samples:][:samples]
			for it := range to {
				to[it] = from[it*count]
			}
		}
		simd.Add(f.misfit, f.misfit, field)
	}
	simd.Mul(f.misfit, f.misfit, f.fitted)
	scale := 1 / float64(len(f.misfit))
	terms := stepLoss{misfit: scale * float64(simd.Dot(f.misfit, f.misfit)), validation: f.validation}
	for k := range count {
		clear(f.grad)
		if f.penalties != nil {
			terms.penalty += scale * f.weight * f.penalties[k].evaluate(f.grad, f.fields.Trace(k))
			simd.Scale(f.grad, float32(f.weight), f.grad)
		}
		simd.Add(f.grad, f.grad, f.misfit)
		for ix := range f.target.Traces {
			to := f.output.Grad()[ix*line+k:]
			for it, v := range f.grad[ix*samples:][:samples] {
				to[it*count] = float32(2*scale) * v
			}
		}
	}
	f.history = append(f.history, terms)
	return terms.misfit + terms.penalty
}

func (f *fitter) latestLoss() float64 {
	last := f.history[len(f.history)-1]
	return last.misfit + last.penalty
}

// estimate returns the sum of the averaged wavefields.
func (f *fitter) estimate() *gather.Gather {
	sum := f.averages[0].Clone()
	for _, average := range f.averages[1:] {
		simd.Add(sum.Data, sum.Data, average.Data)
	}
	return sum
}

// validate returns the mean squared error of the estimate on some traces.
func (f *fitter) validate(traces []int, mask *gather.Mask) float64 {
	miss := f.estimate()
	simd.Sub(miss.Data, miss.Data, f.target.Data)
	mask.Apply(miss)
	f.validation = 0
	for _, ix := range traces {
		f.validation += gather.Energy(miss.Trace(ix)) / float64(len(traces)*miss.Samples)
	}
	return f.validation
}

// snapshot is a point that a fitter can go back to.
type snapshot struct {
	state
	model     nn.Model // the weights, and the optimiser's state
	penalties []*penalty
	weight    float64
}

func (s state) clone() state {
	s.history, s.averages = slices.Clone(s.history), slices.Clone(s.averages)
	for k, average := range s.averages {
		s.averages[k] = average.Clone()
	}
	return s
}

func (f *fitter) save() *snapshot {
	s := &snapshot{f.clone(), nn.Model{Weights: f.weights.Clone()}, slices.Clone(f.penalties), f.weight}
	f.optimiser.Store(&s.model)
	return s
}

func (f *fitter) restore(s *snapshot) error {
	f.state, f.penalties, f.weight = s.clone(), slices.Clone(s.penalties), s.weight
	f.weights.CopyFrom(s.model.Weights)
	return f.optimiser.Restore(&s.model)
}

// curves returns the losses of the steps, one term a trace.
func curves(history []stepLoss) *gather.Gather {
	g := gather.New(len(history), len(Terms))
	for step, loss := range history {
		for term, value := range [...]float64{loss.misfit, loss.penalty, loss.validation} {
			g.Trace(term)[step] = float32(value)
		}
	}
	return g
}
