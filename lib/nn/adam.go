package nn

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// AdamOptions tunes Adam. The zero value is Kingma and Ba's optimiser.
type AdamOptions struct {
	Beta1 float64 // memory of the mean gradient; 0.9
	Beta2 float64 // memory of the mean squared gradient; 0.999
	Decay float64 // times a weight, is added to its gradient
	Clip  float64 // the largest norm of the whole gradient; 0 for no limit
}

const adamEpsilon = 1e-8

// Adam moves weights against their gradients.
type Adam struct {
	options      AdamOptions
	weights      []*Weight
	mean, square [][]float32
	steps        int
	orthogonal   map[*Weight]*orthogonaliser
}

// NewAdam returns the optimiser of those weights that are trainable.
func NewAdam(weights []*Weight, options AdamOptions) *Adam {
	options.Beta1 = cmp.Or(options.Beta1, 0.9)
	options.Beta2 = cmp.Or(options.Beta2, 0.999)
	a := &Adam{options: options}
	for _, weight := range weights {
		if weight.Trainable {
			weight.gradient()
			a.weights = append(a.weights, weight)
			a.mean = append(a.mean, Floats(len(weight.Data)))
			a.square = append(a.square, Floats(len(weight.Data)))
		}
	}
	return a
}

// Orthogonalise makes the steps of the weight matrices those of Muon, which
// trains a small convolutional network in fewer steps. Biases and thin matrices
// keep Adam's steps, and Decay applies to them alone.
func (a *Adam) Orthogonalise() {
	a.orthogonal = map[*Weight]*orthogonaliser{}
	for _, weight := range a.weights {
		a.orthogonal[weight] = newOrthogonaliser(weight.Shape)
	}
}

// Step makes one update at the learning rate. If a gradient is not finite it
// returns ErrDiverged and changes nothing.
func (a *Adam) Step(rate float64) error {
	var energy float64
	for _, weight := range a.weights {
		energy += float64(simd.Dot(weight.Grad, weight.Grad))
	}
	if math.IsNaN(energy) || math.IsInf(energy, 0) {
		return ErrDiverged
	}
	scale := 1.0
	if norm := math.Sqrt(energy); a.options.Clip > 0 && norm > a.options.Clip {
		scale = a.options.Clip / norm
	}
	a.steps++
	step := simd.AdamStep{
		Rate: rate, Beta1: a.options.Beta1, Beta2: a.options.Beta2, Epsilon: adamEpsilon,
		Decay: a.options.Decay, GradientScale: scale, Count: a.steps,
	}
	for k, weight := range a.weights {
		if o := a.orthogonal[weight]; o != nil {
			o.update(weight, a.mean[k], float32(scale), float32(a.options.Beta1), float32(rate))
		} else {
			simd.Adam(weight.Data, weight.Grad, a.mean[k], a.square[k], step)
		}
	}
	return nil
}

// Store puts the optimiser's state into a model, beside whatever it holds.
func (a *Adam) Store(m *Model) {
	m.SetInt("adam_steps", a.steps)
	for k, weight := range a.weights {
		m.Weights.Put("adam.mean."+weight.Name, weight.Shape, a.mean[k])
		m.Weights.Put("adam.square."+weight.Name, weight.Shape, a.square[k])
	}
}

// Restore takes back the state that Store put into a model.
func (a *Adam) Restore(m *Model) (err error) {
	a.steps, err = m.Int("adam_steps", 0, math.MaxInt)
	if err != nil {
		return err
	}
	for k, weight := range a.weights {
		mean, square := m.Weights.Get("adam.mean."+weight.Name), m.Weights.Get("adam.square."+weight.Name)
		if mean == nil || square == nil || len(mean.Data) != len(weight.Data) || len(square.Data) != len(weight.Data) {
			return fmt.Errorf("it holds no optimiser state for the weight %s", weight.Name)
		}
		copy(a.mean[k], mean.Data)
		copy(a.square[k], square.Data)
	}
	return nil
}
