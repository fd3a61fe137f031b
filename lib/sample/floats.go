package sample

import (
	"encoding/binary"
	"math"
)

const (
	signMask     = 1 << 31
	exponentMask = 0xff << 23 // of a float32

	// An IBM word is sign * fraction / 2^24 * 16^(exponent - 64).
	ibmFraction     = 1<<24 - 1
	ibmLeadingDigit = 0xf << 20
	ibmBias         = 64

	// Normalised IBM words with these exponents are normal float32 values.
	ibmLowestExact  = ibmBias - 30
	ibmHighestExact = ibmBias + 32
)

// ibmUnit is the value of one unit of the fraction, by the word's first byte.
var ibmUnit = func() (unit [256]float64) {
	for exponent := range 128 {
		unit[exponent] = math.Ldexp(1, 4*(exponent-ibmBias)-24)
		unit[128+exponent] = -unit[exponent]
	}
	return unit
}()

func decodeIBM(dst []float32, src []byte, little bool) (loss Loss) {
	for i := range dst {
		word := word32(src[4*i:4*i+4], little)
		value := float64(int32(word&ibmFraction)) * ibmUnit[word>>24]
		dst[i] = float32(value)
		usual := word&ibmLeadingDigit != 0 && word>>24&0x7f-ibmLowestExact <= ibmHighestExact-ibmLowestExact
		if !usual && word&^signMask != 0 {
			dst[i] = narrow(value, &loss)
			loss.Rounded = true
		}
	}
	return loss
}

func encodeIBM(dst []byte, src []float32, little bool) {
	for i, v := range src {
		// float64 has no subnormals in float32's range, so one formula serves.
		wide := math.Float64bits(float64(v))
		word := uint32(wide>>32) & signMask
		if wide<<1 != 0 {
			power := int(wide>>52&0x7ff) - 1022 // v = 0.1... (binary) * 2^power
			exponent := (power + 3) >> 2
			shift := uint(4*exponent-power) & 3
			significand := uint32(wide>>29)&(1<<23-1) | 1<<23
			// Rounding drops bits only where the top one is clear, so it cannot overflow.
			word |= uint32(exponent+ibmBias)<<24 | (significand+1<<shift>>1)>>shift
		}
		putWord32(dst[4*i:4*i+4], word, little)
	}
}

// Unnormalised counts the non-zero IBM words in src, and those among them whose
// fraction starts with a zero digit. Writers rarely make such words, but one
// IEEE float in 16 looks like one.
func Unnormalised(src []byte, little bool) (unnormalised, nonZero int) {
	for ; len(src) >= 4; src = src[4:] {
		if word := word32(src, little); word&^signMask != 0 {
			nonZero++
			if word&ibmLeadingDigit == 0 {
				unnormalised++
			}
		}
	}
	return unnormalised, nonZero
}

// fromHalf decodes IEEE 754 binary16.
func fromHalf(word uint16) float64 {
	exponent, fraction := int(word>>10&0x1f), float64(word&0x3ff)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 0x1f && fraction == 0:
		value = math.Inf(1)
	case exponent == 0x1f:
		return math.NaN()
	}
	if word>>15 != 0 {
		return -value
	}
	return value
}

// fromExtended decodes the x87 format, which is always little-endian.
func fromExtended(src []byte) float64 {
	significand, head := binary.LittleEndian.Uint64(src), binary.LittleEndian.Uint16(src[8:])
	exponent := int(head & 0x7fff)
	value := min(math.Ldexp(float64(significand), exponent-16383-63), math.MaxFloat64)
	if exponent == 0x7fff {
		if significand<<1 != 0 {
			return math.NaN()
		}
		value = math.Inf(1)
	}
	if head>>15 != 0 {
		return -value
	}
	return value
}
