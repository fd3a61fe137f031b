package all

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
)

var foreignStarts = [][2]string{
	{"SEG-D", "\x01\x07\x80\x58\x00\x00\x00\x00\x00\x00\x19\x21\x45\x13\x07\x59\x13\x00\x00\x00\x00\x00\x20"},
	{"SEG-D", "   1SD3.0RECORDB1  "},
	{"HDF5", "\x89HDF\r\n\x1a\n"},
	{"MATLAB 7.3", fmt.Sprintf("%-124s\x00\x02IM%384s\x89HDF\r\n\x1a\n", "MATLAB 7.3 MAT-file", "")},
	{"TDMS", "TDSm\x0e\x00\x00\x00"},
	{"ZGY", "VBS\x00\x03\x00\x00\x00"},
	{"miniSEED", "000001D ANMO 00BHZIU\x07\xda"},
	{"miniSEED", "MS\x03\x00"},
	{"gzip; pipe it through gunzip", "\x1f\x8b\x08"},
	{"RSF already", "n1=3 in=stdin\n"},
}

func TestWhatIsNotReadIsNamed(t *testing.T) {
	for _, c := range foreignStarts {
		file := padded([]byte(c[1]), 5000)
		refuses(t, piped(file), format.Options{}, c[0])
		if !strings.HasPrefix(c[0], "RSF") {
			// It may have a sample format by chance, where SEG-Y keeps one.
			refuses(t, piped(patched(file, 3220, 0, 9, 0, 0, 0, 1)), format.Options{}, c[0])
		}
	}
	// Bytes 115-116 happen to give the length of one SU trace that fills the file.
	refuses(t, piped(patched(padded([]byte("000001D ANMO"), 512), 114, 0, 68)), format.Options{}, "miniSEED")
}

// plainFile is SEG-Y, or SU, with the given headers. Trace i has lengths[i] samples of i+1.
func plainFile(layout *segy.Layout, headers []segy.Header, lengths ...int) []byte {
	_ = layout.SetSampling(slices.Max(lengths), 1000) // within its limits
	file := slices.Clone(layout.Preamble)
	for i, h := range headers {
		length := lengths[i%len(lengths)]
		h[segy.SampleCount], h[segy.Interval] = int32(length), 1000
		raw := make([]byte, segy.TraceHeaderBytes)
		h.Encode(raw, layout.Codec.Little)
		file = slices.Concat(file, raw, pack(layout.Codec.Order(), slices.Repeat([]float32{float32(i + 1)}, length)))
	}
	return file
}

func TestSEGYFilesJoinedByCat(t *testing.T) {
	// With 40 or 840 samples, the second file's headers have the size of whole traces.
	for _, lengths := range [][2]int{{50, 50}, {50, 70}, {40, 40}, {840, 840}} {
		for _, blank := range []bool{false, true} {
			var files [2][]byte
			for i := range files {
				layout := segy.NewLayout("C 1 A LINE", blank)
				if files[i] = plainFile(layout, make([]segy.Header, 3), lengths[i]); blank {
					clear(files[i][:segy.TextBytes])
				}
			}
			refuses(t, piped(slices.Concat(files[:]...)), format.Options{}, fmt.Sprint("joined, as by cat: the second starts at byte ", len(files[0])))
		}
	}
}

// A sequence number may spell another format's signature.
func TestNoSignatureClaimsAnSUFile(t *testing.T) {
	for _, first := range []int32{1, 0xff, 0x3a55, 0x553a, 0x13a55, 0x8b1f, 0x04000700} {
		for _, isLittle := range []bool{false, true} {
			var h segy.Header
			h[segy.LineSequence], h[segy.FileSequence], h[segy.Record], h[segy.TraceID] = first, first, 1, 1
			c := read(t, piped(plainFile(segy.NewSULayout(isLittle), []segy.Header{h, h}, 30)), format.Options{})
			if c.Format != "su" || c.Traces.Codec != (sample.Codec{Type: sample.Float32, Little: isLittle}) {
				t.Errorf("with tracl=%#x it is %s", first, c.Title)
			}
		}
	}
}

func FuzzAnyInput(f *testing.F) {
	for _, c := range foreignStarts {
		f.Add([]byte(c[1]))
	}
	f.Add(seg2Record(little, "", floatTrace("", 1)))
	f.Add(dt1File[int16](0, 1))
	f.Fuzz(func(t *testing.T, file []byte) { survives(t, piped(file), format.Options{}) })
}
