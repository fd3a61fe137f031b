package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tracefill/tracefill/rsf"
)

// Part is one of the arrays in a file.
type Part struct {
	Name string
	// Shape is nil for what is not numbers, such as text.
	Shape []int
	// Fault says why it cannot be read, as in "is complex; save its real part". It is "" if it can.
	Fault string
}

func (p Part) String() string {
	if p.Shape == nil {
		return p.printable()
	}
	return fmt.Sprintf("%s (%s)", p.printable(), ShapeText(p.Shape))
}

func (p Part) printable() string { return strings.Trim(fmt.Sprintf("%.80q", p.Name), `"`) }

// ShapeText returns a shape as "512 x 64".
func ShapeText(shape []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", " x ")
}

// size returns how many axes are longer than 1, up to two, and the number of samples.
func (p Part) size() (axes int, samples float64) {
	samples = 1
	for _, n := range p.Shape {
		samples *= float64(n)
		if n > 1 {
			axes++
		}
	}
	if p.Shape == nil || samples == 0 {
		return -1, 0
	}
	return min(axes, 2), samples
}

// Choose returns the index of the part that the options name, and a File that says so. Without a name
// that is the only matrix or volume: scalars and vectors beside it are its sampling and axes.
func Choose(parts []Part, options Options) (int, *File, error) {
	if len(parts) == 0 {
		return 0, nil, errors.New("the file holds no array")
	}
	chosen := slices.IndexFunc(parts, func(p Part) bool { return p.Name == options.Part })
	file := &File{}
	if options.Part == "" {
		var rivals int
		chosen, rivals = largest(parts)
		if rivals > 0 && !options.Largest {
			return 0, nil, fmt.Errorf("the file holds several arrays: %s; choose one with name=", list(parts))
		}
		file.OneOfSeveral = rivals > 0
	}
	switch {
	case chosen < 0:
		return 0, nil, fmt.Errorf("name=: the file has no array %q; it holds %s", options.Part, list(parts))
	case parts[chosen].Fault != "":
		return 0, nil, fmt.Errorf("the array %s %s", parts[chosen], parts[chosen].Fault)
	case len(parts) > 1:
		file.Notes = []string{fmt.Sprintf("the file holds %s; this describes %s, and name= chooses another", list(parts), parts[chosen].printable())}
	}
	file.Name = parts[chosen].Name
	return chosen, file, nil
}

// largest also counts the other parts with as many axes.
func largest(parts []Part) (index, rivals int) {
	for i, p := range parts[1:] {
		axes, samples := p.size()
		mostAxes, mostSamples := parts[index].size()
		if axes > mostAxes {
			rivals = 0
		} else if axes == mostAxes && axes >= 0 {
			rivals++
		}
		if cmp.Or(cmp.Compare(axes, mostAxes), cmp.Compare(samples, mostSamples)) > 0 {
			index = i + 1
		}
	}
	return index, rivals
}

func list(parts []Part) string {
	const most = 12
	var names []string
	for _, p := range parts[:min(most, len(parts))] {
		names = append(names, p.String())
	}
	if len(parts) > most {
		names = append(names, fmt.Sprintf("and %d more", len(parts)-most))
	}
	return strings.Join(names, ", ")
}

// putTimeLast reorders the array's axes by its format's custom and the options.
func (f *File) putTimeLast(options Options) error {
	rank := len(f.Array.Shape)
	switch {
	case rank > rsf.MaxAxes:
		return fmt.Errorf("the array has %d axes and RSF holds %d; merge some", rank, rsf.MaxAxes)
	case options.Transpose && options.Axes != nil:
		return errors.New("give transp= or axes=, not both")
	case options.Axes != nil:
		return f.Array.Transpose(options.Axes)
	}
	order := make([]int, rank)
	for i := range order {
		order[i] = i
	}
	if f.TimeFirst {
		slices.Reverse(order)
	}
	if options.Transpose && rank > 1 {
		slices.Reverse(order[rank-2:])
	}
	return f.Array.Transpose(order)
}
