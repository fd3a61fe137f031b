package stream

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream/internal/blocks"
	"github.com/tracefill/tracefill/lib/stream/internal/tracefile"
	"github.com/tracefill/tracefill/rsf"
)

func (j *Job) checkPasses(header *rsf.Header) error {
	if j.passes == 1 {
		return nil
	}
	sideInputs := slices.ContainsFunc(j.inputs, func(in *SideInput) bool { return in.Given() })
	switch {
	case j.dims > 2 || !j.edges:
		return errors.New("passes=2 fills gather by gather, with no dims= or edges=; leave one of them out")
	case j.Sample != nil:
		return errors.New("what is learned from the shots does not suit the second of passes=2; use dims=3, or chain two filters through sfresort")
	case header.Axis(3).N < 2 || header.Count(4) > 1:
		return fmt.Errorf("passes=2 needs a cube with its shots on axis 3, but the data are %s", header.Shape())
	case header.Axis(1).N*header.Axis(3).N > MaxGatherSamples:
		return fmt.Errorf("passes=2 makes gathers of %d x %d samples, past the limit of %d; window the cube",
			header.Axis(1).N, header.Axis(3).N, MaxGatherSamples)
	case j.shard != "" || sideInputs || j.cmd.HasSideOutputs() || j.Alters:
		return errors.New("passes=2 only fills, with no shard= and no side file but mask= and model=; chain two filters through sfresort instead")
	}
	return nil
}

// runTwoPasses fills the shots and then the receiver gathers. Between the passes
// the cube lies in a store, with NaN for what is still missing.
func (j *Job) runTwoPasses(source *source, sink *sink, work Work) error {
	time, receivers, shots := source.grid.Axis(1), source.grid.Axis(2), source.grid.Axis(3)
	fitting, err := source.fit(time.N, gather.Grid{shots.N})
	if err != nil {
		return err
	}
	cube, err := tracefile.NewStore(time.N, receivers.N*shots.N)
	if err != nil {
		return err
	}

	env, filled := j.cmd.Env(), 0
	produce, err := j.producer(source)
	if err != nil {
		return err
	}
	first := pass{job: j, env: env.Stage(0, 0.5), count: shots.N, workers: source.workers(env.Workers()), place: source.place, work: work}
	err = first.run(produce, func(item *Item) error {
		if item.skipped {
			item.result = withNaN(item.Data, item.Mask)
		} else {
			filled++
		}
		for _, figure := range j.figures {
			figure.add(source, item)
		}
		return cube.Write(item.result.Data, item.Index*receivers.N)
	})
	if err != nil {
		return err
	}
	if filled < 2 {
		return errors.New("passes=2 needs two shots with two recorded traces each; check the data and mask=")
	}
	if filled < shots.N && len(j.figures) > 0 {
		j.cmd.Notef("the second pass filled %d shots; the figure below covers only the first pass", shots.N-filled)
	}

	place := func(item *Item) string { return fmt.Sprintf("receiver gather %d: ", item.Index) }
	second := pass{job: j, env: env.Stage(0.5, 1), count: receivers.N, workers: min(env.Workers(), fitting), place: place, work: work}
	err = second.run(func(yield func(*Item) error) error {
		for receiver := range receivers.N {
			data := gather.New(time.N, shots.N)
			if err := across(cube.Read, data, receiver, receivers.N); err != nil {
				return err
			}
			grid := gather.Grid{shots.N}
			item := &Item{Index: receiver, Data: data, Mask: maskOfNaN(data), Grid: grid, Wanted: blocks.WholeBox(grid), Time: time, Space: shots}
			if item.Mask.Apply(data); !j.HandlesBias {
				item.removeBias()
			}
			if err := yield(item); err != nil {
				return err
			}
		}
		return nil
	}, func(item *Item) error { return across(cube.Write, item.result, item.Index, receivers.N) })
	if err != nil {
		return err
	}

	for shot := range shots.N {
		item := source.newItem(plan{volume: shot, block: source.blocks[0]}, 0)
		item.result = gather.New(time.N, receivers.N)
		if err := cube.Read(item.result.Data, shot*receivers.N); err != nil {
			return err
		}
		if err := sink.write(item); err != nil {
			return err
		}
	}
	return nil
}

// across reads or writes a receiver gather, whose traces lie a shot apart.
func across(move func(values []float32, first int) error, g *gather.Gather, receiver, receivers int) error {
	for shot := range g.Traces {
		if err := move(g.Trace(shot), shot*receivers+receiver); err != nil {
			return err
		}
	}
	return nil
}

func withNaN(g *gather.Gather, mask *gather.Mask) *gather.Gather {
	out := g.Clone()
	for i := range out.Data {
		if !mask.Known(i%g.Samples, i/g.Samples) {
			out.Data[i] = float32(math.NaN())
		}
	}
	return out
}

func maskOfNaN(g *gather.Gather) *gather.Mask {
	known := make([]bool, len(g.Data))
	for i, v := range g.Data {
		known[i] = v == v
	}
	return gather.SampleMask(g.Samples, g.Traces, known)
}
