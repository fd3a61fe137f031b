package sample

import (
	"encoding/binary"
	"math/bits"
)

// These helpers take the order as a flag, not as a binary.ByteOrder, so that
// they inline into the sample loops.

func word16(src []byte, little bool) uint16 {
	if little {
		return binary.LittleEndian.Uint16(src)
	}
	return binary.BigEndian.Uint16(src)
}

func word32(src []byte, little bool) uint32 {
	word := binary.LittleEndian.Uint32(src)
	if little {
		return word
	}
	return bits.ReverseBytes32(word)
}

func putWord32(dst []byte, word uint32, little bool) {
	if !little {
		word = bits.ReverseBytes32(word)
	}
	binary.LittleEndian.PutUint32(dst, word)
}

// word reads an unsigned integer of up to 8 bytes.
func (c Codec) word(src []byte, size int) (word uint64) {
	switch size {
	case 4:
		return uint64(word32(src, c.Little))
	case 8:
		word = binary.BigEndian.Uint64(src)
	default:
		for _, b := range src[:size] {
			word = word<<8 | uint64(b)
		}
	}
	if c.Little {
		word = bits.ReverseBytes64(word) >> (64 - 8*size)
	}
	return word
}

func (c Codec) putWord(dst []byte, size int, word uint64) {
	if !c.Little {
		word = bits.ReverseBytes64(word << (64 - 8*size))
	}
	for i := range dst[:size] {
		dst[i] = byte(word >> (8 * i))
	}
}
