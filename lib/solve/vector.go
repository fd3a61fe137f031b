package solve

import (
	"math"

	"github.com/tracefill/tracefill/lib/simd"
)

// dot is safe for any float32 values: a block whose products come near the ends
// of that range is summed again in float64.
func dot(a, b []float32) (sum float64) {
	const block, smallest, largest = 4096, 1e-25, 1e35
	for start := 0; start < len(a); start += block {
		end := min(start+block, len(a))
		part := float64(simd.Dot(a[start:end], b[start:end]))
		if size := math.Abs(part); !(size > smallest && size < largest) {
			part = 0
			for i, v := range a[start:end] {
				part += float64(v) * float64(b[start+i])
			}
		}
		sum += part
	}
	return sum
}

// combine sets y = a x + b y.
func combine(a float64, x []float32, b float64, y []float32) {
	if b != 1 {
		simd.Scale(y, float32(b), y)
	}
	simd.Axpy(y, float32(a), x)
}

// normalise scales v to unit length, unless it is zero, and returns its length.
func normalise(v []float32) float64 {
	length := math.Sqrt(dot(v, v))
	if length > 0 {
		simd.Scale(v, float32(min(1/length, math.MaxFloat32)), v)
	}
	return length
}
