package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/operand"

	"github.com/tracefill/tracefill/lib/simd/internal/convspec"
)

func init() { register("mix", mixKernel) }

// mixKernel emits one function with a loop nest for each matrix.
func mixKernel(k *kit) {
	k.function("mix", "func(mixer int, to, from *float32, lines, groups, length int, out, in [3]int, leak float32)")
	const item, group, line = 0, 1, 2
	stride := func(name string, index int) operand.Op { return k.Load(k.Param(name).Index(index), k.GP64()) }
	toLine, fromLine, toGroup, fromGroup := k.AllocLocal(8), k.AllocLocal(8), k.AllocLocal(8), k.AllocLocal(8)
	linesLeft := k.AllocLocal(8)
	k.MOVQ(k.integer("to"), toLine)
	k.MOVQ(k.integer("from"), fromLine)
	for index, matrix := range convspec.Mixes {
		next := k.label("next")
		k.CMPQ(k.integer("mixer"), operand.U8(index))
		k.JNE(operand.LabelRef(next))
		m := newMixer(k, matrix)
		k.repeat(linesLeft, k.integer("lines"), func() {
			from := k.strided(fromLine, stride("in", item), len(matrix.Weights[0]))
			to := k.strided(toLine, stride("out", item), len(matrix.Weights))
			// From the end of one group's runs to the start of the next one's.
			for i, skip := range []operand.Mem{fromGroup, toGroup} {
				length := k.integer("length")
				k.SHLQ(operand.U8(2), length)
				k.MOVQ(stride([]string{"in", "out"}[i], group), skip)
				k.SUBQ(length, skip)
			}
			k.repeat(k.GP64(), k.integer("groups"), func() {
				left, loop := k.integer("length"), k.label("run")
				k.Label(loop)
				m.apply(to, from)
				for _, base := range slices.Concat(from.bases, to.bases) {
					k.ADDQ(operand.U8(k.bytes()), base)
				}
				k.SUBQ(operand.U8(k.lanes), left)
				k.JG(operand.LabelRef(loop))
				for _, base := range from.bases {
					k.ADDQ(fromGroup, base)
				}
				for _, base := range to.bases {
					k.ADDQ(toGroup, base)
				}
			})
			k.ADDQ(stride("in", line), fromLine)
			k.ADDQ(stride("out", line), toLine)
		})
		k.end()
		k.Label(next)
	}
	k.end()
}

// mixer emits the arithmetic of one matrix.
type mixer struct {
	*kit
	matrix convspec.Mix
	held   map[float32]vector // magnitudes that stay in registers
	leak   vector
}

func magnitude(v float32) float32 { return float32(math.Abs(float64(v))) }

func newMixer(k *kit, matrix convspec.Mix) mixer {
	const temporaries = 4
	m := mixer{kit: k, matrix: matrix, held: map[float32]vector{}}
	if matrix.Rectify {
		m.leak = k.scalar("leak")
	}
	for _, weight := range slices.Concat(matrix.Weights...) {
		size := magnitude(weight)
		if size != 0 && size != 1 && m.held[size] == nil && len(m.held) < k.registers-len(matrix.Weights[0])-temporaries {
			m.held[size] = k.copyOf(k.constant(size))
		}
	}
	return m
}

func (m mixer) apply(to, from strided) {
	var inputs []vector
	for j := range m.matrix.Weights[0] {
		inputs = append(inputs, m.copyOf(from.item(j)))
	}
	store := func(i int, v vector) {
		if m.matrix.Rectify {
			m.rectify(v, m.leak)
		}
		m.VMOVUPS(v, to.item(i))
	}
	rows := m.matrix.Weights
	for i := 0; i < len(rows); i++ {
		even, odd, paired := splitPair(rows[i:])
		if !paired {
			store(i, m.combine(rows[i], inputs))
			continue
		}
		shared, opposed, sum := m.combine(even, inputs), m.combine(odd, inputs), m.vec()
		m.VADDPS(opposed, shared, sum)
		m.VSUBPS(opposed, shared, shared)
		store(i, sum)
		store(i+1, shared)
		i++
	}
}

// splitPair writes the first two rows as even + odd and even - odd, if they
// differ in signs alone. That halves their cost.
func splitPair(rows [][]float32) (even, odd []float32, ok bool) {
	if len(rows) < 2 || !slices.EqualFunc(rows[0], rows[1], func(a, b float32) bool { return a == b || a == -b }) {
		return nil, nil, false
	}
	for j, v := range rows[0] {
		even, odd = append(even, (v+rows[1][j])/2), append(odd, (v-rows[1][j])/2)
	}
	return even, odd, true
}

// combine returns a new vector with the weighted sum of the inputs.
func (m mixer) combine(weights []float32, inputs []vector) vector {
	sum, first := m.vec(), slices.Index(weights, 1)
	if first >= 0 {
		m.VMOVAPS(inputs[first], sum)
	} else {
		first = slices.IndexFunc(weights, func(v float32) bool { return v != 0 })
		m.VMULPS(m.constant(weights[first]), inputs[first], sum)
	}
	for j, weight := range weights {
		switch held := m.held[magnitude(weight)]; {
		case j == first || weight == 0:
		case weight == 1:
			m.VADDPS(inputs[j], sum, sum)
		case weight == -1:
			m.VSUBPS(inputs[j], sum, sum)
		case held == nil:
			m.VFMADD231PS(m.constant(weight), inputs[j], sum)
		case weight > 0:
			m.VFMADD231PS(held, inputs[j], sum)
		default:
			m.VFNMADD231PS(held, inputs[j], sum)
		}
	}
	return sum
}
