package convert

import (
	"strconv"
	"strings"

	"github.com/tracefill/tracefill/lib/task"
)

// findings counts the traces of which something is true, for one warning.
type findings struct {
	count int
	first []string
}

// add takes a trace's place in the file, from 0. Messages count from 1.
func (f *findings) add(trace int64) {
	const listed = 8
	if f.count++; f.count <= listed {
		f.first = append(f.first, strconv.FormatInt(trace+1, 10))
	} else if f.count == listed+1 {
		f.first = append(f.first, "...")
	}
}

func (f *findings) warn(env task.Env, what string) {
	switch {
	case f.count == 1:
		env.Warnf("1 trace (number %s in the file) %s", f.first[0], what)
	case f.count > 1:
		env.Warnf("%d traces (%s in the file) %s", f.count, strings.Join(f.first, ", "), what)
	}
}
