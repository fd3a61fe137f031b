package stream_test

import (
	"errors"
	"github.com/tracefill/tracefill/lib/cli"
	"github.com/tracefill/tracefill/lib/gather"
	"github.com/tracefill/tracefill/lib/stream"
	"github.com/tracefill/tracefill/rsf"
)

// ramp writes a volume whose samples count up from 1, and which is therefore
// linear along every axis. Traces that miss the lattice of every= are zero.
func ramp() {
	cmd := cli.New(cli.Manual{Name: "sframp", NoInput: true})
	var lengths []int
	every, scale := 1, 1.0
	cmd.Ints(&lengths, "n", "")
	cmd.Int(&every, "every", "")
	var alternate bool
	cmd.Bool(&alternate, "alternate", "the sign of every other sample, for traces without a bias")
	cmd.Float(&scale, "scale", "")
	cmd.Run(func() error {
		var axes []rsf.Axis
		for _, n := range lengths {
			axes = append(axes, rsf.Axis{N: n, Step: 1})
		}
		header := rsf.NewHeader(axes...)
		out, err := cmd.Stdout(header)
		if err != nil {
			return err
		}
		g := gather.New(lengths[0], header.Count(2))
		for i := range g.Data {
			if i/g.Samples%lengths[1]%every == 0 {
				g.Data[i] = float32(scale * float64(i+1))
			}
			if alternate && i%2 == 1 && g.Data[i] != 0 {
				g.Data[i] = -g.Data[i]
			}
		}
		return out.WriteFloats(g.Data)
	})
}

// blocks interpolates linearly along each axis in turn, which restores a ramp
// whatever the blocks are. With mean=y it gives each block's mean, which shows them.
func blocks() {
	cmd := cli.New(cli.Manual{Name: "sfblocks"})
	var mean, windows, sample bool
	failAt := -1
	job := stream.Fill(cmd).WithDims(5).WithCheckpoint(func() []any { return []any{mean} })
	cmd.Bool(&mean, "mean", "")
	cmd.Bool(&windows, "windows", "")
	cmd.Bool(&sample, "sample", "print the first sample of three items")
	cmd.Int(&failAt, "failat", "the halo before a block, along the last axis")
	dip, dipOut, figure := job.Dip(""), job.DipOut(), job.Figure("level", "dB")
	job.Regroup = func(*rsf.Header) error {
		if windows {
			job.WithTimeWindows()
		}
		if sample {
			job.Sample = func(count int, load func(float64) (*stream.Item, error)) error {
				for _, share := range []float64{0.9, 0.5, 0} {
					item, err := load(share)
					if err != nil {
						return err
					}
					cmd.Notef("%g of %d: %.0f", share, count, item.Data.Data[0])
				}
				return nil
			}
		}
		return nil
	}
	job.Main(func(item *stream.Item) (*gather.Gather, error) {
		if item.Wanted[len(item.Grid)-1].Start == failAt {
			return nil, errors.New("it failed")
		}
		item.Env.Logf("worked on")
		if item.IsTimeWindow() {
			item.Env.Warnf("a window from %g", item.Time.Origin)
		}
		dipOut.Put(item, dip.PlanesOf(item)...)
		figure.Put(item, float64(item.Wanted[len(item.Grid)-1].Start))
		result := interpolateLines(item.Volume(), item.Mask)
		if mean {
			var sum float32
			for _, v := range item.Data.Data {
				sum += v
			}
			sum /= float32(item.Mask.Count())
			for i := range result.Data {
				result.Data[i] = sum
			}
		}
		for trace := range result.Traces {
			for axis, span := range item.Wanted {
				if at := item.Grid.Node(trace)[axis]; at < span.Start || at >= span.End {
					result.Trace(trace)[0] = -1e9 // the halo must not be used
				}
			}
		}
		return result, nil
	})
}

func interpolateLines(v gather.Volume, mask *gather.Mask) *gather.Gather {
	out, known := v.Clone(), make([]bool, v.Traces)
	for _, trace := range mask.RecordedTraces() {
		known[trace] = true
	}
	for axis, n := range v.Grid {
		stride := v.Grid.Stride(axis)
		for trace := range known {
			at, ahead := v.Grid.Node(trace)[axis], 1
			for at+ahead < n && !known[trace+ahead*stride] {
				ahead++
			}
			for step := 1; known[trace] && at+ahead < n && step < ahead; step++ {
				for it, left := range out.Trace(trace) {
					out.Trace(trace + step*stride)[it] = left + (out.At(it, trace+ahead*stride)-left)*float32(step)/float32(ahead)
				}
				known[trace+step*stride] = true
			}
		}
	}
	return out
}
