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

var testShape = Shape{Signals: 3, Context: 3, OppositeSignals: []int{1, 0, 2}, OppositeContext: []int{1, 0, 2}}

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
	// A sum of three odd quarters is not zero, so no step crosses the bend of a unit.
	context := normal(random, samples*testShape.Context)
	_, first, _ := testShape.matrices(weights)
	for _, values := range [][]float32{context, first.Data[:first.Rows*first.Cols]} {
		for i, v := range values {
			values[i] = float32(math.Floor(float64(v))) + 0.5
		}
	}
	b.add(Trace{normal(random, samples*testShape.Signals), context, 2}, 0, samples)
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

// examples have errors that are unit noise, plus so much of the next sample's first signal where the first context
// is positive, and the reflection of that.
func examples(seed uint64, share float32) (list []Example) {
	const samples = 200
	random := rand.New(rand.NewPCG(seed, 4))
	for group := range 200 {
		one := Example{Trace{normal(random, samples*testShape.Signals), normal(random, samples*testShape.Context), 1}, normal(random, samples), slices.Repeat([]float32{1}, samples), group}
		for it := 1; it < samples-1; it++ {
			one.Context[3*it+2] = 1
			for side, tap := range []int{it + 1, it - 1} {
				if one.Context[3*it+side] > 0 {
					one.Errors[it] += share * one.Signals[3*tap+side]
				}
			}
		}
		list = append(list, one)
	}
	return list
}

func TestTrainingFindsAGatedFilterAndNothingInNoise(t *testing.T) {
	// The filter has 2 of the errors' power of 3. One without a gate would remove 1.
	e := Train(testShape, examples(1, math.Sqrt2), time.Time{}, task.Env{})
	if !(e.Gain > 0.58 && e.Gain < 0.68 && e.Strength > 0.9) {
		t.Errorf("the gain is %.3f at a strength of %.2f, want nearly 2/3", e.Gain, e.Strength)
	}
	if strength, _ := e.Judge(examples(2, math.Sqrt2/2), 2); math.Abs(float64(strength)-0.5) > 0.06 {
		t.Errorf("half the filter has a strength of %.2f", strength)
	}
	if noise := Train(testShape, examples(3, 0), time.Time{}, task.Env{}); noise.Gain > 1e-3 {
		t.Errorf("noise gives a gain of %.4f", noise.Gain)
	}
	if late := Train(testShape, examples(1, 2), time.Now(), task.Env{}); late.Gain > 0.1 {
		t.Errorf("with no time the gain is %.2f", late.Gain)
	}
}

func TestReversingTimeAndSpaceReversesThePrediction(t *testing.T) {
	e, one := Train(testShape, examples(1, 1)[:40], time.Time{}, task.Env{}), examples(2, 1)[0]
	reflected := func(values []float32) (out []float32) {
		for it := len(values) - 3; it >= 0; it -= 3 {
			out = append(out, values[it+1], values[it], values[it+2])
		}
		return out
	}
	forward, backward := make([]float32, len(one.Errors)), make([]float32, len(one.Errors))
	NewPredictor(testShape).Predict(forward, one.Trace, e.Networks...)
	NewPredictor(testShape).Predict(backward, Trace{reflected(one.Signals), reflected(one.Context), 1}, e.Networks...)
	slices.Reverse(backward)
	simd.Sub(backward, backward, forward)
	if missed := simd.Dot(backward, backward) / simd.Dot(forward, forward); !(missed < 1e-8) {
		t.Errorf("the two differ by %.2g of their energy", missed)
	}
}

func TestOneBadlyFilledTraceDoesNotSetTheStrength(t *testing.T) {
	// The predictions are useless on 49 traces, and right on one that has as much error as all of those.
	groups, fits := make([]int, 50), slices.Repeat([]fit{{errors: 1, predicted: 0.1}}, 50)
	for i := range groups {
		groups[i] = i
	}
	fits[0] = fit{errors: 49, predicted: 4.9, product: 4.9}
	if strength, _ := bestFactor(groups, fits, 0); strength > 0.03 {
		t.Errorf("the strength is %.2f, want about 1/50", strength)
	}
	// If they harm that trace by more than they help the others, the SNR would fall.
	for i := range fits {
		fits[i].product = 0.1
	}
	fits[0].product = -5
	if strength, gain := bestFactor(groups, fits, 0); strength != 0 || gain != 0 {
		t.Errorf("the strength is %.2f and the gain %.3f, want none", strength, gain)
	}
}
