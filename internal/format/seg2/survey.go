package seg2

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/sample"
	"github.com/tracefill/tracefill/lib/segy"
)

// survey gathers the traces of all records.
type survey struct {
	in     *format.Input
	traces []trace
	sizes  []int    // the traces in each record
	text   []string // the strings of the first record and its first trace
	codes  []byte   // the sample formats that occur

	interval, delayError float64 // seconds
	unit                 string
	foreignBytes         int64 // between and after the records
	warnings             []string
}

type trace struct {
	block
	header           segy.Header
	record           int
	source, receiver format.Point
	station          float64 // NaN if it has none
	descaling        float64 // 0 if it has none
	sensor           int32
}

func (s *survey) warn(text string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(text, args...))
}

func (s *survey) file() (*format.File, error) {
	s.numberRecords()
	s.markSensors()
	s.weigh()
	if err := s.place(); err != nil {
		return nil, fmt.Errorf("SEG-2: %w", err)
	}
	byLength := func(a, b trace) int { return cmp.Compare(a.samples, b.samples) }
	shortest, longest := slices.MinFunc(s.traces, byLength).samples, slices.MaxFunc(s.traces, byLength).samples
	if shortest < longest {
		s.warn("traces have %d to %d samples; the shorter ones are padded with zeros", shortest, longest)
	}
	if s.delayError > s.interval/100 {
		s.warn("SEG-Y's headers hold the delay only to within %.3g s; o1= gives the exact one", s.delayError)
	}
	if s.foreignBytes > 0 {
		s.warn("%d bytes between or after the SEG-2 records belong to none, and are passed over", s.foreignBytes)
	}
	recording := format.Recording{
		Text: append([]string{"CONVERTED FROM SEG-2. THE STRINGS OF THE FIRST RECORD AND TRACE:"}, s.text...),
		Type: s.sampleType(), Samples: longest, Interval: s.interval, Unit: s.unit, Traces: int64(len(s.traces)), Warnings: s.warnings,
		Header: func(i int64, h *segy.Header) error {
			for key, value := range s.traces[i].header {
				h[key] = cmp.Or(value, h[key])
			}
			return nil
		},
		Read: func(i int64, samples []float64) error { return s.traces[i].read(s.in, samples) },
	}
	if slices.Min(s.sizes) == slices.Max(s.sizes) {
		recording.Ensemble = s.sizes[0]
	}
	file := &format.File{Title: s.title(), ReceiverStation: func(i int64) float64 { return s.traces[i].station }}
	if !slices.ContainsFunc(s.traces, func(t trace) bool { return format.HasPosition(&t.header) }) {
		file.Notes = []string{format.NoPositions}
	}
	var err error
	file.Traces, err = recording.Open()
	return file, err
}

func (s *survey) title() string {
	var names []string
	for _, code := range s.codes {
		names = append(names, codeNames[code])
	}
	records := "one record"
	if len(s.sizes) > 1 {
		records = fmt.Sprint(len(s.sizes), " records")
	}
	return fmt.Sprintf("SEG-2, %s of %s, %s", records, strings.Join(names, " and "), format.ByteOrder(s.traces[0].little))
}

// sampleType returns the narrowest type that holds all samples. Float32 holds those of 16 and 20 bits.
func (s *survey) sampleType() sample.Type {
	long := slices.Contains(s.codes, int32Code)
	switch {
	case slices.Contains(s.codes, float64Code) || long && slices.Contains(s.codes, float32Code):
		return sample.Float64
	case long:
		return sample.Int32
	}
	return sample.Float32
}

// numberRecords counts the records from 1, unless the numbers that they have tell them apart.
func (s *survey) numberRecords() {
	records := map[int32]int{}
	for _, t := range s.traces {
		number := t.header[segy.Record]
		earlier, taken := records[number]
		if number != 0 && (!taken || earlier == t.record) {
			records[number] = t.record
			continue
		}
		if number != 0 {
			s.warn("records %d and %d both have the number %d, so fldr counts all records from 1", earlier, t.record, number)
		} else if len(records) > 0 {
			s.warn("record %d has no number, so fldr counts all records from 1", t.record)
		}
		for i := range s.traces {
			s.traces[i].header[segy.Record] = int32(s.traces[i].record + 1)
		}
		return
	}
}

// markSensors puts the components into trid, if there are several.
func (s *survey) markSensors() {
	live := func(t trace) bool { return t.header[segy.TraceID] == segy.Live && t.sensor != 0 }
	first := slices.IndexFunc(s.traces, live)
	if first < 0 || !slices.ContainsFunc(s.traces, func(t trace) bool { return live(t) && t.sensor != s.traces[first].sensor }) {
		return
	}
	for i, t := range s.traces {
		if live(t) {
			s.traces[i].header[segy.TraceID] = t.sensor
		}
	}
}

// weigh states the channels' gains as weighting factors, which are powers of 2. The samples stay as they are stored.
func (s *survey) weigh() {
	var largest float64
	for _, t := range s.traces {
		largest = max(largest, math.Abs(t.descaling))
	}
	for i, t := range s.traces {
		const most = 64 // beyond this the factor is no gain, and the samples would underflow
		if t.descaling != 0 {
			s.traces[i].header.SetValue(weightKey, min(most, math.Log2(largest/math.Abs(t.descaling))))
		}
	}
}

func (s *survey) place() error {
	var positions format.Positions
	located := false
	for _, t := range s.traces {
		if err := cmp.Or(positions.Cover(t.source), positions.Cover(t.receiver)); err != nil {
			return err
		}
		located = located || t.source != format.Point{} || t.receiver != format.Point{}
	}
	for i := 0; located && i < len(s.traces); i++ {
		positions.Place(&s.traces[i].header, s.traces[i].source, s.traces[i].receiver)
	}
	return nil
}
