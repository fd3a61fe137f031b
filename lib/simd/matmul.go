package simd

import (
	"sync"
	"unsafe"

	"github.com/tracefill/tracefill/lib/internal/parallel"
)

const (
	tileRows = 6 // height of the tile of C that a kernel keeps in registers

	// A block of A and one of B share the second-level cache. blockDepth also
	// fixes the order of summation, so it depends on nothing.
	blockRows  = 24 * tileRows
	blockDepth = 256
	blockCols  = 512

	// productsPerThread is the least work that repays handing it to a thread.
	productsPerThread = 1 << 19
)

// MatMul sets c to the product a b. The operands may have any strides; c has a
// stride of 1 along its rows or columns and overlaps neither. The number of
// threads does not change the result.
func MatMul(c, a, b Matrix, threads int) { multiply(c, a, b, false, threads) }

// MatMulAdd is like MatMul but adds the product to c.
func MatMulAdd(c, a, b Matrix, threads int) { multiply(c, a, b, true, threads) }

func multiply(c, a, b Matrix, add bool, threads int) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows || !a.inBounds() || !b.inBounds() || !c.inBounds() {
		panic("simd: the matrices of a product do not fit")
	}
	if c.Rows == 0 || c.Cols == 0 {
		return
	}
	// Vectors run along the rows of C, so a single column is better as a row.
	if c.RowStride == 1 && (c.ColStride != 1 || c.Cols == 1) {
		c, a, b = c.T(), b.T(), a.T()
	}
	if c.ColStride != 1 && c.Cols > 1 {
		panic("simd: a product needs a stride of 1 in its result")
	}
	serial := multiplyBlocks
	if c.Rows == 1 && a.ColStride == 1 && b.RowStride == 1 && a.Cols > 0 {
		serial = multiplyByDots
	}
	threads = min(threads, c.Rows*c.Cols*a.Cols/productsPerThread)
	if threads <= 1 {
		serial(c, a, b, add)
	} else {
		multiplyParts(c, a, b, add, threads, serial)
	}
}

// multiplyParts gives each thread a rectangle of C, cut at whole tiles.
func multiplyParts(c, a, b Matrix, add bool, threads int, serial func(c, a, b Matrix, add bool)) {
	width := tileCols()
	rowTiles, colTiles := ceilDiv(c.Rows, tileRows), ceilDiv(c.Cols, width)
	// Packing a column of B costs about as much as this many rows of the product.
	const packingRows = 8
	down, across, least := 1, 1, 0
	for d := 1; d <= min(threads, rowTiles); d++ {
		across1 := min(threads/d, colTiles)
		cost := (ceilDiv(rowTiles, d)*tileRows + packingRows) * (ceilDiv(colTiles, across1)*width + packingRows)
		if d == 1 || cost < least {
			down, across, least = d, across1, cost
		}
	}
	parallel.For(threads, down*across, func(_, part int) {
		i, j := part/across, part%across
		row, col := i*rowTiles/down*tileRows, j*colTiles/across*width
		rows, cols := min((i+1)*rowTiles/down*tileRows, c.Rows)-row, min((j+1)*colTiles/across*width, c.Cols)-col
		serial(c.Block(row, col, rows, cols), a.Block(row, 0, rows, a.Cols), b.Block(0, col, b.Rows, cols), add)
	})
}

// multiplyByDots serves one row times contiguous columns, where packing would
// cost more than the product.
func multiplyByDots(c, a, b Matrix, add bool) {
	columns := b.T()
	for j := range c.Cols {
		sum := Dot(a.Row(0), columns.Row(j))
		if add {
			sum += c.Data[j]
		}
		c.Data[j] = sum
	}
}

// packing is the scratch memory of one thread's product.
type packing struct{ a, b []float32 }

var packings = sync.Pool{New: func() any {
	return &packing{a: Aligned(blockRows * blockDepth), b: Aligned(blockDepth * blockCols)}
}}

// Aligned returns n zeros that start on a cache line, where vectors load fastest.
func Aligned(n int) []float32 {
	const line = 16
	values := make([]float32, n+line)
	skip := int(-uintptr(unsafe.Pointer(&values[0])) / 4 % line)
	return values[skip : skip+n : skip+n]
}

// multiplyBlocks packs B into panels one tile wide. It reads A in place unless
// successive values of its rows are far apart.
func multiplyBlocks(c, a, b Matrix, add bool) {
	if a.Cols == 0 && !add {
		for i := range c.Rows {
			clear(c.Row(i))
		}
	}
	scratch := packings.Get().(*packing)
	defer packings.Put(scratch)
	width := tileCols()
	// Even blocks avoid a last one too shallow to repay its pass over C.
	step := ceilDiv(a.Cols, max(1, ceilDiv(a.Cols, blockDepth)))
	// Packing does not repay a B that is a panel already, or that few rows use.
	inPlace := b.ColStride == 1 && (b.RowStride <= width || c.Rows <= 2*tileRows)
	for col := 0; col < c.Cols; col += blockCols {
		cols := min(blockCols, c.Cols-col)
		for deep := 0; deep < a.Cols; deep += step {
			depth := min(step, a.Cols-deep)
			var panels [blockCols / narrowestTile]Matrix
			for j := 0; j < cols; j += width {
				panel := b.Block(deep, col+j, depth, min(width, cols-j))
				if !inPlace || panel.Cols%narrowestTile != 0 {
					panel = pack(scratch.b[j*depth:], ceilDiv(panel.Cols, narrowestTile)*narrowestTile, panel)
				}
				panels[j/width] = panel
			}
			for row := 0; row < c.Rows; row += blockRows {
				block := a.Block(row, deep, min(blockRows, c.Rows-row), depth)
				if block.RowStride == 1 && block.ColStride > blockRows {
					block = pack(scratch.a, blockRows, block.T()).T()
				}
				for j := 0; j < cols; j += width {
					multiplyPanel(c.Data[row*c.RowStride+col+j:], c.RowStride, &block, &panels[j/width], add || deep > 0)
				}
			}
		}
	}
}

func ceilDiv(n, by int) int { return (n + by - 1) / by }
