// Package train is the loop that every training filter shares: epochs,
// validation, a time budget and checkpoints.
package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

// Schedule says how the learning rate changes.
type Schedule string

// The schedules.
const (
	OneCycle  Schedule = "onecycle"  // up to the rate, then down to nearly zero
	LateCycle Schedule = "latecycle" // the same, with its peak after three tenths of the training and not one
	Plateau   Schedule = "plateau"   // halved when the validation loss stops falling
	Constant  Schedule = "constant"
)

// Options sets the length and pace of a training.
type Options struct {
	// Epochs counts passes over the examples. With none, Minutes alone ends the run.
	Epochs int
	// Minutes is a budget of wall-clock time. The schedule follows the clock when
	// that runs out first, and the result then depends on the machine's speed.
	Minutes  float64
	Batch    int
	Rate     float64
	Schedule Schedule
	Adam     nn.AdamOptions
	// Checkpoint names a file that is saved as the run goes. A run that finds it
	// carries on from there, to the result that the first would have reached.
	Checkpoint string
}

// Or returns the options with defaults in the place of zero values. A time budget
// without Epochs stays without them.
func (o Options) Or(defaults Options) Options {
	if o.Minutes == 0 {
		o.Epochs, o.Minutes = cmp.Or(o.Epochs, defaults.Epochs), defaults.Minutes
	}
	o.Batch = cmp.Or(o.Batch, defaults.Batch)
	o.Rate = cmp.Or(o.Rate, defaults.Rate)
	o.Schedule = cmp.Or(o.Schedule, defaults.Schedule)
	o.Adam = cmp.Or(o.Adam, defaults.Adam)
	return o
}

// Memory returns the bytes that Run holds, given those of the weights. With the weights it
// counts their gradients, two moments and the best state.
func (o Options) Memory(weights float64) float64 {
	const running, stored = 5, 4
	if o.Checkpoint == "" {
		return running * weights
	}
	// A checkpoint is read in one piece before it is cut up.
	return (running + 2*stored) * weights
}

func (o Options) check() error {
	switch {
	case o.Epochs < 0 || !(o.Minutes >= 0) || o.Epochs == 0 && o.Minutes == 0:
		return errors.New("a training needs a positive number of epochs or minutes")
	case o.Batch < 1 || !(o.Rate > 0):
		return errors.New("a training needs a positive batch size and learning rate")
	case !slices.Contains([]Schedule{"", OneCycle, LateCycle, Plateau, Constant}, o.Schedule):
		return fmt.Errorf("the schedule %q is unknown; use %s, %s, %s or %s", o.Schedule, OneCycle, LateCycle, Plateau, Constant)
	}
	return nil
}

// Job is a network with its examples.
type Job struct {
	// Model holds every weight already. Run leaves it in its best state.
	Model    *nn.Model
	Examples int
	// Terms names the losses that Step returns.
	Terms []string
	// Step leaves the gradients of a batch of examples in the model's weights.
	// It keeps no state of its own, and draws what is random from random.
	Step func(batch []int, random *rand.Rand) (terms []float64, err error)
	// Validate returns the loss on data that Step never sees.
	Validate func() (float64, error)
	// Fingerprint identifies the data and settings, so that a checkpoint of
	// another training is refused.
	Fingerprint string
	// Orthogonal asks for nn.Adam's Orthogonalise. The fingerprint must cover it.
	Orthogonal bool
	// Started is when the time budget began to run; by default, when Run is called.
	Started time.Time
}

// History is the record of a training.
type History struct {
	// Terms is the job's terms, then "validation".
	Terms []string
	// Losses has one sample a step and one trace a term. The validation loss is
	// the latest at each step.
	Losses *gather.Gather
	// First and Best are the validation losses before training and of the result.
	First, Best float64
}

// The streams of the seed, set apart from those that a method draws itself.
const (
	splitStream = (iota + 1) << 48
	orderStreams
	stepStreams
)

// Split deals n items at random into those to train on and the share held out
// for validation. Of two or more items, each side gets at least one.
func Split(n int, share float64, env task.Env) (kept, held []int) {
	order := env.Rand(splitStream).Perm(n)
	count := max(0, min(max(int(math.Round(share*float64(n))), 1), n-1))
	slices.Sort(order[:count])
	slices.Sort(order[count:])
	return order[count:], order[:count:count]
}

// run is a training under way. A checkpoint holds all that changes in it.
type run struct {
	job      Job
	options  Options
	env      task.Env
	identity string
	perEpoch int // steps

	adam        *nn.Adam
	best        *nn.Weights
	steps       int
	losses      []float32 // step after step, each with all its terms
	validations []float32 // before training, then after each epoch
	earlier     time.Duration
	finished    bool
}

// Run trains the job's model.
func Run(job Job, options Options, env task.Env) (History, error) {
	if err := options.check(); err != nil {
		return History{}, err
	}
	if job.Examples < 1 {
		return History{}, errors.New("there is nothing to train on; give more gathers")
	}
	if job.Started.IsZero() {
		job.Started = time.Now()
	}
	r := &run{job: job, options: options, env: env, perEpoch: (job.Examples + options.Batch - 1) / options.Batch}
	r.adam = nn.NewAdam(job.Model.Weights.All(), options.Adam)
	if job.Orthogonal {
		r.adam.Orthogonalise()
	}
	r.best = job.Model.Weights.Clone()
	err := r.resume()
	if err == nil && len(r.validations) == 0 {
		// Saving at once finds an unwritable checkpoint before any work is lost.
		err = r.validateAndSave()
	}
	for err == nil && !r.finished {
		err = r.epoch()
	}
	if err != nil {
		return History{}, err
	}
	return r.conclude()
}

// done returns the share of the training that is over.
func (r *run) done() float64 {
	var share float64
	if r.options.Epochs > 0 {
		share = float64(r.steps) / (float64(r.options.Epochs) * float64(r.perEpoch))
	}
	if r.options.Minutes > 0 {
		share = max(share, r.elapsed().Minutes()/r.options.Minutes)
	}
	return share
}

func (r *run) elapsed() time.Duration { return r.earlier + time.Since(r.job.Started) }

func (r *run) rate() float64 {
	switch r.options.Schedule {
	case Constant:
		return r.options.Rate
	case Plateau:
		var plateau nn.Plateau
		factor := 1.0
		for _, loss := range r.validations[1:] {
			factor = plateau.Observe(float64(loss))
		}
		return factor * r.options.Rate
	case LateCycle:
		const peak, usualPeak = 0.3, 0.1
		done := r.done()
		return nn.OneCycle(r.options.Rate, max(done*usualPeak/peak, 1-(1-done)*(1-usualPeak)/(1-peak)))
	default:
		return nn.OneCycle(r.options.Rate, r.done())
	}
}

// epoch runs to the end of the current epoch or of the training.
func (r *run) epoch() error {
	const saveEvery, progressSteps = time.Minute, 10000
	order := r.env.Rand(orderStreams + uint64(r.steps/r.perEpoch)).Perm(r.job.Examples)
	batch := make([]int, r.options.Batch)
	for saved := time.Now(); ; {
		for i := range batch {
			batch[i] = order[(r.steps%r.perEpoch*len(batch)+i)%len(order)]
		}
		if err := r.step(batch); err != nil {
			return err
		}
		done := min(r.done(), 1)
		r.env.Progress(int(done*progressSteps), progressSteps)
		r.finished = done == 1
		if r.finished || r.steps%r.perEpoch == 0 {
			return r.validateAndSave()
		}
		if time.Since(saved) > saveEvery {
			if err := r.save(); err != nil {
				return err
			}
			saved = time.Now()
		}
	}
}

func (r *run) step(batch []int) error {
	terms, err := r.job.Step(batch, r.env.Rand(stepStreams+uint64(r.steps)))
	if err != nil {
		return err
	}
	for _, term := range terms[:len(r.job.Terms)] {
		if !finite(term) {
			return nn.ErrDiverged
		}
		r.losses = append(r.losses, float32(term))
	}
	r.losses = append(r.losses, r.validations[len(r.validations)-1])
	err = r.adam.Step(r.rate())
	r.steps++
	return err
}

func (r *run) validateAndSave() error {
	loss, err := r.job.Validate()
	if err != nil {
		return err
	}
	if !finite(loss) {
		return nn.ErrDiverged
	}
	if r.steps > 0 {
		r.losses[len(r.losses)-1] = float32(loss)
		if float32(loss) < slices.Min(r.validations) {
			r.best.CopyFrom(r.job.Model.Weights)
		}
	}
	r.env.Logf("epoch %d, step %d: validation loss %.5g after %.0f s", len(r.validations), r.steps, loss, r.elapsed().Seconds())
	r.validations = append(r.validations, float32(loss))
	return r.save()
}

// conclude puts the best state into the model.
func (r *run) conclude() (History, error) {
	const blowUp = 10 // a loss that grew this many times is a divergence, though finite
	first, best, last := r.validations[0], slices.Min(r.validations), r.validations[len(r.validations)-1]
	if best == first {
		if first > 0 && last > blowUp*first {
			return History{}, nn.ErrDiverged
		}
		r.env.Warnf("no epoch lowered the validation loss, so the model is the one that the training began with; try more epochs, more data or another learning rate")
	}
	r.job.Model.Weights.CopyFrom(r.best)
	terms := append(slices.Clone(r.job.Terms), "validation")
	losses := gather.New(r.steps, len(terms))
	for i, loss := range r.losses {
		losses.Trace(i % len(terms))[i/len(terms)] = loss
	}
	return History{Terms: terms, Losses: losses, First: float64(first), Best: float64(best)}, nil
}

// finite reports whether a loss fits the history's float32.
func finite(loss float64) bool { return math.Abs(loss) <= math.MaxFloat32 }
