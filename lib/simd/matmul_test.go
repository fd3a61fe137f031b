package simd_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

// randomMatrix returns a guarded matrix, by rows or by columns, perhaps padded.
func randomMatrix(t testing.TB, random *rand.Rand, rows, cols int, transposed bool) simd.Matrix {
	if transposed {
		return randomMatrix(t, random, cols, rows, false).T()
	}
	stride := cols + 3*random.IntN(2)
	data := simdtest.Guarded(t, random, max(0, (rows-1)*stride+cols))
	return simd.Matrix{Data: data, Rows: rows, Cols: cols, RowStride: stride, ColStride: 1}
}

// checkProduct compares all of c's memory, padding too, with the definition.
func checkProduct(t *testing.T, c, a, b simd.Matrix, add bool) {
	t.Helper()
	want := make([]float64, len(c.Data))
	for i, v := range c.Data {
		want[i] = float64(v)
	}
	for i := range c.Rows {
		for j := range c.Cols {
			at := i*c.RowStride + j*c.ColStride
			if !add {
				want[at], c.Data[at] = 0, float32(math.NaN())
			}
			for k := range a.Cols {
				want[at] += float64(a.Data[i*a.RowStride+k*a.ColStride]) * float64(b.Data[k*b.RowStride+j*b.ColStride])
			}
		}
	}
	if add {
		simd.MatMulAdd(c, a, b, 3)
	} else {
		simd.MatMul(c, a, b, 3)
	}
	name := fmt.Sprintf("%d x %d x %d, column strides %d %d %d", c.Rows, a.Cols, c.Cols, c.ColStride, a.ColStride, b.ColStride)
	simdtest.Near(t, name, c.Data, 1e-4, func(i int) float64 { return want[i] })
}

func TestMatMul(t *testing.T) {
	shapes := [][3]int{{0, 3, 4}, {3, 0, 4}, {1, 0, 4}, {3, 4, 0}, {1, 1, 1}, {1, 300, 70}, {70, 300, 1}, {55, 530, 70}, {14, 9, 600}, {300, 17, 33}, {150, 40, 32}}
	for rows := 1; rows <= 13; rows++ {
		for _, cols := range []int{2, 8, 13, 16, 24, 32, 41, 48, 57, 64} {
			shapes = append(shapes, [3]int{rows, 1 + (rows+cols)%19, cols})
		}
	}
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(3, 4))
		for _, shape := range shapes {
			for layout := range 8 {
				a := randomMatrix(t, random, shape[0], shape[1], layout&1 != 0)
				b := randomMatrix(t, random, shape[1], shape[2], layout&2 != 0)
				c := randomMatrix(t, random, shape[0], shape[2], layout&4 != 0)
				checkProduct(t, c, a, b, random.IntN(2) == 0)
			}
		}
	})
}

func TestMatMulTakesAnyStrides(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(5, 6))
		overlapping := simd.Matrix{Data: simdtest.Guarded(t, random, 100), Rows: 20, Cols: 20, RowStride: 2, ColStride: 3}
		repeated := simd.Matrix{Data: simdtest.Guarded(t, random, 20), Rows: 20, Cols: 20, ColStride: 1}
		checkProduct(t, randomMatrix(t, random, 20, 20, false), overlapping, repeated, false)
		checkProduct(t, randomMatrix(t, random, 20, 20, false), repeated, overlapping, true)
	})
}

func TestThreadsDoNotChangeAProduct(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(7, 8))
		for _, shape := range [][3]int{{97, 300, 131}, {7, 1100, 260}, {1, 1100, 1000}} {
			for layout := range 4 {
				a := randomMatrix(t, random, shape[0], shape[1], layout&1 != 0)
				b := randomMatrix(t, random, shape[1], shape[2], layout&2 != 0)
				product := func(threads int) []float32 {
					c := make([]float32, a.Rows*b.Cols)
					simd.MatMul(simd.RowMajor(a.Rows, b.Cols, c), a, b, threads)
					return c
				}
				if want := product(1); !slices.Equal(product(2), want) || !slices.Equal(product(7), want) {
					t.Errorf("shape %v, layout %d: the result depends on the threads", shape, layout)
				}
			}
		}
	})
}

func TestMatMulRefusesShortData(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("MatMul read past the end of a matrix")
		}
	}()
	square := func(n int) simd.Matrix { return simd.RowMajor(4, 4, make([]float32, n)) }
	simd.MatMul(square(16), square(15), square(16), 1)
}

func BenchmarkMatMul(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	filled := func(rows, cols int) simd.Matrix {
		data := simd.Aligned(rows * cols)
		copy(data, simdtest.Guarded(b, random, len(data)))
		return simd.RowMajor(rows, cols, data)
	}
	for _, layer := range [][2]int{{1536, 64}, {1536, 128}, {2000, 512}} {
		x, y, w := filled(layer[0], layer[1]), filled(layer[0], layer[1]), filled(layer[1], layer[1])
		for i, m := range [][3]simd.Matrix{{y, x, w}, {y, x, w.T()}, {w, x.T(), y}} {
			b.Run(fmt.Sprintf("%dx%d/%s", layer[0], layer[1], []string{"forward", "input", "weight"}[i]), func(b *testing.B) {
				for b.Loop() {
					simd.MatMul(m[0], m[1], m[2], 1)
				}
				b.ReportMetric(2*float64(layer[0]*layer[1]*layer[1]*b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
			})
		}
	}
}
