package main

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
)

func init() { register(comparison{name: "matmul", run: compareMatMul}) }

// denseLayers lists rows, inputs and outputs: sfpinnslope's default layer, a
// middle size, and the first and the hidden layers of its preset=paper.
var denseLayers = [][3]int{{768, 32, 32}, {1536, 128, 128}, {8500, 80, 512}, {8500, 512, 512}}

func compareMatMul(b *bench) (rows []row, err error) {
	random := b.env().Rand(0)
	matrix := func(rows, cols int) simd.Matrix {
		data := simd.Aligned(rows * cols)
		nn.Normal(1)(random, data)
		return simd.RowMajor(rows, cols, data)
	}
	var shapes []string
	for _, layer := range denseLayers {
		n, in, out := layer[0], layer[1], layer[2]
		shapes = append(shapes, fmt.Sprintf("%dx%dx%d", n, in, out))
		x, kernel, y := matrix(n, in), matrix(in, out), matrix(n, out)
		for _, product := range []struct {
			name string
			a, b simd.Matrix
		}{{"forward", x, kernel}, {"input gradient", y, kernel.T()}, {"weight gradient", x.T(), y}} {
			c := matrix(product.a.Rows, product.b.Cols)
			rows = append(rows, row{
				work:       fmt.Sprintf("%d x %d x %d, %s", n, in, out, product.name),
				ours:       fastest(0.2, func() { simd.MatMul(c, product.a, product.b, b.threads) }),
				operations: 2 * float64(n*in*out),
			})
		}
	}
	peer, err := b.python(len(rows), "matmul.py", shapes...)
	if err != nil {
		return nil, err
	}
	for i := range rows {
		rows[i].peer, rows[i].theirs = peer.Peer, peer.Seconds[i]
	}
	return rows, nil
}
