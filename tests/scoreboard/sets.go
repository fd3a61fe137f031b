package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
)

// set is a kind of case.
type set struct {
	read func(s settings) (columns []string, cases []testCase, err error)
	pose poser
	// AgainstGrid first runs each case on its grid, and takes that result as its figures.
	againstGrid bool
	// Imports says that the data are SEG-Y or SU, and lose every other trace.
	imports bool
	// Linear computes the first figure, that of the best linear interpolation.
	linear bool
	// Summarised ends the table with the gains and losses.
	summarised bool
	// Prestack says that the data have a geometry and masks of three values, and adds the median of the traces' SNRs.
	prestack bool
	// Unmasked says that the data have no mask, and all samples are scored.
	unmasked bool
}

// poser writes the files of a case, with names that start with the prefix.
type poser func(c testCase, v volume, prefix string) (problem, error)

var sets = map[string]set{
	"cases":    {read: fromTable("cases.tsv"), pose: onGrid},
	"volumes":  {read: fromTable("volumes.tsv"), pose: onGrid},
	"offgrid":  {read: fromTable("offgrid.tsv"), pose: offGrid},
	"lists":    {read: randomVolumes, pose: onMap, againstGrid: true},
	"records":  {read: landRecords, pose: onGrid, imports: true},
	"prestack": {read: fromTable("prestack.tsv"), pose: withGeometry, prestack: true},
	"noise":    {read: fromTable("noise.tsv"), pose: withNoise, unmasked: true},
	"blended":  {read: blendedRecords, pose: asRecord, unmasked: true},
	"dense":    {read: fromTable("dense.tsv"), pose: onGrid, summarised: true},
	"wide":     {read: ownTable("wide.tsv"), pose: onGrid, linear: true, summarised: true},
	"heldout":  {read: ownTable("heldout.tsv"), pose: onGrid, linear: true, summarised: true},
}

func fromTable(name string) func(settings) ([]string, []testCase, error) {
	return func(s settings) ([]string, []testCase, error) { return readCases(filepath.Join(s.data, name), s.data) }
}

// ownTable reads a table of the repository, and adds the column linear for the runs to fill.
func ownTable(name string) func(settings) ([]string, []testCase, error) {
	return func(s settings) ([]string, []testCase, error) {
		if s.tables == "" {
			root, err := repository()
			if err != nil {
				return nil, nil, err
			}
			s.tables = filepath.Join(root, "benchmark", "tables")
		}
		columns, cases, err := readCases(filepath.Join(s.tables, name), s.data)
		for i := range cases {
			cases[i].figures = slices.Insert(cases[i].figures, 0, math.Inf(1))
		}
		return slices.Insert(columns, 0, "linear"), cases, err
	}
}

// listAllowance is how far a list may score below the same traces on their grid, in dB.
const listAllowance = 0.5

func randomVolumes(s settings) ([]string, []testCase, error) {
	_, cases, err := fromTable("volumes.tsv")(s)
	cases = slices.DeleteFunc(cases, func(c testCase) bool { return !strings.Contains(c.name, "random") })
	for i := range cases {
		cases[i].figures = griddedFigures(measurement{snr: math.Inf(1)})
	}
	return []string{"gridded", "floor", "gridded time (s)"}, cases, err
}

func griddedFigures(m measurement) []float64 {
	return []float64{m.snr, m.snr - listAllowance, m.wall.Seconds()}
}

// landRecords are raw shots, in which a few traces at the source hold most of the energy.
func landRecords(s settings) (_ []string, cases []testCase, _ error) {
	for _, name := range []string{"ozdata.25", "real_gather.sgy", "poland2d_example_ffid_231.sgy"} {
		cases = append(cases, testCase{name: name, dataPath: filepath.Join(s.data, "..", "samples", "segy", name)})
	}
	return nil, cases, nil
}

func setNamed(name string) (set, error) {
	s, found := sets[name]
	if !found {
		return s, fmt.Errorf("there is no set %q: choose cases, volumes, offgrid, lists, records, prestack, noise, blended, dense, wide or heldout", name)
	}
	return s, nil
}
