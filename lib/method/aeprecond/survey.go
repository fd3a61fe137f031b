package aeprecond

import (
	"cmp"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/spatial"
	"github.com/tracefill/tracefill/lib/method/deblend"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/lib/wave"
)

// TrainOnSurvey trains on the best-sampled gathers that a survey offers: its
// receiver gathers if the spread is fixed and they are as wide as a patch, and
// otherwise its shots, filled classically.
func TrainOnSurvey(shots []Example, fixedSpread bool, options TrainOptions, env task.Env) (*nn.Model, error) {
	const mostFilled = 32 // shots; more would add time and no variety
	width := defaultTraces
	if options.Architecture.Published {
		width = published.Traces
	}
	var examples []Example
	if fixedSpread && len(shots) >= cmp.Or(options.Architecture.Traces, width) {
		examples = ReceiverGathers(shots)
	}
	if len(examples) > 0 {
		env.Logf("training on %d receiver gathers", len(examples))
	} else {
		var usable []Example
		for _, shot := range shots {
			if shot.Mask.Check(shot.Gather) == nil {
				usable = append(usable, shot)
			}
		}
		if len(usable) == 0 {
			return nil, gather.ErrTooFewTraces
		}
		env.Warnf("no well-sampled receiver gathers, so the model learns from filled shots and shares their errors; a trained model from denser data is better")
		count := min(len(usable), mostFilled)
		for i := range count {
			shot := usable[i*len(usable)/count]
			filled, err := fill(shot.Gather, shot.Mask, env)
			if err != nil {
				return nil, err
			}
			examples = append(examples, Example{filled.Data, gather.FullMask(shot.Mask.Samples, shot.Mask.Traces)})
		}
	}
	model, _, err := Train(examples, options, env)
	return model, err
}

// TrainOnBlended trains on the gathers that deblend.Separate finds in a few of some receivers' records.
func TrainOnBlended(records [][]float32, blending *wave.Blending, options TrainOptions, env task.Env) (*nn.Model, error) {
	const mostReceivers = 32
	env.Warnf("the model learns from gathers that were separated classically, and shares their errors; a trained model from unblended data is better")
	var examples []Example
	for _, record := range spatial.Spread(records, mostReceivers) {
		shots, err := deblend.Separate(record, blending, deblend.Options{}, task.Env{Threads: env.Threads})
		if err != nil {
			return nil, err
		}
		width := blending.Grid()[0]
		for line := range slices.Chunk(shots.Data, shots.Samples*width) {
			examples = append(examples, Example{&gather.Gather{Samples: shots.Samples, Traces: width, Data: line}, gather.FullMask(shots.Samples, width)})
		}
	}
	model, _, err := Train(examples, options, env)
	return model, err
}

// Sample is a patch, scaled to a peak of one, with its code.
type Sample struct {
	Patch *gather.Gather
	Code  []float32
}

// Encode draws up to count of the examples' patches at random and encodes them.
func Encode(examples []Example, model *nn.Model, count int, env task.Env) ([]Sample, error) {
	arch, err := architectureOf(model)
	if err != nil {
		return nil, err
	}
	encoder, err := newRunner(model.Weights, arch.encode, arch.patchShape(), env)
	if err != nil {
		return nil, err
	}
	cutter := cutter{examples, arch.Samples, arch.Traces}
	places := cutter.places(false)
	order := env.Rand(sampleStream).Perm(len(places))[:min(count, len(places))]
	patches, codes := gather.New(encoder.inSize, len(order)), gather.New(arch.Latent, len(order))
	samples, recorded := make([]Sample, len(order)), make([]bool, arch.Traces)
	for i, index := range order {
		cutter.cut(patches.Trace(i), recorded, places[index])
		samples[i] = Sample{&gather.Gather{Samples: arch.Samples, Traces: arch.Traces, Data: patches.Trace(i)}, codes.Trace(i)}
	}
	encoder.forward(codes.Data, patches.Data)
	return samples, nil
}
