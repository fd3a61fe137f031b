package nn

import (
	"bytes"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/rsf"
)

// The checksum is made to fit, since otherwise it would stop every mutation.
func FuzzReadModel(f *testing.F) {
	f.Add("1", "a.kernel:2x3 a.mean:2:fixed", "width", "16", uint8(8))
	f.Add("1", "a: b:0x9", "", "", uint8(1))
	f.Fuzz(func(t *testing.T, version, arrays, names, value string, count uint8) {
		samples := make([]float32, max(count, 1))
		header := rsf.NewHeader(rsf.Axis{N: len(samples)})
		for key, text := range map[string]string{kindKey: "rim", versionKey: version, arraysKey: arrays, namesKey: names, keyPrefix + "width": value} {
			header.SetText(key, text)
		}
		header.SetText(checksumKey, checksum(header, samples))
		var file bytes.Buffer
		w := rsf.NewWriter(&file, "model", header)
		if w.WriteFloats(samples) != nil || w.Close() != nil {
			t.Fatal("cannot write the file")
		}
		model, err := ReadModel(&file, "rim")
		if err != nil {
			if strings.ContainsAny(err.Error(), "\r\n") {
				t.Fatalf("the error is not one line: %q", err)
			}
			return
		}
		total := 0
		for _, weight := range model.Weights.list {
			total += len(weight.Data)
			if len(weight.Data) != weight.Shape.Size() {
				t.Fatalf("%s has %d values for the shape %v", weight.Name, len(weight.Data), weight.Shape)
			}
		}
		if total != len(samples) {
			t.Fatalf("the model has %d of the file's %d values", total, len(samples))
		}
	})
}
