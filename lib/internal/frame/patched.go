package frame

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/fft2"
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
	plans           []*fft2.Real // one for each thread
	spectra         [][]complex64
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
	for k := range tiling.Tiles {
		window := tiling.Root(k)
		p.windows, p.patches = append(p.windows, window), append(p.patches, window.Clone())
	}
	for range max(threads, 1) {
		plan := fft2.NewReal(signal.FastLength(patchSamples), signal.FastLength(2*patchTraces))
		p.plans, p.spectra = append(p.plans, plan), append(p.spectra, plan.NewSpectrum())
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
		store(coefficients[k*2*len(spectrum):], spectrum)
	})
}

func (p *patched) synthesise(data, coefficients []float32) {
	parallel.For(len(p.plans), len(p.tiles), func(worker, k int) {
		if spectrum := p.spectra[worker]; load(spectrum, coefficients[k*2*len(spectrum):]) {
			p.plans[worker].Inverse(p.patches[k], spectrum)
		} else {
			clear(p.patches[k].Data)
		}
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
