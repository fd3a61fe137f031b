package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/rsf"
)

// withGeometry gives the traces that the mask marks with 1, and asks for those with 0. Gathers that all have
// the same geometry stay gathers, so that each is filled alone.
func withGeometry(c testCase, v volume, prefix string) (problem, error) {
	marks, _, markErr := readGather(c.maskPath)
	geometry, _, err := readGather(strings.TrimSuffix(c.dataPath, ".rsf") + "-geometry.rsf")
	if err := errors.Join(markErr, err); err != nil {
		return problem{}, err
	}
	if len(marks.Data) != v.Traces || geometry.Traces != v.Traces || geometry.Samples != gather.MaxSpatialAxes {
		return problem{}, fmt.Errorf("%s needs a mark and four coordinates for each of its %d traces", c.name, v.Traces)
	}
	gathers, line := 1, v.header.Axis(2).N*geometry.Samples
	if slices.Equal(geometry.Data[line:], geometry.Data[:len(geometry.Data)-line]) {
		gathers = v.header.Count(3)
	}
	traces, places := map[float32][]int{}, map[float32][]gather.Position{}
	for ix, mark := range marks.Data {
		traces[mark] = append(traces[mark], ix)
		if g := geometry.Trace(ix); ix < v.Traces/gathers {
			places[mark] = append(places[mark], gather.Position{float64(g[0]), float64(g[1]), float64(g[2]), float64(g[3])})
		}
	}
	p := problem{
		input: prefix + "-input.rsf", params: []string{"geometry=" + prefix + "-geometry.rsf", "at=" + prefix + "-at.rsf"},
		truth: pick(v.Gather, traces[0]), mask: gather.TraceMask(v.Samples, make([]bool, len(traces[0]))),
	}
	return p, errors.Join(writePositions(prefix+"-geometry.rsf", places[1], geometry.Samples), writePositions(prefix+"-at.rsf", places[0], geometry.Samples),
		writeData(p.input, pick(v.Gather, traces[1]), v.header.Axis(1), rsf.Axis{N: len(places[1]), Step: 1}, rsf.Axis{N: gathers, Step: 1}))
}

// medianSNR returns the median of the missing traces' own SNRs, which a few loud ones cannot rule.
func medianSNR(result, truth *gather.Gather, m *gather.Mask) float64 {
	var snrs []float64
	for ix := range truth.Traces {
		var missed float64
		for it, v := range truth.Trace(ix) {
			missed += float64(v-result.At(it, ix)) * float64(v-result.At(it, ix))
		}
		if !m.Whole(ix) {
			snrs = append(snrs, 10*math.Log10(gather.Energy(truth.Trace(ix))/missed))
		}
	}
	slices.Sort(snrs)
	return (snrs[(len(snrs)-1)/2] + snrs[len(snrs)/2]) / 2
}
