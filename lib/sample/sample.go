// Package sample converts between float32 and the ways that other formats
// store a real number.
package sample

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/stored"
)

// Type names a stored number, as the sample= parameter spells it.
type Type string

// The stored types.
const (
	IBM     Type = "ibm" // IBM System/360 single precision
	Float16 Type = "float16"
	Float32 Type = "float32"
	Float64 Type = "float64"
	Float80 Type = "float80" // x87 extended precision in 16 bytes; read only
	Int8    Type = "int8"
	Int16   Type = "int16"
	Int24   Type = "int24"
	Int32   Type = "int32"
	Int64   Type = "int64"
	Uint8   Type = "uint8"
	Uint16  Type = "uint16"
	Uint24  Type = "uint24"
	Uint32  Type = "uint32"
	Uint64  Type = "uint64"
)

// Size returns the bytes in one sample, or 0 for an unknown type.
func (t Type) Size() int {
	switch t {
	case Int8, Uint8:
		return 1
	case Float16, Int16, Uint16:
		return 2
	case Int24, Uint24:
		return 3
	case IBM, Float32, Int32, Uint32:
		return 4
	case Float64, Int64, Uint64:
		return 8
	case Float80:
		return 16
	}
	return 0
}

func (t Type) signed() bool { return t[0] == 'i' }

// Codec is a type in a byte order.
type Codec struct {
	Type   Type
	Little bool // least significant byte first
}

// Order returns the codec's byte order.
func (c Codec) Order() binary.ByteOrder {
	if c.Little {
		return binary.LittleEndian
	}
	return binary.BigEndian
}

// Loss says what a conversion changed.
type Loss struct {
	// Rounded is set by Decode when Encode would not give the same bytes back.
	Rounded bool
	// Clipped counts values beyond the target's range, which became its limit.
	Clipped int
}

// Decode fills dst from the first len(dst) samples of src.
func (c Codec) Decode(dst []float32, src []byte) Loss {
	size := c.Type.Size()
	src = src[:len(dst)*size]
	switch c.Type {
	case IBM:
		return decodeIBM(dst, src, c.Little)
	case Float16, Float64, Float80:
		return c.decodeFloats(dst, src)
	}
	stored.Decode(dst, src, stored.Form{Size: size, Float: c.Type == Float32, Signed: c.Type.signed(), Little: c.Little})
	const exactBelow = 1 << 24 // float32 holds every smaller whole number
	return Loss{Rounded: c.Type != Float32 && size > 3 && slices.ContainsFunc(dst, func(v float32) bool { return v >= exactBelow || v <= -exactBelow })}
}

func (c Codec) decodeFloats(dst []float32, src []byte) (loss Loss) {
	size := c.Type.Size()
	for i := range dst {
		var value float64
		switch raw := src[i*size:]; size {
		case 2:
			value = fromHalf(stored.Word16(raw, c.Little))
		case 8:
			value = math.Float64frombits(stored.Word(raw, 8, c.Little))
		default:
			value = fromExtended(raw)
		}
		dst[i] = narrow(value, &loss)
		loss.Rounded = loss.Rounded || float64(dst[i]) != value
	}
	return loss
}

// narrow converts to float32 without making a finite value infinite.
func narrow(value float64, loss *Loss) float32 {
	if math.Abs(value) > math.MaxFloat32 && !math.IsInf(value, 0) {
		loss.Clipped++
		return float32(math.Copysign(math.MaxFloat32, value))
	}
	return float32(value)
}

// Encode stores src in dst. Integer types round to the nearest value. NaN and
// Inf are an error for the types that cannot hold them.
func (c Codec) Encode(dst []byte, src []float32) (Loss, error) {
	switch c.Type {
	case Float32:
		for i, v := range src {
			stored.PutWord32(dst[4*i:], math.Float32bits(v), c.Little)
		}
		return Loss{}, nil
	case Float64:
		for i, v := range src {
			stored.PutWord(dst[8*i:], 8, math.Float64bits(float64(v)), c.Little)
		}
		return Loss{}, nil
	case IBM:
		if encodeIBM(dst, src, c.Little) {
			return Loss{}, nil
		}
	case Float16, Float80:
		return Loss{}, fmt.Errorf("%s samples cannot be written; use the sample type float32", c.Type)
	}
	for i, v := range src {
		if math.Float32bits(v)&exponentMask == exponentMask {
			return Loss{}, fmt.Errorf("sample %d is %v, which %s cannot hold; fill the traces first, or use the sample type float32", i, v, c.Type)
		}
	}
	return c.encodeIntegers(dst, src), nil
}

func (c Codec) encodeIntegers(dst []byte, src []float32) (loss Loss) {
	size := c.Type.Size()
	lowest, highest := int64(0), uint64(math.MaxUint64)>>(64-8*size)
	if c.Type.signed() {
		highest >>= 1
		lowest = -int64(highest) - 1
	}
	for i, v := range src {
		var word uint64
		switch value := math.RoundToEven(float64(v)); {
		case value < float64(lowest):
			word = uint64(lowest)
			loss.Clipped++
		case value >= float64(highest):
			word = highest
			if value > float64(float32(highest)) {
				loss.Clipped++
			}
		case value < 0:
			word = uint64(int64(value))
		default:
			word = uint64(value)
		}
		stored.PutWord(dst[i*size:], size, word, c.Little)
	}
	return loss
}
