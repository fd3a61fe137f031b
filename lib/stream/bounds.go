package stream

import (
	"fmt"

	"github.com/tracefill/tracefill/rsf"
)

// OrderedSlopes returns a Setup that refuses a pmin= that is not below pmax=.
// A method cannot do so itself when both are zero, which it takes for its defaults.
func OrderedSlopes(low, high *float64) func(in, out *rsf.Header) error {
	return func(_, _ *rsf.Header) error {
		if *low >= *high {
			return fmt.Errorf("pmin=%g must be below pmax=%g", *low, *high)
		}
		return nil
	}
}
