// Package radar reads the ground-penetrating radar formats of GSSI, Sensors & Software and MALA.
// All three hold little-endian traces of one length, along a line.
package radar

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

func init() {
	format.Register(format.Format{Name: "dzt", Title: "DZT", Extension: ".dzt", Matches: isDZT, Takes: []string{"name"}, Open: openDZT})
	format.Register(format.Format{Name: "dt1", Title: "DT1", Extension: ".dt1", Matches: isDT1, Takes: []string{"companion"}, Open: openDT1})
	format.Register(format.Format{Name: "rd3", Title: "RD3", Extension: ".rd3", Matches: isRD3, Takes: []string{"companion", "sample"}, Open: openRD3})
}

const nanosecond = 1e-9

var (
	int16Form = stored.Form{Size: 2, Signed: true, Little: true}
	int32Form = stored.Form{Size: 4, Signed: true, Little: true}
	floatForm = stored.Form{Size: 4, Float: true, Little: true}

	scanKey, midpointKey, sourceKey = segy.MustKey("cdp"), segy.MustKey("cdpx"), segy.MustKey("sx")
)

// profile is a radar line. A scan is the traces of all channels at one place.
type profile struct {
	in    *format.Input
	title string
	text  []string

	first, scanBytes int64 // where the first scan begins, and its size
	scans            int64
	// channels has the offset in a scan of each channel's samples.
	channels []int64
	form     stored.Form
	samples  int
	interval float64 // seconds

	// position returns where a scan was made. It is nil if the scans were triggered by time.
	position func(scan int64) format.Point
	unit     string

	// finishHeader and finishSamples may be nil. The former is given the offset of the trace's samples.
	finishHeader  func(h *segy.Header, offset int64) error
	finishSamples func(samples []float64)

	warnings, notes []string
}

// countScans takes the number of scans from the file's size, and compares it with any that a header states.
func (p *profile) countScans(stated float64) error {
	data := p.in.Size() - p.first
	if data < p.scanBytes {
		return fmt.Errorf("the %s file has %d bytes, and its first trace ends at %d: it is cut short", p.title, p.in.Size(), p.first+p.scanBytes)
	}
	p.scans = data / p.scanBytes
	if over := data % p.scanBytes; over != 0 {
		return fmt.Errorf("the %s file has %d scans of %d samples and %d bytes over: it is cut short or damaged; its first %d bytes are whole scans",
			p.title, p.scans, p.samples, over, p.in.Size()-over)
	}
	if stated > 0 && stated != float64(p.scans) {
		p.warnings = append(p.warnings, fmt.Sprintf("the text header counts %g traces but the file holds %d, which are read", stated, p.scans))
	}
	return nil
}

// spaceEvenly sets the positions, if the step is one.
func (p *profile) spaceEvenly(start, step float64) {
	if step != 0 && math.Abs(step) < 1e6 {
		p.position = func(scan int64) format.Point { return format.Point{X: start + float64(scan)*step} }
	}
}

func (p *profile) noteTimeZero(seconds float64) {
	if seconds != 0 && math.Abs(seconds) < 1 {
		p.notes = append(p.notes, fmt.Sprintf("time counts from the first sample; o1=%.6g counts it from the radar's time zero", -seconds))
	}
}

// file presents one channel after another, with the source and the receiver of a trace at the antenna's centre.
func (p *profile) file() (*format.File, error) {
	var positions format.Positions
	for scan := int64(0); p.position != nil && scan < p.scans; scan++ {
		if err := positions.Cover(p.position(scan)); err != nil {
			return nil, fmt.Errorf("%w: the %s file is damaged", err, p.title)
		}
	}
	offsetOf := func(trace int64) int64 { return p.first + trace%p.scans*p.scanBytes + p.channels[trace/p.scans] }
	recording := format.Recording{
		Text: append([]string{"RADAR, FROM " + strings.ToUpper(p.title) + ". 16-BIT INTERVALS ARE PICOSECONDS"}, p.text...),
		Type: sample.Float32, Samples: p.samples, Interval: p.interval, Traces: p.scans * int64(len(p.channels)), Warnings: p.warnings,
		Header: func(trace int64, h *segy.Header) error {
			h[scanKey] = int32(trace%p.scans + 1)
			if len(p.channels) > 1 {
				h[segy.Record] = int32(trace/p.scans + 1)
			}
			if p.position != nil {
				at := p.position(trace % p.scans)
				positions.Place(h, at, at)
				h[midpointKey] = h[sourceKey]
			}
			if p.finishHeader == nil {
				return nil
			}
			return p.finishHeader(h, offsetOf(trace))
		},
		Read: func(trace int64, samples []float64) error {
			raw, err := p.in.Bytes(offsetOf(trace), p.samples*p.form.Size)
			if err != nil {
				return err
			}
			stored.Decode(samples, raw, p.form)
			if p.finishSamples != nil {
				p.finishSamples(samples)
			}
			return nil
		},
	}
	if p.form == int32Form {
		recording.Type = sample.Int32
	}
	if p.position != nil {
		recording.Unit = p.unit
	}
	file := &format.File{Title: p.title + " radar, of " + typeName(p.form), Notes: p.notes, Line: p.line()}
	var err error
	file.Traces, err = recording.Open()
	return file, err
}

func typeName(form stored.Form) string {
	name := "uint"
	if form.Float {
		name = "float"
	} else if form.Signed {
		name = "int"
	}
	return fmt.Sprint(name, 8*form.Size)
}

// line returns the axis of distance, if there is one channel and its scans are evenly spaced.
func (p *profile) line() rsf.Axis {
	if p.position == nil || len(p.channels) > 1 || p.scans < 2 {
		return rsf.Axis{}
	}
	start := p.position(0).X
	step := decimal(float32((p.position(p.scans-1).X - start) / float64(p.scans-1)))
	if coarse, _ := strconv.ParseFloat(fmt.Sprintf("%.5g", step), 64); math.Abs(coarse/step-1) < 1e-6 {
		step = coarse
	}
	for scan := range p.scans {
		if !(math.Abs(p.position(scan).X-start-float64(scan)*step) < math.Abs(step)/20) {
			return rsf.Axis{}
		}
	}
	return rsf.Axis{N: int(p.scans), Origin: start, Step: step, Label: "Distance", Unit: p.unit}
}

// floatAt returns a float32 of a header as the decimal number that was meant.
func floatAt(raw []byte, offset int) float64 {
	return decimal(math.Float32frombits(stored.Word32(raw[offset:], true)))
}

func decimal(value float32) float64 {
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(value), 'g', -1, 32), 64)
	return wide
}

// errNoCompanion means that no text header lies beside the data.
var errNoCompanion = errors.New("no text header")

// pair finds the data and the text header of a format that keeps them in two files. The input may be either.
func pair(in *format.Input, options format.Options, textExtension string, dataExtensions ...string) (data *format.Input, lines []string, err error) {
	data, text := in, in
	switch path := in.Beside(textExtension); {
	case options.Companion != "":
		text, err = in.Other(options.Companion)
	case in.HasExtension(textExtension):
		data, err = dataBeside(in, dataExtensions)
	case path == "":
		return in, nil, errNoCompanion
	default:
		text, err = in.Other(path)
	}
	if err == nil {
		lines, err = text.Lines()
	}
	return data, lines, err
}

func dataBeside(text *format.Input, extensions []string) (*format.Input, error) {
	for _, extension := range extensions {
		if path := text.Beside(extension); path != "" {
			return text.Other(path)
		}
	}
	return nil, fmt.Errorf("%q is a radar file's text header, and no %s file lies beside it; give the data with <", text.Name, extensions[0])
}

// parseFields reads lines of a keyword, a separator and a value. It also returns the lines that are not blank.
func parseFields(lines []string, separator string) (fields format.Fields, text []string) {
	fields = format.Fields{}
	for _, line := range lines {
		if keyword, value, found := strings.Cut(line, separator); found {
			fields[strings.Join(strings.Fields(strings.ToUpper(keyword)), " ")] = strings.TrimSpace(value)
		}
		if strings.TrimSpace(line) != "" {
			text = append(text, line)
		}
	}
	return fields, text
}
