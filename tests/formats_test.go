package tests

import (
	"bytes"
	"fmt"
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

// TestStoredCorrectionOpens applies a model of learn=y, in version 1 of its format, to the synthetic line that it was trained on.
// Its gain would vanish if the network's inputs had changed their meaning.
func TestStoredCorrectionOpens(t *testing.T) {
	noteSources(t)
	const fills = `
		sfsynth survey=line n1=64 d1=0.012 nline=1 dline=500 dstation=20 maxoffset=500 scatter=0 coupling=0.3 statics=0.004 noise=0.05 > line.rsf
		(cat line.rsf; echo n2=25 n3=25) > truth.rsf
		< truth.rsf sfmask dims=3 pattern=random keep=0.6 > sparse.rsf
		for model in "" "model=$0"; do < sparse.rsf sftracefill ${model:+"$model"} | sfscore ref=truth.rsf | grep ^snr=; done`
	model, err := filepath.Abs("testdata/correction-v1.rsf")
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("bash", "-ec", "export DATAPATH=./"+fills, model)
	cmd.Dir = t.TempDir()
	scores, err := cmd.Output()
	var plain, corrected float64
	if _, _ = fmt.Sscanf(string(scores), "snr=%g\nsnr=%g", &plain, &corrected); err != nil || corrected < plain+0.5 {
		t.Errorf("the stored model takes the fill from %.2f to %.2f dB (%v)", plain, corrected, err)
	}
}
