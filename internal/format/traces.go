package format

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/tracefill/tracefill/internal/stored"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
)

// Recording describes the traces of another format, so that they can be read as a SEG-Y file that is never written.
type Recording struct {
	// Text goes into the text header, as far as it fits.
	Text []string
	// Type holds every sample exactly: Float32, Int32 or Float64.
	Type     sample.Type
	Samples  int
	Interval float64 // seconds; 0 if unknown
	Unit     string  // "m", "ft" or ""
	Traces   int64
	// Ensemble is the number of traces in a record, if that is fixed.
	Ensemble int
	Warnings []string
	// Header sets a trace's keys. The sequence numbers, the sampling and trid=1 are there already.
	Header func(trace int64, h *segy.Header) error
	// Read sets a trace's samples, which start as zeros.
	Read func(trace int64, samples []float64) error
}

// Open returns the traces as big-endian SEG-Y.
func (r Recording) Open() (*segy.Reader, error) {
	if r.Samples < 1 || r.Samples > segy.MaxSamples || r.Traces < 1 || r.Traces > math.MaxInt32 {
		return nil, fmt.Errorf("the file has %d traces of %d samples; it needs one of each, and a trace may have %d", r.Traces, r.Samples, segy.MaxSamples)
	}
	layout, picoseconds, err := r.layout()
	if err != nil {
		return nil, err
	}
	samples := make([]float64, r.Samples)
	reader, err := Assembly{
		Layout: layout, Traces: r.Traces,
		Header: func(trace int64, h *segy.Header) error {
			*h = segy.Header{}
			h[segy.LineSequence], h[segy.FileSequence], h[segy.TraceID] = int32(trace+1), int32(trace+1), segy.Live
			layout.Stamp(h)
			if picoseconds > 0 {
				h[segy.Interval] = int32(int16(picoseconds))
			}
			return r.Header(trace, h)
		},
		Body: func(trace int64, body []byte) error {
			clear(samples)
			err := r.Read(trace, samples)
			encode(body, samples, r.Type)
			return err
		},
	}.Open()
	if err == nil {
		reader.Warnings = r.Warnings
	}
	return reader, err
}

// layout also returns the interval in picoseconds, if it is a radar's. Revision 2 states that in full, and then disregards
// the 16-bit fields. Those get picoseconds, where radar programs look for them.
func (r Recording) layout() (layout *segy.Layout, picoseconds uint16, err error) {
	const cards, columns, atInterval = 40, 76, 3216
	var text strings.Builder
	for i, line := range r.Text[:min(len(r.Text), cards)] {
		fmt.Fprintf(&text, "C%2d %.*s\n", i+1, columns, strings.Join(strings.Fields(line), " "))
	}
	layout = segy.NewLayout(text.String(), false)
	layout.SetLengthUnit(r.Unit)
	if err := layout.SetCodec(sample.Codec{Type: r.Type}); err != nil {
		return nil, 0, err
	}
	micros := Rounded(r.Interval * 1e6)
	if !(micros >= 0 && micros < 1e12) {
		return nil, 0, fmt.Errorf("the sample interval is %g s: the file is damaged", r.Interval)
	}
	if err := layout.SetSampling(r.Samples, micros); err != nil {
		return nil, 0, err
	}
	layout.SetEnsemble(r.Ensemble)
	if micros*1e6 <= math.MaxUint16 {
		picoseconds = uint16(math.Round(micros * 1e6))
		binary.BigEndian.PutUint16(layout.Preamble[atInterval:], picoseconds)
	}
	return layout, picoseconds, nil
}

func encode(body []byte, samples []float64, t sample.Type) {
	for i, v := range samples {
		switch t {
		case sample.Float64:
			stored.PutWord(body[8*i:], 8, math.Float64bits(v), false)
		case sample.Int32:
			stored.PutWord32(body[4*i:], uint32(int32(v)), false)
		default:
			stored.PutWord32(body[4*i:], math.Float32bits(float32(v)), false)
		}
	}
}

// Assembly is a SEG-Y or SU file that is put together as it is read.
type Assembly struct {
	Layout *segy.Layout
	Traces int64
	// Ends has the end of each trace, from the start of the first, if the layout is ragged.
	Ends   []int64
	Header func(trace int64, h *segy.Header) error
	// Body fills in what follows a trace's header.
	Body func(trace int64, body []byte) error
}

// Open returns its reader, whose warnings are left to the caller.
func (a Assembly) Open() (*segy.Reader, error) {
	l := a.Layout
	overrides := segy.Overrides{Format: "segy", Endian: strings.TrimSuffix(ByteOrder(l.Codec.Little), "-endian"), Type: l.Codec.Type}
	if l.SU {
		overrides.Format = "su"
	}
	if !l.Ragged {
		overrides.Samples = l.Samples
	}
	file := &assembled{Assembly: a, held: -1}
	return segy.Open(file, file.start(a.Traces)+int64(len(l.Trailer)), overrides)
}

type assembled struct {
	Assembly
	header [segy.TraceHeaderBytes]byte
	body   []byte
	held   int64 // the trace whose body that is
}

// start returns the offset of a trace, or of the trailer.
func (a *assembled) start(trace int64) int64 {
	if a.Layout.Ragged && trace > 0 {
		return int64(len(a.Layout.Preamble)) + a.Ends[trace-1]
	}
	return int64(len(a.Layout.Preamble)) + trace*int64(a.Layout.TraceBytes(a.Layout.Samples))
}

func (a *assembled) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		piece, err := a.pieceAt(offset + int64(n))
		if err != nil {
			return n, err
		}
		n += copy(p[n:], piece)
	}
	return n, nil
}

// pieceAt returns the bytes from an offset to the end of the header or body in which it lies.
func (a *assembled) pieceAt(offset int64) ([]byte, error) {
	first, end := a.start(0), a.start(a.Traces)
	switch {
	case offset < first:
		return a.Layout.Preamble[offset:], nil
	case offset >= end+int64(len(a.Layout.Trailer)):
		return nil, io.EOF
	case offset >= end:
		return a.Layout.Trailer[offset-end:], nil
	}
	trace := int64(sort.Search(int(a.Traces), func(i int) bool { return a.start(int64(i)+1) > offset }))
	within := offset - a.start(trace)
	if within < segy.TraceHeaderBytes {
		var h segy.Header
		err := a.Header(trace, &h)
		h.Encode(a.header[:], a.Layout.Codec.Little)
		return a.header[within:], err
	}
	if trace != a.held {
		size := int(a.start(trace+1)-a.start(trace)) - segy.TraceHeaderBytes
		a.body, a.held = slices.Grow(a.body[:0], size)[:size], -1
		if err := a.Body(trace, a.body); err != nil {
			return nil, err
		}
		a.held = trace
	}
	return a.body[within-segy.TraceHeaderBytes:], nil
}
