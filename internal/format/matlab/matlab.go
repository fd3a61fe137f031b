// Package matlab reads and writes the arrays of level 5 MAT-files, which MATLAB writes with -v6 and -v7.
//
// After a header of 128 bytes, a file is a row of elements: a type, a size, and data that are padded to 8 bytes. A
// variable is a matrix element, or a zlib stream of one. It holds further elements: its class, shape, name and values.
//
// Reference: MathWorks, MAT-File Format, chapter 1.
package matlab

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"io"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
)

func init() {
	format.Register(format.Format{Name: "mat", Title: "a MATLAB file", Extension: ".mat", Matches: matches, Takes: []string{"name"}, Open: open, Frame: frame})
}

const (
	headerBytes = 128
	tagBytes    = 8
	// The header ends with the version, 0x0100, and the letters "MI" as one number.
	littleMark, bigMark = "\x00\x01IM", "\x01\x00MI"
)

// Types of elements.
const (
	int8Element       = 1
	int32Element      = 5
	uint32Element     = 6
	matrixElement     = 14
	compressedElement = 15
)

// numberTypes gives the type of each element of numbers. MATLAB may store an array in a narrower type than its class.
var numberTypes = []sample.Type{
	1: sample.Int8, 2: sample.Uint8, 3: sample.Int16, 4: sample.Uint16, 5: sample.Int32, 6: sample.Uint32,
	7: sample.Float32, 9: sample.Float64, 12: sample.Int64, 13: sample.Uint64,
}

func matches(in *format.Input) bool {
	if len(in.Start) < headerBytes {
		return bytes.HasPrefix(in.Start, []byte("MATLAB 5.0"))
	}
	mark := string(in.Start[headerBytes-4 : headerBytes])
	return mark == littleMark || mark == bigMark
}

// array is a variable, or a part of one.
type array struct {
	format.Part
	kind sample.Type
	// Its values have size bytes, and begin at offset in its variable.
	variable     variable
	offset, size int64
}

// variable is a matrix element with its tag, or the zlib stream of one.
type variable struct {
	content    *io.SectionReader
	compressed bool
}

func (v variable) stream() (io.Reader, error) {
	stream := bufio.NewReader(io.NewSectionReader(v.content, 0, v.content.Size()))
	if v.compressed {
		return zlib.NewReader(stream)
	}
	return stream, nil
}

func open(in *format.Input, options format.Options) (*format.File, error) {
	if !matches(in) || in.Size() < headerBytes {
		return nil, errors.New("the input is no whole MATLAB file of level 5; in MATLAB, save it again with -v7")
	}
	little := string(in.Start[headerBytes-4:headerBytes]) == littleMark
	arrays, err := listArrays(in, little)
	if err != nil {
		return nil, fmt.Errorf("the MATLAB file is cut short or damaged: %w", err)
	}
	parts := make([]format.Part, len(arrays))
	for i, a := range arrays {
		parts[i] = a.Part
	}
	chosen, file, err := format.Choose(parts, options)
	if err != nil {
		return nil, err
	}
	a := arrays[chosen]
	values, err := a.values()
	if err != nil {
		return nil, fmt.Errorf("cannot unpack the array %s: %w", a.Part, err)
	}
	file.Title, file.TimeFirst = format.ByteOrder(little)+" MATLAB 5 array", true
	file.Array, err = npy.NewReader(npy.Header{Codec: sample.Codec{Type: a.kind, Little: little}, Shape: a.Shape, Fortran: true}, values)
	return file, err
}

func listArrays(in *format.Input, little bool) (arrays []array, err error) {
	for at := int64(headerBytes); at < in.Size(); {
		tag, err := in.Bytes(at, tagBytes)
		if err != nil {
			return nil, err
		}
		kind, size := stored.Word32(tag, little), int64(stored.Word32(tag[4:], little))
		v := variable{content: io.NewSectionReader(in, at, tagBytes+size)}
		if kind == compressedElement {
			v = variable{content: io.NewSectionReader(in, at+tagBytes, size), compressed: true}
		}
		at += tagBytes + size
		if at > in.Size() {
			return nil, fmt.Errorf("it has %d bytes and needs at least %d", in.Size(), at)
		}
		stream, err := v.stream()
		if err != nil {
			return nil, err
		}
		p := parser{stream: stream, variable: v, little: little, arrays: arrays}
		if _, err := p.matrix("", 0); err != nil {
			return nil, err
		}
		arrays = p.arrays
	}
	return arrays, nil
}

// values unpacks the array. It reads a compressed variable to its end, which checks its sum.
func (a array) values() (*io.SectionReader, error) {
	if !a.variable.compressed {
		if a.offset+a.size > a.variable.content.Size() {
			return nil, io.ErrUnexpectedEOF
		}
		return io.NewSectionReader(a.variable.content, a.offset, a.size), nil
	}
	stream, err := a.variable.stream()
	if err != nil {
		return nil, err
	}
	if _, err := io.CopyN(io.Discard, stream, a.offset); err != nil {
		return nil, err
	}
	values, err := format.Spool(io.LimitReader(stream, a.size))
	if err == nil {
		_, err = io.Copy(io.Discard, stream)
	}
	return values, err
}
