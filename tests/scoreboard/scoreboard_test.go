//go:build unix

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// folder holds two cases on one gather of 2 x 3, and a fill with half the
// amplitude on its middle trace.
func folder(t *testing.T) string {
	t.Helper()
	const packed = " in=stdin\n\n\f\f\x04"
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "masks"), 0o755); err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"cases.tsv":        "case\tdata\tpaper\tfloor\nmiddle\ttruth\t-\t6\nlast\ttruth\t1.5\t7\n",
		"truth.rsf":        "n1=2 n2=3 data_format=ascii_float" + packed + "1 2 4 8 3 3",
		"fill.rsf":         "n1=2 n2=3 snr_expected=5.5 data_format=ascii_float" + packed + "1 2 2 4 0 0",
		"masks/middle.rsf": "n1=3 data_format=ascii_int" + packed + "1 0 1",
		"masks/last.rsf":   "n1=3 data_format=ascii_int" + packed + "1 1 0",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestScoreboard(t *testing.T) {
	dir := folder(t)
	fill := []string{"cat", filepath.Join(dir, "fill.rsf")}
	for name, c := range map[string]struct {
		command              []string
		cases, check         string
		wantRows, wantFailed string
	}{
		"the input is zero-filled": {command: []string{"cat < {input} | cat"}, wantRows: `(?s)middle \| 0.00 \| - \| - \| 6.00 .*last \| 0.00 `},
		"scores and means":         {command: fill, wantRows: `(?s)middle \| 6.02 \| 5.50 .*Mean \| 3.01 \| 5.50 \| - \| 6.50 `},
		"a floor is reached":       {command: fill, cases: "mid", check: "floor", wantRows: `\| 0.02 \|\n$`},
		"a floor is missed":        {command: fill, check: "floor", wantFailed: "below the floor column: last"},
		"the command fails":        {command: []string{"false"}, wantRows: `last \| failed`, wantFailed: "failed on middle, last"},
		"a result of other shape":  {command: []string{"cat", "{mask}"}, wantFailed: "failed on"},
		"nothing is selected":      {command: fill, cases: "mid", check: "paper", wantFailed: "no case"},
	} {
		t.Run(name, func(t *testing.T) {
			var out strings.Builder
			err := run(settings{data: dir, bin: dir, cases: regexp.MustCompile(c.cases), check: c.check, command: c.command}, &out)
			if (err == nil) != (c.wantFailed == "") || err != nil && !strings.Contains(err.Error(), c.wantFailed) {
				t.Errorf("error %v, want %q", err, c.wantFailed)
			}
			if !regexp.MustCompile(c.wantRows).MatchString(out.String()) {
				t.Errorf("no match for %s in\n%s", c.wantRows, &out)
			}
		})
	}
}
