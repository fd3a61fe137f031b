package aeprecond

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

var published = Architecture{Samples: 64, Traces: 64, Block: ResNet, Levels: 2, Width: 32, Kernel: 5, Latent: 300}

const defaultTraces = 16 // in a patch

// TrainOptions control a training. Zero values mean the defaults, which are the
// paper's if Architecture.Published is set.
type TrainOptions struct {
	Architecture Architecture
	Training     train.Options
	Loss         Loss
	// Hidden is the mean share of a patch's traces that the encoder does not see,
	// drawn afresh each time; default 0.2.
	Hidden *float64
	// NoFirstArrivals leaves out the extra patches around the first arrival.
	NoFirstArrivals bool
	// CodeWeight is the weight of the codes' mean square in the loss.
	CodeWeight float64
	// Patches is the number in an epoch.
	Patches int
	// Validation is the share of the data that is held out; default 0.1.
	Validation float64
	// Model is fine-tuned in place if it is not nil, and sets the architecture.
	Model *nn.Model
}

// For returns the options with the defaults that suit inversions from a start.
// Without a fill, the code must be too short to reproduce the gaps, and the encoder
// must have seen patches that lack most of their traces.
func (o TrainOptions) For(start Start) TrainOptions {
	const side, samplesPerNumber = 32, 32.0 / 3
	if cmp.Or(start, FromFill) == FromFill || o.Architecture.Published || o.Model != nil && o.Model.Keys["paper"] == "y" {
		return o
	}
	o.Hidden, o.Training = cmp.Or(o.Hidden, new(0.5)), o.Training.Or(train.Options{Epochs: 4})
	if o.Model == nil {
		a := o.Architecture.or(Architecture{Samples: side, Traces: side, Block: Plain})
		o.Architecture = a.or(Architecture{Latent: min(int(math.Round(float64(a.Samples*a.Traces)/samplesPerNumber)), 1024)})
	}
	return o
}

func (o TrainOptions) withDefaults(examples []Example) (TrainOptions, error) {
	var err error
	if o.Model != nil {
		asked := o.Architecture
		if o.Architecture, err = architectureOf(o.Model); err != nil {
			return o, err
		}
		if asked.or(o.Architecture) != o.Architecture {
			return o, errors.New("the model has another architecture than is asked for; leave out the sizes, or the trained model")
		}
	}
	o.Loss, o.Hidden, o.Validation = cmp.Or(o.Loss, MSEAndCCC), cmp.Or(o.Hidden, new(0.2)), cmp.Or(o.Validation, 0.1)
	if o.Architecture.Published {
		o.Architecture = o.Architecture.or(published)
		o.Training = o.Training.Or(o.publishedTraining())
		o.Patches = cmp.Or(o.Patches, 27000)
	} else {
		o.Architecture = o.Architecture.fitted(examples)
		o.Training = o.Training.Or(train.Options{Epochs: 16, Batch: 64, Rate: 2e-3, Schedule: train.OneCycle, Adam: nn.AdamOptions{Clip: 1}})
		o.Patches = cmp.Or(o.Patches, 24576)
	}
	switch {
	case o.Loss != MSE && o.Loss != MSEAndCCC:
		return o, fmt.Errorf("the loss %q is unknown; use %s or %s", o.Loss, MSE, MSEAndCCC)
	case !(*o.Hidden >= 0 && *o.Hidden < 1 && o.Validation > 0 && o.Validation < 1) || !(o.CodeWeight >= 0) || o.Patches < 1 || o.Training.Batch < 1:
		return o, errors.New("the hidden and the validation shares must be below 1, the codes' weight not negative, and the patches and the batch positive")
	}
	return o, o.Architecture.check()
}

// publishedTraining returns the settings of the authors' code. Its cycle peaks at ten
// times the rate that the other schedules start from.
func (o TrainOptions) publishedTraining() train.Options {
	t := train.Options{Epochs: 20, Batch: 256, Rate: 1e-4, Schedule: train.LateCycle, Adam: nn.AdamOptions{Beta1: 0.5, Beta2: 0.9, Decay: 1e-5}}
	if o.Loss == MSE {
		t.Schedule = train.Plateau
	}
	if schedule := cmp.Or(o.Training.Schedule, t.Schedule); schedule == train.OneCycle || schedule == train.LateCycle {
		t.Rate = 1e-3
	}
	return t
}

// fitted completes an architecture for the examples: patches about three periods
// long, and codes with a number for each sample that the band needs.
func (a Architecture) fitted(examples []Example) Architecture {
	const periods, shortest, longest = 2.75, 24, 96
	const bandShare, leastKept, mostKept, lanes = 0.999, 0.125, 0.67, 16
	a = a.or(Architecture{Block: ResNet, Levels: 1, Width: 32, Kernel: 3})
	whole := func(size float64, step int) int { return step * max(int(math.Round(size/float64(step))), 1) }
	step := foldSide << min(max(a.Levels-1, 0), 3)
	middle := examples[len(examples)/2]
	spectrum := signal.Welch(middle.Gather, middle.Mask)
	length := periods / max(spectrum.Quantile(0.5), 1.0/longest)
	a.Samples = cmp.Or(a.Samples, whole(min(max(length, shortest), longest, float64(middle.Gather.Samples)), step))
	a.Traces = cmp.Or(a.Traces, whole(float64(min(defaultTraces, middle.Gather.Traces)), step))
	kept := min(max(2*spectrum.Quantile(bandShare), leastKept), mostKept)
	a.Latent = cmp.Or(a.Latent, min(whole(kept*float64(a.Samples*a.Traces), lanes), 1024))
	return a
}

// Train fits an autoencoder to patches of the examples.
func Train(examples []Example, options TrainOptions, env task.Env) (*nn.Model, train.History, error) {
	model, history, err := fit(examples, options, false, env)
	if errors.Is(err, train.ErrOtherTraining) && (options.Architecture.Published || options.Model != nil && options.Model.Keys["paper"] == "y") {
		model, history, err = fit(examples, options, true, env)
		if err == nil {
			env.Warnf("an earlier release began this checkpoint, so it keeps that release's batch, rate and betas; name another checkpoint for the authors'")
		}
	}
	return model, history, err
}

// fit is Train. With earlier, the optimiser and the first weights are those that the first releases gave the published design.
func fit(examples []Example, options TrainOptions, earlier bool, env task.Env) (*nn.Model, train.History, error) {
	const mostValidation, fewestPatches = 512, 8
	started := time.Now()
	examples = slices.DeleteFunc(slices.Clone(examples), func(e Example) bool { return e.Gather.Peak() == 0 })
	if len(examples) == 0 {
		return nil, train.History{}, errors.New("too little training data: no gather holds any signal")
	}
	if mask := examples[len(examples)/2].Mask; 3*len(mask.RecordedTraces()) < 2*mask.Traces {
		env.Warnf("the gathers lack many traces, and a model should learn from well-sampled ones; for a fixed spread, train on receiver gathers")
	}
	asked := options.Training
	options, err := options.withDefaults(examples)
	if err != nil {
		return nil, train.History{}, err
	}
	if earlier {
		schedule := map[Loss]train.Schedule{MSE: train.Plateau, MSEAndCCC: train.OneCycle}[options.Loss]
		options.Training = asked.Or(train.Options{Epochs: 20, Batch: 64, Rate: 1e-4, Schedule: schedule})
	}
	arch, model := options.Architecture, options.Model
	if model == nil {
		model = arch.newModel(env.Seed)
	}
	cutter := cutter{examples, arch.Samples, arch.Traces}
	places := cutter.places(!options.NoFirstArrivals)
	if len(places) < fewestPatches {
		return nil, train.History{}, fmt.Errorf("too little training data: %d patches of %d x %d hold any signal, and %d are needed; give more gathers or smaller patches",
			len(places), arch.Samples, arch.Traces, fewestPatches)
	}
	kept, held := splitPlaces(places, len(examples), options.Validation, env)
	held = held[:min(len(held), mostValidation, max(options.Patches/9, 1))]
	workers, release, err := options.reserve(examples, env)
	if err != nil {
		return nil, train.History{}, err
	}
	defer release()
	trainer, err := newTrainer(model, options, workers, cutter, env)
	if err != nil {
		return nil, train.History{}, err
	}
	if arch.Published && options.Model == nil && !earlier {
		shrinkDecoder(model.Weights)
	}
	env.Logf("%d weights; %d patches of %d x %d, codes of %d", model.Weights.Count(), len(kept), arch.Samples, arch.Traces, arch.Latent)

	var gathers []*gather.Gather
	for _, example := range examples {
		gathers = append(gathers, example.Gather)
	}
	settings := options
	settings.Model, settings.Hidden, settings.Training = nil, nil, train.Options{}
	history, err := train.Run(train.Job{
		Model: model, Examples: options.Patches, Terms: []string{"total", "mse", "1-ccc"},
		Step:        trainer.stepper(kept),
		Validate:    func() (float64, error) { return trainer.validate(held), nil },
		Fingerprint: train.Fingerprint(gathers, []any{settings, *options.Hidden}), Started: started,
	}, options.Training, env)
	return model, history, err
}

// splitPlaces shuffles the places and holds some out for validation: whole
// examples where there are enough, since patches of one example overlap.
func splitPlaces(places []place, examples int, share float64, env task.Env) (kept, held []place) {
	env.Rand(orderStream).Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
	if float64(examples)*share >= 1 {
		_, out := train.Split(examples, share, env)
		isHeld := make([]bool, examples)
		for _, index := range out {
			isHeld[index] = true
		}
		for _, at := range places {
			if isHeld[at.example] {
				held = append(held, at)
			} else {
				kept = append(kept, at)
			}
		}
		if len(kept) > 0 && len(held) > 0 {
			return kept, held
		}
	}
	count := max(int(share*float64(len(places))), 1)
	return places[count:], places[:count]
}
