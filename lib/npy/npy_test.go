package npy

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/sample"
)

// counting returns a file whose stored samples are 0, 1, 2, ...
func counting(h Header) []byte {
	file, _ := h.Encode()
	values := make([]float32, h.Len())
	for i := range values {
		values[i] = float32(i)
	}
	stored := make([]byte, len(values)*h.Codec.Type.Size())
	_, _ = h.Codec.Encode(stored, values)
	return append(file, stored...)
}

func readAll(r *Reader) (all []float32, err error) {
	err = r.Stream(func(values []float32) error {
		all = append(all, values...)
		return nil
	})
	return all, err
}

func TestAnyOrderInAnyMemory(t *testing.T) {
	testkit.Property(t, func(t *rapid.T) {
		h := Header{
			Codec:   sample.Codec{Type: rapid.SampledFrom([]sample.Type{sample.Float32, sample.Float64, sample.Int16}).Draw(t, "type"), Little: rapid.Bool().Draw(t, "little")},
			Shape:   rapid.SliceOfN(rapid.IntRange(1, 6), 1, 4).Draw(t, "shape"),
			Fortran: rapid.Bool().Draw(t, "fortran"),
		}
		file := counting(h)
		r, err := Open(bytes.NewReader(file), int64(len(file)))
		if err != nil {
			t.Fatal(err)
		}
		r.block = rapid.IntRange(1, 300).Draw(t, "block")
		order := rapid.Permutation([]int{0, 1, 2, 3}[:len(h.Shape)]).Draw(t, "order")
		if err := r.Transpose(order); err != nil {
			t.Fatal(err)
		}
		got, err := readAll(r)
		if err != nil || int64(len(got)) != h.Len() {
			t.Fatalf("%d samples, %v", len(got), err)
		}
		var doubles []float64
		err = r.StreamDoubles(func(values []float64) error {
			doubles = append(doubles, values...)
			return nil
		})
		if err != nil || !slices.EqualFunc(got, doubles, func(a float32, b float64) bool { return float64(a) == b }) {
			t.Fatalf("as doubles: %v, %v", doubles, err)
		}
		for i, value := range got {
			index, rest := make([]int, len(order)), i
			for _, axis := range slices.Backward(order) {
				index[axis], rest = rest%h.Shape[axis], rest/h.Shape[axis]
			}
			stored := 0
			for axis := range index {
				if h.Fortran {
					axis = len(index) - 1 - axis
				}
				stored = stored*h.Shape[axis] + index[axis]
			}
			if value != float32(stored) {
				t.Fatalf("sample %d is %g, want %d", i, value, stored)
			}
		}
	})
}

func withHeader(text string) []byte {
	return append([]byte(Magic+"\x01\x00"+string([]byte{byte(len(text)), 0})+text), make([]byte, 8)...)
}

var refusals = map[string][]byte{
	"ends inside":               []byte(Magic + "\x01\x00\x40\x00{"),
	"version 4":                 []byte(Magic + "\x04\x00\x00\x00"),
	"the limit":                 []byte(Magic + "\x02\x00\xff\xff\xff\x7f"),
	"complex":                   withHeader("{'descr': '<c8', 'fortran_order': False, 'shape': (1,)}"),
	"Python objects":            withHeader("{'descr': '|O', 'fortran_order': False, 'shape': (1,)}"),
	"named fields":              withHeader("{'descr': [('a', '<f4')], 'fortran_order': False, 'shape': (1,)}"),
	"not a real number":         withHeader("{'descr': '<U2', 'fortran_order': False, 'shape': (1,)}"),
	"empty":                     withHeader("{'descr': '<f4', 'fortran_order': False, 'shape': (0, 2)}"),
	"no axis length":            withHeader("{'descr': '<f4', 'fortran_order': False, 'shape': (-2,)}"),
	"too large":                 withHeader("{'descr': '<f4', 'fortran_order': False, 'shape': (4294967296, 4294967296)}"),
	"12 bytes of samples but 8": withHeader("{'descr': '<f4', 'fortran_order': False, 'shape': (3L,)}"),
	"4 bytes of samples but 8":  withHeader("{'shape': (), 'descr': '<f4', 'fortran_order': False}"),
}

func TestRefusals(t *testing.T) {
	for want, file := range refusals {
		if _, err := Open(bytes.NewReader(file), int64(len(file))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(counting(Header{Codec: sample.Codec{Type: sample.Float64}, Shape: []int{2, 3}, Fortran: true}))
	for _, file := range refusals {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := Open(bytes.NewReader(file), int64(len(file)))
		if err != nil {
			if strings.ContainsAny(err.Error(), "\r\n") {
				t.Fatalf("the error is not one line: %q", err)
			}
			return
		}
		if got, err := readAll(r); err == nil && int64(len(got)) != r.Len() {
			t.Fatalf("%d samples for the shape %v", len(got), r.Shape)
		}
	})
}
