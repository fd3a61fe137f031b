package all

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/segy"
)

var little, big = binary.LittleEndian, binary.BigEndian

// pack lays values of fixed size out one after another.
func pack(order binary.ByteOrder, values ...any) (raw []byte) {
	for _, value := range values {
		var err error
		if raw, err = binary.Append(raw, order, value); err != nil {
			panic(err)
		}
	}
	return raw
}

func padded(raw []byte, size int) []byte { return append(raw, make([]byte, size-len(raw))...) }

// patched returns a copy of a file with other bytes at an offset.
func patched(file []byte, offset int, raw ...byte) []byte {
	file = slices.Clone(file)
	copy(file[offset:], raw)
	return file
}

// piped returns content as an input without a name.
func piped(content []byte) *format.Input {
	in, _ := format.NewInput(io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content))), "") // memory cannot fail
	return in
}

// files maps names to contents.
type files map[string][]byte

// input writes the files into a new working folder, and opens one as the shell would.
func (f files) input(t *testing.T, name string) *format.Input {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range f {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, content, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	file, err := os.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	in, err := format.InputOf(file)
	if err != nil {
		t.Fatal(err)
	}
	return in
}

// content is all that an open file holds.
type content struct {
	*format.File
	headers []segy.Header
	traces  [][]float32
	values  []float64 // of an array
}

func readAll(file *format.File) (c content, err error) {
	c.File = file
	if file.Array != nil {
		err = file.Array.StreamDoubles(func(values []float64) error {
			c.values = append(c.values, values...)
			return nil
		})
		return c, err
	}
	for i := range file.Traces.Traces {
		raw, err := file.Traces.Raw(i)
		if err != nil {
			return c, err
		}
		var h segy.Header
		h.Decode(raw, file.Traces.Codec.Little)
		samples := make([]float32, file.Traces.Samples)
		file.Traces.DecodeSamples(samples, raw)
		c.headers, c.traces = append(c.headers, h), append(c.traces, samples)
	}
	return c, nil
}

func read(t *testing.T, in *format.Input, options format.Options) content {
	t.Helper()
	file, err := format.Open(in, options)
	if err != nil {
		t.Fatal(err)
	}
	c, err := readAll(file)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// wantKeys compares header keys, after their scalars, for all traces.
func (c content) wantKeys(t *testing.T, keys map[string][]float64) {
	t.Helper()
	for name, want := range keys {
		var got []float64
		for i := range c.headers {
			got = append(got, c.headers[i].Value(segy.MustKey(name)))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}

func (c content) wantTraces(t *testing.T, want ...[]float32) {
	t.Helper()
	if !slices.EqualFunc(c.traces, want, slices.Equal) {
		t.Errorf("the traces are %v, want %v", c.traces, want)
	}
}

// wantWarnings needs one warning for each text, in that order.
func (c content) wantWarnings(t *testing.T, texts ...string) {
	t.Helper()
	if !slices.EqualFunc(c.Traces.Warnings, texts, strings.Contains) {
		t.Errorf("the warnings are %q, want %q", c.Traces.Warnings, texts)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || strings.ContainsAny(err.Error(), "\r\n") {
		t.Errorf("want one line with %q, got %v", text, err)
	}
}

func refuses(t *testing.T, in *format.Input, options format.Options, text string) {
	t.Helper()
	file, err := format.Open(in, options)
	if err == nil {
		_, err = readAll(file)
	}
	wantError(t, err, text)
}

// survives checks that any input gets one line of error, or else can be read to its end.
func survives(t *testing.T, in *format.Input, options format.Options) {
	const mostSamples = 1 << 20 // padding or compression can make a small file large
	file, err := format.Open(in, options)
	switch {
	case err != nil:
		wantError(t, err, "")
	case file.Array != nil && file.Array.Len() <= mostSamples:
		if c, err := readAll(file); err == nil && int64(len(c.values)) != file.Array.Len() {
			t.Errorf("%d samples for the shape %v", len(c.values), file.Array.Shape)
		}
	case file.Traces != nil && file.Traces.Traces*int64(file.Traces.Samples) <= mostSamples:
		if _, err := readAll(file); err != nil && file.Format != "segy" {
			t.Errorf("a file that opens cannot be read: %v", err)
		}
	}
}
