package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tracefill/tracefill/lib/simd/internal/convspec"
)

func init() { register("stencil", stencilKernel) }

// stencil is the state of the stencil kernel's generator.
type stencil struct {
	*kit
	job reg.Register
	// The stack holds what the innermost loop does not need.
	plane, tile, segment                stencilPointers
	planesLeft, tilesLeft, segmentsLeft operand.Mem
}

type stencilPointers struct{ a, b, c, start operand.Mem }

// stencilKernel emits one function with a loop nest for each shape of tile. A
// table of functions would force the job onto the heap.
func stencilKernel(k *kit) {
	k.function("stencil", "func(c, a, b, start *float32, job *int, leak float32)")
	pointers := func() stencilPointers {
		return stencilPointers{k.AllocLocal(8), k.AllocLocal(8), k.AllocLocal(8), k.AllocLocal(8)}
	}
	s := stencil{kit: k, job: k.integer("job"), plane: pointers(), tile: pointers(), segment: pointers(),
		planesLeft: k.AllocLocal(8), tilesLeft: k.AllocLocal(8), segmentsLeft: k.AllocLocal(8)}
	restore := k.flushDenormals()
	k.MOVQ(k.integer("a"), s.plane.a)
	k.MOVQ(k.integer("b"), s.plane.b)
	k.MOVQ(k.integer("c"), s.plane.c)
	k.MOVQ(k.integer("start"), s.plane.start)
	for vectors := 1; vectors <= convspec.MaxVectors; vectors++ {
		wider := operand.LabelRef(fmt.Sprintf("wider%d", vectors))
		k.CMPQ(s.field(convspec.Vectors), operand.U8(vectors))
		k.JNE(wider)
		for rows := convspec.TileRows(k.registers, vectors); rows > 0; rows-- {
			shorter := k.label("shorter")
			k.CMPQ(s.field(convspec.Rows), operand.U8(rows))
			k.JNE(operand.LabelRef(shorter))
			s.planes(rows, vectors)
			k.JMP(operand.LabelRef("finish"))
			k.Label(shorter)
		}
		k.JMP(operand.LabelRef("finish"))
		k.Label(string(wider))
	}
	k.Label("finish")
	restore()
	k.end()
}

func (s stencil) field(index int) operand.Mem { return operand.Mem{Base: s.job, Disp: 8 * index} }

// fetch returns a new register that holds from.
func (k *kit) fetch(from operand.Op) reg.Register {
	r := k.GP64()
	k.MOVQ(from, r)
	return r
}

// repeat emits a loop that runs count times, at least once, counted in left.
func (k *kit) repeat(left, count operand.Op, body func()) {
	loop := k.label("again")
	k.MOVQ(k.fetch(count), left)
	k.Label(loop)
	body()
	k.DECQ(left)
	k.JNZ(operand.LabelRef(loop))
}

func (s stencil) advance(pointer operand.Mem, stride int) { s.ADDQ(s.fetch(s.field(stride)), pointer) }

func (s stencil) planes(rows, vectors int) {
	s.repeat(s.planesLeft, s.field(convspec.Planes), func() {
		s.MOVQ(s.fetch(s.plane.a), s.tile.a)
		s.MOVQ(s.fetch(s.plane.c), s.tile.c)
		s.MOVQ(s.fetch(s.plane.start), s.tile.start)
		s.repeat(s.tilesLeft, s.field(convspec.Tiles), func() { s.oneTile(rows, vectors) })
		s.advance(s.plane.a, convspec.APlane)
		s.advance(s.plane.b, convspec.BPlane)
		s.advance(s.plane.c, convspec.CPlane)
		s.advance(s.plane.start, convspec.StartPlane)
	})
}

// eachSum visits a tile's memory row by row, and moves the pointer past it.
func (s stencil) eachSum(sums [][]vector, pointer operand.Mem, stride int, visit func(sum vector, at operand.Mem)) {
	at, step := s.fetch(pointer), s.fetch(s.field(stride))
	for _, row := range sums {
		for j, sum := range row {
			visit(sum, operand.Mem{Base: at, Disp: j * s.bytes()})
		}
		s.ADDQ(step, at)
	}
	s.MOVQ(at, pointer)
}

func (s stencil) oneTile(rows, vectors int) {
	sums := make([][]vector, rows)
	for i := range sums {
		for range vectors {
			sums[i] = append(sums[i], s.vec())
		}
	}
	s.eachSum(sums, s.tile.start, convspec.StartRow, func(sum vector, at operand.Mem) { s.VMOVUPS(at, sum) })
	s.MOVQ(s.fetch(s.tile.a), s.segment.a)
	s.MOVQ(s.fetch(s.plane.b), s.segment.b)
	s.repeat(s.segmentsLeft, s.field(convspec.Segments), func() {
		s.products(sums)
		s.advance(s.segment.a, convspec.ASegment)
		s.advance(s.segment.b, convspec.BSegment)
	})
	linear := s.label("linear")
	s.CMPQ(s.field(convspec.Rectify), operand.U8(0))
	s.JE(operand.LabelRef(linear))
	leak := s.scalar("leak")
	for _, row := range sums {
		for _, sum := range row {
			s.rectify(sum, leak)
		}
	}
	s.Label(linear)
	s.eachSum(sums, s.tile.c, convspec.CRow, func(sum vector, at operand.Mem) { s.VMOVUPS(sum, at) })
	height := s.GP64()
	s.IMUL3Q(operand.U32(rows), s.field(convspec.ARow), height)
	s.ADDQ(height, s.tile.a)
}

// rectify sets v to the larger of v and leak*v.
func (k *kit) rectify(v, leak vector) {
	scaled := k.vec()
	k.VMULPS(leak, v, scaled)
	k.VMAXPS(scaled, v, v)
}

// strided addresses evenly spaced items with one base register for every four.
type strided struct {
	bases          []reg.Register
	stride, triple reg.Register
}

func (k *kit) strided(first, stride operand.Op, items int) strided {
	s := strided{bases: []reg.Register{k.fetch(first)}, stride: k.fetch(stride), triple: k.GP64()}
	k.LEAQ(operand.Mem{Base: s.stride, Index: s.stride, Scale: 2}, s.triple)
	for 4*len(s.bases) < items {
		next := k.GP64()
		k.LEAQ(operand.Mem{Base: s.bases[len(s.bases)-1], Index: s.stride, Scale: 4}, next)
		s.bases = append(s.bases, next)
	}
	return s
}

func (s strided) item(i int) operand.Mem {
	base := s.bases[i/4]
	return [...]operand.Mem{
		{Base: base},
		{Base: base, Index: s.stride, Scale: 1},
		{Base: base, Index: s.stride, Scale: 2},
		{Base: base, Index: s.triple, Scale: 1},
	}[i%4]
}

// products emits the innermost loop, over one segment's depth.
func (s stencil) products(sums [][]vector) {
	a, b := s.strided(s.segment.a, s.field(convspec.ARow), len(sums)), s.fetch(s.segment.b)
	aStep, bStep := s.fetch(s.field(convspec.AStep)), s.fetch(s.field(convspec.BStep))
	s.repeat(s.GP64(), s.field(convspec.Depth), func() {
		var factors []vector
		for j := range sums[0] {
			factors = append(factors, s.copyOf(operand.Mem{Base: b, Disp: j * s.bytes()}))
		}
		for i, row := range sums {
			if s.wide() && len(row) == 1 {
				s.VFMADD231PS_BCST(a.item(i), factors[0], row[0])
				continue
			}
			value := s.vec()
			s.VBROADCASTSS(a.item(i), value)
			for j, sum := range row {
				s.VFMADD231PS(value, factors[j], sum)
			}
		}
		for _, base := range a.bases {
			s.ADDQ(aStep, base)
		}
		s.ADDQ(bStep, b)
	})
}
