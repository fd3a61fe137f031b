package simd

// The functions in this file build covariances from a mixture of mirrored pairs
// of atoms, and take gradients back. They treat a cell as two real numbers.
// None of their slices may be empty.

// WeighCells multiplies cells by a matrix of pairs of weights. With (x, y) for
// pair outAt[i]+inAt[j] of the table, out[i] becomes the sum over j of
// (x in[j].Re, y in[j].Im).
func WeighCells(out, in []Cell, table []float32, outAt, inAt []int) {
	if len(out) < len(outAt) || len(in) < len(inAt) || 2*(beyond(outAt)+beyond(inAt)-1) > uint(len(table)) {
		panic("simd: WeighCells would go outside its slices")
	}
	switch level {
	case AVX512:
		weighCellsAVX512(first(out), first(in), table, outAt, inAt)
	case AVX2:
		weighCellsAVX2(first(out), first(in), table, outAt, inAt)
	default:
		for i, row := range outAt {
			var sum Cell
			for j, at := range inAt {
				x, y, from := table[2*(row+at)], table[2*(row+at)+1], &in[j]
				for lane := range CellLanes {
					sum.Re[lane] += x * from.Re[lane]
					sum.Im[lane] += y * from.Im[lane]
				}
			}
			out[i] = sum
		}
	}
}

// FoldCells sets out[i] to (x + y, x - y), where (x, y) is in[i] times gain,
// part by part.
func FoldCells(out, in []Cell, gain *Cell) {
	out = out[:len(in)]
	switch level {
	case AVX512:
		foldCellsAVX512(first(out), first(in), &gain.Re[0], len(in))
	case AVX2:
		foldCellsAVX2(first(out), first(in), &gain.Re[0], len(in))
	default:
		for i := range in {
			for lane := range CellLanes {
				x, y := in[i].Re[lane]*gain.Re[lane], in[i].Im[lane]*gain.Im[lane]
				out[i].Re[lane], out[i].Im[lane] = x+y, x-y
			}
		}
	}
}

// UnfoldCells takes gradients in for the output of FoldCells(out, mix, gain). It
// adds those for the logarithms of mix to sums, and sets total to that for the
// logarithm of gain.
func UnfoldCells(sums []Cell, total *Cell, in, mix []Cell, gain *Cell) {
	sums, mix = sums[:len(in)], mix[:len(in)]
	switch level {
	case AVX512:
		unfoldCellsAVX512(first(sums), &total.Re[0], first(in), first(mix), &gain.Re[0], len(in))
	case AVX2:
		unfoldCellsAVX2(first(sums), &total.Re[0], first(in), first(mix), &gain.Re[0], len(in))
	default:
		*total = Cell{}
		for i := range in {
			for lane := range CellLanes {
				x := (in[i].Re[lane] + in[i].Im[lane]) * gain.Re[lane] * mix[i].Re[lane]
				y := (in[i].Re[lane] - in[i].Im[lane]) * gain.Im[lane] * mix[i].Im[lane]
				sums[i].Re[lane] += x
				sums[i].Im[lane] += y
				total.Re[lane] += x
				total.Im[lane] += y
			}
		}
	}
}
