package convert

import (
	"io"
	"runtime"
	"slices"
	"testing"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/testkit"
	"github.com/tracefill/tracefill/rsf"
)

// allocatedByExport returns all that an export allocates, garbage included, for so many land shots of 400 traces that were imported
// with coord=. The data are a grid of 2000 traces for each of some lines, or with none, the list itself.
func allocatedByExport(t *testing.T, shotCount, lines int) float64 {
	var headers []fields
	for trace := range 400 * shotCount {
		shot, channel := trace/400, trace%400
		headers = append(headers, fields{"fldr": shot + 1, "tracf": channel + 1, "sx": 25 + 100*(shot%8), "sy": 75 + 50*(shot/8), "gx": 50 * (channel % 40), "gy": 200 * (channel / 40)})
	}
	f, keys := &folder{path: t.TempDir()}, []string{"mx", "my", "offx", "offy"}
	if err := f.importFile(shots(headers...), binning.GridOptions{Keys: keys, List: true, Angle: new(0.0)}); err != nil {
		t.Fatal(err)
	}
	if lines > 0 {
		axes := []rsf.Axis{{N: 4, Step: 0.004}, {N: 50, Step: 25}, {N: lines, Step: 25}, {N: 8, Step: 100}, {N: 5, Step: 100}}
		for i, key := range keys {
			axes[i+1].Label = key
		}
		header := rsf.NewHeader(axes...)
		testkit.Write(t, f.file("data"), header, slices.Repeat([]float32{7}, header.Count(1)))
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if err := f.exportTo(io.Discard, ExportOptions{}); err != nil {
		t.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

func TestBytesForEachTraceOfAnExportAfterCoordinates(t *testing.T) {
	const more = 20000 // traces: 50 shots, or 10 lines
	small := allocatedByExport(t, 20, 2)
	for what, c := range map[string]struct{ bytes, most float64 }{
		"recorded trace":    {allocatedByExport(t, 70, 2) - small, 120},
		"new trace":         {allocatedByExport(t, 20, 12) - small, 40},
		"trace of the list": {allocatedByExport(t, 70, 0) - allocatedByExport(t, 20, 0), 10},
	} {
		if c.bytes/more > c.most {
			t.Errorf("each %s takes %.0f bytes, want at most %.0f", what, c.bytes/more, c.most)
		}
	}
}
