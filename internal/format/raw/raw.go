// Package raw reads binaries that hold nothing but samples.
package raw

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
)

func init() {
	format.Register(format.Format{
		Name: "raw", Title: "a raw binary", Extension: ".bin", Takes: []string{"endian", "sample", "n1", "n2", "n3", "n4", "n5"}, Open: open,
		Frame: func(npy.Header, string) (head, tail []byte, err error) { return nil, nil, nil },
	})
}

// open gives the axis after the last stated one whatever length is left.
func open(in *format.Input, options format.Options) (*format.File, error) {
	if options.Samples == 0 {
		return nil, errors.New("a raw binary does not state its shape; give n1=, the samples in a trace, and for a volume n2=")
	}
	lengths := append([]int{options.Samples}, options.Lengths...)
	for lengths[len(lengths)-1] == 0 {
		lengths = lengths[:len(lengths)-1]
	}
	if i := slices.Index(lengths, 0); i >= 0 {
		return nil, fmt.Errorf("only the last axis of a raw binary follows from its size; give n%d= too", i+1)
	}
	codec := sample.Codec{Type: cmp.Or(options.Type, sample.Float32), Little: options.Endian != "big"}
	left := in.Size()
	for _, n := range append([]int{codec.Type.Size()}, lengths...) {
		if n < 1 || left%int64(n) != 0 {
			return nil, fmt.Errorf("the input's %d bytes are no multiple of %s %s samples; check n1=, n2= and sample=, and that the file has no header",
				in.Size(), format.ShapeText(lengths), codec.Type)
		}
		left /= int64(n)
	}
	if left > 1 {
		lengths = append(lengths, int(left))
	}
	array, err := npy.NewReader(npy.Header{Codec: codec, Shape: lengths, Fortran: true}, in.SectionReader)
	return &format.File{Title: format.ByteOrder(codec.Little) + " raw binary", Array: array, TimeFirst: true}, err
}
