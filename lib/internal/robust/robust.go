// Package robust has statistics that a few outliers do not move.
package robust

import (
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Median returns the middle of some values, or the greater of the two there.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// MidMean sorts values, and returns the mean of their middle half.
func MidMean(values []float64) float64 {
	slices.Sort(values)
	return stat.Mean(values[len(values)/4:len(values)-len(values)/4], nil)
}
