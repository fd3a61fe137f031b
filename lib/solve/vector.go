package solve

import "math"

// dot accumulates in float64, so squares of any float32 are safe.
func dot(a, b []float32) float64 {
	var s0, s1, s2, s3 float64
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0 += float64(a[0]) * float64(b[0])
		s1 += float64(a[1]) * float64(b[1])
		s2 += float64(a[2]) * float64(b[2])
		s3 += float64(a[3]) * float64(b[3])
	}
	for i, v := range a {
		s0 += float64(v) * float64(b[i])
	}
	return s0 + s1 + s2 + s3
}

// combine sets y = a x + b y.
func combine(a float64, x []float32, b float64, y []float32) {
	a32, b32 := float32(a), float32(b)
	x = x[:len(y)]
	for i, v := range y {
		y[i] = a32*x[i] + b32*v
	}
}

// normalise scales v to unit length, unless it is zero, and returns its length.
func normalise(v []float32) float64 {
	length := math.Sqrt(dot(v, v))
	if length > 0 {
		scale := 1 / length
		for i := range v {
			v[i] = float32(float64(v[i]) * scale)
		}
	}
	return length
}
