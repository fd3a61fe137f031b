package convert

import (
	"fmt"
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
	e.source, err = tfile.LoadSource(rows.Header)
	if err != nil {
		return fmt.Errorf("%s: %w", rows.Name, err)
	}
	if e.source.Layout == nil || e.source.Layout.SU {
		if err := e.inspectFirstRow(rows); err != nil {
			return err
		}
	}
	data := e.inputs.Data.Header
	e.lengthUnit = rows.Header.Text("unit")
	e.ensemble = ensemble{imported: rows.Header.Axis(2).N, expected: data.Axis(2).N}
	e.headers, err = headers.Match(rows, e.source, headers.Request{
		Data: data, Places: e.inputs.Places, Fixed: e.suKeys, Renumber: e.options.Renumber, Filled: e.history != notFilled, Env: e.env,
	})
	if err != nil || e.source.Layout == nil {
		return err
	}
	e.originals, e.knowsDead, err = tfile.OpenOriginals(e.inputs.Open, e.inputs.HeadersPath, rows.Header, e.source.Layout)
	if !e.knowsDead {
		e.env.Warnf("the tfile has been cut since the import, so samples finer than float32, extra trace headers and traces that were set aside are not restored")
	}
	return err
}

// expect works out how many traces the file will have, as far as that is known before any is read.
func (e *exporter) expect() {
	c := e.headers.Census
	e.sequence, e.ensemble.changes = c.Sequence, e.headers.Changed
	e.uncertain = c.Traces > 0 && e.ensemble.changes || c.Gaps > 0 && (e.history != notFilled || e.options.KeepEmpty) || e.originals.Aside != nil
	if !e.ensemble.changes && c.Traces > 0 {
		e.expected = c.Traces
		if c.Gaps > 0 && (e.history == wasFilled || e.options.KeepEmpty) {
			e.expected, e.ensemble.changes = c.Traces+c.Gaps, true
		}
	}
}

// inspectFirstRow finds SU's own fields, and the start that another program gave the data.
func (e *exporter) inspectFirstRow(rows *tfile.RowTable) error {
	defer rows.Rewind()
	h := tfile.GapHeader
	for row := 0; row < rows.Header.Count(2) && (tfile.IsVacant(&h) || e.source.Layout != nil && h.IsDead()); row++ {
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

// chooseMark finds a key for the mark that holds no line numbers.
func (e *exporter) chooseMark() (err error) {
	if e.options.Mark == "" {
		free := append([]segy.Key{tfile.DefaultMarkKey}, survey.MustKeys("unass1 smeas4 sendir shnum gwdep swdep gdel sdel")...)
		e.mark = free[max(0, slices.IndexFunc(free, func(key segy.Key) bool { return !e.headers.Keeps(key) }))]
		return nil
	}
	e.mark, err = segy.ParseKey(e.options.Mark)
	switch {
	case err != nil:
		return fmt.Errorf("mark=: %w", err)
	case e.mark.Bytes() != 4:
		return fmt.Errorf("mark=%s has 2 bytes; choose a key of 4, such as unass1", e.mark)
	case e.source.Uses(e.mark) || slices.Contains(e.source.SetKeys, e.mark):
		return fmt.Errorf("mark=%s would overwrite a key of the import's grid; choose another, or leave it out", e.mark)
	}
	return nil
}

// filledKey is y in the header of data that a filter of ours has filled. The import sets it to n.
const filledKey = "filled"

var (
	historyLine = regexp.MustCompile(`(?m)^(\S+)\t(?:\S*/)?(sf\w+)\t`)
	readers     = regexp.MustCompile(`^sf(import|segyread|suread)$`)
	// Madagascar's programs, and ours before they had the key, are told by their names.
	olderNonFillers = regexp.MustCompile(`^sf(import|mask|resort|synth|waveop)$`)
	theirFillers    = regexp.MustCompile(`mis|int|pocs|fill|pad|pwpaint|bin`)
)

// history is what a header says about a fill.
type history int

const (
	unknownHistory history = iota // it does not go back to the import
	notFilled
	wasFilled
)

func historyOf(data *rsf.Header) (found history) {
	if data.Text(filledKey) == "y" {
		return wasFilled
	}
	for _, line := range historyLine.FindAllStringSubmatch(data.String(), -1) {
		ours, program := strings.HasPrefix(line[1], "tracefill"), line[2]
		if ours && !data.Has(filledKey) && !olderNonFillers.MatchString(program) || !ours && theirFillers.MatchString(program) {
			return wasFilled
		}
		if readers.MatchString(program) {
			found = notFilled
		}
	}
	return found
}
