// Package gradinterp fills traces by multichannel least squares, from the data
// and their measured derivatives along receiver and source. Each derivative at
// a recorded trace tells one more alias from the rest: with the first and
// second, three times the wavenumbers can be recovered along that axis.
//
// In each window of time and at each frequency it minimises
// |W (d - R D B P c)|^2 + eps^2 |c|^2, where B is a basis of plane waves, D the
// derivatives and R the mask. Two preconditioners serve: W whitens the channels,
// and P is the size expected of each plane wave, which starts smooth and is then
// re-estimated from the solution. P decides between the aliases that remain.
// As published it minimises |d - R D x|^2 over the samples x.
//
// Kuijpers, 2020, MSc thesis, Utrecht University.
package gradinterp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/internal/memo"
	"github.com/tracefill/tracefill/lib/internal/subtask"
	"github.com/tracefill/tracefill/lib/simd"
	"github.com/tracefill/tracefill/lib/task"
)

// Channel is the data or one of their derivatives, for every shot.
type Channel struct {
	Order Order
	Shots []*gather.Gather
}

// Options control the inversion. Zero values mean the defaults.
type Options struct {
	Spacing    Spacing
	Iterations int     // in each window of time; default 1200
	Eps        float64 // the noise's share of a channel's amplitude; default 0.05
	// Paper selects the thesis's inversion: least squares for the samples themselves,
	// with no preconditioner. Its defaults are 1000 iterations and no damping.
	Paper bool
	// Checkpoint names a folder that keeps each finished window of time. A run that
	// finds its own there solves only the others.
	Checkpoint string
}

// Fill returns every shot with all its traces. The first channel is the data
// themselves. There is a mask for each shot, and only its whole traces are used.
// One shot is the 2-D problem.
func Fill(channels []Channel, masks []*gather.Mask, options Options, env task.Env) ([]*gather.Gather, error) {
	const windowSamples = 64
	shape, err := checkChannels(channels, masks)
	if err != nil {
		return nil, err
	}
	fill, overlap, defaults := (*system).fill, windowSamples/2, Options{Iterations: 1200, Eps: 0.05}
	if options.Paper {
		fill, overlap, defaults = (*system).fillAsPublished, 0, Options{Iterations: 1000}
	}
	options.Iterations, options.Eps = cmp.Or(options.Iterations, defaults.Iterations), cmp.Or(options.Eps, defaults.Eps)
	if options.Iterations < 0 || !(options.Eps >= 0) {
		return nil, errors.New("the iterations and eps must be positive")
	}
	s, err := newSystem(shape, channels, masks, options.Spacing)
	if err != nil {
		return nil, err
	}
	filled := make([]*gather.Gather, shape.Shots)
	for shot := range filled {
		filled[shot] = gather.New(shape.Samples, shape.Receivers)
	}
	tiling := gather.NewTiling(gather.Spans(shape.Samples, windowSamples, overlap), []gather.Span{{End: 1}})
	problem := s.identify(options)
	// Windows are solved a thread's worth at a time, and added in their order.
	for first := 0; first < len(tiling.Tiles); first += env.Workers() {
		tiles := tiling.Tiles[first:min(first+env.Workers(), len(tiling.Tiles))]
		results, err := subtask.Run(task.Env{Threads: env.Threads}, len(tiles), nil, func(i int, _ task.Env) (*gather.Gather, error) {
			span := tiles[i].Samples
			return memo.Gather(options.Checkpoint, memo.Digest(nil, problem, span.Start), span.Len(), shape.Receivers*shape.Shots, func() (*gather.Gather, error) {
				return fill(s, span, tiling.Root(first+i).Data, options)
			})
		})
		if err != nil {
			return nil, err
		}
		for i, result := range results {
			for ix := range result.Traces {
				to := filled[ix/shape.Receivers].Trace(ix % shape.Receivers)[tiles[i].Samples.Start:tiles[i].Samples.End]
				simd.Add(to, to, result.Trace(ix))
			}
		}
		env.Progress(first+len(tiles), len(tiling.Tiles))
	}
	return filled, nil
}

// identify digests all that decides the result, if there are checkpoints to name.
func (s *system) identify(o Options) string {
	if o.Checkpoint == "" {
		return ""
	}
	var shots []*gather.Gather
	var orders []Order
	for _, channel := range s.channels {
		shots, orders = append(shots, channel.Shots...), append(orders, channel.Order)
	}
	return memo.Digest(shots, "gradinterp", orders, s.traces, s.receivers.recorded, s.sources.recorded, o.Spacing, o.Iterations, o.Eps, o.Paper)
}

func checkChannels(channels []Channel, masks []*gather.Mask) (Shape, error) {
	if len(channels) == 0 || channels[0].Order != (Order{}) || len(channels[0].Shots) == 0 || len(masks) != len(channels[0].Shots) {
		return Shape{}, errors.New("the first channel must be the data, with a mask for each shot")
	}
	first := channels[0].Shots[0]
	shape := Shape{first.Samples, first.Traces, len(masks)}
	for i, channel := range channels {
		if err := channel.Order.check(shape); err != nil {
			return shape, err
		}
		if slices.ContainsFunc(channels[:i], func(earlier Channel) bool { return earlier.Order == channel.Order }) {
			return shape, fmt.Errorf("the derivative of order %v is given twice", channel.Order)
		}
		if len(channel.Shots) != shape.Shots || slices.ContainsFunc(channel.Shots, func(g *gather.Gather) bool { return !g.SameShape(first) }) {
			return shape, fmt.Errorf("the derivative of order %v is not %d x %d x %d like the data", channel.Order, shape.Samples, shape.Receivers, shape.Shots)
		}
	}
	if slices.ContainsFunc(masks, func(m *gather.Mask) bool { return m.Samples != shape.Samples || m.Traces != shape.Receivers }) {
		return shape, fmt.Errorf("a mask is not %d x %d like the data", shape.Samples, shape.Receivers)
	}
	return shape, nil
}

// corner estimates the prior's corner along one axis from the energy of the
// pure derivatives, which is the data's times a power of the wavenumber. With no
// such derivative, the recorded traces must suffice: their own Nyquist serves.
func corner(energies map[Order]float64, first, second Order, recordedShare float64) float64 {
	k := math.Pi * recordedShare / 2
	if energy, ok := energies[first]; ok {
		k = math.Sqrt(energy / energies[Order{}])
	} else if energy, ok := energies[second]; ok {
		k = math.Pow(energy/energies[Order{}], 0.25)
	}
	if !(k > 0.05) {
		return 0.05
	}
	return min(k, math.Pi)
}
