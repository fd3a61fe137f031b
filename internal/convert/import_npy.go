package convert

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/rsf"
)

// rankKey keeps the number of axes of an imported array, which RSF loses if the last have length 1.
const rankKey = "npy_rank"

func importNPY(file io.ReaderAt, size int64, options ImportOptions, outputs Outputs) error {
	reader, err := npy.Open(file, size)
	if err != nil {
		return err
	}
	grid := options.Grid
	switch {
	case grid.Gather != nil || grid.Keys != nil || grid.Relative || grid.List || grid.Angle != nil || grid.Origin != nil ||
		outputs.Headers != nil || outputs.Text != nil || options.Weight != nil || options.Align != nil:
		return errors.New("a .npy file has no headers, so gather=, key=, coord=, tfile=, hfile= and the like do not apply")
	case options.Endian != "" || options.Type != "" || options.Samples != 0 || slices.ContainsFunc(grid.Axes[:], func(a binning.AxisOptions) bool { return a.Count != 0 }):
		return errors.New("a .npy file states its own type and shape, so endian=, sample=, n1= and n2= do not apply")
	case len(reader.Shape) > rsf.MaxAxes:
		return fmt.Errorf("the array has %d axes and RSF holds %d; merge some", len(reader.Shape), rsf.MaxAxes)
	case options.Transpose && options.Axes != nil:
		return errors.New("give transp= or axes=, not both")
	}
	order := options.Axes
	if rank := len(reader.Shape); options.Transpose && rank > 1 {
		for i := range rank - 2 {
			order = append(order, i)
		}
		order = append(order, rank-1, rank-2)
	}
	if order != nil {
		if err := reader.Transpose(order); err != nil {
			return err
		}
	}
	axes := npyAxes(reader.Shape, options)
	header := rsf.NewHeader(axes...)
	header.SetInt(rankKey, len(axes))
	data, err := outputs.Data(header)
	if err != nil {
		return err
	}
	mask, err := outputs.createMask(axes)
	if err != nil {
		return err
	}
	if mask == nil {
		return reader.Stream(data.WriteFloats)
	}
	return streamTraces(reader, data.WriteFloats, func(flag int32) error { return mask.WriteInts([]int32{flag}) })
}

// streamTraces passes on an array's samples in pieces, and a flag for each trace: 1 if it is usable.
func streamTraces(reader *npy.Reader, write func([]float32) error, flag func(int32) error) error {
	var state survey.Usability
	samples := reader.Shape[len(reader.Shape)-1]
	left := samples // in the current trace
	return reader.Stream(func(values []float32) error {
		for rest := values; len(rest) > 0; {
			n := min(left, len(rest))
			state.See(rest[:n])
			if rest, left = rest[n:], left-n; left == 0 {
				if err := flag(state.Flag()); err != nil {
					return err
				}
				state, left = survey.Usability{}, samples
			}
		}
		return write(values)
	})
}

// npyAxes leaves out any sampling that the user did not give, so that a filter
// which needs it can say so.
func npyAxes(shape []int, options ImportOptions) []rsf.Axis {
	var axes []rsf.Axis
	for _, n := range slices.Backward(shape) {
		axes = append(axes, rsf.Axis{N: n})
	}
	for i, given := range append([]binning.AxisOptions{{Origin: options.Start, Step: options.Interval}}, options.Grid.Axes[:]...) {
		if i < len(axes) {
			axes[i].Origin, axes[i].Step = *cmp.Or(given.Origin, new(float64)), given.Step
		}
	}
	if options.Interval != 0 {
		axes[0].Label, axes[0].Unit = "Time", "s"
	}
	return axes
}
