package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	register("mixture", func(k *kit) {
		weighKernel(k)
		foldKernel(k)
		unfoldKernel(k)
	})
}

func weighKernel(k *kit) {
	k.function("weighCells", "func(out, in *float32, table []float32, outAt, inAt []int)")
	restore := k.flushDenormals()
	out, outAt, left := k.integer("out"), k.base("outAt"), k.length("outAt")
	perCell := cellBytes / k.bytes()
	// Eight sums at once hide the latency of a multiply-add.
	for block := 8 / perCell; block > 0; block /= 2 {
		k.countDown(left, block, func() {
			rows, sums := make([]reg.Register, block), make([]vector, block*perCell)
			for i := range rows {
				at := k.GP64()
				k.MOVQ(operand.Mem{Base: outAt, Disp: 8 * i}, at)
				rows[i] = k.base("table")
				k.LEAQ(operand.Mem{Base: rows[i], Index: at, Scale: 8}, rows[i])
			}
			for i := range sums {
				sums[i] = k.zero()
			}
			in, inAt := k.integer("in"), k.base("inAt")
			k.countDown(k.length("inAt"), 1, func() {
				at := k.GP64()
				k.MOVQ(operand.Mem{Base: inAt}, at)
				for half := range 2 {
					var values []vector
					k.eachPart(func(offset int) {
						values = append(values, k.copyOf(operand.Mem{Base: in, Disp: half*cellHalf + offset}))
					})
					for i, row := range rows {
						weight := k.vec()
						k.VBROADCASTSS(operand.Mem{Base: row, Index: at, Scale: 8, Disp: 4 * half}, weight)
						for part, v := range values {
							k.VFMADD231PS(weight, v, sums[i*perCell+half*len(values)+part])
						}
					}
				}
				k.ADDQ(operand.U32(8), inAt)
				k.ADDQ(operand.U32(cellBytes), in)
			})
			for i, sum := range sums {
				k.VMOVUPS(sum, operand.Mem{Base: out, Disp: i * k.bytes()})
			}
			k.ADDQ(operand.U32(block*cellBytes), out)
			k.ADDQ(operand.U32(8*block), outAt)
		})
	}
	restore()
	k.end()
}

// eachCell runs body for each vector of the real parts of n cells, which it
// addresses from their base.
func (k *kit) eachCell(offset int, body func(at func(base reg.Register) operand.Mem)) {
	index := k.GP64()
	k.XORQ(index, index)
	k.countDown(k.integer("n"), 1, func() {
		body(func(base reg.Register) operand.Mem {
			return operand.Mem{Base: base, Index: index, Scale: 1, Disp: offset}
		})
		k.ADDQ(operand.U32(cellBytes), index)
	})
}

// bothParts loads a vector of a cell's real parts, and its imaginary twin.
func (k *kit) bothParts(from operand.Mem) [2]vector {
	return [2]vector{k.copyOf(from), k.copyOf(from.Offset(cellHalf))}
}

// butterfly returns the sum and the difference of a pair.
func (k *kit) butterfly(pair [2]vector) [2]vector {
	sum, difference := k.vec(), k.vec()
	k.VADDPS(pair[1], pair[0], sum)
	k.VSUBPS(pair[1], pair[0], difference)
	return [2]vector{sum, difference}
}

func foldKernel(k *kit) {
	k.function("foldCells", "func(out, in, gain *float32, n int)")
	out, in, gains := k.integer("out"), k.integer("in"), k.integer("gain")
	k.eachPart(func(offset int) {
		gain := k.bothParts(operand.Mem{Base: gains, Disp: offset})
		k.eachCell(offset, func(at func(reg.Register) operand.Mem) {
			pair := k.bothParts(at(in))
			for half, v := range pair {
				k.VMULPS(gain[half], v, v)
			}
			for half, v := range k.butterfly(pair) {
				k.VMOVUPS(v, at(out).Offset(half*cellHalf))
			}
		})
	})
	k.end()
}

func unfoldKernel(k *kit) {
	k.function("unfoldCells", "func(sums, total, in, mix, gain *float32, n int)")
	restore := k.flushDenormals()
	sums, totals, in, mix, gains := k.integer("sums"), k.integer("total"), k.integer("in"), k.integer("mix"), k.integer("gain")
	k.eachPart(func(offset int) {
		gain, total := k.bothParts(operand.Mem{Base: gains, Disp: offset}), [2]vector{k.zero(), k.zero()}
		k.eachCell(offset, func(at func(reg.Register) operand.Mem) {
			for half, v := range k.butterfly(k.bothParts(at(in))) {
				k.VMULPS(gain[half], v, v)
				k.VMULPS(at(mix).Offset(half*cellHalf), v, v)
				k.VADDPS(v, total[half], total[half])
				k.accumulate(v, at(sums).Offset(half*cellHalf))
			}
		})
		for half, v := range total {
			k.VMOVUPS(v, operand.Mem{Base: totals, Disp: offset + half*cellHalf})
		}
	})
	restore()
	k.end()
}
