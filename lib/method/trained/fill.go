package trained

import (
	"cmp"
	"errors"
	"sync"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/parallel"
	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

// A larger gather is filled in blended tiles, which bounds the memory.
const tileSamples, tileTraces, tileOverlap = 384, 160, 32

// Filler runs a model over gathers. It is safe for concurrent use.
type Filler struct {
	network       Network
	weights       *nn.Weights
	preprocessing preprocessing
	// Shrinkage draws the result back towards the start: 0 leaves it, and 1 returns
	// the start. It suits a model that has seen nothing like the data.
	Shrinkage float64
	// Doubt counts in the place of Shrinkage where that is zero.
	//
	// Deprecated: use Shrinkage.
	Doubt float64
}

// NewFiller checks that the model's weights are those of the network.
func NewFiller(model *nn.Model, network Network) (*Filler, error) {
	r, err := preprocessingOf(model)
	if err != nil {
		return nil, err
	}
	if _, err := r.compile(network, model.Weights, nn.Inference, nn.Shape{1, 1, 1, 1}, task.Env{Threads: 1}); err != nil {
		return nil, err
	}
	return &Filler{network: network, weights: model.Weights, preprocessing: r}, nil
}

// Fill returns the network's estimate of every sample, the recorded ones too. A
// model that was trained on mirrored patches gives the mean over both polarities
// and both directions, so that neither changes the result.
func (f *Filler) Fill(data *gather.Gather, mask *gather.Mask, env task.Env) (*gather.Gather, error) {
	const startShare = 0.4 // of the time, roughly
	if err := mask.Check(data); err != nil {
		return nil, err
	}
	s, err := f.preprocessing.newInput(data, mask, env.Stage(0, startShare))
	if err != nil {
		return nil, err
	}
	views := []patch{{input: s, sign: 1}}
	if f.preprocessing.mirror {
		views = append(views, patch{input: s, sign: -1}, patch{input: s, sign: 1, reversed: true}, patch{input: s, sign: -1, reversed: true})
	}
	results, err := f.run(views, env.Stage(startShare, 1))
	if err != nil {
		return nil, err
	}
	mean, shrinkage := gather.New(data.Samples, data.Traces), cmp.Or(f.Shrinkage, f.Doubt)
	for i := range mean.Data {
		var sum float64
		for _, result := range results {
			sum += float64(result.Data[i])
		}
		mean.Data[i] = float32((1-shrinkage)*sum/float64(len(results)) + shrinkage*float64(s.start.Data[i]))
	}
	if !mean.Finite() {
		return nil, errors.New("the network's output overflowed; use a model that was trained on data like these")
	}
	return mean, nil
}

// run returns the estimate from each view of an input. Views run side by side.
func (f *Filler) run(views []patch, env task.Env) ([]*gather.Gather, error) {
	s := views[0].input
	tiling := gather.NewTiling(gather.Spans(s.data.Samples, tileSamples, tileOverlap), gather.Spans(s.data.Traces, tileTraces, tileOverlap))
	samples, traces := tiling.Tiles[0].Samples.Len(), tiling.Tiles[0].Traces.Len()
	instances := make([]*instance, min(env.Workers(), len(views)))
	for i := range instances {
		var err error
		each := task.Env{Threads: env.Workers() / len(instances)}
		instances[i], err = f.preprocessing.compile(f.network, f.weights, nn.Inference, nn.Shape{1, traces, samples, 1}, each)
		if err != nil {
			return nil, err
		}
	}
	var (
		results  = make([]*gather.Gather, len(views))
		progress sync.Mutex
		done     int
	)
	parallel.For(len(instances), len(views), func(worker, v int) {
		n, p := instances[worker], views[v]
		results[v] = gather.New(s.data.Samples, s.data.Traces)
		estimate := gather.New(samples, traces)
		for k, tile := range tiling.Tiles {
			p.tile = tile
			if p.reversed {
				// Mirrored tiles, because an uneven tiling is not its own mirror image.
				p.tile.Traces = gather.Span{Start: s.data.Traces - tile.Traces.End, End: s.data.Traces - tile.Traces.Start}
			}
			p.offset, p.scale = s.level(p.tile, f.preprocessing.scaling)
			n.load(0, p)
			n.graph.Forward()
			output := n.estimates[len(n.estimates)-1].Data()
			p.each(func(inPatch, inGather int) {
				estimate.Data[inPatch] = float32(float64(output[inPatch])*p.unit(inGather) + p.offset)
			})
			tiling.Add(results[v], k, estimate)
			progress.Lock()
			done++
			env.Progress(done, len(views)*len(tiling.Tiles))
			progress.Unlock()
		}
		if p.reversed {
			results[v] = results[v].Reversed()
		}
	})
	return results, nil
}
