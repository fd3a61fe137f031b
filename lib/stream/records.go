package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/rsf"
)

// records reads a side file that holds one record for all gathers, or one for each.
type records struct {
	file   *rsf.Reader
	size   int // values in a record
	next   int
	shared []float32
}

// at returns the record for a gather. Gathers are asked for in order, and the
// caller leaves the record unchanged.
func (r *records) at(index int) ([]float32, error) {
	if r.shared != nil {
		return r.shared, nil
	}
	single := r.file.Header.Count(1) == r.size
	if single {
		index = 0
	}
	if err := r.file.Skip((index - r.next) * r.size); err != nil {
		return nil, err
	}
	values, err := r.file.Floats(r.size)
	if err != nil {
		return nil, err
	}
	if at := firstNonFinite(values); at >= 0 {
		return nil, fmt.Errorf("%s: value %d is %s; correct it", r.file.Name(), index*r.size+at, spell(values[at]))
	}
	if r.next = index + 1; single {
		r.shared = values
	}
	return values, nil
}
