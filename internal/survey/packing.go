package survey

import (
	"encoding/binary"
	"math/bits"

	"github.com/tracefill/tracefill/lib/segy"
)

// blockRows is how many headers are packed together. Neighbours in a file differ little, so a key needs few bits among them.
const blockRows = 256

// block is the values of some keys in blockRows headers, header after header.
type block struct {
	columns []column // one for each key
	rowBits int
	packed  []byte
}

// column stores a key as its excess over the block's lowest value, in width bits from a header's firstBit.
type column struct {
	low      int32
	firstBit uint16
	width    uint8
}

// wordBytes are read and written at a time, and so must follow the last value.
const wordBytes = 8

func pack(headers []segy.Header, keys []segy.Key) block {
	b := block{columns: make([]column, len(keys))}
	for i, key := range keys {
		low, high := headers[0][key], headers[0][key]
		for row := range headers {
			low, high = min(low, headers[row][key]), max(high, headers[row][key])
		}
		b.columns[i] = column{low, uint16(b.rowBits), uint8(bits.Len32(uint32(high - low)))}
		b.rowBits += int(b.columns[i].width)
	}
	b.packed = make([]byte, len(headers)*b.rowBits/8+wordBytes)
	for i, c := range b.columns {
		for row := 0; row < len(headers) && c.width > 0; row++ {
			bit := uint(row*b.rowBits) + uint(c.firstBit)
			word := b.packed[bit/8:]
			binary.LittleEndian.PutUint64(word, binary.LittleEndian.Uint64(word)|uint64(uint32(headers[row][keys[i]]-c.low))<<(bit%8))
		}
	}
	return b
}

func (b *block) value(row int, c column) int32 {
	bit := uint(row*b.rowBits) + uint(c.firstBit)
	return c.low + int32(binary.LittleEndian.Uint64(b.packed[bit/8:])>>(bit%8)&(1<<(c.width%64)-1))
}

// bytes returns the memory that the block takes.
func (b *block) bytes() int { return 56 + 8*len(b.columns) + len(b.packed) }
