package convert

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/internal/headers"
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/rsf"
)

// ensemble counts the traces of a gather, for the binary header and for SU's ntr.
type ensemble struct {
	// imported is the length of a gather in the tfile, and expected that in the data.
	imported, expected int
	// changes means that the export is expected to hold other traces than the import.
	changes bool
	// byHeader means that the data are not in gathers, so an ensemble is a run of one fldr or cdp.
	byHeader  bool
	ids, runs [2]int
	longest   int
}

// count takes a trace that is written, and its place in the data.
func (n *ensemble) count(trace int, h *segy.Header) {
	ids := [2]int{1 + trace/n.expected}
	if n.byHeader {
		ids = [2]int{int(h[segy.Record]), int(h[survey.CdpKey])}
	}
	for i, id := range ids {
		if id != n.ids[i] || id == 0 {
			n.ids[i], n.runs[i] = id, 0
		}
		if id != 0 {
			n.runs[i]++
		}
		n.longest = max(n.longest, n.runs[i])
	}
}

// openHeaders works out which trace of the data each row of the tfile is.
func (e *exporter) openHeaders() error {
	rows, err := tfile.OpenRows(e.inputs.Open, e.inputs.HeadersPath)
	if err != nil {
		return err
	}
	if e.source, err = tfile.LoadSource(rows.Header); err != nil {
		return fmt.Errorf("%s: %w", rows.Name, err)
	}
	if e.inputs.Places != nil && !e.source.List {
		return errors.New("at= needs a tfile from sfimport coord=, which knows what the coordinates are")
	}
	if e.source.Layout == nil || e.source.Layout.SU {
		if err := e.inspectFirstRow(rows); err != nil {
			return err
		}
	}
	data := e.inputs.Data.Header
	e.lengthUnit = rows.Header.Text("unit")
	e.ensemble = ensemble{imported: rows.Header.Axis(2).N, expected: data.Axis(2).N}
	if headers.IsRegularised(e.source, data, e.inputs.Places) {
		places, err := headers.ListPlaces(rows, e.source.KeySet, data, e.inputs.Places, e.env)
		if err != nil {
			return err
		}
		e.rearranged, e.ensemble.changes = true, true
		return cmp.Or(e.usePlaces(places), e.openOriginals(rows.Header))
	}
	maps := headers.MatchAxes(headers.SpatialAxes(rows.Header), headers.SpatialAxes(data), e.source.Gridded, e.env)
	if maps == nil {
		return headers.Mismatch(rows, data)
	}
	e.along = maps[0]
	e.rearranged = slices.ContainsFunc(maps, func(m headers.AxisMap) bool { return !m.Unchanged() || m.Every < 0 })
	e.ensemble.changes = slices.ContainsFunc(maps, func(m headers.AxisMap) bool { return !m.Unchanged() })
	switch {
	case len(e.source.Place) > 1 && !e.source.List:
		err = e.usePlaces(headers.GridPlaces(rows, e.source.KeySet, maps))
	case !e.source.Gridded && !slices.ContainsFunc(maps, func(m headers.AxisMap) bool { return !m.Selects() }):
		e.headers = &headers.RowHeaders{Rows: rows, Maps: maps, Total: data.Count(2), Model: headers.NewLineModel(nil, survey.KeySet{}, e.suKeys)}
	case slices.ContainsFunc(maps[2:], func(m headers.AxisMap) bool { return m.Traces > 1 || m.First != 0 }):
		return headers.Mismatch(rows, data)
	default:
		lines, err := headers.NewLineHeaders(rows, maps, e.source.KeySet, e.suKeys, e.options.Renumber)
		if err != nil {
			return err
		}
		e.headers, e.keeps = lines, lines.Keeps
		e.takeCensus(lines.Census)
	}
	return cmp.Or(err, e.openOriginals(rows.Header))
}

func (e *exporter) usePlaces(places *headers.PlaceHeaders) (err error) {
	if places.Geometry, err = headers.NewGeometry(places.Rows, e.source.KeySet, places.RowsPerGather, e.suKeys); err != nil {
		return err
	}
	places.PlanBins(places.Grid, e.options.Renumber, e.history != notFilled || e.rearranged)
	e.headers, e.keeps = places, places.Keeps
	e.takeCensus(places.Counts)
	return nil
}

func (e *exporter) takeCensus(c tfile.Census) {
	e.sequence, e.uncertain = c.Sequence, e.ensemble.changes || c.Vacant > 0 && (e.history != notFilled || e.options.KeepEmpty)
	if c.Vacant > 0 && (e.history == wasFilled || e.options.KeepEmpty) {
		e.ensemble.changes = true
	} else if !e.ensemble.changes {
		e.expected = c.Traces
	}
}

// inspectFirstRow finds SU's own fields, and the start that another program gave the data.
func (e *exporter) inspectFirstRow(rows *tfile.RowTable) error {
	defer rows.Rewind()
	h := tfile.VacantHeader
	for row := 0; row < rows.Header.Count(2) && (h == tfile.VacantHeader || e.source.Layout != nil && h.IsDead()); row++ {
		if err := rows.Row(int64(row), &h); err != nil {
			return err
		}
	}
	if e.source.Layout == nil {
		e.source.Start = h.Value(segy.Delay) / 1000
	} else {
		e.suKeys = ownSUKeys(&h, e.source.KeySet)
	}
	return nil
}

func (e *exporter) openOriginals(rows *rsf.Header) error {
	if e.source.Layout == nil {
		return nil
	}
	if e.knowsDead = true; !rows.Has(tfile.OriginalsKey) {
		return nil
	}
	if count, _ := rows.Int(tfile.RowsKey, 0); count != rows.Count(2) {
		e.env.Warnf("the tfile has been cut since the import, so samples finer than float32 and extra trace headers are not restored")
		e.knowsDead = false
		return nil
	}
	file, err := tfile.OpenWords(e.inputs.Open, filepath.Join(filepath.Dir(e.inputs.HeadersPath), rows.Text(tfile.OriginalsKey)))
	if err != nil {
		return fmt.Errorf("the tfile needs the originals that sfimport wrote beside it: %w", err)
	}
	e.originals = tfile.OriginalsReader{File: file, MaxBytes: e.source.Layout.TraceBytes(e.source.Layout.Samples)}
	return nil
}

// chooseMark finds a key for the mark that holds no line numbers.
func (e *exporter) chooseMark() (err error) {
	if e.options.Mark == "" {
		free := append([]segy.Key{tfile.DefaultMarkKey}, survey.MustKeys("unass1 smeas4 sendir shnum gwdep swdep gdel sdel")...)
		e.mark = free[max(0, slices.IndexFunc(free, func(key segy.Key) bool { return !e.keeps(key) }))]
		return nil
	}
	switch e.mark, err = segy.ParseKey(e.options.Mark); {
	case err != nil:
		return fmt.Errorf("mark=: %w", err)
	case e.mark.Bytes() != 4:
		return fmt.Errorf("mark=%s has 2 bytes; choose a key of 4, such as unass1", e.mark)
	case e.source.Uses(e.mark):
		return fmt.Errorf("mark=%s would overwrite a key of the import's grid; choose another, or leave it out", e.mark)
	}
	return nil
}

var (
	historyLine = regexp.MustCompile(`(?m)^(\S+)\t(?:\S*/)?(sf\w+)\t`)
	readers     = regexp.MustCompile(`^sf(import|segyread|suread)$`)
	// ourNonFillers and theirFillers tell the programs that can put samples into a missing trace.
	ourNonFillers = regexp.MustCompile(`^sf(import|mask|resort|synth|waveop)$`)
	theirFillers  = regexp.MustCompile(`mis|int|pocs|fill|pad|pwpaint|bin`)
)

// history is what a header's list of programs says about a fill.
type history int

const (
	unknownHistory history = iota // it does not go back to the import
	notFilled
	wasFilled
)

func historyOf(data *rsf.Header) (found history) {
	for _, line := range historyLine.FindAllStringSubmatch(data.String(), -1) {
		ours, program := strings.HasPrefix(line[1], "tracefill"), line[2]
		if ours && !ourNonFillers.MatchString(program) || !ours && theirFillers.MatchString(program) {
			return wasFilled
		}
		if readers.MatchString(program) {
			found = notFilled
		}
	}
	return found
}
