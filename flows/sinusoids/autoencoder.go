package main

import (
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/solve"
	"github.com/tracefill/tracefill/lib/task"
)

const hiddenWidth, batchSize = 80, 64

func encode(signals *nn.Value) *nn.Value {
	g := signals.Graph()
	return g.Dense("encoder.code", g.Dense("encoder.hidden", signals, nn.Dense{Out: hiddenWidth, Act: nn.ReLU}), nn.Dense{Out: codeLength})
}

func decode(codes *nn.Value) *nn.Value {
	g := codes.Graph()
	return g.Dense("decoder.out", g.Dense("decoder.hidden", codes, nn.Dense{Out: hiddenWidth, Act: nn.ReLU}), nn.Dense{Out: samples})
}

// squaredError returns |got - want|^2 and sets its gradient.
func squaredError(gradient, got, want []float32) float64 {
	simd.Sub(gradient, got, want)
	loss := float64(simd.Dot(gradient, gradient))
	simd.Scale(gradient, 2, gradient)
	return loss
}

// trainAutoencoder learns to reproduce the examples, and returns the method that
// searches the decoder's codes. Noise of that deviation is added to what the encoder sees in
// training. The last batch of examples is kept for validation.
func trainAutoencoder(examples *gather.Gather, epochs int, noise float64, env task.Env) (method, error) {
	model := &nn.Model{Weights: nn.NewWeights(env.Seed)}
	graph := nn.NewGraph(model.Weights, nn.Training, env)
	input := graph.Input(batchSize, samples)
	output := decode(encode(input))
	if err := graph.Compile(output); err != nil {
		return nil, err
	}
	clean := make([]float32, batchSize*samples)
	step := func() (float64, error) {
		return graph.Step(func() float64 { return squaredError(output.Grad(), output.Data(), clean) })
	}
	kept := examples.Traces - batchSize
	_, err := train.Run(train.Job{
		Model: model, Examples: kept, Terms: []string{"error"},
		Step: func(batch []int, random *rand.Rand) ([]float64, error) {
			for i, index := range batch {
				copy(clean[i*samples:], examples.Trace(index))
			}
			copy(input.Data(), clean)
			for i := 0; noise > 0 && i < len(clean); i++ {
				input.Data()[i] += float32(noise * random.NormFloat64())
			}
			loss, err := step()
			return []float64{loss}, err
		},
		Validate: func() (float64, error) {
			copy(clean, examples.Data[kept*samples:])
			copy(input.Data(), clean)
			return step()
		},
	}, train.Options{Epochs: epochs, Batch: batchSize, Rate: 3e-3}, env)
	if err != nil {
		return nil, err
	}
	return latentSearch(model.Weights, env)
}

// latentSearch minimises |d - R D(z)|^2 by L-BFGS, from the code of the known samples.
func latentSearch(weights *nn.Weights, env task.Env) (method, error) {
	encoder, decoder := nn.NewGraph(weights, nn.Inference, env), nn.NewGraph(weights, nn.Frozen, env)
	input, code := encoder.Input(1, samples), decoder.Variable(1, codeLength)
	start, signal := encode(input), decode(code)
	if err := encoder.Compile(start); err != nil {
		return nil, err
	}
	return func(restrict linop.Operator, known []float32) ([]float32, error) {
		simd.Scale(input.Data(), samples/knownSamples, known)
		encoder.Forward()
		best := append([]float32(nil), start.Data()...)
		_, err := solve.LBFGS(func(z, gradient []float32) float64 {
			copy(code.Data(), z)
			// L-BFGS reports a cost that is not finite.
			cost, _ := decoder.Step(func() float64 { return squaredError(signal.Grad(), linop.Apply(restrict, signal.Data()), known) })
			copy(gradient, code.Grad())
			return cost
		}, best, solve.Options{Iterations: iterations})
		copy(code.Data(), best)
		decoder.Forward()
		return signal.Data(), err
	}, decoder.Compile(signal)
}
