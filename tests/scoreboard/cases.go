package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// testCase is one row of a table.
type testCase struct {
	name, dataPath, maskPath string
	pattern                  string    // makes the mask, where the table has that column
	dims, step               int       // zero where the table has no such column
	figures                  []float64 // NaN where the table has none
}

func (c testCase) has(column int) bool { return !math.IsNaN(c.figures[column]) }

// readCases returns the names of a table's columns of figures, and its rows, whose files are in the folder.
func readCases(path, folder string) (columns []string, cases []testCase, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) == 0 || len(rows[0]) < 2 || rows[0][0] != "case" || rows[0][1] != "data" && rows[0][1] != "truth" {
		return nil, nil, fmt.Errorf("%s must start with the columns case and data", path)
	}
	for _, row := range rows[1:] {
		c := testCase{name: row[0], dataPath: filepath.Join(folder, row[1]+".rsf"), maskPath: filepath.Join(folder, "masks", row[0]+".rsf")}
		for i, cell := range row[2:] {
			if rows[0][i+2] == "pattern" {
				c.pattern = cell
				continue
			}
			if setting := map[string]*int{"dims": &c.dims, "step": &c.step}[rows[0][i+2]]; setting != nil {
				if *setting, err = strconv.Atoi(cell); err != nil || *setting < 1 {
					return nil, nil, fmt.Errorf("%s: %s has %q for %s; write a positive whole number", path, c.name, cell, rows[0][i+2])
				}
				continue
			}
			figure := math.NaN()
			if cell != "-" && cell != "" {
				if figure, err = strconv.ParseFloat(cell, 64); err != nil {
					return nil, nil, fmt.Errorf("%s: %s has %q for a figure; write a number or -", path, c.name, cell)
				}
			}
			c.figures = append(c.figures, figure)
		}
		cases = append(cases, c)
	}
	return slices.DeleteFunc(rows[0][2:], func(name string) bool { return name == "dims" || name == "step" || name == "pattern" }), cases, nil
}

// readGather reads a whole file, with the traces of all its gathers side by side.
func readGather(path string) (_ *gather.Gather, _ *rsf.Header, err error) {
	file, err := rsf.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	values, err := file.Floats(file.Header.Count(1))
	return &gather.Gather{Samples: file.Header.Axis(1).N, Traces: file.Header.Count(2), Data: values}, file.Header, err
}

// readMask reads a value per trace or per sample, for one gather or for each.
func (c testCase) readMask(data *rsf.Header) (*gather.Mask, error) {
	values, _, err := readGather(c.maskPath)
	if err != nil {
		return nil, err
	}
	known := make([]bool, len(values.Data))
	for i, v := range values.Data {
		known[i] = v != 0
	}
	samples, traces, gathers := data.Axis(1).N, data.Count(2), data.Count(3)
	switch len(known) {
	case traces, traces / gathers:
		return gather.TraceMask(samples, slices.Repeat(known, traces/len(known))), nil
	case samples * traces, samples * traces / gathers:
		return gather.SampleMask(samples, traces, slices.Repeat(known, samples*traces/len(known))), nil
	}
	return nil, fmt.Errorf("%s has %d values, which does not fit data of %s", c.maskPath, len(known), data.Shape())
}
