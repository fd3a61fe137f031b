package simd

import "math"

// AdamStep holds the settings of one step of Kingma and Ba's optimiser.
type AdamStep struct {
	Rate, Beta1, Beta2, Epsilon float64
	Decay                       float64 // times the weight, is added to the gradient
	GradientScale               float64 // multiplies the gradient first, for clipping; 0 means 1
	Count                       int     // number of this step, from 1
}

// Adam updates the running mean and mean square of the gradient, and moves the
// weights. Averages that decay to denormals become zero.
func Adam(weights, gradient, mean, square []float32, step AdamStep) {
	sameLength(len(weights), gradient, mean, square)
	// Both bias corrections fold into the rate and epsilon.
	root := math.Sqrt(1 - math.Pow(step.Beta2, float64(step.Count)))
	rate := float32(step.Rate * root / (1 - math.Pow(step.Beta1, float64(step.Count))))
	epsilon, meanShare, squareShare := float32(step.Epsilon*root), float32(1-step.Beta1), float32(1-step.Beta2)
	scale, decay := float32(step.GradientScale), float32(step.Decay)
	if step.GradientScale == 0 {
		scale = 1
	}
	switch level {
	case AVX512:
		adamAVX512(weights, gradient, mean, square, scale, decay, meanShare, squareShare, rate, epsilon)
	case AVX2:
		adamAVX2(weights, gradient, mean, square, scale, decay, meanShare, squareShare, rate, epsilon)
	default:
		for i, w := range weights {
			g := scale*gradient[i] + decay*w
			mean[i] = flush(mean[i] + meanShare*(g-mean[i]))
			square[i] = flush(square[i] + squareShare*(g*g-square[i]))
			weights[i] = flush(w - rate*mean[i]/(float32(math.Sqrt(float64(square[i])))+epsilon))
		}
	}
}

// flush returns zero in place of a denormal.
func flush(v float32) float32 {
	const exponentBits = 0xff << 23
	if math.Float32bits(v)&exponentBits == 0 {
		return 0
	}
	return v
}
