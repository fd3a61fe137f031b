package tests

import (
	"bytes"
	"os"
	"os/exec"
	"testing"
)

// TestStoredTraceHeadersOpen exports what version 1 of the tfile format stored for
// three traces of doubles on a grid of four, which need the originals too.
func TestStoredTraceHeadersOpen(t *testing.T) {
	noteSources(t)
	export := exec.Command("sfexport", "--input=line.rsf", "tfile=headers.rsf")
	export.Dir, export.Stderr = "testdata/tfile-v1", os.Stderr
	got, err := export.Output()
	if err != nil {
		t.Fatal(err)
	}
	if want, err := os.ReadFile("testdata/tfile-v1/line.sgy"); err != nil || !bytes.Equal(got, want) {
		t.Errorf("the export of %d bytes differs from the imported file (%v)", len(got), err)
	}
}
