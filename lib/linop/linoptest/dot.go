// Package linoptest holds the one test that every operator must pass.
package linoptest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/linop"
)

// Dot fails the test unless <A x, y> = <x, A' y> for random vectors. It also
// requires that both directions overwrite their output and spare their input,
// and that the operator is not zero.
func Dot(t testing.TB, op linop.Operator) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	for range 3 {
		if err := trial(op, random); err != nil {
			t.Fatalf("dot test: %v", err)
		}
	}
}

func trial(op linop.Operator, random *rand.Rand) error {
	const tolerance = 1e-4
	rows, cols := op.Shape()
	x, y := normal(cols, random), normal(rows, random)
	left, leftSize, err := product(op.Forward, x, y)
	if err != nil {
		return fmt.Errorf("the forward operator %w", err)
	}
	right, rightSize, err := product(op.Adjoint, y, x)
	if err != nil {
		return fmt.Errorf("the adjoint %w", err)
	}
	if math.Abs(left-right) > tolerance*max(leftSize, rightSize) {
		return fmt.Errorf("<Ax, y> = %.8g but <x, A'y> = %.8g", left, right)
	}
	return nil
}

// product returns <apply(in), probe>, and the size expected of it for a probe
// of unit variance.
func product(apply func(out, in []float32), in, probe []float32) (dot, size float64, err error) {
	out, before := slices.Repeat([]float32{float32(math.NaN())}, len(probe)), slices.Clone(in)
	apply(out, in)
	size = math.Sqrt(gather.Energy(out))
	switch {
	case !slices.Equal(in, before):
		return 0, 0, errors.New("changed its input")
	case math.IsNaN(size) || math.IsInf(size, 0):
		return 0, 0, errors.New("left part of its output unset or not finite")
	case size == 0:
		return 0, 0, errors.New("returned zero")
	}
	for i, v := range out {
		dot += float64(v) * float64(probe[i])
	}
	return dot, size, nil
}

func normal(n int, random *rand.Rand) []float32 {
	v := make([]float32, n)
	for i := range v {
		v[i] = float32(random.NormFloat64())
	}
	return v
}
