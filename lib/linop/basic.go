package linop

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

func selfAdjoint(n int, apply func(out, in []float32)) Operator { return New(n, n, apply, apply) }

// Identity returns y = x.
func Identity(n int) Operator {
	return selfAdjoint(n, func(out, in []float32) { copy(out, in) })
}

// Diagonal returns y[i] = weights[i] x[i]. It keeps the slice.
func Diagonal(weights []float32) Operator {
	return selfAdjoint(len(weights), func(out, in []float32) { simd.Mul(out, weights, in) })
}

// Mask returns the projection that zeroes a gather's missing samples. It is the
// restriction R with the data left on the full grid.
func Mask(mask *gather.Mask) Operator {
	return selfAdjoint(mask.Samples*mask.Traces, func(out, in []float32) {
		copy(out, in)
		mask.Apply(&gather.Gather{Samples: mask.Samples, Traces: mask.Traces, Data: out})
	})
}

// Triangle returns signal.Triangle on gathers of the given shape.
func Triangle(samples, traces, rect1, rect2 int) Operator {
	return selfAdjoint(samples*traces, func(out, in []float32) {
		copy(out, in)
		signal.Triangle(&gather.Gather{Samples: samples, Traces: traces, Data: out}, rect1, rect2)
	})
}
