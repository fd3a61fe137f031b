package all

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/lib/sample"
)

// mat builds MAT-files from the manual's numbers.
type mat struct{ order binary.ByteOrder }

func (m mat) element(kind uint32, data []byte) []byte {
	if size := uint32(len(data)); size > 0 && size <= 4 {
		return padded(pack(m.order, size<<16|kind, data), 8)
	}
	return padded(pack(m.order, kind, uint32(len(data)), data), (15+len(data))&^7)
}

func (m mat) matrix(name string, flags uint32, shape []int32, parts ...[]byte) []byte {
	start := slices.Concat(m.element(6, pack(m.order, flags, uint32(0))), m.element(5, pack(m.order, shape)), m.element(1, []byte(name)))
	return m.element(14, append(start, slices.Concat(parts...)...))
}

func (m mat) doubles(name string, shape []int32, values ...float64) []byte {
	return m.matrix(name, 6, shape, m.element(9, pack(m.order, values)))
}

func (m mat) compressed(element []byte) []byte {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(element) // a Buffer cannot fail
	_ = w.Close()
	return pack(m.order, uint32(15), uint32(packed.Len()), packed.Bytes())
}

func (m mat) file(variables ...[]byte) []byte {
	return slices.Concat(padded([]byte("MATLAB 5.0 MAT-file"), 124), pack(m.order, uint16(0x0100), uint16('M'<<8|'I')), slices.Concat(variables...))
}

// workspace has a matrix, a scalar, a text, and a struct of two matrices. The last is doubles that are stored as bytes.
func (m mat) workspace() []byte {
	fields := [][]byte{m.element(5, pack(m.order, int32(4))), m.element(1, []byte("a\x00\x00\x00raw\x00"))}
	return m.file(
		m.doubles("dt", []int32{1, 1}, 0.004),
		m.compressed(m.doubles("gather", []int32{3, 2}, 0.1, 2, 3, 4, 5, 6)),
		m.matrix("note", 4, []int32{1, 2}, m.element(16, []byte("hi"))),
		m.compressed(m.matrix("s", 2, []int32{1, 1}, append(fields,
			m.matrix("", 6|0x800, []int32{1, 1}, m.element(2, []byte{1}), m.element(2, []byte{2})), m.matrix("", 6, []int32{2, 2}, m.element(2, []byte{1, 2, 3, 200})))...)),
	)
}

func (c content) wantArray(t *testing.T, shape []int, values ...float64) {
	t.Helper()
	if !slices.Equal(c.Array.Shape, shape) || !slices.Equal(c.values, values) {
		t.Errorf("the array is %v of shape %v, want %v of %v", c.values, c.Array.Shape, values, shape)
	}
}

func TestMATLAB(t *testing.T) {
	for _, m := range []mat{{little}, {big}} {
		file := m.workspace()
		read(t, piped(file), format.Options{Part: "gather"}).wantArray(t, []int{2, 3}, 0.1, 2, 3, 4, 5, 6)
		read(t, piped(file), format.Options{Largest: true, Transpose: true}).wantArray(t, []int{3, 2}, 0.1, 4, 2, 5, 3, 6)
		read(t, piped(file), format.Options{Part: "s.raw"}).wantArray(t, []int{2, 2}, 1, 2, 3, 200)
		for name, want := range map[string]string{
			"": "several arrays: dt (1 x 1), gather (3 x 2), note, s.a (1 x 1), s.raw (2 x 2); choose", "x": `no array "x"`, "note": "holds no numbers", "s.a": "is complex",
		} {
			refuses(t, piped(file), format.Options{Part: name}, want)
		}
		// Vectors beside one matrix are its axes.
		read(t, piped(m.file(m.doubles("t", []int32{5, 1}, 1, 2, 3, 4, 5), m.doubles("d", []int32{2, 1, 2}, 1, 2, 3, 4))), format.Options{}).wantArray(t, []int{2, 1, 2}, 1, 2, 3, 4)

		whole := m.file(m.compressed(m.doubles("d", []int32{2, 2}, 1, 2, 3, 4)))
		refuses(t, piped(whole[:len(whole)-1]), format.Options{}, "cut short")
		refuses(t, piped(patched(whole, len(whole)-1, ^whole[len(whole)-1])), format.Options{}, "checksum")
		refuses(t, piped(m.file(m.doubles("d", []int32{1 << 30, 1 << 30, 16, 1}, 1))), format.Options{}, "damaged")
	}
}

func TestMATLABIsWrittenAsTheManualLaysItOut(t *testing.T) {
	for _, m := range []mat{{little}, {big}} {
		header := npy.Header{Codec: sample.Codec{Type: sample.Int16, Little: m.order == little}, Shape: []int{1, 3}}
		head, tail, err := format.Named("mat").Frame(header, "s(2).traces")
		values := pack(m.order, []int16{1, 2, 3})
		want := m.file(m.matrix("traces", 10, []int32{3, 1}, m.element(3, values)))
		if got := slices.Concat(head, values, tail); err != nil || !slices.Equal(got[116:], want[116:]) {
			t.Errorf("got % x, want % x (%v)", got[116:], want[116:], err)
		}
	}
}

func archive(method uint16, members ...string) []byte {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for i, name := range members {
		head, _ := npy.Header{Codec: sample.Codec{Type: sample.Int16, Little: true}, Shape: []int{2, 2}}.Encode()
		member, _ := w.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		_, _ = member.Write(pack(little, head, []int16{int16(i), 1, 2, 3})) // a Buffer cannot fail
	}
	_ = w.Close()
	return file.Bytes()
}

func TestNPZ(t *testing.T) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		file := archive(method, "a.npy", "b.npy")
		read(t, piped(file), format.Options{Part: "b"}).wantArray(t, []int{2, 2}, 1, 1, 2, 3)
		read(t, piped(archive(method, "notes.txt", "a.npy")), format.Options{}).wantArray(t, []int{2, 2}, 1, 1, 2, 3)
		refuses(t, piped(file), format.Options{}, "a (2 x 2), b (2 x 2); choose one with name=")
		refuses(t, piped(file[:len(file)-30]), format.Options{}, "cut short")
	}
	file := archive(zip.Store, "a.npy")
	refuses(t, piped(patched(file, bytes.Index(file, []byte{2, 0, 3, 0}), 9)), format.Options{}, "checksum")
	refuses(t, piped(archive(zip.Store, "line.sgy")), format.Options{}, "unzip -p")
}

func TestRaw(t *testing.T) {
	floats := pack(little, []float32{1, 2, 3, 4, 5, 6})
	read(t, piped(floats), format.Options{Format: "raw", Samples: 2}).wantArray(t, []int{3, 2}, 1, 2, 3, 4, 5, 6)
	read(t, piped(floats), format.Options{Format: "raw", Samples: 2, Lengths: []int{3, 0}}).wantArray(t, []int{3, 2}, 1, 2, 3, 4, 5, 6)
	read(t, piped(floats), format.Options{Format: "raw", Samples: 1, Lengths: []int{3}}).wantArray(t, []int{2, 3, 1}, 1, 2, 3, 4, 5, 6)
	read(t, piped(pack(big, []uint32{0xc276a000, 0})), format.Options{Format: "raw", Samples: 2, Type: sample.IBM, Endian: "big"}).wantArray(t, []int{2}, -118.625, 0)
	refuses(t, piped(floats), format.Options{}, "format=raw and n1=")
	refuses(t, piped(floats), format.Options{Format: "raw"}, "give n1=")
	refuses(t, piped(floats), format.Options{Format: "raw", Samples: 2, Lengths: []int{0, 3}}, "give n2= too")
	refuses(t, piped(floats), format.Options{Format: "raw", Samples: 2, Lengths: []int{1 << 62, 4}}, "24 bytes are no multiple")
}

func FuzzMATLAB(f *testing.F) {
	m := mat{big}
	f.Add(mat{little}.workspace())
	f.Add(m.file(m.matrix("c", 1, []int32{1, 2}, m.doubles("", []int32{2, 1}, 1, 2), m.element(14, nil))))
	f.Add(m.file(m.matrix("s", 2, []int32{1, 1}, m.element(5, pack(big, int32(2))), m.element(1, []byte("a\x00")), m.doubles("", []int32{1, 1}, 1))))
	f.Fuzz(func(t *testing.T, file []byte) {
		survives(t, piped(file), format.Options{Format: "mat", Largest: true})
	})
}

func FuzzNPZ(f *testing.F) {
	f.Add(archive(zip.Store, "a.npy"))
	f.Add(archive(zip.Deflate, "a.npy", "b.npy"))
	f.Fuzz(func(t *testing.T, file []byte) {
		survives(t, piped(file), format.Options{Format: "npz", Largest: true})
	})
}
