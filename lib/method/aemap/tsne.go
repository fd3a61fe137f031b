package aemap

import (
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// point is a place on the map.
type point struct{ x, y float64 }

// embed is exact t-SNE (van der Maaten and Hinton, 2008): it moves points in the
// plane until their Student-t affinities match the vectors' Gaussian ones.
func embed(vectors [][]float32, perplexity float64, iterations int, env task.Env) []point {
	const exaggeration, earlyShare = 12, 0.25
	n, random := len(vectors), env.Rand(0)
	affinity := affinities(vectors, min(perplexity, float64(n-1)/3), env)
	points, velocity := make([]point, n), make([]point, n)
	for i := range points {
		points[i] = point{1e-2 * random.NormFloat64(), 1e-2 * random.NormFloat64()}
	}
	pull, push, kernels := make([]point, n), make([]point, n), make([]float64, n)
	for iteration := range iterations {
		parallel.For(env.Workers(), n, func(_, i int) {
			var towards, away point
			sum := -1.0 // without the point's own kernel
			for j, p := range affinity.Trace(i) {
				dx, dy := points[j].x-points[i].x, points[j].y-points[i].y
				kernel := 1 / (1 + dx*dx + dy*dy)
				sum += kernel
				towards = point{towards.x + float64(p)*kernel*dx, towards.y + float64(p)*kernel*dy}
				away = point{away.x - kernel*kernel*dx, away.y - kernel*kernel*dy}
			}
			pull[i], push[i], kernels[i] = towards, away, sum
		})
		var total float64
		for _, sum := range kernels {
			total += sum
		}
		// Exaggerated attraction forms the clusters first. The rate is the largest
		// that is stable: n over the exaggeration.
		attraction, momentum := 1.0, 0.8
		if float64(iteration) < earlyShare*float64(iterations) {
			attraction, momentum = exaggeration, 0.5
		}
		rate := float64(n) / attraction
		for i, v := range velocity {
			v.x = momentum*v.x + rate*(attraction*pull[i].x+push[i].x/total)
			v.y = momentum*v.y + rate*(attraction*pull[i].y+push[i].y/total)
			velocity[i], points[i] = v, point{points[i].x + v.x, points[i].y + v.y}
		}
		env.Progress(iteration+1, iterations)
	}
	return points
}

// affinities returns the symmetric matrix of neighbour probabilities, which sums
// to one. Each vector's Gaussian is as wide as gives it the perplexity.
func affinities(vectors [][]float32, perplexity float64, env task.Env) *gather.Gather {
	n := len(vectors)
	p := gather.New(n, n)
	parallel.For(env.Workers(), n, func(_, i int) {
		distances, difference := make([]float64, n), make([]float32, len(vectors[i]))
		nearest := math.Inf(1)
		for j, other := range vectors {
			simd.Sub(difference, vectors[i], other)
			if distances[j] = gather.Energy(difference); j != i {
				nearest = min(nearest, distances[j])
			}
		}
		row := p.Trace(i)
		low, high := -30.0, 30.0 // bounds on the log of the Gaussian's precision
		for range 24 {
			middle := (low + high) / 2
			var sum, mean float64
			for j, distance := range distances {
				if exponent := math.Exp(middle) * (distance - nearest); j != i {
					weight := math.Exp(-exponent)
					row[j], sum, mean = float32(weight), sum+weight, mean+weight*exponent
				}
			}
			simd.Scale(row, float32(1/sum), row)
			if entropy := math.Log(sum) + mean/sum; entropy > math.Log(perplexity) {
				low = middle
			} else {
				high = middle
			}
		}
	})
	for i := range n {
		for j := range i {
			mean := (p.At(i, j) + p.At(j, i)) / float32(2*n)
			p.Trace(i)[j], p.Trace(j)[i] = mean, mean
		}
	}
	return p
}
