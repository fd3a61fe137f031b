// Package stations gives traces their positions from a text table, in which each row is a place
// that had a geophone, a shot, or both.
package stations

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/internal/format"
)

const maxColumns = 100

// station is a row of a table. A number that it does not have is NaN.
type station struct {
	line int
	at   format.Point
	// number is the station's own, and receiver that of its geophone.
	number, receiver, channel, midpoint float64
	// shot is the number of the record that was shot here. Its channel 1 was geophone first, and it used count of them.
	shot, first, count     float64
	hasGeophone, hasSource bool
}

type table struct {
	stations []station
	roles    []role
	guessed  bool // the roles are likely, but not sure
	degrees  bool
	unit     string
	notation notation
}

// parseTable finds the separator, the header row and the notation. The names of the columns may be given.
func parseTable(text, names []string) (*table, error) {
	lines := split(text)
	start := slices.IndexFunc(lines, isData)
	if start < 0 { // a single column
		start = slices.IndexFunc(lines, func(l line) bool { return !l.comment && l.width() == 1 && l.numbers() == 1 })
	}
	if start < 0 {
		return nil, errors.New("it has no row of numbers; it needs one for each station")
	}
	rows := dataRows(lines[start:])
	t := &table{notation: notationOf(rows)}
	header := headerRow(lines[:start], rows[0])
	var err error
	switch {
	case names != nil:
		t.roles = rolesOf(names)
		for i, r := range t.roles {
			if r == ignored && names[i] != string(ignored) {
				return nil, fmt.Errorf("columns= has %q; choose from %s, and - for a column to pass over", names[i], Roles)
			}
		}
	case header != nil:
		names, t.roles = header, rolesOf(header)
	default:
		var sure bool
		t.roles, sure, err = t.guessRoles(rows)
		t.guessed = !sure
	}
	if err = cmp.Or(err, checkRoles(t.roles)); err != nil {
		return nil, err
	}
	t.degrees = !t.has(xRole)
	if names != nil && !t.degrees {
		t.unit = unitOf(names[slices.Index(t.roles, xRole)])
	}
	return t, t.read(rows)
}

// isData tells a row from a title, which may hold a date or a line's number.
func isData(l line) bool {
	words := 0
	for _, cell := range l.cells {
		if cell != "" && kindOf(cell) == unknownKind && !label.MatchString(cell) {
			words++
		}
	}
	return !l.comment && l.numbers() > 0 && l.width() > 1 && 2*l.numbers() >= words+min(1, words-l.numbers())
}

// dataRows drops comments, a repeated header, and any words after the last row.
func dataRows(lines []line) []line {
	rows := slices.DeleteFunc(slices.Clone(lines), func(l line) bool { return l.comment || l.numbers() == 0 && placesAnything(rolesOf(l.cells)) })
	for len(rows) > 1 && rows[len(rows)-1].numbers() == 0 {
		rows = rows[:len(rows)-1]
	}
	return rows
}

// headerRow returns the names above the data, or nil. They may be in a comment, or above a row of units.
func headerRow(above []line, first line) (unknown []string) {
	for _, l := range slices.Backward(above) {
		fits := l.width() >= first.width() && l.width() <= len(first.cells) || len(l.cells) == len(first.cells)
		if placesAnything(rolesOf(l.cells)) && (fits || !l.comment && l.width() < first.width()) {
			return l.cells
		}
		if fits && !l.comment && l.width() >= first.width() && l.numbers() == 0 {
			unknown = l.cells
		}
	}
	return unknown
}

func (t *table) has(r role) bool { return slices.Contains(t.roles, r) }

var (
	// label is a station's name, such as G12 or S-3.
	label = regexp.MustCompile(`^(\pL*)[-_ ]?(\d{1,9})$`)
	// answers are what a column of flags may hold besides numbers, and absent what any may hold for no value.
	answers = map[string]float64{"true": 1, "yes": 1, "y": 1, "x": 1, "false": 0, "no": 0, "n": 0}
	absent  = []string{"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
)

type kind int

const (
	unknownKind kind = iota
	receiverKind
	sourceKind
)

// kindOf reads a type, or the letters of a label.
func kindOf(cell string) kind {
	switch strings.ToLower(strings.TrimRight(cell, "0123456789-_ ")) {
	case "r", "g", "rec", "rcv", "geo", "receiver", "geophone":
		return receiverKind
	case "s", "sp", "src", "shot", "source":
		return sourceKind
	}
	return unknownKind
}

// value returns a cell's number, also from a label or an answer, or NaN.
func (t *table) value(cell string) float64 {
	if answer, known := answers[strings.ToLower(cell)]; known {
		return answer
	}
	if parts := label.FindStringSubmatch(cell); parts != nil && parts[1] != "" {
		number, _ := strconv.Atoi(parts[2])
		return float64(number)
	}
	return t.notation.parse(cell)
}

func (t *table) column(rows []line, column int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = t.value(row.cell(column))
	}
	return values
}

// cellOf returns "" if no column has the role.
func (t *table) cellOf(row line, r role) string { return row.cell(slices.Index(t.roles, r)) }

func (t *table) read(rows []line) error {
	// A column of ones and zeros says which rows have a geophone or a shot, and does not number them.
	numbers := func(r role) bool {
		values := t.column(rows, slices.Index(t.roles, r))
		ones := len(slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v != 1 }))
		return !isFlag(values) || ones == 1
	}
	receiversNumbered, shotsNumbered := numbers(geophoneRole), numbers(shotRole)
	for _, row := range rows {
		s, err := t.readRow(row)
		if err != nil {
			return fmt.Errorf("line %d %w", row.number, err)
		}
		if !receiversNumbered || !(s.receiver > 0) {
			s.receiver = s.number
		}
		if !shotsNumbered || !(s.shot > 0) {
			s.shot = math.NaN()
		}
		t.stations = append(t.stations, s)
	}
	return nil
}

func (t *table) readRow(row line) (s station, err error) {
	if t.guessed && row.width() != len(t.roles) && t.roles[len(t.roles)-1] != ignored {
		return s, fmt.Errorf("has %d columns, and others have %d; complete it", row.width(), len(t.roles))
	}
	get := func(r role) float64 {
		cell := t.cellOf(row, r)
		value, needed := t.value(cell), slices.Contains([]role{xRole, yRole, longitudeRole, latitudeRole}, r)
		if needed || r == zRole || r == depthRole {
			value = t.notation.parse(cell)
		}
		if t.has(r) && math.IsNaN(value) && r != stationRole && (needed || !slices.Contains(absent, strings.ToLower(cell))) {
			err = cmp.Or(err, fmt.Errorf("has %.40q for %s, which is no number; correct it, or name the columns with columns=", cell, r))
		}
		return value
	}
	orZero := func(r role) float64 {
		if value := get(r); !math.IsNaN(value) {
			return value
		}
		return 0
	}
	s = station{
		line: row.number, number: get(stationRole), receiver: get(geophoneRole), channel: get(channelRole), midpoint: get(midpointRole),
		shot: get(shotRole), first: get(firstRole), count: get(countRole),
	}
	if t.degrees {
		s.at.X, s.at.Y = get(longitudeRole), get(latitudeRole)
	} else {
		s.at.X, s.at.Y = get(xRole), orZero(yRole)
	}
	s.at.Z = orZero(zRole) - orZero(depthRole)
	kind := cmp.Or(kindOf(t.cellOf(row, typeRole)), kindOf(t.cellOf(row, stationRole)))
	s.hasSource = kind == sourceKind || s.shot > 0
	switch {
	case t.has(geophoneRole):
		s.hasGeophone = s.receiver > 0
	case t.has(channelRole):
		s.hasGeophone = s.channel > 0
	default:
		s.hasGeophone = kind != sourceKind
	}
	return s, err
}
