package gather

import "math"

// Root returns the square root of tile k's blending weights. Applied once to a
// patch on its way out of a gather and once on its way back, it makes the tiles
// a tight frame.
func (t *Tiling) Root(k int) *Gather {
	down, across := t.tapers[k][0], t.tapers[k][1]
	root := New(len(down), len(across))
	for i := range root.Data {
		root.Data[i] = float32(math.Sqrt(float64(down[i%len(down)] * across[i/len(down)])))
	}
	return root
}
