package stations

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// role is what a column holds, by its name in columns=.
type role string

const (
	xRole, yRole, zRole, depthRole role = "x", "y", "z", "depth"
	longitudeRole, latitudeRole    role = "longitude", "latitude"
	stationRole, typeRole          role = "station", "type"
	geophoneRole, channelRole      role = "geophone", "channel"
	shotRole, firstRole, countRole role = "shot", "first", "count"
	midpointRole                   role = "cdp"
	ignored                        role = "-"
)

// Roles lists the names that columns= takes.
const Roles = "x, y, z, depth, longitude, latitude, station, type, geophone, channel, shot, first, count, cdp"

var roleByName = func() map[string]role {
	roles := map[string]role{}
	for r, names := range map[role]string{
		xRole: "x e east easting rechtswert distance", yRole: "y n north northing hochwert", depthRole: "depth",
		zRole: "z h elev elevation height alt altitude topo", longitudeRole: "lon long lng longitude", latitudeRole: "lat latitude",
		stationRole: "station stn sta stat point pt peg flag name label", typeRole: "type kind", channelRole: "channel chan ch tracf trace",
		geophoneRole: "geophone geo receiver rec rcv", shotRole: "shot source src ffid fldr record file sp shotpoint",
		firstRole: "first firstgeo firstgeophone firstreceiver firstrec firststation 1st 1stgeo 1stgeophone", midpointRole: "cdp cmp",
		countRole: "count ngeo ngeophones nrec nreceivers geophones receivers channels",
	} {
		for name := range strings.FieldsSeq(names) {
			roles[name] = r
		}
	}
	return roles
}()

var (
	nameWord   = regexp.MustCompile(`\d*[A-Z]*[a-z]+|[A-Z]+`)
	numberings = strings.Fields("no nr nb num number id index")
	fillers    = strings.Fields("of is has coord coords coordinate utm pos position m ft feet metres meters deg degrees asl")
)

// words cuts a column's name up, as "shotNumber" or "Easting (m)".
func words(name string) []string {
	return strings.Fields(strings.ToLower(strings.Join(nameWord.FindAllString(name, -1), " ")))
}

func roleOf(name string) role {
	all := words(name)
	kept := slices.DeleteFunc(slices.Clone(all), func(w string) bool { return slices.Contains(fillers, w) || slices.Contains(numberings, w) })
	r, known := roleByName[strings.Join(kept, "")]
	switch {
	case len(kept) == 0 && slices.ContainsFunc(all, func(w string) bool { return slices.Contains(numberings, w) }):
		return stationRole
	case r == geophoneRole && slices.Contains([]string{"num", "number", "nb"}, all[0]):
		return countRole
	case known:
		return r
	case len(kept) == 2 && slices.Contains([]role{stationRole, geophoneRole, shotRole, midpointRole}, roleByName[kept[0]]):
		// Such as "receiver x" or "shot station".
		if r, known = roleByName[kept[1]]; r == stationRole {
			return roleByName[kept[0]]
		} else if known {
			return r
		}
	}
	return ignored
}

// unitOf returns the unit of length in a column's name, or "".
func unitOf(name string) string {
	for _, word := range words(name) {
		if unit := map[string]string{"m": "m", "metres": "m", "meters": "m", "ft": "ft", "feet": "ft"}[word]; unit != "" {
			return unit
		}
	}
	return ""
}

func rolesOf(names []string) (roles []role) {
	for _, name := range names {
		roles = append(roles, roleOf(name))
	}
	return roles
}

func placesAnything(roles []role) bool {
	return slices.Contains(roles, xRole) || slices.Contains(roles, longitudeRole) && slices.Contains(roles, latitudeRole)
}

func join(roles []role) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(roles), "[]"), " ", ",")
}

// checkRoles refuses what cannot be a table of stations.
func checkRoles(roles []role) error {
	for i, r := range roles {
		if r != ignored && slices.Contains(roles[:i], r) {
			return fmt.Errorf("its columns are read as %s, with %s twice; name them with columns=, and - for those to pass over", join(roles), r)
		}
	}
	if !placesAnything(roles) {
		return fmt.Errorf("its columns are read as %s, with no x; name them with columns=, from %s", join(roles), Roles)
	}
	return nil
}

// guessRoles reads a table that has no header row. It also reports whether the values leave no doubt.
func (t *table) guessRoles(rows []line) (roles []role, sure bool, err error) {
	var numeric []int
	var values [][]float64
	width := 0
	for _, row := range rows {
		width = max(width, row.width())
	}
	for column := range min(width, maxColumns) {
		all := func(test func(string) bool) bool {
			return !slices.ContainsFunc(rows, func(row line) bool { return !test(row.cell(column)) })
		}
		switch {
		case slices.ContainsFunc(rows, func(row line) bool { return !math.IsNaN(t.notation.parse(row.cell(column))) }):
			roles, numeric, values = append(roles, ignored), append(numeric, column), append(values, t.column(rows, column))
		case all(func(cell string) bool { return kindOf(cell) != unknownKind && !label.MatchString(cell) }):
			roles = append(roles, typeRole)
		case all(label.MatchString) && !slices.Contains(roles, stationRole):
			roles = append(roles, stationRole)
		default:
			roles = append(roles, ignored)
		}
	}
	meaning := guessNumbers(values, slices.Contains(roles, stationRole))
	if meaning == nil {
		return nil, false, errors.New("it has no header row, and its numbers do not show what the columns are; name them, as in columns=station,x,y,z")
	}
	for i, column := range numeric {
		roles[column] = meaning[i]
	}
	return roles, len(meaning) > 4, nil
}

func guessNumbers(columns [][]float64, labelled bool) []role {
	const highest = 40000 // feet: more is no elevation
	position, width := []role{xRole, yRole, zRole}, len(columns)
	switch {
	case width == 0:
		return nil
	case (width == 5 || width == 7) && isFlag(columns[3]) && slices.Contains(columns[3], 1):
		return append(position, geophoneRole, shotRole, firstRole, countRole)[:width]
	case width > 4 || labelled && width > 3:
		return nil
	case labelled || width == 1:
		return position[:width]
	}
	first, second, last := columns[0], columns[1], columns[width-1]
	whole := !slices.ContainsFunc(first, func(v float64) bool { return v != math.Round(v) })
	numbered := append([]role{stationRole}, position[:width-1]...)
	switch {
	case whole && (width == 4 || width == 3 && slices.Max(last) > highest):
		return numbered
	case width == 4:
		return nil
	case !whole || !counts(first):
		return position[:width]
	case slices.Min(second) < slices.Max(second):
		return numbered
	}
	return nil // a line along y, or one along x with a geophone every metre
}

// counts reports whether most values are one more than the last.
func counts(values []float64) bool {
	steps := 0
	for i := 1; i < len(values); i++ {
		if values[i] == values[i-1]+1 {
			steps++
		}
	}
	return 2*steps >= len(values)
}

// isFlag reports whether a column says only yes or no, where it could hold numbers.
func isFlag(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v > 1 })
}
