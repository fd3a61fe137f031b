package aeprecond

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// The seed's streams.
const (
	orderStream = iota + 1
	validationStream
	startStream
	sampleStream
)

const balanceName = "loss.balance"

// trainer computes the gradients of batches. A batch is split into parts of a
// fixed size, which run side by side.
type trainer struct {
	options   TrainOptions
	cutter    cutter
	env       task.Env
	parts     int
	workers   []*learner
	shards    *train.Shards
	validator *learner
}

// learner is one graph of the whole autoencoder, with its targets.
type learner struct {
	weights             *nn.Weights
	graph               *nn.Graph
	input, code, output *nn.Value
	balance             *nn.Value
	target              []float32
	recorded            []bool // for each trace of each patch
}

// partSize is the patches in a part of a batch, and in a pass of the validation.
const partSize = 32

// parts returns how many a batch has. Batch normalisation needs the whole batch in one graph.
func (o TrainOptions) parts() int {
	if o.Architecture.Published || o.Training.Batch%partSize != 0 {
		return 1
	}
	return o.Training.Batch / partSize
}

// reserve sets a training's memory aside. It returns how many parts may run side by side:
// one a thread, or as many as fit.
func (o TrainOptions) reserve(examples []Example, env task.Env) (workers int, release func(), err error) {
	const floatBytes = 4
	arch, batch := o.Architecture, o.Training.Batch/o.parts()
	measure := func(mode nn.Mode, patches, threads int) nn.Footprint {
		f := nn.Measure(mode, task.Env{Threads: threads}, func(g *nn.Graph) []*nn.Value {
			return []*nn.Value{arch.reproduce(g.Input(patches, arch.Traces, arch.Samples, 1))}
		})
		f.Graph += floatBytes * float64(patches*arch.Traces*arch.Samples) // the targets
		return f
	}
	validator := measure(nn.Inference, partSize, env.Workers())
	shared := validator.Graph + o.Training.Memory(validator.Weights) + float64(o.parts())*validator.Weights
	for _, example := range examples {
		// The caller may still hold the shots that these were sorted from.
		shared += 2 * floatBytes * float64(len(example.Gather.Data))
	}
	for workers = min(env.Workers(), o.parts()); workers > 0; workers-- {
		worker := measure(nn.Training, batch, env.Workers()/workers)
		release, err = env.Reserve(shared+float64(workers)*(worker.Graph+worker.Weights), "the training")
		if err == nil {
			return workers, release, nil
		}
	}
	return 0, nil, fmt.Errorf("%w; give fewer gathers, or lower the batch or the patch size", err)
}

func newTrainer(model *nn.Model, options TrainOptions, workers int, cutter cutter, env task.Env) (*trainer, error) {
	t := &trainer{options: options, cutter: cutter, env: env, parts: options.parts()}
	var err error
	if t.validator, err = t.newLearner(model.Weights, nn.Inference, partSize, env.Workers()); err != nil {
		return nil, err
	}
	for range workers {
		worker, err := t.newLearner(model.Weights.Replica(), nn.Training, options.Training.Batch/t.parts, env.Workers()/workers)
		if err != nil {
			return nil, err
		}
		t.workers = append(t.workers, worker)
	}
	t.shards = train.NewShards(model.Weights, t.parts)
	return t, nil
}

func (t *trainer) newLearner(weights *nn.Weights, mode nn.Mode, batch, threads int) (*learner, error) {
	arch := t.options.Architecture
	l := &learner{weights: weights, graph: nn.NewGraph(weights, mode, task.Env{Threads: threads})}
	l.input = l.graph.Input(batch, arch.Traces, arch.Samples, 1)
	l.code = arch.encode(l.input)
	l.output = arch.decode(l.code)
	l.balance = l.graph.Weight(balanceName, nn.Zeros, 2)
	l.target, l.recorded = make([]float32, l.input.Shape().Size()), make([]bool, batch*arch.Traces)
	return l, l.graph.Compile(l.output, l.code)
}

// load cuts a part's patches, and hides some of their traces from the encoder.
// With vary, it also moves, flips and negates them at random.
func (t *trainer) load(l *learner, places []place, vary bool, random *rand.Rand) {
	samples, traces := t.cutter.samples, t.cutter.traces
	clear(l.recorded)
	for i, at := range places {
		target, input := l.target[i*samples*traces:][:samples*traces], l.input.Data()[i*samples*traces:][:samples*traces]
		if vary {
			at = t.cutter.moved(at, random)
		}
		t.cutter.cut(target, l.recorded[i*traces:][:traces], at)
		if vary && random.IntN(2) == 0 {
			simd.Scale(target, -1, target)
		}
		copy(input, target)
		share := *t.options.Hidden
		if !t.options.Architecture.Published {
			// An encoder that never saw a whole patch would overrate one.
			share += min(share, 1-share) * (2*random.Float64() - 1)
		}
		for _, ix := range random.Perm(traces)[:int(math.Round(share*float64(traces)))] {
			clear(input[ix*samples:][:samples])
		}
	}
}

// terms returns the mean squared error and discordance of the recorded traces,
// and sets their weighted gradient unless that is nil.
func (l *learner) terms(gradient []float32, weights [2]float64) (terms [2]float64) {
	samples, count := len(l.target)/len(l.recorded), 0.0
	for _, recorded := range l.recorded {
		if recorded {
			count++
		}
	}
	for ix, recorded := range l.recorded {
		if !recorded {
			continue
		}
		var part []float32
		if gradient != nil {
			part = gradient[ix*samples:][:samples]
		}
		squared, discordance := traceLoss(part, l.output.Data()[ix*samples:][:samples], l.target[ix*samples:][:samples],
			[2]float64{weights[0] / count, weights[1] / count})
		terms[0], terms[1] = terms[0]+squared/count, terms[1]+discordance/count
	}
	return terms
}

// learn leaves a part's gradients in the learner's weights.
func (t *trainer) learn(l *learner) (total float64, terms [2]float64, err error) {
	weights, balanceGradient := [2]float64{1, 0}, make([]float32, 2)
	if t.options.Loss == MSEAndCCC {
		weights = balance(l.balance.Data()).weights()
	}
	total, err = l.graph.Step(func() float64 {
		terms = l.terms(l.output.Grad(), weights)
		loss := terms[0]
		if t.options.Loss == MSEAndCCC {
			loss = balance(l.balance.Data()).total(balanceGradient, terms)
		}
		code := l.code.Data()
		weight := t.options.CodeWeight / float64(len(code))
		simd.Axpy(l.code.Grad(), float32(2*weight), code)
		return loss + weight*float64(simd.Dot(code, code))
	})
	copy(l.balance.Grad(), balanceGradient)
	return total, terms, err
}

// stepper returns the training step over the given places.
func (t *trainer) stepper(places []place) func(batch []int, random *rand.Rand) ([]float64, error) {
	vary := !t.options.Architecture.Published
	return func(batch []int, random *rand.Rand) ([]float64, error) {
		chosen := make([]place, len(batch))
		for i, index := range batch {
			if vary { // an epoch may be shorter than the list, and all of it should be seen
				index = random.IntN(len(places))
			}
			chosen[i] = places[index%len(places)]
		}
		seed, size := random.Uint64(), len(batch)/t.parts
		losses, failures := make([][3]float64, t.parts), make([]error, t.parts)
		parallel.For(len(t.workers), t.parts, func(worker, part int) {
			l := t.workers[worker]
			t.load(l, chosen[part*size:][:size], vary, rand.New(rand.NewPCG(seed, uint64(part))))
			total, terms, err := t.learn(l)
			losses[part], failures[part] = [3]float64{total, terms[0], terms[1]}, err
			t.shards.Keep(part, l.weights)
		})
		if errors.Join(failures...) != nil {
			return nil, nn.ErrDiverged
		}
		t.shards.Average()
		mean := make([]float64, 3)
		for _, loss := range losses {
			for i, term := range loss {
				mean[i] += term / float64(t.parts)
			}
		}
		return mean, nil
	}
}

// validate returns the mean squared error on the places, with the same traces
// hidden every time. Unlike the whole loss, it does not move with the balance.
func (t *trainer) validate(places []place) float64 {
	random, size := t.env.Rand(validationStream), t.validator.input.Shape()[0]
	var sum float64
	for first := 0; first < len(places); first += size {
		part := places[first:min(first+size, len(places))]
		t.load(t.validator, part, false, random)
		t.validator.graph.Forward()
		sum += t.validator.terms(nil, [2]float64{})[0] * float64(len(part))
	}
	return sum / float64(len(places))
}
