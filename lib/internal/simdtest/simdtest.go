// Package simdtest helps to test code that runs on vector kernels.
package simdtest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/simd"
)

// EachLevel runs test once for each level that the processor supports. The
// level is global, so the test must not be parallel.
func EachLevel(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	for _, level := range simd.Levels() {
		t.Run(level.String(), func(t *testing.T) {
			defer simd.Use(simd.Use(level))
			test(t)
		})
	}
}

// Guarded returns n normal random values at a random alignment, between guard
// cells. The guards are NaN, so a stray read spoils the result, and the test
// fails at its end if one was overwritten.
func Guarded(t testing.TB, random *rand.Rand, n int) []float32 {
	t.Helper()
	const (
		margin = 32
		guard  = 0x7fc0beef
	)
	start := margin + random.IntN(16)
	cells := make([]float32, start+n+margin)
	for i := range cells {
		cells[i] = math.Float32frombits(guard)
	}
	values := cells[start : start+n : start+n]
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	t.Cleanup(func() {
		for i, v := range cells {
			if (i < start || i >= start+n) && math.Float32bits(v) != guard {
				t.Errorf("index %d of a slice of %d was written", i-start, n)
				return
			}
		}
	})
	return values
}

// Near fails the test unless every got[i] is within tolerance * (1 + |want(i)|)
// of want(i).
func Near(t testing.TB, name string, got []float32, tolerance float64, want func(i int) float64) {
	t.Helper()
	for i, v := range got {
		if w := want(i); !(math.Abs(float64(v)-w) <= tolerance*(1+math.Abs(w))) {
			t.Fatalf("%s: value %d of %d is %g, want %g", name, i, len(got), v, w)
		}
	}
}
