package convspec

import (
	"math"
	"slices"
)

// Mix is a small constant matrix, with one row for each output.
type Mix struct {
	Weights [][]float32
	Rectify bool // a leaky ReLU follows
}

// Mixes lists the matrices in the order of simd.Mixer's constants.
var Mixes = slices.Concat(
	[]Mix{
		{Weights: [][]float32{{1}}},
		{Weights: [][]float32{{0.75, 0.25}, {0.25, 0.75}}},
		{Weights: [][]float32{{0.25, 0.75, 0.75, 0.25}}},
	},
	winograd(0, 1, -1, 2, -2),
	winograd(0, 1, -1, 2, -2, 0.5, -0.5),
)

// winograd returns the transforms that correlate four outputs at once by
// evaluating polynomials at the points and at infinity (Cook and Toom): those of
// the input, the output, the output's gradient, the taps and their gradient.
func winograd(points ...float64) []Mix {
	const outputs = 4
	size := len(points) + 1
	taps := size - outputs + 1
	var input, spread, weights [][]float32
	for i, point := range points {
		others := slices.Delete(slices.Clone(points), i, i+1)
		norm := 1.0
		for _, other := range others {
			norm *= point - other
		}
		input = append(input, append(polynomial(others), 0))
		spread = append(spread, powers(point, outputs, 1))
		weights = append(weights, powers(point, taps, norm))
	}
	input = append(input, polynomial(points))
	spread = append(spread, append(make([]float32, outputs-1), 1))
	weights = append(weights, append(make([]float32, taps-1), 1))
	return []Mix{
		{Weights: input},
		{Weights: transposed(spread), Rectify: true},
		{Weights: spread},
		{Weights: weights},
		{Weights: transposed(weights)},
	}
}

// polynomial returns the coefficients, lowest first, of the product of x - root.
func polynomial(roots []float64) []float32 {
	product := []float32{1}
	for _, root := range roots {
		next := append([]float32{0}, product...)
		for i, coefficient := range product {
			next[i] -= float32(root) * coefficient
		}
		product = next
	}
	return product
}

func powers(x float64, n int, divisor float64) []float32 {
	row := make([]float32, n)
	for i := range row {
		row[i] = float32(math.Pow(x, float64(i)) / divisor)
	}
	return row
}

func transposed(matrix [][]float32) [][]float32 {
	out := make([][]float32, len(matrix[0]))
	for _, row := range matrix {
		for j, v := range row {
			out[j] = append(out[j], v)
		}
	}
	return out
}
