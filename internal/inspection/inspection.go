// Package inspection says what a file of traces holds, and proposes the pipes that fill it.
package inspection

import (
	"github.com/tracefill/tracefill/internal/survey"
	"github.com/tracefill/tracefill/internal/tfile"
	"github.com/tracefill/tracefill/lib/segy"
	"github.com/tracefill/tracefill/lib/task"
)

// inspection is what one reading of a whole file shows.
type inspection struct {
	*survey.Description
	reader *segy.Reader
	// empty traces are live by their header, and all zero, NaN or null.
	live, dead, empty, auxiliary, marked int
	trials                               map[string]*trial
}

// Traces describes traces that have headers. The pipes read the file by a name, with some parameters that override what it says.
func Traces(out Report, reader *segy.Reader, name, overrides string, env task.Env) error {
	in := &inspection{reader: reader, trials: map[string]*trial{}}
	if err := in.read(env); err != nil {
		return err
	}
	in.describeFile(out)
	in.describeSurvey(out, name, overrides)
	return nil
}

// read goes through every trace once.
func (in *inspection) read(env task.Env) error {
	table, err := survey.ReadTable(in.reader, env)
	if err != nil {
		return err
	}
	in.Description = survey.Describe(table)
	var h segy.Header
	for trace := range table.Len {
		table.Header(trace, &h)
		switch {
		case h.IsAuxiliary():
			in.auxiliary++
			continue
		case h.IsDead():
			in.dead++
			continue
		case table.Empty[trace]:
			in.empty++
		case h[tfile.DefaultMarkKey] == tfile.FilledMark:
			in.marked++
		}
		in.live++
	}
	return nil
}
