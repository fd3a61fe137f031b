package stream

import (
	"fmt"
	"math"

	"github.com/tracefill/tracefill/rsf"
)

// Figure is a number that judges each gather's result, higher being better. Its
// mean goes to standard error and into the header. A packed header leaves with
// the first gather, so KEY_gathers= says how many gathers its mean covers.
type Figure struct {
	key, unit string
	count     int
	sum       float64
	lowest    float64
	lowestAt  int
}

// Figure declares a figure by its header key and its unit.
func (j *Job) Figure(key, unit string) *Figure {
	figure := &Figure{key: key, unit: unit}
	j.figures = append(j.figures, figure)
	return figure
}

// Put hands over an item's value. One that is not finite is left out.
func (f *Figure) Put(item *Item, value float64) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return
	}
	if item.figures == nil {
		item.figures = map[*Figure]float64{}
	}
	item.figures[f] = value
}

func (f *Figure) add(item *Item) {
	value, found := item.figures[f]
	if !found {
		return
	}
	if f.count == 0 || value < f.lowest {
		f.lowest, f.lowestAt = value, item.Index
	}
	f.count++
	f.sum += value
}

func (f *Figure) mean() float64 { return math.Round(100*f.sum/float64(f.count)) / 100 }

// record sets the figure's keys, and blanks those that an earlier run left.
func (f *Figure) record(header *rsf.Header) {
	covered := f.key + "_gathers"
	for _, key := range []string{f.key, covered} {
		if header.Has(key) {
			header.SetText(key, "")
		}
	}
	if f.count == 0 {
		return
	}
	header.SetFloat(f.key, f.mean())
	if header.Count(3) > 1 {
		header.SetInt(covered, f.count)
	}
}

func (f *Figure) summary() string {
	line := fmt.Sprintf("%s=%.2f %s", f.key, f.mean(), f.unit)
	if f.count > 1 {
		line += fmt.Sprintf(" (mean of %d gathers; lowest %.2f, in gather %d)", f.count, f.lowest, f.lowestAt)
	}
	return line
}
