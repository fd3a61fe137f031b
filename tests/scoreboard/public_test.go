package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tracefill/tracefill/internal/absent"
	"github.com/tracefill/tracefill/internal/testkit"
)

func TestTheFillReachesItsFloorsAndKnowsItsErrors(t *testing.T) {
	folder := testkit.Shared(t, "data")
	for _, name := range []string{"volumes", "offgrid", "lists", "records", "prestack", "dense"} {
		t.Run(name, func(t *testing.T) {
			columns, cases, err := sets[name].read(settings{data: folder})
			if err != nil {
				t.Fatal(err)
			}
			r, err := newRunner(settings{command: []string{"sftracefill", "errorout={error}"}}, sets[name])
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = os.RemoveAll(r.scratch) }()
			if len(cases) == 0 {
				t.Fatal("no cases")
			}
			for _, c := range cases {
				if name == "lists" && !strings.HasPrefix(c.name, "viking") && !strings.HasPrefix(c.name, "domes") {
					continue // each runs twice, so the quickest stand for all
				}
				if reason := absent.Reason(filepath.Dir(folder), "data/"+filepath.Base(c.dataPath)); reason != "" {
					t.Log(reason)
					continue
				}
				got, err := r.run(&c)
				if err != nil {
					t.Fatal(err)
				}
				floor := -0.1 // no fill may be worse than zeros
				if column := slices.Index(columns, "floor"); column >= 0 {
					floor = c.figures[column]
				}
				if column := slices.Index(columns, "median_floor"); column >= 0 && !(got.median >= c.figures[column]) {
					t.Errorf("%s: a median of %.2f dB with a floor of %.2f", c.name, got.median, c.figures[column])
				}
				lowest, widest := -3.0, 0.99
				if c.name == "radar-traces3" { // smoother between its traces than leaving them out can show
					lowest, widest = -5, 0.995
				}
				if miss := got.expected - got.snr; !(got.snr >= floor && miss >= lowest && miss <= 3 && got.coverage >= 0.85 && got.coverage <= widest) {
					t.Errorf("%s: %.2f dB with a floor of %.2f, expected %.2f, coverage %.1f %%", c.name, got.snr, floor, got.expected, 100*got.coverage)
				}
			}
		})
	}
}

func TestFittingTriesOtherValues(t *testing.T) {
	var out strings.Builder
	s := settings{data: testkit.Shared(t, "data"), sets: "cases", cases: regexp.MustCompile("gom-every8"), fit: regexp.MustCompile("^iterations$"), command: []string{"sftracefill"}}
	if err := run(s, &out); err != nil {
		t.Fatal(err)
	}
	// Every trial moves the result, so it reached the filter.
	if rows := regexp.MustCompile(`(?m)^\| iterations \| \d+ \| \d+ \| [-+]0\.0(0[1-9]|[1-9]\d) `).FindAllString(out.String(), -1); len(rows) != 2 {
		t.Errorf("want two trials with small changes in\n%s", &out)
	}
}
