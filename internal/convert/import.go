// Package convert turns files of other formats into RSF and back. Both ways it holds one trace
// at a time, and the headers of a few gathers or, packed, those of a survey.
package convert

import (
	"errors"
	"slices"

	"github.com/tracefill/tracefill/internal/binning"
	"github.com/tracefill/tracefill/internal/format"
	_ "github.com/tracefill/tracefill/internal/format/all" // registers the formats
	"github.com/tracefill/tracefill/internal/format/stations"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/task"
	"github.com/tracefill/tracefill/rsf"
)

// Format is a kind of file that is written.
type Format string

// The formats that the export must tell apart.
const (
	SEGY Format = "segy"
	SU   Format = "su"
	NPY  Format = "npy"
)

// Formats lists all that are written.
func Formats() []Format {
	formats := []Format{SEGY, SU}
	for _, name := range format.Names() {
		if format.Named(name).Frame != nil {
			formats = append(formats, Format(name))
		}
	}
	return formats
}

// ImportOptions override what a file says, and ask for a grid. The zero value
// reads the file as it is.
type ImportOptions struct {
	Reading format.Options
	// Tables give the traces their positions.
	Tables stations.Options
	// Start and Interval describe axis 1, in seconds.
	Start    *float64
	Interval float64
	Grid     binning.GridOptions
	// Weight applies each trace's weighting factor, and Align its delay. Nil does so
	// in gathers and on grids, if these differ between traces.
	Weight, Align *bool
}

// Outputs are where Import writes. All but Data may be nil.
type Outputs struct {
	Data, Mask tfile.Create
	// Coordinates is needed for a list.
	Coordinates tfile.Create
	// Headers is the tfile, which lies at HeadersPath.
	Headers     tfile.Create
	HeadersPath string
	// Originals is called, after the last trace, only if some trace cannot be
	// restored from float32. It must create OriginalsPath(HeadersPath).
	Originals tfile.Create
	// Doubles gets an array without the rounding to float32.
	Doubles tfile.Create
	// Piped says that another program reads Data as it is written, and then needs the other files.
	Piped bool
	// Text receives the text headers.
	Text func(string) error
}

// Open reads a file's headers, and gives its traces the positions of any tables.
func Open(in *format.Input, options ImportOptions) (*format.File, error) {
	file, err := format.Open(in, options.Reading)
	if err != nil {
		return nil, err
	}
	return file, stations.Apply(file, in, options.Tables)
}

// Import reads a file of any registered format and writes it as RSF.
func Import(in *format.Input, options ImportOptions, outputs Outputs, env task.Env) error {
	if slices.Contains(format.Named(options.Reading.Format).Takes, "n2") {
		// The lengths are the file's own, and not those of a grid.
		for i := range options.Grid.Axes {
			axis := &options.Grid.Axes[i]
			options.Reading.Lengths, axis.Count = append(options.Reading.Lengths, axis.Count), 0
		}
	}
	file, err := Open(in, options)
	switch {
	case err != nil:
		return err
	case file.Array != nil:
		return importArray(file, options, outputs)
	case outputs.Doubles != nil:
		return errors.New("doubles= is for arrays; tfile= keeps the exact samples of traces that have headers")
	}
	for _, warning := range file.Traces.Warnings {
		env.Warnf("%s", warning)
	}
	if err := importTraces(file, options, outputs, env); err != nil || outputs.Text == nil {
		return err
	}
	return outputs.Text(file.Traces.Text())
}

// createMask opens the mask of data with the given axes, if one is wanted.
func (o Outputs) createMask(axes []rsf.Axis) (*rsf.Writer, error) {
	if o.Mask == nil {
		return nil, nil
	}
	return o.Mask(rsf.NewHeader(append(axes[1:len(axes):len(axes)], rsf.Axis{N: 1})...))
}
