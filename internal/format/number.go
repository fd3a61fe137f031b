package format

import (
	"math"
	"strconv"
	"strings"
)

// Numbers returns the finite numbers with which a header's value starts, as in "12.5 0 3 m".
// Recorders write a decimal comma where their computer's language has one.
func Numbers(text string) (numbers []float64) {
	for word := range strings.FieldsSeq(text) {
		number, err := strconv.ParseFloat(strings.Replace(strings.TrimSuffix(word, ","), ",", ".", 1), 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			break
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// Fields are the values of a text header, by keyword.
type Fields map[string]string

// Has reports whether the keyword's value starts with a number.
func (f Fields) Has(keyword string) bool { return Numbers(f[keyword]) != nil }

// Number returns the number with which the keyword's value starts, or 0.
func (f Fields) Number(keyword string) float64 { return append(Numbers(f[keyword]), 0)[0] }

// Rounded takes the error of binary arithmetic off a number that was worked out from decimal ones.
func Rounded(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64)
	return rounded
}
