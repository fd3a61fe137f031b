package convert

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/places"
	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Few traces with few distinct values make the degenerate surveys: one line, one
// place, blank headers, nothing live.
func TestNoLiveTraceIsLostSilentlyInAnySurvey(t *testing.T) {
	names := strings.Fields("fldr tracf cdp offset sx sy gx gy cdpx cdpy iline xline trid delrt")
	keys := strings.Fields("tracf offset gx gy cdpx xline iline mx my offx soffset 191")
	f, checked := &folder{path: t.TempDir()}, 0
	testkit.Property(t, func(r *rapid.T) {
		varying := rapid.SliceOfNDistinct(rapid.SampledFrom(names), 0, 9, rapid.ID).Draw(r, "varying")
		headers := make([]fields, rapid.IntRange(1, 10).Draw(r, "traces"))
		for i := range headers {
			headers[i] = fields{}
			for _, name := range varying {
				if headers[i][name] = rapid.IntRange(0, 3).Draw(r, name); segy.MustKey(name).IsLength() {
					headers[i][name] *= 25
				}
			}
		}
		file := shots(headers...)
		if text, err := Inspect(inputOf(file), ImportOptions{}, task.Env{}); err != nil || !strings.Contains(text, "\nPipe") {
			r.Fatalf("the inspection gave %q, %v", text, err)
		}
		f.warnings = ""
		if f.importFile(file, binning.GridOptions{
			Gather: rapid.SampledFrom([][]string{nil, nil, {"fldr"}, {"iline"}, {"cdp", "sx"}}).Draw(r, "gather"),
			Keys:   rapid.SliceOfNDistinct(rapid.SampledFrom(keys), 1, 3, rapid.ID).Draw(r, "key"),
			List:   rapid.Bool().Draw(r, "list"),
		}) != nil {
			return
		}
		f.fill(t, rapid.IntRange(1, 2).Draw(r, "jump"))
		back, err := f.export(ExportOptions{})
		if err != nil {
			if !strings.Contains(err.Error(), "no live trace") {
				r.Fatal(err)
			}
			return
		}
		if strings.Contains(f.warnings, "left out") {
			return
		}
		checked++
		for i, raw := range slices.Collect(slices.Chunk(file[3600:], 256)) {
			if headers[i]["trid"] < segy.Dead && !bytes.Contains(back, raw[240:]) {
				r.Fatalf("trace %d is lost; warnings: %s", i+1, f.warnings)
			}
		}
	})
	// A refusal or a warning excuses a survey, and must not excuse them all.
	if checked < 15 {
		t.Errorf("only %d surveys came back with no trace left out", checked)
	}
}

// However little sense the headers make, a layout or a geometry gives back every trace.
func TestALayoutLosesNoTraceOfAnySurvey(t *testing.T) {
	names := strings.Fields("fldr ep tracf cdp offset gelev sx sy gx gy cdpx cdpy iline xline trid unass1")
	f := &folder{path: t.TempDir()}
	testkit.Property(t, func(r *rapid.T) {
		headers := make([]fields, rapid.IntRange(1, 60).Draw(r, "traces"))
		for i := range headers {
			headers[i] = fields{}
		}
		for _, name := range rapid.SliceOfNDistinct(rapid.SampledFrom(names), 0, 9, rapid.ID).Draw(r, "varying") {
			hold, cycle, step := rapid.IntRange(1, 8).Draw(r, "hold"), rapid.IntRange(2, 20).Draw(r, "cycle"), rapid.SampledFrom([]int{1, -2, 25, 5000}).Draw(r, "step")
			for i := range headers {
				headers[i][name] = i / hold % cycle * step
			}
			headers[rapid.IntRange(0, len(headers)-1).Draw(r, "stray")][name] = rapid.SampledFrom([]int{0, 3, 12, 30000}).Draw(r, "value")
		}
		file, pairs := shots(headers...), rapid.Bool().Draw(r, "pairs")
		if text, err := Inspect(inputOf(file), ImportOptions{}, task.Env{}); err != nil || !strings.Contains(text, "\nPipe") {
			r.Fatalf("the inspection gave %q, %v", text, err)
		}
		if err := f.importFile(file, binning.GridOptions{Layout: !pairs, Pairs: pairs}); err != nil {
			if !pairs && !strings.Contains(err.Error(), "auxiliary") {
				r.Fatal(err)
			}
			return
		}
		if pairs {
			rows, err := rsf.Open(f.file("tfile"))
			must(r, err)
			// It may refuse, but must not fail in any other way.
			_, _ = places.Write(rows, places.Options{Near: true, Shots: 2, Midpoints: places.MidpointOptions{Offset: 5000}}, func(*rsf.Header) (*rsf.Writer, error) { return nil, io.EOF }, f.env())
			must(r, rows.Close())
		}
		back, err := f.export(ExportOptions{KeepEmpty: !pairs})
		must(r, err)
		for i, raw := range slices.Collect(slices.Chunk(file[3600:], 256)) {
			if bytes.Count(back, raw) != 1 {
				r.Fatalf("trace %d comes back %d times", i, bytes.Count(back, raw))
			}
		}
	})
}
