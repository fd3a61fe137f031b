package seg2

import (
	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/stored"
)

// Sample formats.
const (
	int16Code = iota + 1
	int32Code
	float20Code
	float32Code
	float64Code
)

var (
	codeNames = []string{int16Code: "int16", int32Code: "int32", float20Code: "20-bit float", float32Code: "float32", float64Code: "float64"}
	codeForms = []stored.Form{
		int16Code: {Size: 2, Signed: true}, int32Code: {Size: 4, Signed: true}, float32Code: {Size: 4, Float: true}, float64Code: {Size: 8, Float: true},
	}
)

// size returns the bytes that the samples take.
func (b block) size() int64 {
	if b.code == float20Code {
		return 2 * int64(b.samples+(b.samples+3)/4)
	}
	return int64(b.samples) * int64(codeForms[b.code].Size)
}

func (b block) read(in *format.Input, samples []float64) error {
	raw, err := in.Bytes(b.offset, int(b.size()))
	if err != nil {
		return err
	}
	if b.code == float20Code {
		decodeFloat20(samples[:b.samples], raw, b.little)
		return nil
	}
	form := codeForms[b.code]
	form.Little = b.little
	stored.Decode(samples[:b.samples], raw, form)
	return nil
}

// decodeFloat20 reads groups of five 16-bit words. The first has four exponents of 2, that of the first
// sample in its lowest bits. The others are the four integers that they scale, in one's complement.
func decodeFloat20(samples []float64, raw []byte, little bool) {
	for i := range samples {
		group, place := raw[i/4*10:], i%4
		exponent := stored.Word16(group, little) >> (4 * place) & 0xf
		integer := int32(int16(stored.Word16(group[2+2*place:], little)))
		if integer < 0 {
			integer++
		}
		samples[i] = float64(integer << exponent)
	}
}
