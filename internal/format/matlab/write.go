package matlab

import (
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
)

// classTypes gives the type of each class of numbers.
var classTypes = []sample.Type{
	doubleClass: sample.Float64, sample.Float32, sample.Int8, sample.Uint8, sample.Int16, sample.Uint16, sample.Int32, sample.Uint32, sample.Int64, sample.Uint64,
}

// identifier finds a variable's name, or the last field in the name of a struct's part.
var identifier = regexp.MustCompile(`[A-Za-z]\w{0,62}$`)

// frame returns what surrounds the samples in a file of one variable that is not compressed.
func frame(header npy.Header, name string) (head, tail []byte, err error) {
	kind, class, little := slices.Index(numberTypes, header.Codec.Type), slices.Index(classTypes, header.Codec.Type), header.Codec.Little
	size := header.Len() * int64(header.Codec.Type.Size())
	switch {
	case class < 0:
		return nil, nil, fmt.Errorf("MATLAB has no %s type; use the sample type float32", header.Codec.Type)
	case size > math.MaxInt32-headerBytes*2:
		return nil, nil, fmt.Errorf("a MATLAB 5 array holds 2 GB, and this has %d bytes; write it with format=raw, and read that with fread", size)
	}
	words := func(values ...int) []byte {
		raw := make([]byte, 4*len(values))
		for i, v := range values {
			stored.PutWord32(raw[4*i:], uint32(v), little)
		}
		return raw
	}
	padding := func(size int64) []byte { return make([]byte, -size&7) }
	element := func(kind int, data []byte) []byte {
		return slices.Concat(words(kind, len(data)), data, padding(int64(len(data))))
	}
	shape := slices.Clone(header.Shape)
	slices.Reverse(shape)
	if len(shape) == 1 {
		shape = append(shape, 1)
	}
	if name = identifier.FindString(name); name == "" {
		name = "data"
	}
	start := slices.Concat(element(uint32Element, words(class, 0)), element(int32Element, words(shape...)), element(int8Element, []byte(name)), words(kind, int(size)))
	const textBytes = 116
	head = fmt.Appendf(nil, "%-*s%s", textBytes, "MATLAB 5.0 MAT-file, written by tracefill", make([]byte, 8))
	if little {
		head = append(head, littleMark...)
	} else {
		head = append(head, bigMark...)
	}
	tail = padding(size)
	return slices.Concat(head, words(matrixElement, len(start)+int(size)+len(tail)), start), tail, nil
}
