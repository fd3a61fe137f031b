package convert

import (
	"cmp"
	"errors"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/lib/npy"
	"github.com/tracefill/tracefill/rsf"
)

// Keys by which an imported array returns as one.
const (
	// rankKey keeps its number of axes, which RSF loses if the last have length 1.
	rankKey = "npy_rank"
	// arrayFormatKey and arrayNameKey keep the format and the name that it had, if the format is not NumPy's.
	arrayFormatKey, arrayNameKey = "array_format", "array_name"
)

func importArray(file *format.File, options ImportOptions, outputs Outputs) error {
	grid := options.Grid
	switch {
	case grid.Gather != nil || grid.Keys != nil || grid.Relative || grid.List || grid.Layout || grid.Pairs || grid.Set != nil || grid.Angle != nil || grid.Origin != nil ||
		outputs.Headers != nil || outputs.Text != nil || options.Weight != nil || options.Align != nil:
		return errors.New("an array has no headers, so gather=, key=, coord=, tfile=, hfile= and the like do not apply")
	case slices.ContainsFunc(grid.Axes[:], func(a binning.AxisOptions) bool { return a.Count != 0 }):
		return errors.New("the array states its own type and shape, so n2= and later lengths do not apply")
	}
	axes := arrayAxes(file.Array.Shape, options)
	header := rsf.NewHeader(axes...)
	header.SetInt(rankKey, len(axes))
	if returns := exportFormat(file); returns != NPY {
		header.SetText(arrayFormatKey, string(returns))
	}
	if file.Name != "" {
		header.SetText(arrayNameKey, file.Name)
	}
	data, err := outputs.Data(header)
	if err != nil {
		return err
	}
	mask, err := outputs.createMask(axes)
	if err != nil {
		return err
	}
	var others []*rsf.Writer
	if outputs.Doubles != nil {
		doubles, err := outputs.Doubles(rsf.NewHeader(axes...))
		if err == nil {
			others, err = append(others, doubles), file.Array.StreamDoubles(doubles.WriteDoubles)
		}
		if err != nil {
			return err
		}
	}
	if mask != nil {
		others = append(others, mask)
		if err := flagTraces(file.Array, func(flag int32) error { return mask.WriteInts([]int32{flag}) }); err != nil {
			return err
		}
	}
	// The next filter in a pipe opens the other files once it has the data's header.
	if outputs.Piped {
		if err := rsf.CloseAll(others...); err != nil {
			return err
		}
	}
	return file.Array.Stream(data.WriteFloats)
}

// exportFormat returns the format in which an array is written again: its own, if that can be written.
func exportFormat(file *format.File) Format {
	if format.Named(file.Format).Frame == nil {
		return NPY
	}
	return Format(file.Format)
}

// flagTraces passes on a flag for each trace of an array: 1 if it is usable.
func flagTraces(reader *npy.Reader, flag func(int32) error) error {
	var state survey.Usability
	samples := reader.Shape[len(reader.Shape)-1]
	left := samples // in the current trace
	return reader.Stream(func(values []float32) error {
		for rest := values; len(rest) > 0; {
			n := min(left, len(rest))
			state.See(rest[:n])
			rest, left = rest[n:], left-n
			if left == 0 {
				if err := flag(state.Flag()); err != nil {
					return err
				}
				state, left = survey.Usability{}, samples
			}
		}
		return nil
	})
}

// arrayAxes leaves out any sampling that the user did not give, so that a filter
// which needs it can say so.
func arrayAxes(shape []int, options ImportOptions) []rsf.Axis {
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
