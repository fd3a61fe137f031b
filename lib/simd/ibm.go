package simd

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Byte shuffles that make the words of a vector little-endian.
var keepBytes, swapBytes = func() (keep, swap [64]byte) {
	for i := range byte(len(keep)) {
		keep[i], swap[i] = i%16, i%16^3
	}
	return keep, swap
}()

// FromIBM decodes IBM floats of four bytes each. It reports whether each was a zero, or
// normalised with an exponent that a float32 always holds. If not, out is undefined.
func FromIBM(out []float32, words []byte, little bool) (exact bool) {
	words = words[:4*len(out)]
	order := &swapBytes
	if little {
		order = &keepBytes
	}
	switch level {
	case AVX512:
		return fromIBMAVX512(out, words, order) == 0
	case AVX2:
		return fromIBMAVX2(out, words, order) == 0
	}
	const lowest, highest = 34, 96 // biased exponents
	for i := range out {
		word := binary.LittleEndian.Uint32(words[4*i:])
		if !little {
			word = bits.ReverseBytes32(word)
		}
		exponent, fraction := word>>24&0x7f, word&0xffffff
		if word<<1 != 0 && (exponent < lowest || exponent > highest || fraction < 1<<20) {
			return false
		}
		// fraction / 2^24 * 16^(exponent-64) = fraction / 2^23 * 2^(4 exponent - 130 - 127)
		scale := math.Float32frombits(word&(1<<31) | (4*exponent-130)&0xff<<23)
		out[i] = float32(fraction) / (1 << 23) * scale
	}
	return true
}
