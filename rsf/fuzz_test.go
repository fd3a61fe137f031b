package rsf_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/rsf"
)

func sameBits(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return math.Float32bits(x) == math.Float32bits(y) })
}

// A file is refused in one line, or else survives being written and read again.
func FuzzReader(f *testing.F) {
	f.Add("n1=2 o1=0.5 d1=-2 label1=\"a b\" data_format=xdr_short", "\x00\x01\xff\xfe")
	f.Add("\uFEFFn1 = 1\r\nn2=\"2\" n3= esize=0 unit2='m'", "1.5\n-2e3 ")
	f.Add("n1=1 n4=1 data_format=\"native_double\" label1=\xb5s", "12345678")
	f.Fuzz(func(t *testing.T, text, samples string) {
		// These would let the header name some other file as its binary.
		if strings.Contains(text, "\x04") || strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff") {
			return
		}
		header, values, err := readAll(text + samplesFollow + samples)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\r\n") {
				t.Fatalf("the error is not one line: %q", err)
			}
			return
		}
		again, back, err := readAll(writeAll(t, header, values))
		if err != nil || !sameBits(back, values) || !slices.Equal(again.Axes(), header.Axes()) {
			t.Fatalf("%v %v did not come back (%v)", header.Axes(), values, err)
		}
	})
}

// No label, key or program name can change the rest of the header.
func FuzzLabel(f *testing.F) {
	f.Add("x\" n1=9 in=\"other")
	f.Add("line\nn2=7\r\f\f\x04")
	f.Add("n1 = 5")
	f.Fuzz(func(t *testing.T, label string) {
		header, values := rsf.NewHeader(rsf.Axis{N: 2, Step: 1}), []float32{1, 2}
		header.Stamp(label, label)
		header.SetText("title", label)
		again, back, err := readAll(writeAll(t, header, values))
		if err != nil || !sameBits(back, values) || !slices.Equal(again.Axes(), header.Axes()) || again.Text("title") != header.Text("title") {
			t.Fatalf("the label %q broke the header (%v)", label, err)
		}
	})
}
