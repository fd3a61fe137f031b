package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// table prints a row as soon as its case is done.
type table struct {
	out     io.Writer
	columns []string // of the cases' figures
	checked int      // the column to reach, or -1
	// Whether to show the balanced SNR, and what follows from standard errors.
	balanced, errorBars bool
	summarised, medians bool

	rows           [][]float64
	outcomes       []outcome
	failed, missed []string
}

// scores returns the headings and values of the first columns.
func (t *table) scores(m measurement) (headings []string, values []float64) {
	add := func(shown bool, heading string, value float64) {
		if shown {
			headings, values = append(headings, heading), append(values, value)
		}
	}
	add(true, "SNR (dB)", m.snr)
	add(true, "Expected", m.expected)
	add(t.medians, "Median", m.median)
	add(t.balanced, "Balanced", m.balanced)
	add(t.balanced && t.errorBars, "Expected balanced", m.expectedBalanced)
	add(t.errorBars, "Coverage (%)", 100*m.coverage)
	add(t.errorBars, "Of the signal (%)", 100*m.signalCoverage)
	return headings, values
}

func (t *table) headings() []string {
	scores, _ := t.scores(measurement{})
	headings := slices.Concat(scores, t.columns, []string{"Time (s)", "CPU (s)", "Peak (MB)"})
	if t.checked >= 0 {
		headings = append(headings, "SNR - "+t.columns[t.checked])
	}
	return headings
}

func (t *table) start(command []string) {
	fmt.Fprintf(t.out, "`%s`\n\n", strings.Join(command, " "))
	t.line("Case", t.headings())
	fmt.Fprintf(t.out, "|---%s|\n", strings.Repeat("|---:", len(t.headings())))
}

func (t *table) line(name string, cells []string) {
	fmt.Fprintf(t.out, "| %s | %s |\n", name, strings.Join(cells, " | "))
}

func (t *table) numbers(name string, values []float64) {
	cells := make([]string, len(values))
	for i, v := range values {
		if cells[i] = "-"; !math.IsNaN(v) {
			cells[i] = fmt.Sprintf("%.2f", v)
		}
	}
	t.line(name, cells)
}

func (t *table) add(c testCase, m measurement) {
	megabytes := math.NaN()
	if m.peakBytes > 0 {
		megabytes = float64(m.peakBytes) / 1e6
	}
	_, scores := t.scores(m)
	row := slices.Concat(scores, c.figures, []float64{m.wall.Seconds(), m.cpu.Seconds(), megabytes})
	if t.checked >= 0 {
		row = append(row, m.snr-c.figures[t.checked])
		if median := slices.Index(t.columns, "median_"+t.columns[t.checked]); m.snr < c.figures[t.checked] || median >= 0 && m.median < c.figures[median] {
			t.missed = append(t.missed, c.name)
		}
	}
	t.rows, t.outcomes = append(t.rows, row), append(t.outcomes, outcome{c, m})
	t.numbers(c.name, row)
}

func (t *table) addFailure(c testCase) {
	t.failed = append(t.failed, c.name)
	cells := slices.Repeat([]string{"-"}, len(t.headings()))
	cells[0] = "failed"
	t.line(c.name, cells)
}

// finish prints the means of the columns that every case has, and returns an
// error if a case failed or fell short.
func (t *table) finish() error {
	if len(t.rows) > 1 && len(t.failed) == 0 {
		means := make([]float64, len(t.headings()))
		for _, row := range t.rows {
			for i, v := range row {
				means[i] += v / float64(len(t.rows))
			}
		}
		t.numbers("Mean", means)
	}
	if t.summarised && len(t.outcomes) > 0 {
		summarise(t.out, t.columns, t.outcomes, len(t.failed))
	}
	switch {
	case len(t.failed) > 0:
		return fmt.Errorf("the command failed on %s", strings.Join(t.failed, ", "))
	case len(t.missed) > 0:
		return fmt.Errorf("below the %s column: %s", t.columns[t.checked], strings.Join(t.missed, ", "))
	}
	return nil
}
