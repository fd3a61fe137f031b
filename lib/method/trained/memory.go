package trained

import (
	"fmt"

	"github.com/tracefill/tracefill/lib/nn"
	"github.com/tracefill/tracefill/lib/task"
)

const floatBytes = 4

// layout is how a batch is shared between threads.
type layout struct {
	partSize, parts int
	replicas        int // graphs that run side by side
}

// reserve sets a training's memory aside. It gives each thread a replica, or as many
// as fit: their number does not change the result.
func (r preprocessing) reserve(network Network, records []Record, o Options, env task.Env) (l layout, release func(), err error) {
	// A part must hold enough patches to repay reading every weight.
	const weightsPerPatch = 1 << 20
	measure := func(patches, threads int) nn.Footprint {
		return nn.Measure(nn.Training, task.Env{Threads: threads}, func(g *nn.Graph) []*nn.Value {
			return network(r.inputs(g, nn.Shape{patches, o.PatchTraces, o.PatchSamples, 1}))
		})
	}
	weights := measure(1, 1).Weights
	l.partSize = min(max(int(weights/floatBytes)/weightsPerPatch, 1), o.Batch)
	for o.Batch%l.partSize != 0 {
		l.partSize--
	}
	l.parts = o.Batch / l.partSize
	shared := r.exampleBytes(records, o, env) + o.Memory(weights) + float64(l.parts)*weights
	if !o.Paper {
		shared += 2 * weights // Muon's matrices
	}
	for l.replicas = min(env.Workers(), l.parts); l.replicas > 0; l.replicas-- {
		replica := measure(l.partSize, env.Workers()/l.replicas).Graph + weights
		release, err = env.Reserve(shared+float64(l.replicas)*replica, "the training")
		if err == nil {
			return l, release, nil
		}
	}
	return l, nil, fmt.Errorf("%w; give fewer gathers, or lower the patch size or the network's", err)
}

// exampleBytes returns the memory of the records and of what prepare makes of them.
func (r preprocessing) exampleBytes(records []Record, o Options, env task.Env) float64 {
	const fillFootprint = 32 // of a start that is being made, in multiples of its panel
	var samples float64
	for _, record := range records {
		samples += float64(len(record.Data.Data))
	}
	arrays, making := 1.0, 0.0 // of an input, besides its data
	if r.scaling == ScaleLocal {
		arrays++
	}
	if r.start != StartZero {
		arrays += 1 + 2*reach
		making = fillFootprint * min(samples, float64(env.Workers())*panelSamples*panelTraces)
	}
	if r.start == StartMembers {
		arrays += float64(memberHints - plainHints)
	}
	share, turns := r.sampling(samples, o)
	return floatBytes * (2*samples + arrays*min(share, 1)*float64(turns)*samples + making)
}
