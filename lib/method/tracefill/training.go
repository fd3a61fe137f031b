package tracefill

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tracefill/tracefill/lib/internal/bias"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/tracefill/internal/gated"
	"github.com/tracefill/tracefill/lib/task"
)

// TrainingBytes is the most memory that the examples of Learn take, beside that of the fills.
const TrainingBytes = 160e6

// Training gathers the examples for a Correction.
type Training struct {
	parts       int     // of the file
	share       float64 // of the usual number of folds
	axes        int
	lastExample time.Time // zero if there is no hurry
	// The plan, once the first part has shown the size of a fold: how many parts to sample, how many folds of each, and how many samples of those.
	sampled, folds, samples int

	examples []gated.Example
	widening float64  // summed over the examples
	sources  []int    // of each example, an index into masks
	masks    [][]bool // of the sampled parts, true where a trace is recorded
}

// A SampleFill fills the gather or block that lies at a share of the way through a file, from 0 up to 1, with the training in its options.
type SampleFill func(share float64, t *Training, env task.Env) error

// Learn trains a correction on a bounded sample of a file that has so many gathers or blocks.
// A time allowed that is not zero may end the training early; the first half of it is for the examples.
func Learn(parts int, allowed time.Duration, fill SampleFill, env task.Env) (*Correction, error) {
	t, deadline := &Training{parts: parts, share: 1}, time.Time{}
	if allowed > 0 {
		t.lastExample, deadline = time.Now().Add(allowed/2), time.Now().Add(allowed)
	}
	if err := t.sample(fill, env); err != nil || len(t.examples) == 0 {
		return &Correction{}, err
	}
	c, carried := &Correction{t.axes, gated.Train(featureShape(t.axes), t.examples, deadline, env)}, t.carried()
	env.Logf("the network learned from %d hidden traces; its strength is %.2f, of which %.0f %% carries over to the missing ones", len(t.examples), c.ensemble.Strength, 100*carried)
	c.ensemble.Strength, c.ensemble.Gain = carried*c.ensemble.Strength, carried*carried*c.ensemble.Gain
	return c, nil
}

// Validate tries a correction on hidden traces of another file, as Learn samples it, and weakens it if it suits those less.
func (c *Correction) Validate(parts int, fill SampleFill, env task.Env) error {
	if c.ensemble.Strength == 0 {
		return nil
	}
	t := &Training{parts: parts, share: validatedShare}
	if err := t.sample(fill, env); err != nil {
		return err
	}
	var strength, gain float32
	if len(t.examples) > 0 {
		if t.axes != c.axes {
			return fmt.Errorf("the model learned from data with %d spatial axes, and these have %d; train it on such data", c.axes, t.axes)
		}
		strength, gain = c.ensemble.Judge(t.examples, env.Workers())
		strength, gain = t.carried()*strength, t.carried()*t.carried()*gain
	}
	if strength < c.ensemble.Strength/2 {
		env.Warnf("the model hardly suits these data, so it has %.0f %% of its strength; train one on them", 100*strength/c.ensemble.Strength)
	}
	c.ensemble.Strength, c.ensemble.Gain = min(c.ensemble.Strength, strength), min(c.ensemble.Gain, gain)
	return nil
}

// carried returns the share of a correction that holds for the missing traces. Hiding widens the spacing of a
// regular mask, and the errors that a network learns of grow as its square.
func (t *Training) carried() float32 {
	return float32(math.Pow(1-t.widening/float64(len(t.examples)), 2))
}

func (t *Training) sample(fill SampleFill, env task.Env) error {
	const mostBarren = 256 // parts that give no example
	parts := t.parts
	// Steps of about the golden ratio visit each part once, and the file evenly however soon they end.
	step := int(float64(parts) / math.Phi)
	for step > 1 && !coprime(step, parts) {
		step--
	}
	for i, used := 0, 0; i < min(parts, t.sampled+mostBarren) && (used == 0 || used < t.sampled) && !t.isLate(); i++ {
		_, within := math.Modf(0.5 + float64(i)*math.Sqrt2)
		before, part := len(t.examples), (parts/2+i*step)%parts
		if err := fill((float64(part)+within)/float64(parts), t, task.Env{Threads: env.Threads, Seed: env.Seed + uint64(i)}); err != nil {
			return err
		}
		if len(t.examples) > before {
			used++
		}
	}
	t.separateGathers()
	return nil
}

func coprime(a, b int) bool {
	for b > 0 {
		a, b = b, a%b
	}
	return a == 1
}

func (t *Training) isLate() bool { return !t.lastExample.IsZero() && time.Now().After(t.lastExample) }

// plan takes the folds of a part and the samples of each. Large parts still give a few folds, for the sake of variety.
func (t *Training) plan(folds, samples int) {
	shape := featureShape(t.axes)
	all := TrainingBytes / (4 * (shape.Signals + shape.Context + 2))
	count := min(max(all/max(samples, 1), min(t.parts+1, foldCount)), folds*t.parts)
	count = int(math.Ceil(t.share * float64(count)))
	t.sampled = min(t.parts, count)
	t.folds = count / t.sampled
	t.samples = all / (t.sampled * t.folds)
}

// addExamples hides some folds of a request's recorded traces.
func (t *Training) addExamples(r request, env task.Env) error {
	const fewestRecorded = 12
	r.denoise = nil
	if len(r.targets(byTrace(r.mask))) == 0 || len(r.mask.RecordedTraces()) < fewestRecorded || t.axes != 0 && t.axes != r.layout.Axes {
		return nil
	}
	r.recorded, _ = bias.Remove(r.recorded, r.mask)
	whole, err := prepare(r.with(r.mask, r.wanted), env)
	if err != nil || len(whole.Targets) == 0 {
		return err
	}
	f, recorded := whole.folding(env), len(whole.Recorded.Traces)
	if t.axes == 0 {
		t.axes = r.layout.Axes
		t.plan(len(f.folds), len(f.folds[0])*r.mask.Samples)
	}
	for _, hidden := range f.folds[:min(t.folds, len(f.folds))] {
		if t.isLate() || len(hidden) == 0 || 3*len(hidden) > 2*recorded {
			continue
		}
		examples, err := r.hide(hidden, spatial.Spread(hidden, max(t.samples/r.mask.Samples, 1)), f.groups, env)
		if err != nil {
			return err
		}
		for _, one := range examples {
			t.examples, t.sources, t.widening = append(t.examples, one), append(t.sources, len(t.masks)), t.widening+f.widening
		}
	}
	mask := make([]bool, r.mask.Traces)
	for _, ix := range r.mask.RecordedTraces() {
		mask[ix] = true
	}
	t.masks = append(t.masks, mask)
	return nil
}

// separateGathers gives each gather groups of its own, if what one gather lacks is recorded in others. The gathers may share their receivers, and a network that has
// met a receiver knows its errors in all of them. That is a gain then, but a false promise where the same receivers are missing in all.
func (t *Training) separateGathers() {
	const leastKnown = 0.9 // share of the missing traces
	var missing, known, traces int
	for _, m := range t.masks {
		traces = max(traces, len(m))
		for ix, recorded := range m {
			if recorded {
				continue
			}
			if missing++; slices.ContainsFunc(t.masks, func(other []bool) bool { return ix < len(other) && other[ix] }) {
				known++
			}
		}
	}
	if float64(known) >= leastKnown*float64(missing) {
		for i, source := range t.sources {
			t.examples[i].Group += source * traces
		}
	}
}
