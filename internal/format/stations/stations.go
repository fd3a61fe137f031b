package stations

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tracefill/tracefill/internal/format"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// Options name the tables. The zero value leaves a file's positions as they are.
type Options struct {
	// Stations is the table's path, and Sources that of a second one whose rows are all shots.
	Stations, Sources string
	// Columns names the columns of both, in place of a header row.
	Columns []string
}

// Parameters returns the options that were given, as key and value.
func (o Options) Parameters() []rsf.Pair {
	pairs := []rsf.Pair{{Key: "stations", Value: o.Stations}, {Key: "sources", Value: o.Sources}, {Key: "columns", Value: join(rolesOf(o.Columns))}}
	return slices.DeleteFunc(pairs, func(p rsf.Pair) bool { return p.Value == "" })
}

var sourcePointKey, midpointKey = segy.MustKey("ep"), segy.MustKey("cdp")

// Apply replaces the file's traces by ones with the tables' positions in their headers. The input is the file's own.
func Apply(file *format.File, in *format.Input, options Options) error {
	switch {
	case options.Stations == "" && len(options.Parameters()) > 0:
		return errors.New("sources= and columns= go with stations=; give that too")
	case options.Stations == "":
		return nil
	case file.Traces == nil:
		return errors.New("an array has no headers, so stations= does not apply")
	}
	p := &placer{reader: file.Traces, warnings: slices.Clone(file.Traces.Warnings)}
	rows, err := p.load(in, "stations", options.Stations, options.Columns)
	if err != nil {
		return err
	}
	if options.Sources != "" {
		shots, err := p.load(in, "sources", options.Sources, options.Columns)
		if err != nil {
			return err
		}
		for _, row := range rows {
			row.hasSource = false
		}
		for _, row := range shots {
			row.hasSource, row.hasGeophone = true, false
		}
		rows = append(rows, shots...)
	}
	if err := p.identify(file); err != nil {
		return err
	}
	if err := p.match(rows); err != nil {
		return fmt.Errorf("stations=%s: %w", options.Stations, err)
	}
	file.Notes = slices.DeleteFunc(file.Notes, func(note string) bool { return note == format.NoPositions })
	file.Notes = append(file.Notes, fmt.Sprintf("positions are from the table: %s; %s", p.sources.how, p.receivers.how))
	file.Line = rsf.Axis{}
	file.Traces, err = p.open()
	return err
}

// placer gives the traces of one file their positions.
type placer struct {
	survey
	reader             *segy.Reader
	ends               []int64 // of the traces, if they are ragged
	positions          format.Positions
	unit               string
	sources, receivers matching
	warnings           []string
}

func (p *placer) warn(text string, args ...any) {
	p.warnings = append(p.warnings, fmt.Sprintf(text, args...))
}

func (p *placer) load(in *format.Input, key, path string, columns []string) (rows []*station, err error) {
	text, err := in.Other(path)
	if err != nil {
		return nil, fmt.Errorf("%s=: %w", key, err)
	}
	lines, err := text.Lines()
	if err != nil {
		return nil, fmt.Errorf("%s=: %w", key, err)
	}
	t, err := parseTable(lines, columns)
	if err != nil {
		return nil, fmt.Errorf("%s=%s: %w", key, path, err)
	}
	if key == "sources" && (t.degrees != p.positions.Degrees || t.unit != "" && p.unit != "" && t.unit != p.unit) {
		return nil, errors.New("stations= and sources= give their positions in different units; convert one")
	}
	if t.guessed {
		p.warn("%s=%s has no header row, and is read as %s, unless you give columns=", key, path, join(t.roles))
	}
	p.positions.Degrees, p.unit = t.degrees, cmp.Or(t.unit, p.unit)
	for i := range t.stations {
		row := &t.stations[i]
		if err := p.positions.Cover(row.at); err != nil {
			return nil, fmt.Errorf("%s=%s: line %d: %w", key, path, row.line, err)
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// identify reads every header. Traces without channel numbers are counted within their record.
func (p *placer) identify(file *format.File) error {
	var h segy.Header
	var end int64
	located := false
	for trace := range p.reader.Traces {
		if err := p.reader.Header(trace, &h); err != nil {
			return err
		}
		id := identity{
			auxiliary: h.IsAuxiliary(), record: h[segy.Record], sourcePoint: h[sourcePointKey], channel: h[segy.Channel], midpoint: h[midpointKey],
			station: math.NaN(),
		}
		if file.ReceiverStation != nil {
			id.station = file.ReceiverStation(trace)
		}
		p.traces, located = append(p.traces, id), located || format.HasPosition(&h)
		if p.reader.Ragged {
			end += int64(p.reader.TraceBytes(h.Samples()))
			p.ends = append(p.ends, end)
		}
	}
	if located {
		p.warn("the traces have positions of their own, which those of stations= replace")
	}
	unnumbered := !slices.ContainsFunc(p.traces, func(id identity) bool { return id.channel != 0 })
	noRecords := !slices.ContainsFunc(p.traces, func(id identity) bool { return id.record != 0 })
	counted, sourcePoints, channels, stations := map[int32]int32{}, map[int32]bool{}, map[int32]bool{}, map[float64]bool{}
	for i := range p.traces {
		id := &p.traces[i]
		if id.auxiliary {
			continue
		}
		if noRecords {
			id.record = id.sourcePoint
		}
		if counted[id.record] == 0 {
			p.records = append(p.records, id.record)
		}
		counted[id.record]++
		if unnumbered {
			id.channel = counted[id.record]
		}
		sourcePoints[id.sourcePoint], channels[id.channel] = true, true
		if !math.IsNaN(id.station) {
			stations[id.station] = true
		}
	}
	if p.records == nil {
		return errors.New("all traces are auxiliary, so stations= has none to place")
	}
	p.sourcePoints, p.channels, p.stations = slices.Sorted(maps.Keys(sourcePoints)), slices.Sorted(maps.Keys(channels)), slices.Sorted(maps.Keys(stations))
	return nil
}

func (p *placer) match(rows []*station) (err error) {
	only := func(keep func(*station) bool) []*station {
		return slices.DeleteFunc(slices.Clone(rows), func(s *station) bool { return !keep(s) })
	}
	stacked := byNumber("cdp names each trace's row", rows, func(s *station) float64 { return s.midpoint }, func(id identity) float64 { return float64(id.midpoint) })
	if _, exists := p.choose(stacked); exists {
		p.sources, p.receivers, err = stacked, stacked, stacked.fault
		p.receivers.how = "source and receiver are both there"
	} else if p.sources, err = p.matchSources(only(func(s *station) bool { return s.hasSource }), rows); err == nil {
		p.receivers, err = p.matchReceivers(only(func(s *station) bool { return s.hasGeophone }), p.sources)
	}
	if err != nil {
		return err
	}
	for _, m := range []matching{p.sources, p.receivers} {
		if m.doubt != "" {
			p.warn("stations=: %s, so %s", m.doubt, m.how)
		}
	}
	first, count := 0, 0
	for i, id := range slices.Backward(p.traces) {
		if !id.auxiliary && (p.sources.find(id) == nil || p.receivers.find(id) == nil) {
			first, count = i, count+1
		}
	}
	if count > 0 {
		p.warn("stations= has no row for the shot or the geophone of %d traces, which stay without a position; the first is trace %d, with fldr=%d and tracf=%d",
			count, first, p.traces[first].record, p.traces[first].channel)
	}
	return nil
}

func (p *placer) open() (*segy.Reader, error) {
	layout := p.reader.Clone()
	layout.SetLengthUnit(p.unit)
	if p.positions.Degrees {
		layout.SetLengthUnit("m") // of the offsets
	}
	reader, err := format.Assembly{
		Layout: layout, Traces: p.reader.Traces, Ends: p.ends,
		Header: func(trace int64, h *segy.Header) error {
			err := p.reader.Header(trace, h)
			id := p.traces[trace]
			if source, receiver := p.sources.find(id), p.receivers.find(id); source != nil && receiver != nil && !id.auxiliary {
				p.positions.Place(h, source.at, receiver.at)
			} else if !id.auxiliary {
				format.ClearPosition(h)
			}
			return err
		},
		Body: func(trace int64, body []byte) error {
			raw, err := p.reader.Raw(trace)
			if err == nil {
				copy(body, raw[segy.TraceHeaderBytes:])
			}
			return err
		},
	}.Open()
	if err == nil {
		reader.Warnings = p.warnings
	}
	return reader, err
}
