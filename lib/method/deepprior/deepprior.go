// Package deepprior fills missing samples with an untrained U-Net f that turns fixed
// noise z into the gather. Its weights minimise
//
//	|R f(z) - d|^2 + eps |w L f(z)|^2,
//
// where R keeps the recorded samples d. The penalty keeps aliases out: L = D'D is the
// directional Laplacian, D the difference along the local slope, in samples per trace,
// and w the anisotropy, from 0 to 1. A first fit to the low band gives the slopes. The
// default puts D in the place of L, and lets left-out traces choose eps and the steps.
//
// Picetti, Lipari, Bestagini and Tubaro, 2021, arXiv 2101.11361.
package deepprior

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/input"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/signal"
	"github.com/tracefill/tracefill/lib/task"
)

// Options tune Fill. The zero value takes everything from the data.
type Options struct {
	// Paper selects the method as published.
	Paper bool
	// Slope, in samples per trace, replaces the first stage and stays fixed.
	Slope *gather.Gather
	// Weight is that of the penalty, eps. Zero gives the plain deep prior, which
	// uses no slopes. If nil, left-out traces choose it.
	Weight *float64
	// Cutoff ends the band of the first stage, in cycles per sample.
	Cutoff float64
	// LowSteps is the length of the first stage.
	LowSteps int
	// Steps is the length of the second stage. If zero, left-out traces end it.
	Steps int
	// Rate is the learning rate, at its highest.
	Rate float64
	// Width is the number of channels at the U-Net's top level.
	Width int
	// Checkpoint names a folder that keeps each tile's state. A run that finds
	// its own there carries on, to the result that the first would have reached.
	Checkpoint string
}

// Result is a filled gather.
type Result struct {
	// Data is the network's output, on the recorded samples too.
	Data *gather.Gather
	// Slope is that of the strongest events, in samples per trace.
	Slope *gather.Gather
	// Losses has a sample for each step and a trace for each of Terms. They are
	// relative to the data's power, and averaged over the tiles.
	Losses *gather.Gather
}

// Terms names the traces of Result.Losses. The last is the latest error on
// left-out traces, and zero until there is one.
var Terms = []string{"misfit", "penalty", "validation"}

// Fill fits the network to the recorded samples, tile by tile.
func Fill(g *gather.Gather, mask *gather.Mask, o Options, env task.Env) (Result, error) {
	data, err := input.Recorded(g, mask)
	err = cmp.Or(o.check(g), err)
	if err != nil {
		return Result{}, err
	}
	result := Result{gather.New(g.Samples, g.Traces), gather.New(g.Samples, g.Traces), gather.New(1, len(Terms))}
	peak := data.Peak()
	if peak == 0 {
		return result, nil
	}
	data.Scale(1 / peak)
	whole, err := survey(data, mask, &o, env)
	if err != nil {
		return Result{}, err
	}
	tiling := o.tiling(mask, signal.DominantPeriod(recordedTraces(data, mask)))
	parts, err := fitTiles(whole, tiling.Tiles, o, env)
	if err != nil {
		return Result{}, err
	}
	for k, part := range parts {
		tiling.Add(result.Data, k, part.Data)
		tiling.Add(result.Slope, k, part.Slope)
	}
	result.Data.Scale(peak)
	result.Losses = meanLosses(parts)
	return result, nil
}

func (o Options) check(g *gather.Gather) error {
	switch {
	case g.Samples < interpolatorTaps:
		return fmt.Errorf("a trace has %d samples, and the deep prior needs at least %d; is time on axis 1?", g.Samples, interpolatorTaps)
	case o.Slope != nil && o.plain():
		return errors.New("a zero weight of the penalty uses no slope; leave out that or the given slope")
	case o.Weight != nil && !(*o.Weight >= 0), min(o.Cutoff, o.Rate) < 0, min(o.LowSteps, o.Steps, o.Width) < 0:
		return errors.New("the weight, cut-off, rate, steps and width must not be negative")
	case o.Slope != nil:
		return input.CheckSlopes(g, o.Slope)
	}
	return nil
}

// plain reports whether the options ask for the deep prior without slopes.
func (o Options) plain() bool { return o.Weight != nil && *o.Weight == 0 }

// tiling returns tiles that a small network can fit in a few hundred steps. They
// grow to span the widest gap, and overlap by more than an event's length.
func (o Options) tiling(mask *gather.Mask, period float64) *gather.Tiling {
	const (
		tileSamples, paperSamples, tileTraces = 256, 1536, 128
		leastOverlap, overlapPeriods          = 24, 3
	)
	gap := slices.Max(gaps(mask))
	samples := tileSamples
	if o.Paper {
		samples = paperSamples
	}
	overlap := min(max(leastOverlap, int(overlapPeriods*period)), samples/3)
	return gather.NewTiling(gather.Spans(mask.Samples, samples, overlap),
		gather.Spans(mask.Traces, max(tileTraces, 3*gap), max(leastOverlap, gap)))
}

// gaps returns the steps from each recorded trace, or edge, to the next.
func gaps(mask *gather.Mask) (steps []int) {
	previous := -1
	for _, ix := range append(mask.RecordedTraces(), mask.Traces) {
		steps, previous = append(steps, ix-previous), ix
	}
	return steps
}

func recordedTraces(g *gather.Gather, mask *gather.Mask) (traces [][]float32) {
	for _, ix := range mask.RecordedTraces() {
		traces = append(traces, g.Trace(ix))
	}
	return traces
}

// fitTiles fits tiles side by side, and gives spare threads to their networks.
func fitTiles(whole problem, tiles []gather.Tile, o Options, env task.Env) ([]Result, error) {
	name := func(k int) string { return fmt.Sprintf("tile %d of %d", k+1, len(tiles)) }
	return subtask.Run(env, len(tiles), name, func(k int, own task.Env) (Result, error) {
		own.Seed += uint64(k)
		return resumeTile(whole.window(tiles[k]), o, own)
	})
}

// meanLosses averages the tiles' curves. A shorter one stays at its last value.
func meanLosses(parts []Result) *gather.Gather {
	longest := slices.MaxFunc(parts, func(a, b Result) int { return a.Losses.Samples - b.Losses.Samples })
	mean := gather.New(longest.Losses.Samples, len(Terms))
	for _, part := range parts {
		for term := range Terms {
			for step := range mean.Samples {
				mean.Trace(term)[step] += part.Losses.At(min(step, part.Losses.Samples-1), term) / float32(len(parts))
			}
		}
	}
	return mean
}
