package pinnslope

import (
	"fmt"
	"math"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/checkpoint"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// fit is the outcome of one tile.
type fit struct {
	data, losses *gather.Gather
	slopes       []*gather.Gather
	weights      *nn.Weights
	empty        bool    // the tile has no recorded sample
	unexplained  float64 // energy of the misfit over that of the recorded data
}

// Thresholds on fit.unexplained. Zero-filling leaves 1.
const (
	poorFit     = 0.9
	divergedFit = 2
	// Before this many steps a sound training may still be worse than zeros,
	// though not by more than earlyLeeway times.
	settlingSteps, earlyLeeway = 100, 500
)

// wavefields returns how many tile k has.
func (p *plan) wavefields(k int, env task.Env) (int, error) {
	switch {
	case !p.picked:
		return p.slopes, nil
	case p.start == nil:
		return p.pickSlopes(k, env)
	}
	prefix, err := p.storedTile(k)
	if err == nil && p.start.Weights.Get(prefix+fieldName(1)+timeTable) != nil {
		return 2, nil
	}
	return 1, err
}

// fitTile trains tile k's networks.
func (p *plan) fitTile(k int, env task.Env) (*fit, error) {
	var pickShare float64
	if p.picked {
		pickShare = 0.35
	}
	count, err := p.wavefields(k, env.Stage(0, pickShare))
	if err != nil {
		return nil, err
	}
	t, steps := p.cut(k, p.priors(count)), p.stepsFor(k, count)
	release, err := p.reserve(t, steps, env)
	if err != nil {
		return nil, err
	}
	defer release()
	tr, err := p.newTrainer(t, steps, env)
	if err == nil && p.start != nil {
		err = p.restore(tr.weights, k, t, env)
	}
	if err == nil {
		err = tr.train(env.Stage(pickShare, 1))
	}
	if err != nil {
		return nil, err
	}
	f := &fit{losses: tr.losses, weights: tr.weights, empty: t.mask.Count() == 0}
	f.data, f.slopes, err = p.evaluate(t, tr.weights, spatial.Ranks(t.data.Traces), env)
	if err != nil {
		return nil, err
	}
	if t.amplitude > 0 {
		f.unexplained = gather.Energy(t.misfit(f.data).Data) / gather.Energy(t.data.Data)
	}
	limit := float64(divergedFit)
	if steps < settlingSteps {
		limit *= earlyLeeway
	}
	if !(f.unexplained < limit) || !f.data.Finite() || !f.slopes[0].Finite() || !f.slopes[len(f.slopes)-1].Finite() {
		return nil, nn.ErrDiverged
	}
	f.data.Scale(t.amplitude)
	t.storeSpans(f.weights)
	return f, nil
}

// misfit returns a wavefield less the data, where those were recorded.
func (t *tile) misfit(field *gather.Gather) *gather.Gather {
	misfit := field.Clone()
	simd.Sub(misfit.Data, misfit.Data, t.data.Data)
	t.mask.Apply(misfit)
	return misfit
}

// trainer holds one tile's networks while they train.
type trainer struct {
	plan       *plan
	tile       *tile
	sampler    *sampler
	weights    *nn.Weights
	graph      *nn.Graph
	components []*component
	optimisers []optimiser

	misfit, residual float64        // of the latest step
	losses           *gather.Gather // of every step that is planned
	steps            int            // taken
}

type optimiser struct {
	*nn.Adam
	rate float64
}

// reserve sets aside the memory of a tile's training and of its evaluation.
func (p *plan) reserve(t *tile, steps int, env task.Env) (release func(), err error) {
	const floatBytes, tileArrays = 4, 16 // the data, the frames, the sampler's lists and the results
	measure := func(mode nn.Mode, points, tangents int) nn.Footprint {
		return nn.Measure(mode, env, func(g *nn.Graph) (outputs []*nn.Value) {
			for k, f := range t.frames {
				outputs = append(outputs, p.newComponent(g, k, f, points, tangents, p.corrected && tangents > 0).field.Value)
			}
			return outputs
		})
	}
	training := measure(nn.Training, p.batch+misfitPoints(t, p.batch, p.paper), p.batch)
	bytes := training.Training() + checkpoint.Memory(p.checkpoint, training.Weights) + measure(nn.Inference, t.data.Samples, 0).Graph
	release, err = env.Reserve(bytes+floatBytes*float64(tileArrays*len(t.data.Data)+len(Terms)*steps), "a tile's training")
	if err != nil {
		return nil, fmt.Errorf("%w; lower the batch, the width or the number of layers", err)
	}
	return release, nil
}

func (p *plan) newTrainer(t *tile, steps int, env task.Env) (*trainer, error) {
	tr := &trainer{plan: p, tile: t, sampler: newSampler(t, p.batch, p.paper, env.Rand(0)), weights: nn.NewWeights(env.Seed)}
	tr.losses = gather.New(steps, len(Terms))
	tr.graph = nn.NewGraph(tr.weights, nn.Training, env)
	var outputs []*nn.Value
	for k, f := range t.frames {
		c := p.newComponent(tr.graph, k, f, len(tr.sampler.batch), p.batch, p.corrected)
		tr.components, outputs = append(tr.components, c), append(outputs, c.field.Value)
	}
	var slopes, tables, layers []*nn.Weight
	for _, weight := range tr.weights.All() {
		switch {
		case strings.HasPrefix(weight.Name, slopePrefix):
			slopes = append(slopes, weight)
		case strings.HasSuffix(weight.Name, traceTable), strings.HasSuffix(weight.Name, timeTable):
			tables = append(tables, weight)
		default:
			layers = append(layers, weight)
		}
	}
	tableGain := float64(tableRateGain)
	if len(t.frames) > 1 {
		tableGain = crossingRateGain
	}
	var adam nn.AdamOptions
	if !p.paper {
		adam.Beta2 = 0.95 // the usual memory is as long as the whole training
	}
	tr.optimisers = []optimiser{
		{nn.NewAdam(slopes, adam), p.slopeRate},
		{nn.NewAdam(tables, adam), p.rate * tableGain},
		{nn.NewAdam(layers, adam), p.rate},
	}
	return tr, tr.graph.Compile(outputs...)
}

// train takes the steps that no checkpoint holds.
func (tr *trainer) train(env task.Env) error {
	planned := tr.losses.Samples
	if tr.tile.amplitude == 0 || tr.tile.mask.Count() == 0 {
		tr.steps = planned // a silent tile has nothing to learn from, and its result is scaled by zero
	}
	file, err := tr.openCheckpoint(env.Seed)
	if err == nil {
		err = file.Resume(tr.resume)
	}
	env.Progress(tr.steps, planned)
	for err == nil && tr.steps < planned {
		err = tr.step(float64(tr.steps) / float64(planned))
		if err != nil {
			break
		}
		tr.losses.Trace(0)[tr.steps], tr.losses.Trace(1)[tr.steps] = float32(tr.misfit), float32(tr.residual)
		tr.steps++
		if file.Due(tr.steps, planned) {
			err = file.Save(tr.store)
		}
		env.Progress(tr.steps, planned)
	}
	return err
}

// step makes one update when the share done of the training is over.
func (tr *trainer) step(done float64) error {
	// The plain equation comes first, as a spread would absorb the error of the slope.
	const plain, transition = 0.3, 0.2
	tr.sampler.share = float32(min(max((done-plain)/transition, 0), 1))
	tr.sampler.draw()
	for _, c := range tr.components {
		c.locate(tr.sampler.batch, tr.tile.slopeUnit, tr.sampler.deviations)
	}
	if _, err := tr.graph.Step(tr.loss); err != nil {
		return err
	}
	for _, o := range tr.optimisers {
		if !tr.plan.paper {
			o.rate = nn.OneCycle(o.rate, done)
		}
		if err := o.Step(o.rate); err != nil {
			return err
		}
	}
	return nil
}

// loss is the mean misfit of the wavefields' sum, squared or, in the paper,
// absolute, plus the weighted mean square of each one's residual.
func (tr *trainer) loss() float64 {
	residuals, points := tr.sampler.residuals(), len(tr.sampler.batch)
	misfit := tr.components[0].field.Grad()[residuals:points]
	simd.Scale(misfit, -1, tr.sampler.targets)
	for _, c := range tr.components {
		simd.Add(misfit, misfit, c.field.Data()[residuals:points])
	}
	mean := 1 / float32(len(misfit))
	if tr.plan.paper {
		tr.misfit = 0
		for i, v := range misfit {
			tr.misfit += math.Abs(float64(v * mean))
			misfit[i] = float32(math.Copysign(float64(mean), float64(v)))
		}
	} else {
		tr.misfit = float64(simd.Dot(misfit, misfit) * mean)
		simd.Scale(misfit, 2*mean, misfit)
	}
	tr.residual = 0
	for _, c := range tr.components {
		copy(c.field.Grad()[residuals:points], misfit)
		residual, grad := c.field.Data()[points:], c.field.Grad()[points:]
		tr.residual += tr.sampler.penalty(grad, residual)
		simd.Scale(grad, 2*float32(tr.plan.weight), grad)
	}
	return tr.misfit + tr.plan.weight*tr.residual
}
