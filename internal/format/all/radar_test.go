package all

import (
	"encoding/binary"
	"os"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/rsf"
)

// dztHeader is that of one channel with 4 samples, at 50 scans a metre.
func dztHeader(data, bits, channels uint16, window float32) []byte {
	raw := padded(pack(little, []uint16{0x00ff, data, 4, bits, 0}, []float32{100, 50, 0, -2, window}), 52)
	return padded(append(raw, pack(little, channels)...), 1024)
}

func TestDZTInEveryWidth(t *testing.T) {
	for _, c := range []struct {
		file []byte
		high float32
	}{
		{append(dztHeader(1024, 8, 1, 48), 7, 0, 128, 255, 8, 100, 1, 2), 255},
		{append(dztHeader(1024, 16, 1, 48), pack(little, []uint16{7, 0, 128, 65535, 8, 100, 1, 2})...), 65535},
		{append(padded(dztHeader(3, 32, 1, 48), 3072), pack(little, []int32{7, 0, 128, -70000, 8, 100, 1, 2})...), -70000},
	} {
		got := read(t, piped(c.file), format.Options{})
		got.wantTraces(t, []float32{128, 128, 128, c.high}, []float32{1, 1, 1, 2})
		got.wantKeys(t, map[string][]float64{"shnum": {7, 8}, "unass1": {0, 100}, "cdp": {1, 2}, "gx": {0, 0.02}, "cdpx": {0, 0.02}, "dt": {12000, 12000}})
		if got.Traces.Micros != 0.012 || got.Line != (rsf.Axis{N: 2, Step: 0.02, Label: "Distance", Unit: "m"}) {
			t.Errorf("every %g microseconds, along %+v", got.Traces.Micros, got.Line)
		}
	}
}

func twoChannels(secondWindow float32) []byte {
	return slices.Concat(dztHeader(1024, 8, 2, 48), dztHeader(1024, 8, 2, secondWindow), []byte{0, 0, 1, 2, 0, 0, 3, 4, 1, 0, 5, 6, 1, 0, 7, 8})
}

func TestDZTChannels(t *testing.T) {
	c := read(t, piped(twoChannels(48)), format.Options{})
	c.wantTraces(t, []float32{1, 1, 1, 2}, []float32{5, 5, 5, 6}, []float32{3, 3, 3, 4}, []float32{7, 7, 7, 8})
	c.wantKeys(t, map[string][]float64{"fldr": {1, 1, 2, 2}, "gx": {0, 0.02, 0, 0.02}})

	c = read(t, piped(twoChannels(20)), format.Options{Part: "2"})
	if c.wantTraces(t, []float32{3, 3, 3, 4}, []float32{7, 7, 7, 8}); c.Traces.Micros != 0.005 {
		t.Errorf("channel 2 is sampled every %g microseconds", c.Traces.Micros)
	}
	if c = read(t, piped(twoChannels(20)), format.Options{Largest: true}); !c.OneOfSeveral || c.Name != "1" {
		t.Errorf("the choice was %+v", c.File)
	}
	refuses(t, piped(twoChannels(20)), format.Options{}, "choose one with name=")
	refuses(t, piped(twoChannels(48)), format.Options{Part: "3"}, "from 1 to 2")
	refuses(t, piped(twoChannels(48)[:2061]), format.Options{}, "its first 2056 bytes are whole scans")
}

// dt1File has traces of two samples at the given positions.
func dt1File[T int16 | float32](positions ...float32) (file []byte) {
	for i, x := range positions {
		header := pack(little, []float32{float32(i + 1), x, 2, 0, 0, float32(binary.Size(T(0)))})
		file = slices.Concat(file, padded(header, 128), pack(little, []T{T(i), -294}))
	}
	return file
}

const hdText = "1234\r\r\nA title\r\r\nNUMBER OF TRACES   = 3 \r\r\nNUMBER OF PTS/TRC  = 2 \r\r\nTOTAL TIME WINDOW  = 0.800 \r\r\n" +
	"STARTING POSITION  = 4.0\r\r\nSTEP SIZE USED     = 0.5000 \r\r\nPOSITION UNITS     = ft \r\r\n"

func TestDT1FindsItsCompanion(t *testing.T) {
	folder := files{"a/Line 1.DT1": dt1File[int16](0.1, 0.2, 0.4), "a/Line 1.hd": []byte(hdText), "b.dt1": dt1File[float32](0, 0, 0), "b.HD": []byte(hdText)}
	for name, positions := range map[string][]float64{"a/Line 1.DT1": {0.1, 0.2, 0.4}, "a/Line 1.hd": {0.1, 0.2, 0.4}, "b.dt1": {4, 4.5, 5}} {
		c := read(t, folder.input(t, name), format.Options{})
		c.wantTraces(t, []float32{0, -294}, []float32{1, -294}, []float32{2, -294})
		c.wantKeys(t, map[string][]float64{"gx": positions})
		if c.wantWarnings(t); c.Traces.Micros != 0.0004 || c.Traces.LengthUnit() != "ft" || (c.Line.N > 0) != (name == "b.dt1") {
			t.Errorf("%s: every %g microseconds, in %q, along %+v", name, c.Traces.Micros, c.Traces.LengthUnit(), c.Line)
		}
	}
	read(t, piped(dt1File[int16](1, 2)), format.Options{}).wantWarnings(t, "companion= names it")
	read(t, piped(dt1File[int16](1, 2)), format.Options{Companion: "b.HD"}).wantWarnings(t, "counts 3 traces but the file holds 2")
	refuses(t, piped(padded(pack(little, []float32{1, 0, 4, 0, 0, 2}), 136)), format.Options{Companion: "b.HD"}, "do not belong together")
	refuses(t, piped(patched(dt1File[int16](1, 2), 132+8, 1)), format.Options{}, "trace 1 of the DT1 file claims")
	refuses(t, piped(dt1File[int16](1, 2)), format.Options{Companion: "absent.HD"}, "check the name")
}

const radText = "SAMPLES:2\r\nFREQUENCY:2000.000000\r\nDISTANCE FLAG:1\r\nDISTANCE INTERVAL: 0.050000\r\nTIMEWINDOW:1.0\r\nLAST TRACE:2\r\nSTART POSITION:1.000000\r\n"

func TestRD3AndRD7(t *testing.T) {
	folder := files{
		"p.rd3": pack(little, []int16{1, -2, 3, -4}), "p.rad": []byte(radText), "Q.RD7": pack(little, []int32{1, -2, 3, -4}), "Q.RAD": []byte(radText),
		"timed.rd3": make([]byte, 8), "timed.rad": []byte("SAMPLES:2\nFREQUENCY:2000\nTIMEWINDOW:4\nDISTANCE FLAG:0\nDISTANCE INTERVAL:0.1\n"), "alone.rd3": {1, 2},
	}
	check := func(in *format.Input, options format.Options) {
		c := read(t, in, options)
		c.wantTraces(t, []float32{1, -2}, []float32{3, -4})
		if c.wantWarnings(t); c.Traces.Micros != 0.0005 || c.Line != (rsf.Axis{N: 2, Origin: 1, Step: 0.05, Label: "Distance", Unit: "m"}) {
			t.Errorf("%s: every %g microseconds, along %+v", in.Name, c.Traces.Micros, c.Line)
		}
	}
	for _, name := range []string{"p.rd3", "p.rad", "Q.RD7"} {
		check(folder.input(t, name), format.Options{})
	}
	check(piped(folder["Q.RD7"]), format.Options{Format: "rd3", Companion: "p.rad"})
	c := read(t, folder.input(t, "timed.rd3"), format.Options{})
	c.wantKeys(t, map[string][]float64{"gx": {0, 0}, "cdp": {1, 2}})
	c.wantWarnings(t, "its TIMEWINDOW 2e-09 s")
	refuses(t, folder.input(t, "alone.rd3"), format.Options{}, "need their .rad file")
}

func FuzzDZT(f *testing.F) {
	f.Add(twoChannels(48))
	f.Add(append(dztHeader(1, 32, 1, 48), make([]byte, 32)...))
	f.Fuzz(func(t *testing.T, file []byte) {
		survives(t, piped(file), format.Options{Format: "dzt", Largest: true})
	})
}

// withText gives an input a text file by any name, through a pipe.
func withText(t *testing.T, in *format.Input, text string) *format.Input {
	in.OpenOther = func(string) (*os.File, error) {
		reader, writer, err := os.Pipe()
		t.Cleanup(func() { _ = reader.Close() })
		go func() {
			_, _ = writer.WriteString(text) // the reader finds it short
			_ = writer.Close()
		}()
		return reader, err
	}
	return in
}

func FuzzCompanions(f *testing.F) {
	f.Add(dt1File[int16](0, 1, 2), hdText, true)
	f.Add(make([]byte, 8), radText, false)
	f.Fuzz(func(t *testing.T, file []byte, text string, dt1 bool) {
		survives(t, withText(t, piped(file), text), format.Options{Format: map[bool]string{true: "dt1", false: "rd3"}[dt1], Companion: "text"})
	})
}
