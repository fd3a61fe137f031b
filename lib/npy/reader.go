package npy

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/internal/window"
	"github.com/tracefill/tracefill/lib/sample"
)

const (
	// pieceSamples is the most that is read at once.
	pieceSamples = 1 << 15
	// reorderSamples bounds the memory for an array that is stored in another
	// order than it is read in: 64 MB.
	reorderSamples = 1 << 24
)

// Reader gives an array as float32, in C order whatever its stored order.
type Reader struct {
	Header
	file  *window.Reader
	axes  []axis
	block int // samples held at once while reordering
}

// axis is an axis of the result.
type axis struct {
	length int
	stride int64 // samples between neighbours in the file
}

// Open reads the header and checks the size of the file against it.
func Open(file io.ReaderAt, size int64) (*Reader, error) {
	h, first, err := ReadHeader(io.NewSectionReader(file, 0, size))
	if err != nil {
		return nil, err
	}
	if need := h.Len() * int64(h.Codec.Type.Size()); need != size-first {
		return nil, fmt.Errorf("the .npy header promises %d bytes of samples but %d follow; save the array again, alone", need, size-first)
	}
	return NewReader(h, io.NewSectionReader(file, first, size-first))
}

// NewReader reads an array that another format holds: samples has nothing else.
func NewReader(h Header, samples *io.SectionReader) (*Reader, error) {
	// Dividing the size cannot overflow, as multiplying the lengths could.
	left := samples.Size()
	for _, n := range append([]int{h.Codec.Type.Size()}, h.Shape...) {
		if n < 1 || left%int64(n) != 0 {
			left = 0
			break
		}
		left /= int64(n)
	}
	if left != 1 || len(h.Shape) == 0 {
		return nil, fmt.Errorf("%d bytes are no %s array of shape %v: the file is damaged", samples.Size(), h.Codec.Type, h.Shape)
	}
	h.Shape = slices.Clone(h.Shape)
	r := &Reader{Header: h, file: window.New(samples), axes: make([]axis, len(h.Shape)), block: reorderSamples}
	stride := int64(1)
	for i := range h.Shape {
		if !h.Fortran {
			i = len(h.Shape) - 1 - i
		}
		r.axes[i] = axis{h.Shape[i], stride}
		stride *= int64(h.Shape[i])
	}
	return r, nil
}

// Transpose reorders the axes as numpy.transpose does, and updates Shape.
func (r *Reader) Transpose(order []int) error {
	sorted := slices.Sorted(slices.Values(order))
	if len(order) != len(r.axes) || sorted[0] != 0 || sorted[len(sorted)-1] != len(order)-1 || len(slices.Compact(sorted)) != len(order) {
		return fmt.Errorf("the array has shape %v, so the axis order must name each of 0 to %d once", r.Shape, len(r.axes)-1)
	}
	before := slices.Clone(r.axes)
	for i, from := range order {
		r.axes[i], r.Shape[i] = before[from], before[from].length
	}
	return nil
}

// Stream passes all the samples to emit, in pieces that it must not keep.
func (r *Reader) Stream(emit func([]float32) error) error {
	return streamer[float32]{r, r.decode}.stream(emit)
}

// StreamDoubles is Stream without the rounding of doubles and long integers to float32.
func (r *Reader) StreamDoubles(emit func([]float64) error) error {
	form := stored.Form{Size: r.Codec.Type.Size(), Little: r.Codec.Little}
	switch r.Codec.Type {
	case sample.Float64:
		form.Float = true
	case sample.Int32, sample.Int64:
		form.Signed = true
	case sample.Uint32, sample.Uint64:
	default:
		var wide []float64
		return r.Stream(func(values []float32) error {
			wide = wide[:0]
			for _, v := range values {
				wide = append(wide, float64(v))
			}
			return emit(wide)
		})
	}
	return streamer[float64]{r, func(dst []float64, src []byte) error {
		stored.Decode(dst, src, form)
		return nil
	}}.stream(emit)
}

func (r *Reader) decode(dst []float32, src []byte) error {
	if r.Codec.Decode(dst, src).Clipped > 0 {
		return errors.New("the array has values beyond float32's range (3.4e38); scale it down")
	}
	return nil
}

// streamer reads an array as numbers of type T.
type streamer[T float32 | float64] struct {
	*Reader
	decode func(dst []T, src []byte) error
}

func (r streamer[T]) stream(emit func([]T) error) error {
	axes := slices.DeleteFunc(slices.Clone(r.axes), func(a axis) bool { return a.length == 1 })
	if slices.IsSortedFunc(axes, func(a, b axis) int { return cmp.Compare(b.stride, a.stride) }) {
		return r.readRun(0, r.Len(), make([]T, pieceSamples), emit)
	}
	buffer := make([]T, min(r.Len(), int64(r.block)))
	return r.reorder(axes, 0, buffer, make([]T, pieceSamples), emit)
}

// reorder emits the part of the array that starts at a stored sample and spans
// the given axes, cut along the first of them into blocks that fit the buffer.
func (r streamer[T]) reorder(axes []axis, start int64, buffer, piece []T, emit func([]T) error) error {
	outer, inner := axes[0], int64(1)
	for _, a := range axes[1:] {
		inner *= int64(a.length)
	}
	rows := int(int64(len(buffer)) / inner)
	for row := 0; row < outer.length; row += max(rows, 1) {
		from := start + int64(row)*outer.stride
		if rows == 0 {
			if err := r.reorder(axes[1:], from, buffer, piece, emit); err != nil {
				return err
			}
			continue
		}
		box := append([]axis{{min(rows, outer.length-row), outer.stride}}, axes[1:]...)
		block := buffer[:int64(box[0].length)*inner]
		if err := r.gather(block, storedOrder(box), from, piece); err != nil {
			return err
		}
		if err := emit(block); err != nil {
			return err
		}
	}
	return nil
}

// walk is an axis of a block, with its stride in the block too.
type walk struct {
	axis
	step int
}

// storedOrder sorts the axes of a block so that the file is read forwards.
func storedOrder(box []axis) []walk {
	walks, step := make([]walk, len(box)), 1
	for i, a := range slices.Backward(box) {
		walks[i] = walk{a, step}
		step *= a.length
	}
	slices.SortFunc(walks, func(a, b walk) int { return cmp.Compare(b.stride, a.stride) })
	return walks
}

func (r streamer[T]) gather(block []T, walks []walk, start int64, piece []T) error {
	if len(walks) == 0 {
		walks = []walk{{axis{1, 1}, 1}}
	}
	w := walks[0]
	if w.stride == 1 {
		at := 0
		return r.readRun(start, int64(w.length), piece, func(values []T) error {
			for _, v := range values {
				block[at] = v
				at += w.step
			}
			return nil
		})
	}
	for i := range w.length {
		if err := r.gather(block[i*w.step:], walks[1:], start+int64(i)*w.stride, piece); err != nil {
			return err
		}
	}
	return nil
}

// readRun decodes count samples that are neighbours in the file.
func (r streamer[T]) readRun(start, count int64, piece []T, emit func([]T) error) error {
	size := r.Codec.Type.Size()
	for end := start + count; start < end; start += int64(len(piece)) {
		piece = piece[:min(end-start, int64(len(piece)))]
		raw, err := r.file.At(start*int64(size), len(piece)*size)
		if err != nil {
			return fmt.Errorf("cannot read the array: %w", err)
		}
		if err := r.decode(piece, raw); err != nil {
			return err
		}
		if err := emit(piece); err != nil {
			return err
		}
	}
	return nil
}
