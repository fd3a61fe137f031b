package tests

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// TestStoredTraceHeadersOpen exports what each version of the tfile format stored. Version 1
// has three traces of doubles on a grid of four, which need the originals too. Version 2 has a
// list of two rotated shots, numbered in bytes 221-224, with weighting factors and delays.
// Version 3 has the layout of two components, with a gap, an auxiliary trace and a stray header.
func TestStoredTraceHeadersOpen(t *testing.T) {
	noteSources(t)
	for folder, name := range map[string]string{"testdata/tfile-v1": "line", "testdata/tfile-v2": "shots", "testdata/tfile-v3": "components"} {
		export := exec.Command("sfexport", "--input="+name+".rsf", "tfile=headers.rsf")
		export.Dir, export.Stderr = folder, os.Stderr
		got, err := export.Output()
		if err != nil {
			t.Fatal(err)
		}
		if want, err := os.ReadFile(filepath.Join(folder, name+".sgy")); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: the export of %d bytes differs from the imported file (%v)", folder, len(got), err)
		}
	}
}
