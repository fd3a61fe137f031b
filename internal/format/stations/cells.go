package stations

import (
	"encoding/csv"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// line is a line of the table that is not blank.
type line struct {
	number  int // from 1, as editors count
	cells   []string
	comment bool
}

// blanks stands for any run of spaces and tabs as a separator.
const blanks = ' '

var (
	commentMark = regexp.MustCompile(`^\s*"?(#+|%+|//|!)`)
	// cellError, such as #DIV/0!, is a spreadsheet's and starts no comment.
	cellError = regexp.MustCompile(`^\s*"?#(N/A|[A-Z/0]+[!?])`)
	// bracketed is a unit after a column's name, which blanks must not part from it.
	bracketed = regexp.MustCompile(`\s+([(\[][^)\]\s]*[)\]])`)
)

// split cuts the text at the separator that gives most numbers. Of two that give as many, one that
// gives all rows the same width is better: tabs may part empty cells, or only line the columns up.
func split(text []string) []line {
	const enoughLines = 1000
	best, most := blanks, -1
	for _, separator := range []rune{'\t', ';', '|', ',', blanks} {
		lines := splitAt(text[:min(len(text), enoughLines)], separator)
		score, widths := 0, map[int]bool{}
		for _, l := range lines {
			if !l.comment && l.numbers() > 1 {
				score, widths[len(l.cells)] = score+2*l.numbers(), true
			}
		}
		if len(widths) == 1 {
			score++
		}
		if score > most {
			best, most = separator, score
		}
	}
	return splitAt(text, best)
}

func splitAt(text []string, separator rune) (lines []line) {
	for i, content := range text {
		l := line{number: i + 1, comment: commentMark.MatchString(content) && !cellError.MatchString(content)}
		if l.comment {
			content = commentMark.ReplaceAllString(content, "")
		}
		if separator == blanks {
			content = strings.Join(strings.Fields(bracketed.ReplaceAllString(content, "$1")), " ")
		}
		if separator != blanks || strings.Contains(content, `"`) {
			reader := csv.NewReader(strings.NewReader(content))
			reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
			l.cells, _ = reader.Read()
		} else {
			l.cells = strings.Fields(content)
		}
		for k, cell := range l.cells {
			l.cells[k] = strings.Trim(strings.TrimSpace(cell), `"'`)
		}
		if slices.ContainsFunc(l.cells, func(cell string) bool { return strings.Trim(cell, ",;") != "" }) {
			lines = append(lines, l)
		}
	}
	return lines
}

func (l line) cell(column int) string {
	if column < 0 || column >= len(l.cells) {
		return ""
	}
	return l.cells[column]
}

// width leaves out empty cells at the end.
func (l line) width() int {
	width := len(l.cells)
	for width > 0 && l.cells[width-1] == "" {
		width--
	}
	return width
}

func (l line) numbers() (count int) {
	for _, cell := range l.cells {
		if !math.IsNaN(pointNotation.parse(cell)) || !math.IsNaN(commaNotation.parse(cell)) {
			count++
		}
	}
	return count
}

// notation is a way to write numbers.
type notation struct {
	pattern *regexp.Regexp
	plain   *strings.Replacer
}

func newNotation(decimal, thousands string) notation {
	group, point := "["+thousands+"'’\u00a0\u202f]", regexp.QuoteMeta(decimal)
	return notation{
		regexp.MustCompile(`^[-+−]?((\d+|[1-9]\d{0,2}(` + group + `\d{3})+)(` + point + `\d*)?|` + point + `\d+)([eE][-+]?\d+)?$`),
		strings.NewReplacer(decimal, ".", thousands, "", "'", "", "’", "", "\u00a0", "", "\u202f", "", "−", "-"),
	}
}

var pointNotation, commaNotation = newNotation(".", ","), newNotation(",", ".")

// parse returns NaN for what is no number.
func (n notation) parse(cell string) float64 {
	if !n.pattern.MatchString(cell) {
		return math.NaN()
	}
	value, err := strconv.ParseFloat(n.plain.Replace(cell), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// notationOf goes by the numbers that only one notation allows. Without any, 1,234 and 1.234 both
// have three decimals, since surveyors write millimetres and seldom group thousands.
func notationOf(rows []line) notation {
	var points, commas int
	var sawPoint, sawComma bool
	for _, row := range rows {
		for _, cell := range row.cells {
			byPoint, byComma := !math.IsNaN(pointNotation.parse(cell)), !math.IsNaN(commaNotation.parse(cell))
			switch {
			case byPoint && byComma:
				sawPoint, sawComma = sawPoint || strings.Contains(cell, "."), sawComma || strings.Contains(cell, ",")
			case byPoint:
				points++
			case byComma:
				commas++
			}
		}
	}
	if commas > points || commas == points && sawComma && !sawPoint {
		return commaNotation
	}
	return pointNotation
}
