package main

import (
	"errors"
	"fmt"
	"path/filepath"
)

// withNoise gives the file that is named after the case, which holds the data with noise.
func withNoise(c testCase, v volume, prefix string) (problem, error) {
	p := problem{input: prefix + "-input.rsf", params: []string{fmt.Sprint("dims=", c.dims)}, truth: v.Gather, mask: v.mask}
	return p, copyData(c.beside(c.name), p.input)
}

// blendedRecords are the shots of mobil as one record. The figure is that of the PyLops tutorial.
func blendedRecords(s settings) ([]string, []testCase, error) {
	return []string{"pylops", "floor"}, []testCase{{name: "mobil-blended", dataPath: filepath.Join(s.data, "mobil.rsf"), figures: []float64{18.3, 18.5}}}, nil
}

// asRecord gives that record, and its firing times.
func asRecord(c testCase, v volume, prefix string) (problem, error) {
	p := problem{input: prefix + "-input.rsf", params: []string{"times=" + prefix + "-times.rsf", fmt.Sprint("n1=", v.Samples)}, truth: v.Gather, mask: v.mask}
	return p, errors.Join(copyData(c.beside(c.name), p.input), copyData(c.beside("mobil-times"), prefix+"-times.rsf"))
}

// beside returns the path of another file among the case's data.
func (c testCase) beside(name string) string {
	return filepath.Join(filepath.Dir(c.dataPath), name+".rsf")
}

func copyData(from, to string) error {
	g, header, err := readGather(from)
	if err != nil {
		return err
	}
	return writeData(to, g, header.Axes()...)
}
