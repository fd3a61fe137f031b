package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func init() {
	register("matmul", func(k *kit) {
		multiplyPanel(k)
		copyPanel(k)
		transposePanel(k)
	})
}

// tileRows is the height of the tile of C that stays in registers.
const tileRows = 6

// tileVectors is the tile's width: what fits beside a row of B and one value of A.
func tileVectors(k *kit) int { return (k.registers - 2) / (tileRows + 1) }

// strideOf loads a parameter that counts values and turns it into bytes.
func strideOf(k *kit, name string) reg.Register {
	stride := k.integer(name)
	k.SHLQ(operand.U8(2), stride)
	return stride
}

// multiplyPanel walks down a column of tiles. Each height and width of tile has
// its own code, so edges waste no arithmetic beyond the last vector.
func multiplyPanel(k *kit) {
	k.function("multiplyPanel", "func(c, a, b *float32, rows, cols, depth, cRow, aRow, aCol, bRow, add int)")
	restore := k.flushDenormals()
	p := panelRegisters{
		c: k.integer("c"), a: k.integer("a"),
		cRow: strideOf(k, "cRow"), aRow: strideOf(k, "aRow"), aCol: strideOf(k, "aCol"), bRow: strideOf(k, "bRow"),
	}
	rows, cols := k.integer("rows"), k.integer("cols")
	for vectors := 1; vectors <= tileVectors(k); vectors++ {
		wider := k.label("wider")
		k.CMPQ(cols, operand.U8(k.lanes))
		k.JG(operand.LabelRef(wider))
		p.lastLanes = cols
		k.countDown(rows, tileRows, func() { multiplyTile(k, p, tileRows, vectors) })
		for height := 1; height < tileRows; height++ {
			taller := k.label("taller")
			k.CMPQ(rows, operand.U8(height))
			k.JNE(operand.LabelRef(taller))
			multiplyTile(k, p, height, vectors)
			k.Label(taller)
		}
		k.JMP(operand.LabelRef("finish"))
		k.Label(wider)
		k.SUBQ(operand.U8(k.lanes), cols)
	}
	k.Label("finish")
	restore()
	k.end()
}

// panelRegisters holds multiplyPanel's state. Strides are in bytes.
type panelRegisters struct {
	c, a                   reg.Register
	cRow, aRow, aCol, bRow reg.Register
	lastLanes              reg.Register // columns in the tile's last vector
}

// multiplyTile computes one tile and moves c and a to the rows below it.
func multiplyTile(k *kit, p panelRegisters, height, vectors int) {
	k.Comment(fmt.Sprintf("%d rows of %d vectors", height, vectors))
	sums := make([][]vector, height)
	ahead := k.GP64()
	k.MOVQ(p.c, ahead)
	for i := range sums {
		for j := range vectors {
			sums[i] = append(sums[i], k.zero())
			if j*k.bytes()%64 == 0 {
				k.PREFETCHT0(operand.Mem{Base: ahead, Disp: j * k.bytes()})
			}
		}
		k.ADDQ(p.cRow, ahead)
	}

	sumOverDepth(k, p, sums)

	if k.wide() {
		storeTile(k, p, sums, k.firstLanes(p.lastLanes))
		return
	}
	// A masked AVX2 store is slow on AMD, so whole vectors avoid it.
	partial, stored := k.label("partial"), k.label("stored")
	k.CMPQ(p.lastLanes, operand.U8(k.lanes))
	k.JNE(operand.LabelRef(partial))
	storeTile(k, p, sums, nil)
	k.JMP(operand.LabelRef(stored))
	k.Label(partial)
	storeTile(k, p, sums, k.firstLanes(p.lastLanes))
	k.Label(stored)
}

// sumOverDepth adds to the sums the product of A's rows and the panel.
func sumOverDepth(k *kit, p panelRegisters, sums [][]vector) {
	// An address can scale a stride by 1 or 2, so one pointer serves three rows.
	thirds := []reg.Register{k.GP64()}
	k.MOVQ(p.a, thirds[0])
	if len(sums) > 3 {
		thirds = append(thirds, k.GP64())
		k.LEAQ(operand.Mem{Base: p.a, Index: p.aRow, Scale: 2}, thirds[1])
		k.ADDQ(p.aRow, thirds[1])
	}
	b, depth, loop, summed := k.integer("b"), k.integer("depth"), k.label("depth"), "summed"
	unrolled := !k.wide() && len(sums) == tileRows
	if unrolled {
		summed = k.label(summed)
		sumInFours(k, p, sums, thirds, b, depth)
		k.TESTQ(depth, depth)
		k.JZ(operand.LabelRef(summed))
	}
	k.Label(loop)
	multiplyStep(k, sums, operand.Mem{Base: b}, func(row int) operand.Mem { return addressAfter(thirds[row/3], p.aRow, row%3) })
	for _, third := range thirds {
		k.ADDQ(p.aCol, third)
	}
	k.ADDQ(p.bRow, b)
	k.DECQ(depth)
	k.JNZ(operand.LabelRef(loop))
	if unrolled {
		k.Label(summed)
	}
}

// sumInFours takes four steps at a time if A is stored by rows or by columns. In
// the narrow tile, moving the pointers at every step is a sixth of the
// instructions, which slows a core that shares its decoder with another thread.
func sumInFours(k *kit, p panelRegisters, sums [][]vector, thirds []reg.Register, b, depth reg.Register) {
	const steps, valueBytes = 4, 4
	ifUnit := func(stride reg.Register, body func()) {
		other := k.label("other")
		k.CMPQ(stride, operand.U8(valueBytes))
		k.JNE(operand.LabelRef(other))
		body()
		k.Label(other)
	}
	twoSteps := func(valueOfA func(row, step int) operand.Mem) {
		for step := range 2 {
			multiplyStep(k, sums, addressAfter(b, p.bRow, step), func(row int) operand.Mem { return valueOfA(row, step) })
		}
		k.LEAQ(addressAfter(b, p.bRow, 2), b)
	}
	ifUnit(p.aCol, func() {
		k.countDown(depth, steps, func() {
			for first := 0; first < steps; first += 2 {
				twoSteps(func(row, step int) operand.Mem {
					return addressAfter(thirds[row/3], p.aRow, row%3).Offset((first + step) * valueBytes)
				})
			}
			for _, third := range thirds {
				k.ADDQ(operand.U8(steps*valueBytes), third)
			}
		})
	})
	ifUnit(p.aRow, func() {
		k.countDown(depth, steps, func() {
			for range steps / 2 {
				twoSteps(func(row, step int) operand.Mem { return addressAfter(thirds[0], p.aCol, step).Offset(row * valueBytes) })
				k.LEAQ(addressAfter(thirds[0], p.aCol, 2), thirds[0])
			}
		})
		k.LEAQ(operand.Mem{Base: thirds[0], Disp: 3 * valueBytes}, thirds[1])
	})
}

// addressAfter returns the address that lies 0, 1 or 2 strides after base.
func addressAfter(base, stride reg.Register, count int) operand.Mem {
	if count == 0 {
		return operand.Mem{Base: base}
	}
	return operand.Mem{Base: base, Index: stride, Scale: uint8(count)}
}

// multiplyStep adds the product of one column of A and one row of B.
func multiplyStep(k *kit, sums [][]vector, b operand.Mem, valueOfA func(row int) operand.Mem) {
	rowOfB := make([]vector, len(sums[0]))
	for j := range rowOfB {
		rowOfB[j] = k.copyOf(b.Offset(j * k.bytes()))
	}
	for i, row := range sums {
		value := k.vec()
		k.VBROADCASTSS(valueOfA(i), value)
		for j, sum := range row {
			k.VFMADD231PS(rowOfB[j], value, sum)
		}
	}
}

func storeTile(k *kit, p panelRegisters, sums [][]vector, lastMask reg.Register) {
	eachSum := func(c reg.Register, do func(sum vector, at operand.Mem, mask reg.Register)) {
		for _, row := range sums {
			last := len(row) - 1
			for j, sum := range row[:last] {
				do(sum, operand.Mem{Base: c, Disp: j * k.bytes()}, nil)
			}
			do(row[last], operand.Mem{Base: c, Disp: last * k.bytes()}, lastMask)
			k.ADDQ(p.cRow, c)
		}
	}
	add, old, store := k.integer("add"), k.GP64(), k.label("store")
	k.TESTQ(add, add)
	k.JZ(operand.LabelRef(store))
	k.MOVQ(p.c, old)
	eachSum(old, func(sum vector, at operand.Mem, mask reg.Register) { k.VADDPS(k.loadMasked(at, mask), sum, sum) })
	k.Label(store)
	eachSum(p.c, k.storeMasked)
	if len(sums) == tileRows {
		for range tileRows / 2 {
			k.LEAQ(operand.Mem{Base: p.a, Index: p.aRow, Scale: 2}, p.a)
		}
	}
}

// copyPanel copies rows, padding each with zeros to a whole vector.
func copyPanel(k *kit) {
	k.function("copyPanel", "func(to, from *float32, rows, cols, toRow, fromRow int)")
	to, from, toRow, fromRow := k.integer("to"), k.integer("from"), strideOf(k, "toRow"), strideOf(k, "fromRow")
	k.countDown(k.integer("rows"), 1, func() {
		// The hardware does not foresee short pieces of long rows.
		ahead := k.GP64()
		k.LEAQ(operand.Mem{Base: from, Index: fromRow, Scale: 8}, ahead)
		k.LEAQ(operand.Mem{Base: ahead, Index: fromRow, Scale: 8}, ahead)
		k.each(k.integer("cols"), func(at cursor) {
			k.PREFETCHT1(operand.Mem{Base: ahead, Index: at.index, Scale: 4})
			k.VMOVUPS(at.load(from), operand.Mem{Base: to, Index: at.index, Scale: 4})
		})
		k.ADDQ(toRow, to)
		k.ADDQ(fromRow, from)
	})
	k.end()
}

// transposePanel turns 8 rows of from, in blocks of 8 values, into 8 columns of
// to. The 256-bit code serves both levels.
func transposePanel(k *kit) {
	if k.wide() {
		return
	}
	k.function("transposePanel", "func(to, from *float32, blocks, toRow, fromRow int)")
	to, from, toRow, fromRow := k.integer("to"), k.integer("from"), strideOf(k, "toRow"), strideOf(k, "fromRow")
	// interleave pairs each row with the one that is distance after it.
	interleave := func(rows []vector, distance int, low, high func(second, first, out vector)) {
		for i := range rows {
			if i&distance == 0 {
				first, second := rows[i], rows[i+distance]
				rows[i], rows[i+distance] = k.vec(), k.vec()
				low(second, first, rows[i])
				high(second, first, rows[i+distance])
			}
		}
	}
	k.countDown(k.integer("blocks"), 1, func() {
		rows, row := make([]vector, 8), k.GP64()
		k.MOVQ(from, row)
		for i := range rows {
			rows[i] = k.copyOf(operand.Mem{Base: row})
			k.ADDQ(fromRow, row)
		}
		interleave(rows, 1, func(b, a, out vector) { k.VUNPCKLPS(b, a, out) }, func(b, a, out vector) { k.VUNPCKHPS(b, a, out) })
		interleave(rows, 2, func(b, a, out vector) { k.VUNPCKLPD(b, a, out) }, func(b, a, out vector) { k.VUNPCKHPD(b, a, out) })
		interleave(rows, 4,
			func(b, a, out vector) { k.VPERM2F128(operand.U8(0x20), b, a, out) },
			func(b, a, out vector) { k.VPERM2F128(operand.U8(0x31), b, a, out) })
		for _, i := range []int{0, 2, 1, 3, 4, 6, 5, 7} {
			k.VMOVUPS(rows[i], operand.Mem{Base: to})
			k.ADDQ(toRow, to)
		}
		k.ADDQ(operand.U8(k.bytes()), from)
	})
	k.end()
}
