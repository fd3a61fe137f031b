package simd_test

import (
	"math/rand/v2"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

// Every height and width of tile is a loop nest of its own, so all are tried.
func TestStencilMatchesItsFormula(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for rows := 1; rows <= 25; rows++ {
			for columns := simd.Block; columns <= 88; columns += simd.Block {
				s := simd.Stencil{Planes: 2, Rows: rows, Columns: columns, Segments: 2, Depth: 3,
					APlane: 5, ARow: 7, ASegment: 11, AStep: 2, BPlane: 3, BSegment: 13, BStep: 9,
					CPlane: rows * columns, CRow: columns, StartPlane: 1, StartRow: 4, Leak: []float32{0, 0.5, 1}[random.IntN(3)]}
				a, b := simdtest.Guarded(t, random, 7*rows+14), simdtest.Guarded(t, random, columns+34)
				c, start := simdtest.Guarded(t, random, 2*rows*columns), simdtest.Guarded(t, random, 4*rows+columns-3)
				s.Run(c, a, b, start)
				simdtest.Near(t, "c", c, 1e-5, func(at int) float64 {
					p, i, j := at/(rows*columns), at/columns%rows, at%columns
					sum := float64(start[p+4*i+j])
					for n := range 6 {
						sum += float64(a[5*p+7*i+11*(n/3)+2*(n%3)]) * float64(b[3*p+13*(n/3)+9*(n%3)+j])
					}
					return max(sum, float64(s.Leak)*sum)
				})
			}
		}
	})
}

func TestStencilRefusesAShortSlice(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a stencil read past the end of a")
		}
	}()
	s := simd.Stencil{Planes: 1, Rows: 2, Columns: 8, Segments: 1, Depth: 1, ARow: 1, CRow: 8}
	s.Run(make([]float32, 16), make([]float32, 1), make([]float32, 8), nil)
}
