package rsf

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// MaxAxes is the most axes that an array can have.
const MaxAxes = 9

// maxSamples keeps a file's size in bytes within an int64, whatever its type.
const maxSamples = math.MaxInt >> 4

// Axis is one dimension of an array: sample i lies at Origin + i*Step.
type Axis struct {
	N      int
	Origin float64
	Step   float64
	Label  string
	Unit   string
}

func axisKey(name string, axis int) string { return name + strconv.Itoa(axis) }

// Axis returns an axis, counted from 1. One that the header does not describe
// has a single sample, origin 0 and step 1.
func (h *Header) Axis(axis int) Axis {
	// A reader has refused any header in which these are malformed.
	n, _ := h.Int(axisKey("n", axis), 1)
	origin, _ := h.Float(axisKey("o", axis), 0)
	step, _ := h.Float(axisKey("d", axis), 1)
	return Axis{n, origin, step, h.Text(axisKey("label", axis)), h.Text(axisKey("unit", axis))}
}

// Axes returns every axis up to the last that has more than one sample, and
// always the first.
func (h *Header) Axes() []Axis {
	axes := make([]Axis, MaxAxes)
	rank := 1
	for i := range axes {
		if axes[i] = h.Axis(i + 1); axes[i].N != 1 {
			rank = i + 1
		}
	}
	return axes[:rank]
}

// Count returns the product of the lengths of the given axis and all later
// ones: Count(1) is the number of samples, Count(2) of traces, Count(3) of gathers.
func (h *Header) Count(from int) int {
	count := 1
	for axis := from; axis <= MaxAxes; axis++ {
		count *= h.Axis(axis).N
	}
	return count
}

// Shape returns the lengths of the axes for a message, as in "650 x 100".
func (h *Header) Shape() string {
	var lengths []string
	for _, axis := range h.Axes() {
		lengths = append(lengths, strconv.Itoa(axis.N))
	}
	return strings.Join(lengths, " x ")
}

// SetAxis replaces an axis, counted from 1. A zero Step is written only over
// an existing one.
func (h *Header) SetAxis(axis int, to Axis) {
	old := h.Axis(axis)
	h.SetInt(axisKey("n", axis), to.N)
	if key := axisKey("o", axis); to.Origin != old.Origin || !h.Has(key) && to.N > 1 {
		h.SetFloat(key, to.Origin)
	}
	if key := axisKey("d", axis); to.Step != old.Step && h.Has(key) || !h.Has(key) && to.Step != 0 && (to.N > 1 || to.Step != 1) {
		h.SetFloat(key, to.Step)
	}
	if to.Label != old.Label {
		h.SetText(axisKey("label", axis), to.Label)
	}
	if to.Unit != old.Unit {
		h.SetText(axisKey("unit", axis), to.Unit)
	}
}

// SetAxes replaces all axes, and clears the keys of those that are dropped.
func (h *Header) SetAxes(axes ...Axis) {
	absent := Axis{N: 1, Step: 1}
	for i := range max(MaxAxes, len(axes)) {
		if i < len(axes) {
			h.SetAxis(i+1, axes[i])
		} else if h.Axis(i+1) != absent {
			h.SetAxis(i+1, absent)
		}
	}
}

// restateLengths sets every n up to the highest that is set, since Madagascar
// stops counting axes at the first absent one.
func (h *Header) restateLengths() {
	highest := 1
	for axis := 1; axis <= MaxAxes; axis++ {
		if h.Has(axisKey("n", axis)) {
			highest = axis
		}
	}
	for axis := 1; axis <= highest; axis++ {
		h.SetInt(axisKey("n", axis), h.Axis(axis).N)
	}
}

// checkAxes returns an error unless the axes describe an array that can exist.
func (h *Header) checkAxes() error {
	if !h.Has("n1") {
		return errors.New("the header has no n1=; add the number of samples in a trace")
	}
	if n, _ := h.Int(axisKey("n", MaxAxes+1), 1); n != 1 {
		return fmt.Errorf("the array has more than %d axes; merge some", MaxAxes)
	}
	total := 1
	for axis := 1; axis <= MaxAxes; axis++ {
		n, err := h.Int(axisKey("n", axis), 1)
		if err != nil {
			return err
		}
		if n < 1 {
			return fmt.Errorf("the header has n%d=%d; a length must be at least 1", axis, n)
		}
		if n > maxSamples/total {
			return fmt.Errorf("the product of the header's n1 to n%d is too large for any file; correct them", axis)
		}
		total *= n
		for _, name := range []string{"o", "d"} {
			if _, err := h.Float(axisKey(name, axis), 0); err != nil {
				return err
			}
		}
	}
	return nil
}
