package convert

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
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
