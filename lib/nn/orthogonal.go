package nn

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// orthogonaliser updates one weight matrix as the Muon optimiser does: it moves
// along the mean gradient with every singular value set to about 1, so that weak
// directions learn as fast as strong ones.
type orthogonaliser struct {
	step, next, gram, mix simd.Matrix
}

// newOrthogonaliser returns nil for a weight that is too thin to gain from it.
// The last axis gives the matrix its columns.
func newOrthogonaliser(shape Shape) *orthogonaliser {
	const least = 8
	if len(shape) < 2 {
		return nil
	}
	cols := shape[len(shape)-1]
	rows := shape.Size() / cols
	if min(rows, cols) < least {
		return nil
	}
	matrix := func(rows int) simd.Matrix { return simd.RowMajor(rows, cols, Floats(rows*cols)) }
	return &orthogonaliser{matrix(rows), matrix(rows), matrix(cols), matrix(cols)}
}

// update adds scale times the gradient to its running mean, and moves the weight.
func (o *orthogonaliser) update(weight *Weight, mean []float32, scale, memory, rate float32) {
	const (
		adamRMS = 0.2 // of a typical Adam step at rate 1, so that both share a rate
		shrink  = 0.1 // steps never get smaller by themselves, so the weight would grow for ever
	)
	simd.Scale(mean, memory, mean)
	simd.Axpy(mean, (1-memory)*scale, weight.Grad)
	// Nesterov's look-ahead.
	simd.Scale(o.step.Data, memory, mean)
	simd.Axpy(o.step.Data, (1-memory)*scale, weight.Grad)
	o.flatten()
	simd.Scale(weight.Data, 1-min(rate*shrink, 1), weight.Data)
	simd.Axpy(weight.Data, -rate*adamRMS*float32(math.Sqrt(float64(max(o.step.Rows, o.step.Cols)))), o.step.Data)
}

// flatten brings the step's singular values near 1, by Newton-Schulz iterations
// X <- X (a + b G + c G G), with G = X'X.
func (o *orthogonaliser) flatten() {
	const (
		iterations = 5
		a, b, c    = 3.4445, -4.7750, 2.0315
		tiny       = 1e-12
	)
	simd.Scale(o.step.Data, float32(1/(math.Sqrt(float64(simd.Dot(o.step.Data, o.step.Data)))+tiny)), o.step.Data)
	for range iterations {
		simd.MatMul(o.gram, o.step.T(), o.step, 1)
		simd.MatMul(o.mix, o.gram, o.gram, 1)
		simd.Scale(o.mix.Data, c, o.mix.Data)
		simd.Axpy(o.mix.Data, b, o.gram.Data)
		for i := range o.mix.Rows {
			o.mix.Row(i)[i] += a
		}
		simd.MatMul(o.next, o.step, o.mix, 1)
		o.step, o.next = o.next, o.step
	}
}
