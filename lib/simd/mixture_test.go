package simd_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/lib/internal/simdtest"
	"github.com/tracefill/tracefill/lib/simd"
)

func partwise(a, b complex128) complex128 { return complex(real(a)*real(b), imag(a)*imag(b)) }

func butterfly(a complex128) complex128 { return complex(real(a)+imag(a), real(a)-imag(a)) }

func TestWeighCells(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(5, 6))
		for rows := 1; rows < 10; rows++ {
			outAt, inAt := random.Perm(rows), []int{2 * rows, 0, rows}
			in, table := randomCells(random, len(inAt)), simdtest.Guarded(t, random, 2*rows*len(inAt))
			out := make([]simd.Cell, rows+1)
			copy(out, randomCells(random, rows))
			simd.WeighCells(out, in, table, outAt, inAt)
			cellsNear(t, "out", out, func(i, lane int) (sum complex128) {
				for j := 0; j < len(inAt) && i < rows; j++ {
					pair := table[2*(outAt[i]+inAt[j]):]
					sum += partwise(complex128(complex(pair[0], pair[1])), laneOf(in[j], lane))
				}
				return sum
			})
		}
	})
}

func TestFoldAndUnfoldCells(t *testing.T) {
	simdtest.EachLevel(t, func(t *testing.T) {
		const n = 5
		random := rand.New(rand.NewPCG(7, 8))
		out, in, mix, gain, total := randomCells(random, n), randomCells(random, n), randomCells(random, n), randomCells(random, 1)[0], randomCells(random, 1)
		power := func(i, lane int) complex128 { return partwise(laneOf(mix[i], lane), laneOf(gain, lane)) }
		simd.FoldCells(out, mix, &gain)
		cellsNear(t, "folded", out, func(i, lane int) complex128 { return butterfly(power(i, lane)) })

		before := slices.Clone(out)
		term := func(i, lane int) complex128 { return partwise(butterfly(laneOf(in[i], lane)), power(i, lane)) }
		simd.UnfoldCells(out, &total[0], in, mix, &gain)
		cellsNear(t, "sums", out, func(i, lane int) complex128 { return laneOf(before[i], lane) + term(i, lane) })
		cellsNear(t, "total", total, func(_, lane int) (sum complex128) {
			for i := range n {
				sum += term(i, lane)
			}
			return sum
		})
	})
}
