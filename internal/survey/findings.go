package survey

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/task"
)

// Findings counts the traces of which something is true, for one warning.
type Findings struct {
	Count int
	first []string
}

// Add takes a trace's place in the file.
func (f *Findings) Add(trace int64) {
	const listed = 8
	f.Count++
	if f.Count <= listed {
		f.first = append(f.first, strconv.FormatInt(trace, 10))
	} else if f.Count == listed+1 {
		f.first = append(f.first, "...")
	}
}

// Warn says what is true of the traces, if there are any.
func (f *Findings) Warn(env task.Env, what string) {
	switch {
	case f.Count == 1:
		env.Warnf("1 trace (number %s in the file) %s", f.first[0], what)
	case f.Count > 1:
		env.Warnf("%d traces (%s in the file) %s", f.Count, strings.Join(f.first, ", "), what)
	}
}

// SizeText words a number of bytes, to about two digits.
func SizeText(bytes float64) string {
	unit := min(4, max(1, int(math.Log10(max(1, bytes)))/3))
	value := bytes / math.Pow10(3*unit)
	return fmt.Sprintf("%.*f %cB", count(value < 9.95), value, " kMGT"[unit])
}
