package aeprecond

import (
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/simd"
)

// patching is the operator W S between fields, laid end to end, and their
// overlapping patches of peak one. Silent patches are left out.
type patching struct {
	samples, traces int // of a field
	patchSamples    int
	patchSize       int
	pieces          []piece
}

type piece struct {
	field int
	tile  gather.Tile
	taper *gather.Gather // the tile's blending weights
	scale float32
}

// newPatching takes each patch's scale from the fields, and returns their patches too.
func newPatching(fields []*gather.Gather, arch Architecture) (*patching, []float32) {
	samples, traces := fields[0].Samples, fields[0].Traces
	m := &patching{samples: samples, traces: traces, patchSamples: arch.Samples, patchSize: arch.Samples * arch.Traces}
	sharedSamples, sharedTraces := arch.Samples/2, arch.Traces/2
	if arch.Published { // the authors' 8 and 19 of 64, which leave half as many codes to find
		sharedSamples, sharedTraces = arch.Samples*8/64, arch.Traces*19/64
	}
	tiling := gather.NewTiling(gather.Spans(samples, arch.Samples, sharedSamples), gather.Spans(traces, arch.Traces, sharedTraces))
	ones, patch := gather.FullMask(samples, traces).Weights(), make([]float32, m.patchSize)
	var patches []float32
	for index, field := range fields {
		quiet := float32(silent * field.Peak())
		for k, tile := range tiling.Tiles {
			if scale := cut(patch, arch.Samples, field, tile.Samples.Start, tile.Traces.Start); scale > quiet {
				taper := gather.New(tile.Samples.Len(), tile.Traces.Len())
				tiling.Extract(ones, k, taper)
				taper.Scale(float64(scale))
				m.pieces, patches = append(m.pieces, piece{index, tile, taper, scale}), append(patches, patch...)
			}
		}
	}
	return m, patches
}

// eachTrace pairs every trace of every patch with its place in the fields.
func (m *patching) eachTrace(fields, patches []float32, work func(p *piece, ix int, inField, inPatch []float32)) {
	m.eachTraceAt(func(p *piece, ix, inField, inPatch int) {
		work(p, ix, fields[inField:][:p.tile.Samples.Len()], patches[inPatch:][:p.tile.Samples.Len()])
	})
}

// eachTraceAt is eachTrace with the indices at which the traces start.
func (m *patching) eachTraceAt(work func(p *piece, ix, inField, inPatch int)) {
	for k := range m.pieces {
		p := &m.pieces[k]
		for ix := range p.tile.Traces.Len() {
			work(p, ix, (p.field*m.traces+p.tile.Traces.Start+ix)*m.samples+p.tile.Samples.Start, k*m.patchSize+ix*m.patchSamples)
		}
	}
}

// assemble scales and blends patches into fields.
func (m *patching) assemble(fields, patches []float32) {
	clear(fields)
	m.eachTrace(fields, patches, func(p *piece, ix int, inField, inPatch []float32) { simd.MulAdd(inField, p.taper.Trace(ix), inPatch) })
}

func (m *patching) assembleAdjoint(patches, fields []float32) {
	clear(patches)
	m.eachTrace(fields, patches, func(p *piece, ix int, inField, inPatch []float32) { simd.Mul(inPatch, p.taper.Trace(ix), inField) })
}

// variance returns the blend-weighted squared distance of the scaled patches from
// the fields that they assemble to, and adds weight times its gradient.
func (m *patching) variance(gradient, fields, patches []float32, weight float64) (sum float64) {
	m.eachTraceAt(func(p *piece, ix, inField, inPatch int) {
		for it, taper := range p.taper.Trace(ix) {
			v, mean := patches[inPatch+it], fields[inField+it]
			pull := taper * (p.scale*v - mean)
			sum += float64(pull) * float64(v) // w (s v)^2 - w s v x, whose second term sums to x^2
			gradient[inPatch+it] += float32(2*weight) * pull
		}
	})
	return sum
}

// split cuts fields into patches and divides each by its scale; assemble undoes it.
func (m *patching) split(patches, fields []float32) {
	clear(patches)
	m.eachTrace(fields, patches, func(p *piece, _ int, inField, inPatch []float32) { simd.Scale(inPatch, 1/p.scale, inField) })
}

func (m *patching) splitAdjoint(fields, patches []float32) {
	clear(fields)
	m.eachTrace(fields, patches, func(p *piece, _ int, inField, inPatch []float32) { simd.Axpy(inField, 1/p.scale, inPatch) })
}
