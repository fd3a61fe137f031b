package convert

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// folder imports into data.rsf, mask.rsf and tfile.rsf, and exports from them.
type folder struct {
	path     string
	warnings string
}

func (f *folder) file(name string) string { return filepath.Join(f.path, name+".rsf") }

func (f *folder) env() task.Env {
	return task.Env{OnWarning: func(line string) { f.warnings += line + "\n" }}
}

func (f *folder) importFile(file []byte, grid binning.GridOptions) error {
	var writers []*rsf.Writer
	create := func(name string) tfile.Create {
		return func(h *rsf.Header) (*rsf.Writer, error) {
			h.Stamp("sfimport", "tracefill-test")
			w, err := rsf.Create(f.file(name), h, rsf.Placement{Binary: f.file(name) + "@"})
			writers = append(writers, w)
			return w, err
		}
	}
	err := Import(inputOf(file), ImportOptions{Grid: grid}, Outputs{
		Data: create("data"), Mask: create("mask"), Coordinates: create("coord"), Headers: create("tfile"), HeadersPath: f.file("tfile"), Originals: create("tfile.originals"),
	}, f.env())
	for _, w := range writers {
		err = errors.Join(err, w.Close())
	}
	return err
}

func (f *folder) export(options ExportOptions) ([]byte, error) {
	var out bytes.Buffer
	err := f.exportTo(&out, options)
	return out.Bytes(), err
}

func (f *folder) exportTo(out io.Writer, options ExportOptions) error {
	var readers []*rsf.Reader
	open := func(path string) (*rsf.Reader, error) {
		r, err := rsf.Open(path)
		if err == nil {
			readers = append(readers, r)
		}
		return r, err
	}
	data, err := open(f.file("data"))
	if err == nil {
		err = Export(Inputs{Data: data, HeadersPath: f.file("tfile"), Open: open}, options, func() (io.Writer, error) { return out, nil }, f.env())
	}
	for _, r := range readers {
		_ = r.Close()
	}
	return err
}

// fill stands in for a filter: it makes the grid finer and sets missing traces to 7.
func (f *folder) fill(t *testing.T, jump int) {
	header, values := testkit.Read(t, f.file("data"))
	samples, traces := header.Axis(1).N, header.Axis(2)
	var filled []float32
	for i, trace := range slices.Collect(slices.Chunk(values, samples)) {
		if i%traces.N > 0 {
			filled = append(filled, slices.Repeat([]float32{7}, (jump-1)*samples)...)
		}
		if survey.IsZero(trace) {
			trace = slices.Repeat([]float32{7}, samples)
		}
		filled = append(filled, trace...)
	}
	traces.N, traces.Step = (traces.N-1)*jump+1, traces.Step/float64(jump)
	header.SetAxis(2, traces)
	header.Stamp("sftracefill", "tracefill-test")
	testkit.Write(t, f.file("data"), header, filled)
}

type fields map[string]int

// shots returns a SEG-Y file with a trace of four samples for each header. The
// samples and tracl are the trace's number from 1.
func shots(headers ...fields) []byte {
	layout := segy.NewLayout("", false)
	_ = layout.SetSampling(4, 4000)
	file := layout.Preamble
	for i, values := range headers {
		var h segy.Header
		h[segy.LineSequence], h[segy.TraceID] = int32(i+1), segy.Live
		for name, value := range values {
			h[segy.MustKey(name)] = int32(value)
		}
		raw := make([]byte, layout.TraceBytes(4))
		h.Encode(raw, false)
		_, _ = layout.Codec.Encode(raw[segy.TraceHeaderBytes:], slices.Repeat([]float32{float32(i + 1)}, 4))
		file = append(file, raw...)
	}
	return file
}

func column(t *testing.T, file []byte, name string) (values []int) {
	t.Helper()
	r, err := segy.Open(bytes.NewReader(file), int64(len(file)), segy.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	var h segy.Header
	for trace := range r.Traces {
		_ = r.Header(trace, &h)
		values = append(values, int(h[segy.MustKey(name)]))
	}
	return values
}

func must(t interface{ Fatal(...any) }, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

func TestPublicFiles(t *testing.T) {
	table, err := os.Open(testkit.Shared(t, "samples", "segy", "expected.tsv"))
	must(t, err)
	reader := csv.NewReader(table)
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	must(t, errors.Join(err, table.Close()))
	if len(rows) < 2 {
		t.Fatal("the table lists no file")
	}
	for _, row := range rows[1:] {
		t.Run(row[0], func(t *testing.T) {
			file, err := os.ReadFile(testkit.Shared(t, "samples", "segy", row[0]))
			must(t, err)
			f := &folder{path: t.TempDir()}
			must(t, f.importFile(file, binning.GridOptions{}))
			header, values := testkit.Read(t, f.file("data"))
			var sum, absolute float64
			for _, v := range values {
				sum, absolute = sum+float64(v), absolute+math.Abs(float64(v))
			}
			for i, got := range []float64{float64(header.Axis(2).N), float64(header.Axis(1).N), sum, absolute} {
				if want, _ := strconv.ParseFloat(row[i+1], 64); !(math.Abs(got-want) <= 1e-6*math.Abs(want)) {
					t.Errorf("%s is %g, want %g", rows[0][i+1], got, want)
				}
			}
			if back, err := f.export(ExportOptions{}); err != nil || !bytes.Equal(back, file) {
				t.Errorf("the export differs from the file (%v)", err)
			}
		})
	}
}

// Random bytes include what float32 cannot hold: unnormalised IBM words, large
// integers, doubles and NaN payloads.
func TestAnyFileComesBackBitForBit(t *testing.T) {
	f := &folder{path: t.TempDir()}
	testkit.Property(t, func(t *rapid.T) {
		layout := segy.NewLayout("C 1 A LINE", rapid.Bool().Draw(t, "little"))
		must(t, layout.SetType(rapid.SampledFrom(segy.SampleTypes()).Draw(t, "type")))
		must(t, layout.SetSampling(rapid.IntRange(1, 20).Draw(t, "samples"), rapid.SampledFrom([]float64{4000, 62.5}).Draw(t, "micros")))
		if layout.Revision() == 2 && rapid.Bool().Draw(t, "extra header") {
			layout.ExtraHeaders = 1
			layout.Codec.Order().PutUint32(layout.Preamble[3506:], 1)
		}
		random := rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")})
		file, position := layout.Preamble, 0
		for i := range rapid.IntRange(2, 9).Draw(t, "traces") {
			raw := make([]byte, layout.TraceBytes(layout.Samples))
			_, _ = random.Read(raw)
			var h segy.Header
			h.Decode(raw, layout.Codec.Little)
			layout.Stamp(&h)
			position += rapid.IntRange(1, 3).Draw(t, "gap")
			h[segy.Channel], h[segy.TraceID] = int32(position), int32(rapid.IntRange(0, 3).Draw(t, "trid"))
			if h.Encode(raw, layout.Codec.Little); i%4 == 3 {
				clear(raw[layout.HeaderBytes():])
			}
			file = append(file, raw...)
		}
		must(t, f.importFile(file, binning.GridOptions{Keys: rapid.SampledFrom([][]string{nil, {"tracf"}}).Draw(t, "key")}))
		if back, err := f.export(ExportOptions{}); err != nil || !bytes.Equal(back, file) {
			t.Fatalf("the export differs from the file (%v)", err)
		}
	})
}

func TestGathersGoOnOneGrid(t *testing.T) {
	f := &folder{path: t.TempDir()}
	must(t, f.importFile(shots(
		fields{"fldr": 5, "trid": 6},
		fields{"fldr": 5, "offset": 100}, fields{"fldr": 5, "offset": 125}, fields{"fldr": 5, "offset": 200},
		fields{"fldr": 7, "offset": 125}, fields{"fldr": 7, "offset": 150, "trid": 2}, fields{"fldr": 7, "offset": 175},
		fields{"fldr": 5, "offset": 150},
	), binning.GridOptions{Gather: []string{"fldr"}, Keys: []string{"offset"}}))
	header, values := testkit.Read(t, f.file("data"))
	_, mask := testkit.Read(t, f.file("mask"))
	var traces []float32
	for trace := range slices.Chunk(values, 4) {
		traces = append(traces, trace[0])
	}
	if header.Axis(2) != (rsf.Axis{N: 5, Origin: 100, Step: 25, Label: "offset"}) || header.Axis(3) != (rsf.Axis{N: 2, Origin: 5, Step: 2, Label: "fldr"}) {
		t.Errorf("the axes are %+v", header.Axes())
	}
	if !slices.Equal(traces, []float32{2, 3, 8, 0, 4, 0, 5, 0, 7, 0}) || !slices.Equal(mask, []float32{1, 1, 1, 0, 1, 0, 1, 0, 1, 0}) {
		t.Errorf("the traces are %v and the mask %v", traces, mask)
	}
	if f.warnings != "1 trace (number 0 in the file) auxiliary, and left out\n" {
		t.Errorf("warnings: %s", f.warnings)
	}
}

func TestNoTraceGoesSilently(t *testing.T) {
	f := &folder{path: t.TempDir()}
	origin := 0.0
	must(t, f.importFile(shots(fields{"offset": 0}, fields{"offset": 12}, fields{"offset": 10}, fields{"offset": 24}, fields{"offset": 90}),
		binning.GridOptions{Keys: []string{"offset"}, Axes: [4]binning.AxisOptions{{Origin: &origin, Step: 10, Count: 4}}}))
	for _, want := range []string{"number 1 in the file) left out for colliding", "number 3 in the file) over a quarter step", "number 4 in the file) left out for lying outside"} {
		if !strings.Contains(f.warnings, want) {
			t.Errorf("no %q in: %s", want, f.warnings)
		}
	}
}

func TestGridRefusals(t *testing.T) {
	file := shots(fields{"tracf": 1, "cdp": 1}, fields{"tracf": 2, "cdp": 2}, fields{"tracf": 3, "cdp": 90000})
	for want, grid := range map[string]binning.GridOptions{
		"never varies within a gather (it is 0), so it cannot place the traces; these keys do: tracl, tracf, cdp": {Keys: []string{"offset"}},
		"has one trace":    {Gather: []string{"cdp"}, Keys: []string{"tracf"}},
		"90000 places":     {Keys: []string{"cdp"}},
		"the limit is":     {Keys: []string{"tracf"}, Axes: [4]binning.AxisOptions{{Step: 1e-7}}},
		"did you mean":     {Keys: []string{"ofset"}},
		"give key= too":    {Gather: []string{"fldr"}, Axes: [4]binning.AxisOptions{{Step: 2}}},
		"place of its own": {Gather: []string{"tracf"}, Axes: [4]binning.AxisOptions{1: {Step: 5}}},
	} {
		if err := (&folder{path: t.TempDir()}).importFile(file, grid); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestNewTracesGetHeaders(t *testing.T) {
	receiver := func(channel, id int) fields {
		return fields{"fldr": 9, "tracf": channel, "trid": id, "offset": 400 - 20*channel, "scalco": -10, "gx": 200 * channel, "sx": 4000}
	}
	f := &folder{path: t.TempDir()}
	must(t, f.importFile(shots(receiver(1, 1), receiver(2, 2), receiver(4, 1)), binning.GridOptions{Gather: []string{"fldr"}, Keys: []string{"offset"}}))
	f.fill(t, 2)
	check := func(options ExportOptions, want map[string][]int) {
		t.Helper()
		file, err := f.export(options)
		must(t, err)
		for name, values := range want {
			if got := column(t, file, name); !slices.Equal(got, values) {
				t.Errorf("%s is %v, want %v", name, got, values)
			}
		}
	}
	const m = tfile.FilledMark
	check(ExportOptions{}, map[string][]int{
		"offset": {380, 370, 360, 350, 340, 330, 320}, "gx": {200, 300, 400, 500, 600, 700, 800},
		"sx": slices.Repeat([]int{4000}, 7), "trid": slices.Repeat([]int{1}, 7),
		"tracl": {1, 4, 2, 5, 6, 7, 3}, "tracf": {1, 5, 2, 6, 3, 7, 4}, "unass2": {0, m, m, m, m, m, 0},
	})
	check(ExportOptions{Renumber: true, Mark: "unass1", Format: SU}, map[string][]int{
		"tracl": {1, 2, 3, 4, 5, 6, 7}, "tracf": {1, 2, 3, 4, 5, 6, 7}, "unass1": {0, m, m, m, m, m, 0}, "dt": slices.Repeat([]int{4000}, 7),
	})
}

func TestAbsentShotsAndEdges(t *testing.T) {
	trace := func(shot, offset int) fields {
		return fields{"fldr": shot, "offset": offset, "sx": 100 * shot, "gx": 100*shot + offset}
	}
	f := &folder{path: t.TempDir()}
	must(t, f.importFile(shots(trace(1, 10), trace(1, 20), trace(3, 10), trace(3, 20), trace(3, 30)),
		binning.GridOptions{Gather: []string{"fldr"}, Keys: []string{"offset"}, Axes: [4]binning.AxisOptions{1: {Step: 1}}}))
	f.fill(t, 1)
	for dropEdges, want := range map[bool][]int{false: {110, 120, 130, 210, 220, 230, 310, 320, 330}, true: {110, 120, 210, 220, 230, 310, 320, 330}} {
		file, err := f.export(ExportOptions{DropEdges: dropEdges})
		must(t, err)
		if got := column(t, file, "gx"); !slices.Equal(got, want) || column(t, file, "fldr")[3] != 2 {
			t.Errorf("gx is %v, want %v", got, want)
		}
	}
}

func TestWindowedDataKeepTheirHeaders(t *testing.T) {
	f := &folder{path: t.TempDir()}
	must(t, f.importFile(shots(fields{"cdp": 11}, fields{"cdp": 12}, fields{"cdp": 13}, fields{"cdp": 14}, fields{"cdp": 15}), binning.GridOptions{}))
	header := rsf.NewHeader(rsf.Axis{N: 2, Origin: 0.008, Step: 0.008}, rsf.Axis{N: 2, Origin: 1, Step: 2})
	testkit.Write(t, f.file("data"), header, []float32{2, 2, 4, 4})
	file, err := f.export(ExportOptions{Type: sample.Int16})
	must(t, err)
	for name, want := range map[string][]int{"cdp": {12, 14}, "ns": {2, 2}, "dt": {8000, 8000}, "delrt": {8, 8}, "unass2": {0, 0}} {
		if got := column(t, file, name); !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
	header.SetAxis(2, rsf.Axis{N: 2, Origin: 0.47, Step: 1})
	testkit.Write(t, f.file("data"), header, []float32{2, 2, 4, 4})
	if _, err := f.export(ExportOptions{}); err == nil || !strings.Contains(err.Error(), "do not line up") {
		t.Errorf("traces between the tfile's gave %v", err)
	}
}

func FuzzImport(f *testing.F) {
	grids := []binning.GridOptions{
		{Gather: []string{"fldr"}, Keys: []string{"offset"}},
		{Gather: []string{"fldr"}, Keys: []string{"gx"}, Relative: true},
		{Gather: []string{"9"}, Keys: []string{"191"}},
		{Keys: []string{"mx", "soffset"}},
		{Gather: []string{"fldr"}, Keys: []string{"gx", "gy"}, List: true},
		{Layout: true},
		{Pairs: true},
	}
	for grid := range uint8(len(grids)) {
		f.Add(shots(fields{"offset": 10}, fields{"offset": 20, "trid": 2}, fields{"offset": 40}, fields{"fldr": 2, "offset": 20})[segy.TextBytes:], grid)
		f.Add(shots(fields{"gx": 10, "scalco": -10}, fields{"gx": 30, "gy": 7, "sx": 5, "iline": 1}, fields{"gx": 90, "iline": 4, "xline": 2})[segy.TextBytes:], grid)
	}
	f.Fuzz(func(t *testing.T, afterText []byte, grid uint8) {
		file := append(make([]byte, segy.TextBytes), afterText...)
		_, openErr := segy.Open(bytes.NewReader(file), int64(len(file)), segy.Overrides{})
		if _, err := Inspect(inputOf(file), ImportOptions{}, task.Env{}); err != nil && openErr == nil {
			t.Fatalf("a file that opens cannot be inspected: %v", err)
		}
		work := &folder{path: t.TempDir()}
		if work.importFile(file, grids[int(grid)%len(grids)]) != nil {
			return
		}
		if _, err := work.export(ExportOptions{KeepEmpty: grid > 127}); err != nil && !strings.Contains(work.warnings, "left out") {
			t.Fatalf("an import does not export: %v", err)
		}
	})
}
