package trained

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/nn/train"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Train fits the network to restore the records' traces when they are hidden,
// and leaves the weights that validate best in the model. A model that has
// weights already is fine-tuned.
func Train(model *nn.Model, network Network, records []Record, options Options, env task.Env) (train.History, error) {
	const prepareShare = 0.15 // of the time, roughly
	started := time.Now()
	r, o, err := settle(model, records, options)
	if err != nil {
		return train.History{}, err
	}
	if o.Batch < 1 {
		return train.History{}, errors.New("a training needs a positive batch size")
	}
	l, release, err := r.reserve(network, records, o, env)
	if err != nil {
		return train.History{}, err
	}
	defer release()
	t, err := newTrainer(r, network, model.Weights, l, o, env)
	if err != nil {
		return train.History{}, err
	}
	t.kept, t.held, err = r.prepare(records, o, env.Stage(0, prepareShare))
	if err != nil {
		return train.History{}, err
	}
	if o.Epochs == 0 && o.Minutes == 0 {
		o.Epochs = defaultEpochs(records, len(t.kept)*o.PatchSamples*o.PatchTraces)
	}
	env.Logf("%d weights; %d patches to train on and %d to validate", model.Weights.Count(), len(t.kept), len(t.held))
	var contents []*gather.Gather
	for _, record := range records {
		contents = append(contents, record.Data, &gather.Gather{Samples: record.Mask.Count()})
	}
	return train.Run(train.Job{
		Model: model, Examples: len(t.kept), Terms: []string{"training"}, Step: t.step, Validate: t.validate, Started: started,
		Orthogonal:  !o.Paper,
		Fingerprint: train.Fingerprint(contents, o.Paper, o.Patterns, o.PatchSamples, o.PatchTraces, *o.Taper, o.Validation),
	}, o.Options, env.Stage(prepareShare, 1))
}

// defaultEpochs shows a network each recorded sample so many times, under one mask
// or another. The most samples take about a quarter of an hour on two cores.
func defaultEpochs(records []Record, samplesPerEpoch int) int {
	const showings, leastSamples, mostSamples, mostEpochs = 90, 30e6, 300e6, 40
	var samples float64
	for _, record := range records {
		samples += showings * float64(record.Mask.Count())
	}
	return min(max(int(min(max(samples, leastSamples), mostSamples))/samplesPerEpoch, 1), mostEpochs)
}

// settle completes the options, and makes them agree with the model's header.
func settle(model *nn.Model, records []Record, o Options) (preprocessing, Options, error) {
	if model.Weights.Count() == 0 {
		o, err := o.complete(records)
		r := preprocessing{start: o.Start, scaling: o.Scaling, mirror: !o.Paper}
		r.store(model)
		return r, o, cmp.Or(err, r.check())
	}
	r, err := preprocessingOf(model)
	if err != nil {
		return r, o, err
	}
	if cmp.Or(o.Start, r.start) != r.start || cmp.Or(o.Scaling, r.scaling) != r.scaling {
		return r, o, fmt.Errorf("the model was trained with the start %q and the scaling %q, which a fine-tuning keeps; leave them out", r.start, r.scaling)
	}
	if !o.Paper {
		// A full rate would undo what the model knows.
		o.Rate = cmp.Or(o.Rate, ourDefaults.Rate/2)
	}
	o, err = o.complete(records)
	return r, o, err
}

// trainer shares a batch between threads in parts. Each part runs on a graph of
// its own, so a small network's values stay in one core's cache.
type trainer struct {
	preprocessing preprocessing
	options       Options
	taper         *gather.Gather
	kept, held    []example
	partSize      int
	replicas      []*replica
	shards        *train.Shards
}

// replica is one thread's graph.
type replica struct {
	*instance
	weights               *nn.Weights
	truth, weight, misfit []float32 // of each sample of the part
}

func newTrainer(r preprocessing, network Network, weights *nn.Weights, l layout, o Options, env task.Env) (*trainer, error) {
	if _, err := r.compile(network, weights, nn.Inference, nn.Shape{1, 1, 1, 1}, env); err != nil {
		return nil, err
	}
	t := &trainer{preprocessing: r, options: o, partSize: l.partSize, shards: train.NewShards(weights, l.parts)}
	shape := nn.Shape{t.partSize, o.PatchTraces, o.PatchSamples, 1}
	for range l.replicas {
		s := &replica{weights: weights.Replica(), truth: nn.Floats(shape.Size()), weight: nn.Floats(shape.Size()), misfit: nn.Floats(shape.Size())}
		var err error
		s.instance, err = r.compile(network, s.weights, nn.Training, shape, task.Env{Threads: env.Workers() / l.replicas})
		if err != nil {
			return nil, err
		}
		t.replicas = append(t.replicas, s)
	}
	if *o.Taper > 0 {
		t.taper = gather.New(o.PatchSamples, o.PatchTraces)
		down := signal.Tukey(o.PatchSamples, *o.Taper)
		for ix, across := range signal.Tukey(o.PatchTraces, *o.Taper) {
			for it := range down {
				t.taper.Trace(ix)[it] = across * down[it]
			}
		}
	}
	return t, nil
}

// view is an example in one of its four mirror images.
type view struct {
	example
	reversed, negated bool
}

// vary moves an example to any place in its panel and mirrors it at random. Of
// two places it prefers the louder, since a muted zone has no gradient.
func vary(e example, random *rand.Rand) view {
	move := func(span gather.Span, n int) gather.Span {
		// Patches that stick out are pushed back in, so the edges get their share.
		start := min(max(random.IntN(n)-span.Len()/2, 0), n-span.Len())
		return gather.Span{Start: start, End: start + span.Len()}
	}
	var total float64
	for range 2 {
		tile := gather.Tile{Samples: move(e.tile.Samples, e.maskedPanel.data.Samples), Traces: move(e.tile.Traces, e.maskedPanel.data.Traces)}
		norm := e.maskedPanel.norm(tile)
		total += norm
		if random.Float64()*total < norm {
			e.tile = tile
		}
	}
	return view{e, random.IntN(2) == 1, random.IntN(2) == 1}
}

func (t *trainer) step(batch []int, random *rand.Rand) ([]float64, error) {
	views := make([]view, len(batch))
	for i, index := range batch {
		views[i] = view{example: t.kept[index]}
		if t.preprocessing.mirror {
			views[i] = vary(t.kept[index], random)
		}
	}
	loss := t.meanLoss(views, func(s *replica, part int) float64 {
		// A loss that is not finite is the training loop's to report.
		loss, _ := s.graph.Step(func() float64 { return s.loss(s.estimates) })
		t.shards.Keep(part, s.weights)
		return loss
	})
	t.shards.Average()
	return []float64{loss}, nil
}

// validate scores the last estimate alone, which is all that a user sees.
func (t *trainer) validate() (float64, error) {
	var views []view
	for i := 0; i < len(t.held) || i%t.partSize != 0; i++ {
		views = append(views, view{example: t.held[i%len(t.held)]})
	}
	return t.meanLoss(views, func(s *replica, _ int) float64 {
		s.graph.Forward()
		return s.loss(s.estimates[len(s.estimates)-1:])
	}), nil
}

// meanLoss loads each part of the views into a replica, and averages their losses.
func (t *trainer) meanLoss(views []view, lossOf func(s *replica, part int) float64) float64 {
	losses := make([]float64, len(views)/t.partSize)
	parallel.For(len(t.replicas), len(losses), func(worker, part int) {
		for k, v := range views[part*t.partSize:][:t.partSize] {
			t.load(t.replicas[worker], k, v)
		}
		losses[part] = lossOf(t.replicas[worker], part)
	})
	var sum float64
	for _, loss := range losses {
		sum += loss
	}
	return sum / float64(len(losses))
}

func (t *trainer) load(s *replica, k int, v view) {
	l := v.maskedPanel
	p := patch{input: l.input, tile: v.tile, reversed: v.reversed, sign: 1, taper: t.taper}
	if v.negated {
		p.sign = -1
	}
	p.offset, p.scale = l.level(v.tile, t.preprocessing.scaling)
	s.load(k, p)
	p.read(s.slot(s.truth, k), l.data)
	weight := s.slot(s.weight, k)
	p.flags(weight, l.scored)
	if l.gain != nil {
		// Half-way between equal weights before the gain and after it.
		p.each(func(inPatch, inGather int) { weight[inPatch] *= float32(l.weight * float64(l.gain.Data[inGather])) })
	}
}

// loss returns the mean of the estimates' weighted squared errors, and writes
// its gradients.
func (s *replica) loss(estimates []*nn.Value) float64 {
	share := 1 / float32(len(estimates)*len(s.truth))
	var sum float32
	for _, estimate := range estimates {
		grad := estimate.Grad()
		simd.Sub(s.misfit, estimate.Data(), s.truth)
		simd.Mul(grad, s.misfit, s.weight)
		sum += simd.Dot(grad, s.misfit)
		simd.Scale(grad, 2*share, grad)
	}
	return float64(sum * share)
}
