package all

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/sample"
)

// seg2Trace has its strings separated by semicolons, and its data as a slice of the stored type.
type seg2Trace struct {
	strings string
	code    byte
	samples int
	data    any
}

func floatTrace(strings string, values ...float32) seg2Trace {
	return seg2Trace{"SAMPLE_INTERVAL 0.00025;" + strings, 4, len(values), values}
}

// seg2Record is built from the standard's byte numbers.
func seg2Record(order binary.ByteOrder, texts string, traces ...seg2Trace) []byte {
	list := func(texts string) (raw []byte) {
		for text := range strings.SplitSeq(texts, ";") {
			raw = append(raw, pack(order, uint16(len(text)+3), []byte(text), byte(0))...)
		}
		return padded(raw, (len(raw)+5)&^3)
	}
	pointerBytes := 4*len(traces) + 8
	head := padded(pack(order, []uint16{0x3a55, 1, uint16(pointerBytes), uint16(len(traces))}, []byte{1, 0, 0, 1, '\n', 0}), 32)
	rest := list(texts)
	for _, trace := range traces {
		head = append(head, pack(order, uint32(32+pointerBytes+len(rest)))...)
		own, data := list(trace.strings), pack(order, trace.data)
		data = padded(data, (len(data)+3)&^3)
		rest = slices.Concat(rest, padded(pack(order, uint16(0x4422), uint16(32+len(own)), uint32(len(data)), uint32(trace.samples), trace.code), 32), own, data)
	}
	return append(padded(head, 32+pointerBytes), rest...)
}

var seg2Samples = []struct {
	trace seg2Trace
	holds sample.Type
	want  []float32
}{
	{seg2Trace{"", 1, 3, []int16{-32768, 7, 32767}}, sample.Float32, []float32{-32768, 7, 32767}},
	{seg2Trace{"", 2, 2, []int32{-1 << 31, 70000}}, sample.Int32, []float32{-1 << 31, 70000}},
	// Exponents 0, 1, 15, 4 and then 2; 0xfffc is -3 in one's complement, and 0xffff is zero.
	{seg2Trace{"", 3, 5, []uint16{0x4f10, 5, 0xfffc, 0x7fff, 0xffff, 0x0002, 0x8000, 0, 0, 0}}, sample.Float32, []float32{5, -6, 32767 << 15, 0, -32767 * 4}},
	{seg2Trace{"", 4, 2, []float32{1e-40, -2.5}}, sample.Float32, []float32{1e-40, -2.5}},
	{seg2Trace{"", 5, 2, []float64{0.1, -1e30}}, sample.Float64, []float32{0.1, -1e30}},
}

func TestSEG2InEveryTypeAndOrder(t *testing.T) {
	for _, order := range []binary.ByteOrder{little, big} {
		for _, c := range seg2Samples {
			got := read(t, piped(seg2Record(order, "SAMPLE_INTERVAL 1.25E-4", c.trace, c.trace)), format.Options{})
			got.wantTraces(t, c.want, c.want)
			got.wantWarnings(t)
			if got.Traces.Codec.Type != c.holds || got.Traces.Micros != 125 {
				t.Errorf("format %d, %v: %s every %g microseconds", c.trace.code, order, got.Traces.Codec.Type, got.Traces.Micros)
			}
		}
	}
}

func TestSEG2KeepsWhatFloat32Cannot(t *testing.T) {
	long := seg2Trace{"", 2, 1, []int32{1<<30 + 1}}
	for _, c := range []struct {
		other seg2Trace
		want  []byte
	}{{seg2Trace{"", 1, 1, []int16{3}}, pack(big, int32(1<<30+1))}, {floatTrace("", 0.5), pack(big, float64(1<<30+1))}} {
		raw, err := read(t, piped(seg2Record(little, "", long, c.other)), format.Options{}).Traces.Raw(0)
		if err != nil || !slices.Equal(raw[240:], c.want) {
			t.Errorf("the sample is % x, want % x (%v)", raw[240:], c.want, err)
		}
	}
}

func TestSEG2StringsBecomeKeys(t *testing.T) {
	shared := "SHOT_SEQUENCE_NUMBER 12;SOURCE_LOCATION 1050;DATUM 20000;DELAY -0,0025;"
	c := read(t, piped(seg2Record(big, "UNITS CENTIMETERS;ACQUISITION_DATE 7/MAR/2018;ACQUISITION_TIME  3:12:45;OBSERVER Nobody",
		floatTrace(shared+"CHANNEL_NUMBER 4;RECEIVER_LOCATION 25 0 -150;DESCALING_FACTOR 1.6985E-4;STACK 3;RECEIVER VERTICAL_GEOPHONE 1", 1),
		floatTrace(shared+"channel_number\t5;RECEIVER_LOCATION 2000;DESCALING_FACTOR 4.2704e-5;RECEIVER SV_HORIZONTAL_GEOPHONE", 2),
		floatTrace(shared+"TRACE_TYPE DEAD;LOW_CUT_FILTER 10 18", 3),
	)), format.Options{})
	c.wantKeys(t, map[string][]float64{
		"fldr": {12, 12, 12}, "tracf": {4, 5, 3}, "tracl": {1, 2, 3}, "trid": {12, 14, 2}, "nvs": {3, 0, 0}, "lcf": {0, 0, 10}, "lcs": {0, 0, 18},
		"sx": {10.5, 10.5, 10.5}, "gx": {0.25, 20, 0}, "gelev": {198.5, 200, 200}, "offset": {-10, 10, -11}, "dt": {250, 250, 250},
		"trwf": {0, 2, 0}, "tconst4": {169850000, 427040000, 0}, "tconst2": {-12, -13, 0}, "year": {2018, 2018, 2018}, "day": {66, 66, 66}, "sec": {45, 45, 45},
	})
	if start := c.Traces.Start(&c.headers[0]); start != -0.0025 || c.Traces.LengthUnit() != "m" || !strings.Contains(c.Traces.Text(), "OBSERVER Nobody") {
		t.Errorf("the start is %g, the unit %q, and the text\n%s", start, c.Traces.LengthUnit(), c.Traces.Text())
	}
}

func TestSEG2Delays(t *testing.T) {
	for _, delay := range []float64{0, 0.02, -0.000125, 0.3276, 45} {
		c := read(t, piped(seg2Record(little, "", floatTrace(fmt.Sprint("DELAY ", delay), 1))), format.Options{})
		if c.wantWarnings(t); math.Abs(c.Traces.Start(&c.headers[0])-delay) > 1e-12 {
			t.Errorf("a delay of %g became %g", delay, c.Traces.Start(&c.headers[0]))
		}
	}
	read(t, piped(seg2Record(little, "", floatTrace("DELAY 4.00025", 1))), format.Options{}).wantWarnings(t, "only to within 0.00025 s")
}

func TestSEG2RecordsJoinedByCat(t *testing.T) {
	first := seg2Record(little, "", floatTrace(`RAW_RECORD C:\line2\0107.DAT`, 1, 2), floatTrace("RAW_RECORD 0107.DAT", 3, 4))
	second := seg2Record(big, "", seg2Trace{"RAW_RECORD 0108.DAT", 1, 3, []int16{5, 6, 7}})
	c := read(t, piped(slices.Concat(first, make([]byte, 5001), second, []byte("a trailer"))), format.Options{})
	c.wantTraces(t, []float32{1, 2, 0}, []float32{3, 4, 0}, []float32{5, 6, 7})
	c.wantKeys(t, map[string][]float64{"fldr": {107, 107, 108}, "tracf": {1, 2, 1}})
	c.wantWarnings(t, "2 to 3 samples", "belong to none")

	c = read(t, piped(slices.Concat(first, first)), format.Options{})
	c.wantKeys(t, map[string][]float64{"fldr": {1, 1, 2, 2}})
	c.wantWarnings(t, "both have the number 107")
}

func TestSEG2Refusals(t *testing.T) {
	record := seg2Record(little, "UNITS FEET", floatTrace("", make([]float32, 20)...), floatTrace("", make([]float32, 20)...))
	trace := int(little.Uint32(record[32:]))
	for want, file := range map[string][]byte{
		"record 0: trace 1: the input has":                record[:len(record)-1],
		"traces that no record lists":                     slices.Concat(record[:len(record)-40], record, record),
		"record 1: trace 0: its sample interval is 0.001": slices.Concat(record, seg2Record(little, "", floatTrace("SAMPLE_INTERVAL 0.001", 1))),
		"its lengths are in m":                            slices.Concat(record, seg2Record(little, "UNITS METERS", floatTrace("", 1))),
		"no trace descriptor":                             patched(record, trace, 0),
		"sample format is 6":                              patched(record, trace+12, 6),
		"the limit is":                                    patched(record, trace+8, 0xff, 0xff, 0xff, 0xff),
		"its block has 80":                                patched(record, trace+8, 21),
		"overlap":                                         patched(record, 36, record[32:36]...),
		"nowhere on Earth":                                seg2Record(little, "", floatTrace("RECEIVER_LOCATION 1e30", 1)),
	} {
		refuses(t, piped(file), format.Options{}, want)
	}
	refuses(t, piped(record), format.Options{Samples: 20}, "n1= does not apply to SEG-2")
	refuses(t, piped(record), format.Options{Transpose: true}, "time always comes first")
}

func FuzzSEG2(f *testing.F) {
	for _, c := range seg2Samples {
		f.Add(seg2Record(big, "SAMPLE_INTERVAL 1e-3", c.trace))
	}
	f.Add(slices.Repeat(seg2Record(little, "UNITS FEET", floatTrace("DELAY -.01;RECEIVER_LOCATION 1 2 3;DESCALING_FACTOR 2", 1), floatTrace("RAW_RECORD 1.DAT", 2)), 2))
	f.Fuzz(func(t *testing.T, file []byte) { survives(t, piped(file), format.Options{Format: "seg2"}) })
}
