package aeprecond

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// Loss names what a training minimises.
type Loss string

// The losses.
const (
	MSE Loss = "mse"
	// MSEAndCCC is MSE / (2 s1^2) + (1 - CCC) / (2 s2^2) + log(s1 s2), where s1
	// and s2 are learned and CCC is the traces' mean concordance correlation.
	MSEAndCCC Loss = "ccc"
)

// traceLoss returns a trace's mean squared error and its discordance, 1 - CCC,
// where CCC = 2 cov / (var + var' + (mean - mean')^2). Unless gradient is nil,
// it is set to that of weights[0] times the first plus weights[1] times the second.
func traceLoss(gradient, got, want []float32, weights [2]float64) (squared, discordance float64) {
	// A trace much weaker than its patch's peak of 1 has no shape worth matching.
	const faint = 1e-3
	n := float64(len(got))
	meanGot, meanWant := float64(simd.Sum(got))/n, float64(simd.Sum(want))/n
	powers := (float64(simd.Dot(got, got)) + float64(simd.Dot(want, want))) / n
	squared = max(powers-2*float64(simd.Dot(got, want))/n, 0)
	// The denominator less twice the covariance is the squared error.
	spread := powers - 2*meanGot*meanWant + faint
	discordance = squared / spread
	if gradient != nil {
		byError, bySpread := 2/n*(weights[0]+weights[1]/spread), -2/n*weights[1]*discordance/spread
		ofGot, ofWant, constant := float32(byError+bySpread), float32(-byError), float32(-bySpread*meanWant)
		for i, v := range got {
			gradient[i] = ofGot*v + ofWant*want[i] + constant
		}
	}
	return squared, discordance
}

// balance is the pair log(s1), log(s2) of MSEAndCCC.
type balance []float32

func (b balance) weights() [2]float64 {
	return [2]float64{math.Exp(-2*float64(b[0])) / 2, math.Exp(-2*float64(b[1])) / 2}
}

// total returns the whole loss, and sets the gradient by the pair.
func (b balance) total(gradient []float32, terms [2]float64) (total float64) {
	for i, weight := range b.weights() {
		total += weight*terms[i] + float64(b[i])
		gradient[i] = float32(1 - 2*weight*terms[i])
	}
	return total
}
