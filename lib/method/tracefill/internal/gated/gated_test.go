package gated

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

var testShape = Shape{Signals: 3, Context: 2}

func normal(random *rand.Rand, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

func TestTheGradientIsThatOfFiniteDifferences(t *testing.T) {
	const samples, step = 40, 1e-2
	random := rand.New(rand.NewPCG(1, 2))
	weights, b := normal(random, testShape.Weights()), newBatch(testShape)
	b.add(Trace{normal(random, samples*testShape.Signals), normal(random, samples*testShape.Context), 2}, 0, samples)
	byOutput, gradient := normal(random, samples), make([]float32, len(weights))
	b.forward(weights)
	b.backward(gradient, weights, byOutput)
	var missed, total float64
	for i := range weights {
		moved := slices.Clone(weights)
		moved[i] += step
		above := simd.Dot(b.forward(moved), byOutput)
		moved[i] -= 2 * step
		want := float64(above-simd.Dot(b.forward(moved), byOutput)) / (2 * step)
		missed, total = missed+math.Pow(float64(gradient[i])-want, 2), total+want*want
	}
	if !(missed < 1e-4*total) {
		t.Errorf("the gradient misses %.2g of its energy", missed/total)
	}
}

// examples have errors that are unit noise, plus so much of the next sample's first signal where the context is positive.
func examples(seed uint64, share float32) (list []Example) {
	const samples = 200
	random := rand.New(rand.NewPCG(seed, 4))
	for group := range 200 {
		one := Example{Trace{normal(random, samples*testShape.Signals), normal(random, samples*testShape.Context), 1}, normal(random, samples), slices.Repeat([]float32{1}, samples), group}
		for it := range samples - 1 {
			if one.Context[2*it+1] = 1; one.Context[2*it] > 0 {
				one.Errors[it] += share * one.Signals[(it+1)*testShape.Signals]
			}
		}
		list = append(list, one)
	}
	return list
}

func TestTrainingFindsAGatedFilterAndNothingInNoise(t *testing.T) {
	// The filter has 2 of the errors' power of 3. One without a gate would remove 1.
	e := Train(testShape, examples(1, 2), time.Time{}, task.Env{})
	if !(e.Gain > 0.58 && e.Gain < 0.68 && e.Strength > 0.9) {
		t.Errorf("the gain is %.3f at a strength of %.2f, want nearly 2/3", e.Gain, e.Strength)
	}
	if strength, _ := e.Judge(examples(2, 1), 2); math.Abs(float64(strength)-0.5) > 0.06 {
		t.Errorf("half the filter has a strength of %.2f", strength)
	}
	if noise := Train(testShape, examples(3, 0), time.Time{}, task.Env{}); noise.Gain > 1e-3 {
		t.Errorf("noise gives a gain of %.4f", noise.Gain)
	}
	if late := Train(testShape, examples(1, 2), time.Now(), task.Env{}); late.Gain > 0.1 {
		t.Errorf("with no time the gain is %.2f", late.Gain)
	}
}
