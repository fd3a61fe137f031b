package trained

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/gather"
)

// pattern is a way to hide traces from a network in training.
type pattern struct {
	kind string
	size int
}

// parsePattern reads regularN or jitterN (one trace in N is kept), randomN
// (N percent are kept) or gapN (N neighbours are hidden).
func parsePattern(name string) (pattern, error) {
	for kind, limits := range map[string][2]int{"regular": {2, 64}, "jitter": {2, 64}, "random": {1, 99}, "gap": {1, 64}} {
		if digits, ok := strings.CutPrefix(name, kind); ok {
			size, err := strconv.Atoi(digits)
			if err != nil || size < limits[0] || size > limits[1] {
				return pattern{}, fmt.Errorf("the pattern %s needs a number from %d to %d after %s", name, limits[0], limits[1], kind)
			}
			return pattern{kind, size}, nil
		}
	}
	return pattern{}, fmt.Errorf("the pattern %s is unknown; use regularN, jitterN, randomN or gapN", name)
}

// hide returns the mask without the traces that the pattern hides. It counts
// recorded traces only, of which there must be three: two stay and one goes, at
// least. Successive turns shift a regular pattern by one trace.
func (p pattern) hide(mask *gather.Mask, turn int, random *rand.Rand) *gather.Mask {
	recorded := mask.RecordedTraces()
	n := len(recorded)
	jump := min(p.size, max(2, n/2))
	var kept []bool
	switch p.kind {
	case "regular":
		kept = gather.KeepRegular(n, jump, turn%min(jump, n-jump))
	case "jitter":
		kept = gather.KeepJittered(n, jump, 0, random)
	case "random":
		kept = gather.KeepRandom(n, min(max(n*p.size/100, 2), n-1), random)
	default:
		width := min(p.size, n-2)
		first := 1 + random.IntN(n-width-1)
		kept = gather.KeepAround(n, gather.Span{Start: first, End: first + width})
	}
	var hidden []int
	for i, ix := range recorded {
		if !kept[i] {
			hidden = append(hidden, ix)
		}
	}
	return mask.Without(hidden...)
}
