package matlab

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tracefill/tracefill/internal/stored"
)

// Classes of arrays. Those from doubleClass to lastNumberClass hold numbers.
const (
	cellClass       = 1
	structClass     = 2
	sparseClass     = 5
	doubleClass     = 6
	lastNumberClass = 15
	opaqueClass     = 17 // has no shape

	complexFlag = 0x800
)

// Limits on what a file may claim.
const (
	maxDepth      = 16      // of structs and cells within each other
	maxArrays     = 1 << 16 // that are listed
	maxSmallBytes = 1 << 20 // of a shape or of names
	maxNameBytes  = 255
)

// parser lists the arrays in one variable. It reads forwards, and no further than it must.
type parser struct {
	stream   io.Reader
	variable variable
	little   bool
	at       int64 // in the stream
	arrays   []array
}

// element is what a tag states.
type element struct {
	kind      uint32
	size, end int64 // end is after the padding
}

func (p *parser) read(size int64) ([]byte, error) {
	if size > maxSmallBytes {
		return nil, fmt.Errorf("a name or a shape claims %d bytes", size)
	}
	data := make([]byte, size)
	_, err := io.ReadFull(p.stream, data)
	p.at += size
	return data, err
}

func (p *parser) skipTo(offset int64) error {
	if offset < p.at {
		return errors.New("an array is longer than its size")
	}
	_, err := io.CopyN(io.Discard, p.stream, offset-p.at)
	p.at = offset
	return err
}

// tag reads up to an element's data. Data of up to 4 bytes may share 8 with their type and size.
func (p *parser) tag() (element, error) {
	word, err := p.read(4)
	if err != nil {
		return element{}, err
	}
	kind := stored.Word32(word, p.little)
	if size := int64(kind >> 16); size > 4 {
		return element{}, fmt.Errorf("a small element claims %d bytes", size)
	} else if size > 0 {
		return element{kind: kind & 0xffff, size: size, end: p.at + 4}, nil
	}
	if word, err = p.read(4); err != nil {
		return element{}, err
	}
	size := int64(stored.Word32(word, p.little))
	return element{kind: kind, size: size, end: p.at + (size+7)&^7}, nil
}

// small returns the data of an element that describes an array.
func (p *parser) small() ([]byte, error) {
	e, err := p.tag()
	if err != nil {
		return nil, err
	}
	data, err := p.read(e.size)
	if err != nil {
		return nil, err
	}
	return data, p.skipTo(e.end)
}

func (p *parser) integers() (values []int, err error) {
	data, err := p.small()
	for ; len(data) >= 4; data = data[4:] {
		values = append(values, int(stored.Word32(data, p.little)))
	}
	if err == nil && values == nil {
		err = errors.New("an array lacks its class or shape")
	}
	return values, err
}

// matrix lists the arrays in the next element, and returns where that ends. A part of a variable has no name of its own.
func (p *parser) matrix(path string, depth int) (end int64, err error) {
	e, err := p.tag()
	if err != nil || e.size == 0 {
		return e.end, err
	}
	if e.kind != matrixElement {
		return 0, fmt.Errorf("an element of type %d stands where an array should", e.kind)
	}
	flags, err := p.integers()
	if err != nil {
		return 0, err
	}
	class := flags[0] & 0xff
	var shape []int
	if class != opaqueClass {
		if shape, err = p.integers(); err != nil {
			return 0, err
		}
	}
	name, err := p.small()
	if err != nil {
		return 0, err
	}
	a := array{variable: p.variable}
	if a.Name = path; depth == 0 {
		a.Name = cString(name)
	}
	count := 1.0
	for _, n := range shape {
		count *= float64(n)
	}
	switch {
	case a.Name == "" || len(p.arrays) >= maxArrays: // without a name it is MATLAB's own record of objects
		return e.end, nil
	case class >= doubleClass && class <= lastNumberClass:
		a.Shape = shape
		err = p.numbers(&a, flags[0]&complexFlag != 0)
	case class == sparseClass:
		a.Shape, a.Fault = shape, "is sparse; save full() of it"
	case (class == structClass || class == cellClass) && count >= 1 && count <= maxArrays && depth < maxDepth:
		return e.end, p.members(a.Name, class, int(count), depth)
	default:
		a.Fault = "holds no numbers; choose another with name="
	}
	p.arrays = append(p.arrays, a)
	return e.end, err
}

func (p *parser) numbers(a *array, isComplex bool) error {
	e, err := p.tag()
	switch {
	case err != nil:
		return err
	case isComplex:
		a.Fault = "is complex; save its real part"
	case slices.Contains(a.Shape, 0):
		a.Fault = "is empty"
	case int(e.kind) >= len(numberTypes) || numberTypes[e.kind] == "":
		return fmt.Errorf("an array holds numbers of the unknown type %d", e.kind)
	default:
		a.kind, a.offset, a.size = numberTypes[e.kind], p.at, e.size
	}
	return nil
}

// members lists the arrays in a struct or a cell array, by the names that MATLAB takes: s.field, s(2).field or c{2}.
func (p *parser) members(path string, class, count, depth int) error {
	fields := []string{""}
	if class == structClass {
		width, err := p.integers()
		if err != nil {
			return err
		}
		names, err := p.small()
		if err != nil || len(names) == 0 {
			return err
		}
		fields = nil
		for name := range slices.Chunk(names, max(1, width[0])) {
			fields = append(fields, "."+cString(name))
		}
	}
	end := p.at
	for i := range count {
		index := ""
		if class == cellClass {
			index = fmt.Sprintf("{%d}", i+1)
		} else if count > 1 {
			index = fmt.Sprintf("(%d)", i+1)
		}
		for _, field := range fields {
			err := p.skipTo(end)
			if err == nil {
				end, err = p.matrix(path+index+field, depth+1)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func cString(raw []byte) string {
	text, _, _ := bytes.Cut(raw[:min(len(raw), maxNameBytes)], []byte{0})
	return string(text)
}
