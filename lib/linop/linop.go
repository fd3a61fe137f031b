// Package linop holds linear operators with their adjoints, and the ways to
// combine them. Vectors are flat: a gather is its Data.
package linop

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tracefill/tracefill/lib/gather"
)

// Operator is a real matrix A that is applied without being stored. It may hold
// scratch memory, so each goroutine needs its own. Both methods overwrite their
// first argument and leave the second, which must not overlap it, unchanged.
type Operator interface {
	// Shape returns the lengths of the data y and of the model x.
	Shape() (rows, cols int)
	// Forward sets y = A x.
	Forward(y, x []float32)
	// Adjoint sets x = A' y.
	Adjoint(x, y []float32)
}

// New returns the operator that a pair of functions defines. A vector of the
// wrong length is a fault in the program, and panics.
func New(rows, cols int, forward, adjoint func(out, in []float32)) Operator {
	return functions{rows, cols, forward, adjoint}
}

type functions struct {
	rows, cols       int
	forward, adjoint func(out, in []float32)
}

func (f functions) Shape() (rows, cols int) { return f.rows, f.cols }

func (f functions) Forward(y, x []float32) {
	mustFit(f, len(y), len(x))
	f.forward(y, x)
}

func (f functions) Adjoint(x, y []float32) {
	mustFit(f, len(y), len(x))
	f.adjoint(x, y)
}

func mustFit(op Operator, rows, cols int) {
	if r, c := op.Shape(); r != rows || c != cols {
		panic(fmt.Sprintf("linop: a %d x %d operator is used as %d x %d", r, c, rows, cols))
	}
}

// Apply returns A x in new memory.
func Apply(op Operator, x []float32) []float32 {
	rows, _ := op.Shape()
	y := make([]float32, rows)
	op.Forward(y, x)
	return y
}

// Norm estimates the largest singular value by power iteration. The estimate
// rises towards the true value.
func Norm(op Operator, iterations int) float64 {
	rows, cols := op.Shape()
	x, y := make([]float32, cols), make([]float32, rows)
	random := rand.New(rand.NewPCG(0, 0))
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	norm := normalise(x)
	for range max(1, iterations) {
		op.Forward(y, x)
		normalise(y)
		op.Adjoint(x, y)
		norm = normalise(x)
	}
	return norm
}

func normalise(v []float32) (norm float64) {
	if norm = math.Sqrt(gather.Energy(v)); norm > 0 {
		(&gather.Gather{Data: v}).Scale(1 / norm)
	}
	return norm
}
