package radar

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
)

// An RD3 file holds only samples of 16 bits, and an RD7 file of 32. All else is in the text of a RAD file,
// so they are known by their names.
func isRD3(in *format.Input) bool {
	return slices.ContainsFunc([]string{".rd3", ".rd7", ".rad"}, in.HasExtension)
}

func openRD3(in *format.Input, options format.Options) (*format.File, error) {
	data, lines, err := pair(in, options, ".rad", ".rd3", ".rd7")
	if errors.Is(err, errNoCompanion) {
		return nil, errors.New("MALA's RD3 and RD7 files need their .rad file, and none was found beside the input; companion= names it")
	} else if err != nil {
		return nil, err
	}
	fields, text := parseFields(lines, ":")
	samples := fields.Number("SAMPLES")
	if samples < 1 || samples > segy.MaxSamples || samples != math.Round(samples) {
		return nil, errors.New("the .rad file has no line SAMPLES: with the length of a trace; companion= names the right file")
	}
	p := &profile{in: data, title: "MALA RD3", text: text, channels: []int64{0}, form: int16Form, samples: int(samples), unit: "m"}
	stated := fields.Number("LAST TRACE")
	switch {
	case options.Type != "" && options.Type != sample.Int16 && options.Type != sample.Int32:
		return nil, fmt.Errorf("MALA's samples are int16 in RD3 and int32 in RD7, not %s", options.Type)
	case options.Type == sample.Int16 || options.Type == "" && data.HasExtension(".rd3"):
	case options.Type == sample.Int32 || data.HasExtension(".rd7") || 4*samples*stated == float64(data.Size()):
		p.title, p.form = "MALA RD7", int32Form
	}
	p.scanBytes = int64(p.samples * p.form.Size)
	if err := p.countScans(stated); err != nil {
		return nil, err
	}
	window := fields.Number("TIMEWINDOW") * nanosecond
	p.interval = window / samples
	if megahertz := fields.Number("FREQUENCY"); megahertz > 0 {
		p.interval = 1e-6 / megahertz
		if window > 0 && math.Abs(window/p.interval-samples) > 1+samples/100 {
			p.warnings = append(p.warnings, fmt.Sprintf("the .rad file's FREQUENCY gives an interval of %.6g s and its TIMEWINDOW %.6g s; "+
				"the first is used, unless you give another sample interval", p.interval, window/samples))
		}
	}
	if !fields.Has("DISTANCE FLAG") || fields.Number("DISTANCE FLAG") != 0 {
		p.spaceEvenly(fields.Number("START POSITION"), fields.Number("DISTANCE INTERVAL"))
	}
	return p.file()
}
