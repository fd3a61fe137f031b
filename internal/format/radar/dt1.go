package radar

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/segy"
)

// Each trace of a DT1 file starts with 25 floats and a comment. The sampling is in the text of an HD file.
const (
	dt1HeaderBytes = 128

	atDT1Number      = 0
	atDT1Position    = 4
	atDT1Samples     = 8
	atDT1Elevation   = 12
	atDT1SampleBytes = 20
)

// parseDT1 returns the number of samples and the size of one that a trace header states.
func parseDT1(raw []byte) (samples, size int, valid bool) {
	if len(raw) < dt1HeaderBytes {
		return 0, 0, false
	}
	count, width := floatAt(raw, atDT1Samples), floatAt(raw, atDT1SampleBytes)
	if !(count >= 2 && count <= segy.MaxSamples && count == math.Round(count)) || width != 0 && width != 2 && width != 4 {
		return 0, 0, false
	}
	return int(count), max(2, int(width)), true
}

// isDT1 looks for floats that are whole numbers. In SEG-Y and SU those bytes are text or small integers.
func isDT1(in *format.Input) bool {
	_, _, valid := parseDT1(in.Start)
	if !valid {
		return in.HasExtension(".hd") && in.Beside(".dt1") != ""
	}
	number := floatAt(in.Start, atDT1Number)
	return in.HasExtension(".dt1") || number == math.Round(number) && number >= 0 && number < 1e7 && floatAt(in.Start, atDT1SampleBytes) != 0
}

func openDT1(in *format.Input, options format.Options) (*format.File, error) {
	data, lines, err := pair(in, options, ".HD", ".DT1")
	p := &profile{in: data, title: "Sensors & Software DT1", channels: []int64{dt1HeaderBytes}, form: int16Form}
	if errors.Is(err, errNoCompanion) {
		p.warnings = append(p.warnings, "no HD file was found beside the DT1 file, so its sampling and units are not known; companion= names it")
	} else if err != nil {
		return nil, err
	}
	samples, size, valid := parseDT1(data.Start)
	if !valid {
		return nil, errors.New("the input does not start with a DT1 trace header; leave out format= to find what it is")
	}
	if size == floatForm.Size {
		p.form = floatForm
	}
	p.samples, p.scanBytes = samples, int64(dt1HeaderBytes+samples*size)
	var fields format.Fields
	fields, p.text = parseFields(lines, "=")
	if stated := fields.Number("NUMBER OF PTS/TRC"); lines != nil && stated != float64(samples) {
		return nil, fmt.Errorf("the HD file gives NUMBER OF PTS/TRC as %g, and the DT1 file's traces have %d: they do not belong together; companion= names the right one", stated, samples)
	}
	if err := p.countScans(fields.Number("NUMBER OF TRACES")); err != nil {
		return nil, err
	}
	p.interval = fields.Number("TOTAL TIME WINDOW") * nanosecond / float64(samples)
	p.noteTimeZero(fields.Number("TIMEZERO AT POINT") * p.interval)
	p.unit = map[string]string{"m": "m", "metres": "m", "meters": "m", "ft": "ft", "feet": "ft"}[strings.ToLower(fields["POSITION UNITS"])]
	places, err := readDT1Places(p)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(places, func(at format.Point) bool { return at.X != places[0].X }) {
		p.position = func(scan int64) format.Point { return places[scan] }
	} else {
		p.spaceEvenly(fields.Number("STARTING POSITION"), fields.Number("STEP SIZE USED"))
	}
	return p.file()
}

// readDT1Places also checks that every trace has the first one's length.
func readDT1Places(p *profile) ([]format.Point, error) {
	places := make([]format.Point, p.scans)
	for scan := range places {
		raw, err := p.in.Bytes(int64(scan)*p.scanBytes, dt1HeaderBytes)
		if err != nil {
			return nil, err
		}
		if samples := floatAt(raw, atDT1Samples); samples != float64(p.samples) {
			return nil, fmt.Errorf("trace %d of the DT1 file claims %g samples, and the first %d: the file is damaged", scan, samples, p.samples)
		}
		places[scan] = format.Point{X: floatAt(raw, atDT1Position), Z: floatAt(raw, atDT1Elevation)}
	}
	return places, nil
}
