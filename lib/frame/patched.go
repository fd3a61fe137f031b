package frame

import (
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/linop"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
)

// patched is the f-k transform of half-overlapping patches. The squares of the
// patches' windows sum to one.
type patched struct {
	samples, traces int
	tiles           []gather.Tile
	windows         []*gather.Gather
	patches         []*gather.Gather
	plans           []*signal.FK // one for each thread
	spectra         [][]complex128
	// For each frequency: the gains that make analysis an isometry, and
	// synthesis its adjoint.
	analysisGain, synthesisGain []float64
}

// PatchedFK returns the frame of local plane waves in patches of the given size.
// Wavenumbers are sampled twice as finely as a patch needs, which a sparse
// solution uses to follow an event's exact slope.
func PatchedFK(samples, traces, patchSamples, patchTraces, threads int) linop.Operator {
	tiling := gather.NewTiling(
		gather.Spans(samples, patchSamples, patchSamples/2),
		gather.Spans(traces, patchTraces, patchTraces/2))
	patchSamples, patchTraces = min(samples, patchSamples), min(traces, patchTraces)
	p := &patched{samples: samples, traces: traces, tiles: tiling.Tiles}
	ones := gather.FullMask(samples, traces).Weights()
	for k := range tiling.Tiles {
		window := gather.New(patchSamples, patchTraces)
		tiling.Extract(ones, k, window)
		for i, v := range window.Data {
			window.Data[i] = float32(math.Sqrt(float64(v)))
		}
		p.windows, p.patches = append(p.windows, window), append(p.patches, window.Clone())
	}
	for range max(threads, 1) {
		plan := signal.NewFK(signal.FastLength(patchSamples), signal.FastLength(2*patchTraces))
		p.plans, p.spectra = append(p.plans, plan), append(p.spectra, make([]complex128, plan.Bins()*plan.Traces()))
	}
	plan := p.plans[0]
	for f := range plan.Bins() {
		points := float64(plan.Samples() * plan.Traces())
		if mirrored(plan, f) {
			points /= 2
		}
		p.analysisGain, p.synthesisGain = append(p.analysisGain, 1/math.Sqrt(points)), append(p.synthesisGain, math.Sqrt(points))
	}
	return linop.New(samples*traces, len(p.tiles)*2*len(p.spectra[0]), p.synthesise, p.analyse)
}

func (p *patched) analyse(coefficients, data []float32) {
	parallel.For(len(p.plans), len(p.tiles), func(worker, k int) {
		tile, patch, spectrum := p.tiles[k], p.patches[k], p.spectra[worker]
		for ix := range patch.Traces {
			simd.Mul(patch.Trace(ix), p.windows[k].Trace(ix), p.part(data, tile, ix))
		}
		p.plans[worker].Forward(spectrum, patch)
		to := coefficients[k*2*len(spectrum):]
		for row := range slices.Chunk(spectrum, len(p.analysisGain)) {
			for f, gain := range p.analysisGain {
				to[2*f], to[2*f+1] = float32(gain*real(row[f])), float32(gain*imag(row[f]))
			}
			to = to[2*len(row):]
		}
	})
}

func (p *patched) synthesise(data, coefficients []float32) {
	parallel.For(len(p.plans), len(p.tiles), func(worker, k int) {
		spectrum := p.spectra[worker]
		from := coefficients[k*2*len(spectrum):][:2*len(spectrum)]
		if allZero(from) {
			clear(p.patches[k].Data)
			return
		}
		for row := range slices.Chunk(spectrum, len(p.synthesisGain)) {
			for f, gain := range p.synthesisGain {
				row[f] = complex(gain*float64(from[2*f]), gain*float64(from[2*f+1]))
			}
			from = from[2*len(row):]
		}
		p.plans[worker].Inverse(p.patches[k], spectrum)
	})
	clear(data)
	for k, tile := range p.tiles {
		for ix := range tile.Traces.Len() {
			simd.MulAdd(p.part(data, tile, ix), p.windows[k].Trace(ix), p.patches[k].Trace(ix))
		}
	}
}

// part returns the samples of a tile's trace ix within the gather's data.
func (p *patched) part(data []float32, tile gather.Tile, ix int) []float32 {
	return data[(tile.Traces.Start+ix)*p.samples:][tile.Samples.Start:tile.Samples.End]
}
