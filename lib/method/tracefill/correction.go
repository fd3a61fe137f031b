package tracefill

import (
	"errors"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/gated"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/krige"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Correction is what networks have learned of a fill's errors, from the recorded traces of one survey.
type Correction struct {
	axes     int
	ensemble gated.Ensemble
}

// Gain returns what the correction added to the SNR of hidden traces that it was not trained on, in dB.
func (c *Correction) Gain() float64 { return 0 - 10*math.Log10(1-float64(c.ensemble.Gain)) }

// leadingValues come before the weights: the number of axes, the strength and the gain.
const leadingValues = 3

// Values returns all that a correction consists of, to be stored.
func (c *Correction) Values() []float32 {
	return slices.Concat(append([][]float32{{float32(c.axes), c.ensemble.Strength, c.ensemble.Gain}}, c.ensemble.Networks...)...)
}

// CorrectionOf is the inverse of Values.
func CorrectionOf(values []float32) (*Correction, error) {
	damaged := errors.New("the model is damaged")
	if len(values) < leadingValues || !(&gather.Gather{Data: values}).Finite() {
		return nil, damaged
	}
	c, weights := &Correction{axes: int(values[0])}, values[leadingValues:]
	c.ensemble = gated.Ensemble{Strength: values[1], Gain: values[2]}
	switch e := &c.ensemble; {
	case e.Strength < 0 || e.Strength > 1 || e.Gain < 0 || e.Gain >= 1:
		return nil, damaged
	case e.Strength == 0:
	case c.axes < 1 || c.axes > gather.MaxSpatialAxes:
		return nil, damaged
	default:
		if e.Shape = featureShape(c.axes); len(weights) != gated.Networks*e.Weights() {
			return nil, damaged
		}
		e.Networks = slices.Collect(slices.Chunk(weights, e.Weights()))
	}
	return c, nil
}

// correct adds the correction to the missing traces, and lowers their variance by its gain.
func (p *problem) correct(best krige.Estimate, env task.Env) {
	c := p.correction
	if c == nil || c.ensemble.Strength == 0 {
		return
	}
	if c.axes != p.layout.Axes { // a part of a survey may be a single line
		env.Warnf("the network learned from traces along %d axes, so these, along %d, go uncorrected", c.axes, p.layout.Axes)
		return
	}
	features, work := p.newFeatures(best, env.Workers()), gather.New(p.Mask.Samples, env.Workers())
	readers, inputs, predictors := make([]*featureReader, work.Traces), make([]gated.Trace, work.Traces), make([]gated.Predictor, work.Traces)
	for i := range readers {
		readers[i], predictors[i] = features.newReader(), gated.NewPredictor(c.ensemble.Shape)
	}
	parallel.For(len(readers), len(p.Targets), func(worker, i int) {
		ix, errors := p.Targets[i], work.Trace(worker)
		if p.Mask.Recorded(ix) { // a hole, of which there were no examples
			return
		}
		scale := readers[worker].read(&inputs[worker], ix)
		predictors[worker].Predict(errors, inputs[worker], c.ensemble.Networks...)
		simd.Mul(errors, errors, scale)
		// A correction that removes some share of the error has about that share of its energy. One far above it was never validated.
		most := mostCorrection * float64(c.ensemble.Gain) * gather.Energy(scale)
		strength, share := min(c.ensemble.Strength, float32(math.Sqrt(most/(gather.Energy(errors)+silence)))), p.learnedShare(ix)
		simd.Axpy(best.Mean.Trace(ix), share*strength, errors)
		simd.Scale(best.Variance.Trace(ix), 1-share*c.ensemble.Gain, best.Variance.Trace(ix))
	})
}

// learnedShare returns how much of the correction a target gets. The hidden traces lie about as far from the recorded
// ones as the typical target does, so the network is untried in the middle of an unusually wide gap.
func (p *problem) learnedShare(ix int) float32 {
	reach := learnedReach * max(p.Recorded.Spacing, p.exclusion.gap)
	return float32(1 / (1 + math.Pow(p.around[ix][0].Distance/reach, 4)))
}
