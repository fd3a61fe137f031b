package pinnslope

import (
	"cmp"
	"math"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

// The published settings.
const (
	paperWidth, paperLayers = 512, 4
	paperBatch              = 1000
	paperEpochs             = 2000
	paperRate               = 1e-3
	paperWeight             = 1.0 / 100
	paperFixedWeight        = 1.0 / 10000 // of the PWD-PINN, whose slope is given

	// A step holds half of the recorded samples, so larger gathers are tiled.
	paperTileSamples, paperTileTraces = 1024, 128
)

// The default settings.
const (
	defaultWidth, defaultLayers = 32, 1
	defaultBatch                = 256
	defaultRate                 = 3e-3
	defaultWeight               = 0.04

	// tableRateGain multiplies the rate of the spline tables, whose rows are
	// each seen by few points. Two wavefields need more to draw apart.
	tableRateGain, crossingRateGain = 6, 25

	// knotsPerCycle is how densely the time table samples the frequency below
	// which bandShare of the power lies.
	knotsPerCycle = 4
	bandShare     = 0.99

	// A tile holds about this many knots of time, and no more recorded traces
	// than the default network has features.
	tileKnots                    = 256
	tileRecorded, sharedRecorded = defaultWidth, 5
	// Along two axes, so many lie within a tile's margin.
	areaRecorded = 40

	// A tile takes baseSteps, and one more for every valuesPerStep independent
	// values that it has recorded.
	baseSteps, valuesPerStep = 800, 6
)

// plan holds what is decided for all tiles.
type plan struct {
	*dataset
	architecture
	coordinates
	times   []gather.Span
	patches []patch

	steps, batch            int // steps is zero unless the caller set it
	rate, slopeRate, weight float64
	coherence               coherence // of a single wavefield; empty with the published settings
	knotsPerSample          float64

	corrected  bool // by a slope network
	start      *nn.Model
	checkpoint string
}

func newPlan(s *dataset, a architecture, opt Options, env task.Env) *plan {
	p := &plan{dataset: s, architecture: a, coordinates: unitCoordinates, steps: opt.Steps,
		corrected: s.fixed == nil && !opt.NoSlopeNetwork, start: opt.Model, checkpoint: opt.Checkpoint}
	if a.paper {
		p.times, p.patches = evenSpans(s.data.Samples, paperTileSamples, paperTileSamples/8), s.linePatches(paperTileTraces)
		p.batch, p.rate, p.weight = paperBatch, paperRate, paperWeight
		if s.fixed != nil {
			p.weight = paperFixedWeight
		}
	} else {
		p.knotsPerSample = knotsPerSample(s.data, s.mask)
		p.times = s.timeSpans(s.priors(a.slopes), p.knotsPerSample)
		if a.axes == 1 {
			p.patches = s.linePatches(tileRecorded)
		} else {
			p.patches = s.areaPatches(areaRecorded)
		}
		p.batch, p.rate, p.weight = defaultBatch, defaultRate, defaultWeight
		if a.slopes == 1 {
			p.coherence = s.estimateCoherence(s.single[0], env.Workers())
		}
	}
	p.batch, p.weight = cmp.Or(opt.Batch, p.batch), cmp.Or(opt.Weight, p.weight)
	p.rate, p.slopeRate = cmp.Or(opt.Rate, p.rate), cmp.Or(opt.SlopeRate, p.rate)
	return p
}

// stepsFor returns the length of the training of tile k with so many wavefields.
func (p *plan) stepsFor(k, wavefields int) int {
	const mostRecorded = 3 * tileRecorded
	samples, patch := p.window(k).Len(), p.patch(k)
	values := float64(samples*min(patch.recorded, mostRecorded)) * min(p.knotsPerSample, 1)
	// Values spread into a gap by a few knots at a time, so a wide one needs more steps.
	const usualGap, mostForGaps = 3, 2
	forGap := min(max(math.Sqrt(patch.gap/usualGap), 1), mostForGaps)
	steps, fineTuning := int(forGap*float64(wavefields*(baseSteps+int(values/valuesPerStep))/p.axes)), 3 // times fewer steps
	if p.paper {
		steps, fineTuning = min(MaxSteps, paperEpochs*((samples*len(patch.traces)+p.batch-1)/p.batch)), 10
	}
	if p.start != nil {
		steps /= fineTuning
	}
	return cmp.Or(p.steps, steps)
}

// knotsPerSample returns the density of knots that the data's band needs.
func knotsPerSample(g *gather.Gather, m *gather.Mask) float64 {
	const sparsest = 1.0 / 16
	density := max(sparsest, knotsPerCycle*signal.Welch(g, m).Quantile(bandShare))
	if m.PerSample() {
		// Partial traces cannot be read between samples, which would leave
		// denser knots undetermined.
		return min(density, 1)
	}
	return density
}
