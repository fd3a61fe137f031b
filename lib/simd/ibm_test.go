package simd_test

import (
	"encoding/binary"
	"math"
	"testing"

	"github.com/tracefill/tracefill/lib/simd"
)

func TestFromIBM(t *testing.T) {
	eachLength(t, func(t *testing.T, fresh func() []float32) {
		out := fresh()
		if len(out) == 0 {
			return
		}
		for head := range uint32(256) {
			for _, fraction := range []uint32{0, 1, 0xfffff, 0x100000, 0x76a001, 0xffffff} {
				var order binary.ByteOrder = binary.BigEndian
				little := (head+fraction)%3 == 0
				if little {
					order = binary.LittleEndian
				}
				words, at, exponent := make([]byte, 4*len(out)), int(head)%len(out), int(head&0x7f)
				order.PutUint32(words[4*at:], head<<24|fraction)
				want := math.Copysign(math.Ldexp(float64(fraction), 4*(exponent-64)-24), 127.5-float64(head))
				wantExact := exponent == 0 && fraction == 0 || exponent >= 34 && exponent <= 96 && fraction >= 1<<20
				exact := simd.FromIBM(out, words, little)
				if exact != wantExact || exact && math.Float64bits(float64(out[at])) != math.Float64bits(want) {
					t.Fatalf("%02x%06x gives %g and %v, want %g and %v", head, fraction, out[at], exact, want, wantExact)
				}
			}
		}
	})
}
