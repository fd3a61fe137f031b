package convert

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/rsf"
)

func importNPY(file io.ReaderAt, size int64, options ImportOptions, outputs Outputs) error {
	reader, err := npy.Open(file, size)
	if err != nil {
		return err
	}
	grid := options.Grid
	switch {
	case grid.Gather != nil || grid.Key != "" || grid.Relative || outputs.Headers != nil || outputs.Text != nil:
		return errors.New("a .npy file has no headers, so gather=, key=, relative=, tfile= and hfile= do not apply")
	case options.Endian != "" || options.Type != "" || options.Samples != 0 || grid.Count != 0:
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
	data, err := outputs.Data(rsf.NewHeader(axes...))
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
	var state usability
	left := axes[0].N // in the current trace
	return reader.Stream(func(values []float32) error {
		for rest := values; len(rest) > 0; {
			n := min(left, len(rest))
			state.see(rest[:n])
			if rest, left = rest[n:], left-n; left == 0 {
				if err := mask.WriteInts([]int32{state.flag()}); err != nil {
					return err
				}
				state, left = usability{}, axes[0].N
			}
		}
		return data.WriteFloats(values)
	})
}

// npyAxes leaves out any sampling that the user did not give, so that a filter
// which needs it can say so.
func npyAxes(shape []int, options ImportOptions) []rsf.Axis {
	axes := make([]rsf.Axis, 0, len(shape)+2)
	for _, n := range slices.Backward(shape) {
		axes = append(axes, rsf.Axis{N: n})
	}
	axes = append(axes, rsf.Axis{N: 1}, rsf.Axis{N: 1})
	axes[0].Step, axes[1].Step, axes[2].Step = options.Interval, options.Grid.Step, options.Grid.GatherStep
	if options.Interval != 0 {
		axes[0].Label, axes[0].Unit = "Time", "s"
	}
	if options.Start != nil {
		axes[0].Origin = *options.Start
	}
	if options.Grid.Origin != nil {
		axes[1].Origin = *options.Grid.Origin
	}
	return axes[:len(shape)]
}
